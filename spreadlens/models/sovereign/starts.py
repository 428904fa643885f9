"""Where one country's searches begin: Diebold and Li's two steps, at several rates of decay."""

from collections.abc import Iterator
from itertools import combinations, islice

import numpy as np

from spreadlens.arrays import Array, Indices
from spreadlens.filters import linear
from spreadlens.inference import linalg
from spreadlens.markets.nelson_siegel import loadings
from spreadlens.models.sovereign.likelihood import SHOCKS, History
from spreadlens.models.sovereign.parameters import (
    DECAY,
    ERROR_SHAPE,
    FEEDBACK,
    LEAST_SD,
    MEANS,
    Layout,
    shock_values,
)

HUMP = 1.7933
"""The curvature loading peaks where decay times years is this."""
MOST_TRIPLES = 300


def fresh_starts(history: History, layout: Layout, rng: np.random.Generator) -> Iterator[Array]:
    """Starts without end. The first weighs tenors alike, at the decay that fits them best.

    When fitting errors persist, as in daily data, the likelihood has a peak for each choice of tenors to
    fit closely. So the rest alternate between the most promising choices of three, and random weights.
    """
    yields, years = _bridged(history), history.years
    decays, weights = _grid(years)
    yield two_step(history, layout, least_squares(history)[0], np.ones(layout.tenors))
    anchored = _anchorings(yields, weights[::2], rng)
    while True:
        for place, anchors in islice(anchored, 2):
            roughness = np.where(np.isin(range(len(years)), anchors), 0.15, 1.0)
            yield two_step(history, layout, decays[::2][place], roughness)
        hump = np.exp(np.quantile(np.log(years), rng.uniform(0.15, 0.85)))
        yield two_step(history, layout, HUMP / hump, rng.lognormal(0, 1, layout.tenors))


def least_squares(history: History) -> tuple[float, Array]:
    """The decay, on a grid, at which each date's own curve fits best; and its errors by date and tenor."""
    yields, (decays, weights) = _bridged(history), _grid(history.years)
    bases = np.linalg.qr(weights).Q
    best = (bases * (yields.T @ yields @ bases)).sum(axis=(1, 2)).argmax()
    return decays[best], history.yields - yields @ bases[best] @ bases[best].T


def _bridged(history: History) -> Array:
    """The yields, with a straight line across each gap."""
    dates, seen = np.arange(len(history.yields)), ~np.isnan(history.yields.T)
    return np.transpose(
        [np.interp(dates, dates[at], y[at]) for y, at in zip(history.yields.T, seen, strict=True)]
    )


def _grid(years: Array) -> tuple[Array, Array]:
    """Decays that put the curvature's hump from the first tenor to the last, and their loadings."""
    decays = HUMP / np.geomspace(years[0], years[-1], 24)
    return decays, np.array([loadings(decay, years) for decay in decays])


def _anchorings(yields: Array, weights: Array, rng: np.random.Generator) -> Iterator[tuple[int, Indices]]:
    """Three tenors and the best of `weights` for them, ranked as random walks that are fitted exactly."""
    steps, ridge = np.diff(yields, axis=0), len(yields) * LEAST_SD**2
    triples = np.array(list(combinations(range(yields.shape[1]), 3)))
    triples = rng.permutation(triples)[:MOST_TRIPLES]
    blends = weights[:, None] @ linalg.inverse(weights[:, triples] + 1e-9 * np.eye(3))
    moments, cells = yields.T @ yields, (triples[:, :, None], triples[:, None])
    # The other tenors' errors: their sums of squares, and each one's correlation with the next.
    crossed = moments[triples].mT
    excess = blends @ moments[cells] - crossed
    misses = np.maximum(np.diag(moments) + np.vecdot(excess - crossed, blends), ridge)
    shared = np.vecdot(excess[..., :-1, :], blends[..., 1:, :]) - np.vecdot(
        blends[..., :-1, :], crossed[:, 1:]
    )
    links = (np.diag(moments, 1) + shared) / np.sqrt(misses[..., :-1] * misses[..., 1:])
    deviance = np.log(misses).sum(axis=-1) + np.log(np.maximum(1 - links**2, 1e-3)).sum(axis=-1)
    deviance += np.linalg.slogdet((steps.T @ steps)[cells] + ridge * np.eye(3))[1]
    for best in np.argsort(deviance.min(axis=0)):
        yield int(deviance[:, best].argmin()), triples[best]


def two_step(history: History, layout: Layout, decay: float, roughness: Array) -> Array:
    """Factors from each date's curve, then their dynamics by least squares. `roughness` weighs the tenors."""
    weights = loadings(decay, history.years)
    # Wide random walks leave each curve to its own quotes, and still bridge the gaps.
    walk = linear.System(
        weights, np.zeros(layout.tenors), 1e-8 * roughness**2, np.eye(3), np.zeros(3), 1e-4 * np.eye(3),
        np.zeros(3), np.eye(3),
    )  # fmt: skip
    factors = linear.smooth(walk, history.observations).smoothed
    values = np.zeros(layout.error_sds.stop + 3 * history.changes.shape[1])
    values[DECAY], values[MEANS] = decay, factors.mean(axis=0)
    misses = np.sqrt(np.nanmean((history.yields - factors @ weights.T) ** 2, axis=0))
    values[layout.error_sds] = np.maximum(misses, 0.2 * np.median(misses) * roughness + LEAST_SD)
    values[ERROR_SHAPE] = 0.1 * (layout.errors == "least_squares")
    _regress(values, layout, factors - values[MEANS], history.changes)
    return values


def _regress(values: Array, layout: Layout, factors: Array, changes: Array) -> None:
    """Fill in the factor equation, with its roots kept inside the unit circle."""
    regressors = np.hstack([factors[1:-1], factors[:-2], changes[2:]])
    products, targets = regressors.T @ regressors, factors[2:].T @ regressors
    sizes = np.sqrt(np.diag(products)) + 1e-150
    used = np.ones(len(values), dtype=bool)
    used[layout.absent] = False
    used = np.hstack([used[FEEDBACK].reshape(3, 6), used[layout.effects].reshape(3, -1)])
    # One least-squares problem for each factor, with a ridge in case two regressors are the same.
    normal = products / sizes / sizes[:, None] * used[:, None] * used[..., None] + 1e-12 * np.eye(len(sizes))
    slopes = linalg.solve(normal, (targets / sizes * used)[..., None])[..., 0] / sizes
    shocks = factors[2:] - regressors @ slopes.T
    covariance = shocks.T @ shocks / len(shocks)
    values[SHOCKS] = shock_values(covariance + np.diag(1e-3 * np.diag(covariance) + LEAST_SD**2))
    radius = np.abs(np.linalg.eigvals(np.vstack([slopes[:, :6], np.eye(3, 6)]))).max()
    shrink = min(1.0, (1 - 1 / len(factors)) / max(radius, 1e-9)) ** np.repeat([1, 2], 3)
    values[FEEDBACK], values[layout.effects] = (slopes[:, :6] * shrink).ravel(), slopes[:, 6:].ravel()
