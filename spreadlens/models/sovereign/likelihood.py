"""One country's dynamic Nelson-Siegel model as a state-space system, with its exact gradient.

    y(t) = loadings(decay) (mean + b(t)) + e(t),              Cov(e_i, e_j) = sd_i sd_j corr^|i - j|
    b(t) = lag1 b(t - 1) + lag2 b(t - 2) + A X(t) + v(t),     Cov(v) = Q

These are the paper's eqs. 4 and 7. The first state is drawn from the stationary distribution.
"""

import math
from dataclasses import dataclass

import numpy as np

from spreadlens.arrays import Array
from spreadlens.filters import linear
from spreadlens.filters.linear import Observations, System
from spreadlens.inference import linalg
from spreadlens.markets.nelson_siegel import decay_derivatives, loadings
from spreadlens.models.sovereign.parameters import (
    DECAY,
    ERROR_SHAPE,
    FEEDBACK,
    MEANS,
    SHOCK_CORRELATIONS,
    SHOCK_SDS,
    Layout,
)
from spreadlens.models.sovereign.sample import Sample

SHOCKS = slice(SHOCK_SDS.start, SHOCK_CORRELATIONS.stop)


@dataclass(frozen=True)
class History:
    """One country's yields by date and tenor, and the drivers' changes by date and group."""

    years: Array
    yields: Array
    changes: Array
    observations: Observations

    @classmethod
    def of(cls, sample: Sample, country: str) -> "History":
        curve = sample.yields.only(country)
        return cls(curve.years, curve.values, sample.changes, Observations.of(curve.values))


def system_of(values: Array, layout: Layout, history: History) -> System:
    """The filter's matrices. With two lags, the state is the factors and then their values a date before."""
    size, weights = 3 * layout.lags, loadings(values[DECAY], history.years)
    transition, innovations = np.eye(size, k=-3), np.zeros((size, size))
    transition[:3] = values[FEEDBACK].reshape(3, 6)[:, :size]
    innovations[:3, :3] = shock_covariance(values)[0]
    effects = np.zeros((history.changes.shape[1], size))
    effects[:, :3] = values[layout.effects].reshape(3, -1).T
    return System(
        loadings=weights,
        intercept=weights @ values[MEANS],
        noise=values[layout.error_sds] ** 2
        if layout.is_diagonal
        else error_covariance(values, layout, history.years),
        transition=transition,
        drift=history.changes @ effects if effects.size else np.zeros(size),
        innovations=innovations,
        start_mean=np.zeros(size),
        start_covariance=linear.stationary_covariance(transition, innovations),
    )


def shock_covariance(values: Array) -> tuple[Array, Array]:
    """Q, and its derivative in each of its six parameters.

    The third correlation is partial, given the level, so that any three within (-1, 1) are valid.
    """
    x, y, z, a, b, partial = values[SHOCKS].tolist()
    room = math.sqrt((1 - a * a) * (1 - b * b))
    c = a * b + partial * room
    by_a, by_b = (
        y * z * (b - partial * room * a / (1 - a * a)),
        y * z * (a - partial * room * b / (1 - b * b)),
    )
    # Each row holds the cells xx, yy, zz, xy, xz and yz.
    cells = np.array(
        [
            [x * x, y * y, z * z, x * y * a, x * z * b, y * z * c],
            [2 * x, 0, 0, y * a, z * b, 0],
            [0, 2 * y, 0, x * a, 0, z * c],
            [0, 0, 2 * z, 0, x * b, y * c],
            [0, 0, 0, x * y, 0, by_a],
            [0, 0, 0, 0, x * z, by_b],
            [0, 0, 0, 0, 0, y * z * room],
        ]
    )
    matrices = cells.take([[0, 3, 4], [3, 1, 5], [4, 5, 2]], axis=1)
    return matrices[0], matrices[1:]


def error_shape(values: Array, layout: Layout, years: Array) -> tuple[Array, Array, Array]:
    """H with every tenor's error size taken out, and its derivatives in `ERROR_SHAPE` and in the decay."""
    shape, places = values[ERROR_SHAPE], np.arange(layout.tenors)
    if layout.errors != "least_squares":
        apart = abs(places[:, None] - places)
        return shape**apart, apart * shape ** np.maximum(apart - 1, 0), np.zeros(apart.shape)
    weights = loadings(values[DECAY], years)
    factors = np.linalg.pinv(weights)
    along = weights @ factors
    across = np.eye(layout.tenors) - along
    turn = across @ decay_derivatives(values[DECAY], years) @ factors
    return across + shape * along, along, (shape - 1) * (turn + turn.T)


