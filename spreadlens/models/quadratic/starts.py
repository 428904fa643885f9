"""Starting values that are random, but on the scale of the data."""

import numpy as np

from spreadlens.arrays import Array
from spreadlens.filters.quadratic import terms
from spreadlens.inference.parameters import Space
from spreadlens.markets.units import PERCENT
from spreadlens.models.quadratic.observations import Observations
from spreadlens.models.quadratic.parameters import Specification
from spreadlens.models.quadratic.system import CREDIT_TERMS, LIQUIDITY_TERMS, Model, likelihoods_of

CANDIDATES = 4
"""Each start is the likeliest of this many draws: enough to skip the absurd, too few to lose variety."""


def draw_starts(
    specification: Specification, observed: Observations, count: int, rng: np.random.Generator
) -> Array:
    """`count` search points."""
    space, size = specification.space, count * CANDIDATES
    years, spreads = observed.years, observed.spreads / PERCENT
    values = _dynamics(specification, size, rng)
    values |= _pinned(specification, size)
    values |= _loadings(Model(specification, values), years, max(float(np.nanmean(spreads)), 0.01), rng)
    values["var_spread"] = max(float(np.nanvar(spreads)), 1e-6) * _log_uniform(rng, 0.02, 0.2, size)
    values |= {name: np.full(size, 0.1) for name in ("var_proxy_c", "var_proxy_l")}
    points = space.point(np.column_stack([values[name] for name in space.names]))
    points = np.clip(np.nan_to_num(points), space.low, space.high)
    heights = likelihoods_of(specification, space, observed)(points)
    best = np.nan_to_num(heights, nan=-np.inf).reshape(count, CANDIDATES).argmax(axis=1)
    return points[np.arange(count) * CANDIDATES + best]


def hops(specification: Specification, point: Array, count: int, rng: np.random.Generator) -> Array:
    """Starts with a maximum's prices and proxies, but new physical dynamics.

    The data say least about those dynamics, so that is where a maximum's neighbours lie.
    """
    space = specification.space
    values = dict(zip(space.names, space.values(np.tile(point, (count, 1))).T, strict=True))
    values |= _physical(specification.weeks, count, rng)
    return space.point(np.column_stack([values[name] for name in space.names]))


def carried_over(specification: Specification, space: Space, points: Array) -> Array:
    """An earlier fit's `points`, which are in `space`, as starts for a specification of the same variant."""
    values, now = dict(zip(space.names, space.values(points).T, strict=True)), specification.space
    unused = np.zeros(len(points))
    return now.point(np.column_stack([values.get(name, unused) for name in now.names]))


def rescaled(specification: Specification, points: Array, ratio: float) -> Array:
    """`points` with `ratio` times the credit intensity, as starts for that many times the beta."""
    values = specification.space.values(points)
    values[:, specification.space.names.index("lambda_c")] *= ratio
    return specification.space.point(values)


def _physical(weeks: float, size: int, rng: np.random.Generator) -> dict[str, Array]:
    values = {name: np.exp(-weeks * _log_uniform(rng, 1e-4, 0.1, size)) for name in ("phi_cc", "phi_ll")}
    return values | {
        "phi_cl": (1 - values["phi_cc"]) * rng.uniform(-0.2, 0.8, size),
        "phi_lc": np.zeros(size),
    }


def _dynamics(specification: Specification, size: int, rng: np.random.Generator) -> dict[str, Array]:
    """Every variant's dynamics under both measures, with an intensity of unit size."""
    weeks = specification.weeks
    values = _physical(weeks, size, rng)
    for suffix in ("_c", "_l", ""):
        values[f"mu_q{suffix}"] = np.sqrt(weeks) * _log_uniform(rng, 0.03, 3.0, size)
        values[f"phi_q{suffix}"] = np.exp(-weeks * _log_uniform(rng, 0.0005, 0.05, size))
    # On real curves the best maximum often has one factor that the market expects to rise fast and level off.
    steep = rng.choice(["_c", "_l", "neither"], size // CANDIDATES).repeat(CANDIDATES)
    for suffix in ("_c", "_l"):
        chosen = steep == suffix
        values[f"mu_q{suffix}"][chosen] = np.sqrt(weeks) * rng.uniform(1.5, 3.0, chosen.sum())
        values[f"phi_q{suffix}"][chosen] = rng.uniform(0.85, 0.97, chosen.sum()) ** weeks
    values["var_c"] = _log_uniform(rng, 0.05, 0.9, size)
    values |= {name: np.zeros(size) for name in ("lambda_floor", "lambda_shift")}
    return values | {name: np.ones(size) for name in ("lambda_c", "lambda_l", "lambda_sum")}


def _pinned(specification: Specification, size: int) -> dict[str, Array]:
    """The fixed values that shape the factors. A fixed intensity would spoil the scaling of the others."""
    pinned = specification.pinned.items()
    return {name: np.full(size, value) for name, value in pinned if not name.startswith("lambda")}


def _loadings(model: Model, years: Array, mean_spread: float, rng: np.random.Generator) -> dict[str, Array]:
    """Proxies of mean zero, and intensities that share the mean spread at random."""
    size = len(model)
    mean, covariance = model.physical.stationary()
    deviation = np.sqrt(covariance[:, [0, 1], [0, 1]])
    level = np.abs(mean) * rng.uniform(0.6, 1.4, (size, 2))
    slope, bend = _log_uniform(rng, 0.7, 2.5, (size, 2)) / deviation, rng.uniform(0, 1, (size, 2))
    linear, square = slope * (1 - bend), slope * bend / (2 * level + deviation)
    constant = -linear * level - square * level**2
    values = {
        f"pi_{factor}{power}": loading[:, i]
        for i, factor in enumerate("cl")
        for power, loading in enumerate((constant, linear, square))
    }
    share, small = rng.uniform(0.05, 0.95, size), 1e-6  # prices are linear in a small intensity
    if anchor := model.specification.anchor:
        priced = model.values["beta"] * anchor.mean / (mean_spread * PERCENT)
        share = np.minimum(priced * (0.4 + share), 0.95)
    parts = {"lambda_c": (CREDIT_TERMS, share), "lambda_l": (LIQUIDITY_TERMS, 1 - share)}
    for name, (mask, part) in {**parts, "lambda_sum": (np.ones(6), np.ones(size))}.items():
        unit = (model.spreads(years, weights=mask * small).mean(axis=1) * terms(level)).sum(axis=1)
        values[name] = part * mean_spread * PERCENT * small / np.maximum(unit, 1e-300)
    return values


def _log_uniform(rng: np.random.Generator, low: float, high: float, size: int | tuple[int, int]) -> Array:
    return np.exp(rng.uniform(np.log(low), np.log(high), size))