def error_covariance(values: Array, layout: Layout, years: Array) -> Array:
    """H, the covariance of one date's fitting errors."""
    sds = values[layout.error_sds]
    return sds[:, None] * sds * error_shape(values, layout, years)[0]


def gradient_of(values: Array, layout: Layout, history: History) -> tuple[float, Array]:
    """The log-likelihood, with yields in decimals, and its derivative in each value. NaN if explosive."""
    system, gradient = system_of(values, layout, history), np.zeros(len(values))
    if math.isnan(system.start_covariance[0, 0]):
        return math.nan, gradient
    value, slopes = linear.score(system, history.observations)
    transition, innovations = linear.through_stationary_start(system, slopes)
    by_loadings = slopes.loadings + slopes.intercept[:, None] * values[MEANS]
    gradient[DECAY] = np.vdot(by_loadings, decay_derivatives(values[DECAY], history.years))
    gradient[MEANS] = slopes.intercept @ system.loadings
    gradient[FEEDBACK].reshape(3, 6)[:, : len(transition)] = transition[:3]
    gradient[SHOCKS] = shock_covariance(values)[1].reshape(6, 9) @ innovations[:3, :3].ravel()
    sds = values[layout.error_sds]
    if layout.is_diagonal:
        gradient[layout.error_sds] = 2 * sds * slopes.noise
    else:
        gradient[layout.error_sds] = 2 * (slopes.noise * system.noise).sum(axis=1) / sds
        _, by_shape, by_decay = error_shape(values, layout, history.years)
        gradient[ERROR_SHAPE] = sds @ (slopes.noise * by_shape) @ sds
        gradient[DECAY] += sds @ (slopes.noise * by_decay) @ sds
    if history.changes.size:
        gradient[layout.effects] = (slopes.drift.T @ history.changes)[:3].ravel()
    return value, gradient


def effect_scores(values: Array, layout: Layout, history: History) -> Array:
    """Each date's share of the gradient in A, by date and cell of A."""
    slopes = linear.score(system_of(values, layout, history), history.observations)[1].drift
    return (slopes[:, :3, None] * history.changes[:, None]).reshape(len(slopes), -1)


def rough_information(values: Array, layout: Layout, history: History) -> Array:
    """Fisher's information as if each date's factors were known on the next: enough to scale a search."""
    system = system_of(values, layout, history)
    states, dates = linear.smooth(system, history.observations).smoothed, len(history.yields)
    weights, (shocks, by_shocks) = system.loadings, shock_covariance(values)
    errors = error_covariance(values, layout, history.years)
    precision = linalg.inverse(weights @ shocks @ weights.T + errors)
    seen = weights.T @ precision @ weights
    information, places = np.zeros((len(values),) * 2), np.arange(len(values))

    lagged = np.pad(states, [(1, 0), (0, 6 - states.shape[1])])[:-1]
    regressors = np.hstack([lagged, history.changes])
    slopes = np.hstack([places[FEEDBACK].reshape(3, 6), places[layout.effects].reshape(3, -1)]).ravel()
    information[np.ix_(slopes, slopes)] = np.kron(seen, regressors.T @ regressors)

    pull = np.eye(3) - values[FEEDBACK].reshape(3, 2, 3).sum(axis=1)
    information[MEANS, MEANS] = np.linalg.pinv(system.start_covariance[:3, :3]) + dates * pull.T @ seen @ pull

    by_sds = np.eye(layout.tenors)[:, :, None] * (errors / values[layout.error_sds, None])
    by_correlation = (
        np.outer(*[values[layout.error_sds]] * 2) * error_shape(values, layout, history.years)[1]
    )[None]
    moves = precision @ np.vstack([weights @ by_shocks @ weights.T, by_correlation, by_sds + by_sds.mT])
    spread = slice(SHOCKS.start, layout.error_sds.stop)
    information[spread, spread] = dates / 2 * np.tensordot(moves, moves, ((1, 2), (2, 1)))

    # The factors absorb any change of decay that lies within the span of the loadings.
    outside = precision - precision @ weights @ np.linalg.pinv(seen) @ weights.T @ precision
    shifts = (states[:, :3] + values[MEANS]) @ decay_derivatives(values[DECAY], history.years).T
    information[DECAY, DECAY] = np.vdot(shifts @ outside, shifts)
    return information
