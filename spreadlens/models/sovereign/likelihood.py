"""One country's dynamic Nelson-Siegel model as a state-space system, with its exact gradient.

    y(t) = loadings(decay) (mean + b(t)) + e(t),              Cov(e_i, e_j) = sd_i sd_j corr^|i - j|
    b(t) = lag1 b(t - 1) + lag2 b(t - 2) + A X(t) + v(t),     Cov(v) = Q

These are the paper's eqs. 4 and 7; `matrices` has the other kinds of error.
The first state is drawn from the stationary distribution.
"""

import math
from dataclasses import dataclass

import numpy as np

from spreadlens.arrays import Array
from spreadlens.compiled import kernel
from spreadlens.filters import linear
from spreadlens.filters.linear import Observations, System, compiled_score
from spreadlens.filters.linear_unrolled import Sizes
from spreadlens.inference import linalg
from spreadlens.markets.nelson_siegel import decay_derivatives
from spreadlens.models.sovereign.matrices import (
    DIAGONAL,
    LEAST_SQUARES,
    NEIGHBOURS,
    chain,
    compiled_system,
    error_shapes,
    shock_covariances,
)
from spreadlens.models.sovereign.parameters import (
    DECAY,
    FEEDBACK,
    MEANS,
    SHOCK_CORRELATIONS,
    SHOCK_SDS,
    Layout,
)
from spreadlens.models.sovereign.sample import Sample

SHOCKS = slice(SHOCK_SDS.start, SHOCK_CORRELATIONS.stop)
_KINDS = {"diagonal": DIAGONAL, "equal": DIAGONAL, "ar1": NEIGHBOURS, "least_squares": LEAST_SQUARES}


@dataclass(frozen=True)
class History:
    """One country's yields by date and tenor, and the drivers' changes by date and group."""

    years: Array
    yields: Array
    changes: Array
    observations: Observations
    by_group: Array
    """`changes` transposed, as the kernels take them."""

    @classmethod
    def of(cls, sample: Sample, country: str) -> "History":
        """That country's part of `sample`."""
        curve, changes = sample.yields.only(country), sample.changes
        return cls(curve.years.copy(), curve.values, changes, Observations.of(curve.values), changes.T.copy())


def system_of(values: Array, layout: Layout, history: History) -> System:
    """The filter's matrices. With two lags, the state is the factors and then their values a date before."""
    return compiled_system(values, 3 * layout.lags, _KINDS[layout.errors], history.years, history.by_group)


def error_shape(values: Array, layout: Layout, years: Array) -> Array:
    """H with every tenor's error size taken out."""
    return np.asarray(error_shapes(values, _KINDS[layout.errors], years)[0])


def error_covariance(values: Array, layout: Layout, years: Array) -> Array:
    """H, the covariance of one date's fitting errors."""
    sds = values[layout.error_sds]
    return sds[:, None] * sds * error_shape(values, layout, years)


def gradient_of(values: Array, layout: Layout, history: History) -> tuple[float, Array]:
    """The log-likelihood, with yields in decimals, and its derivative in each value. NaN if explosive."""
    return _score(values, layout, history)[:2]


def _score(values: Array, layout: Layout, history: History) -> tuple[float, Array, Array]:
    if len(values) != layout.effects.start + 3 * len(history.by_group) or layout.tenors != len(history.years):
        raise ValueError("These values, layout and history are not of one model.")  # kernels do not check
    sizes, kind = ((0,) * 3, (0,) * (3 * layout.lags)), _KINDS[layout.errors]
    return _compiled_score(sizes, values, kind, history.years, history.by_group, history.observations)


@kernel
def _compiled_score(
    sizes: Sizes, values: Array, kind: int, years: Array, changes: Array, data: Observations
) -> tuple[float, Array, Array]:
    """The log-likelihood, its gradient, and its slope in each date's drift, with the GIL released once."""
    system = compiled_system(values, len(sizes[1]), kind, years, changes)
    if math.isnan(system.start_covariance[0, 0]):
        return math.nan, np.zeros(len(values)), system.drift
    value, score = compiled_score(sizes, system, data)
    return value, chain(values, kind, years, changes, system, score), score.drift


def effect_scores(values: Array, layout: Layout, history: History) -> Array:
    """Each date's share of the gradient in A, by date and cell of A."""
    slopes = _score(values, layout, history)[2]
    return (slopes[:, :3, None] * history.changes[:, None]).reshape(len(slopes), -1)


def rough_information(values: Array, layout: Layout, history: History) -> Array:
    """Fisher's information as if each date's factors were known on the next: enough to scale a search."""
    system = system_of(values, layout, history)
    states, dates = linear.smooth(system, history.observations).smoothed, len(history.yields)
    weights, shocks, sds = system.loadings, shock_covariances(values), values[layout.error_sds]
    errors, by_shape, _ = sds[:, None] * sds * error_shapes(values, _KINDS[layout.errors], history.years)
    shocks = weights @ shocks @ weights.T
    precision = linalg.inverse(shocks[0] + errors)
    seen = weights.T @ precision @ weights
    information, places = np.zeros((len(values),) * 2), np.arange(len(values))

    regressors = np.zeros((dates, 6 + len(history.by_group)))
    regressors[1:, : states.shape[1]], regressors[:, 6:] = states[:-1], history.changes
    slopes = np.hstack([places[FEEDBACK].reshape(3, 6), places[layout.effects].reshape(3, -1)]).ravel()
    products = seen[:, None, :, None] * (regressors.T @ regressors)[:, None]
    information[slopes[:, None], slopes] = products.reshape(len(slopes), -1)

    pull = np.eye(3) - values[FEEDBACK].reshape(3, 2, 3).sum(axis=1)
    information[MEANS, MEANS] = linalg.inverse(system.start_covariance[:3, :3]) + dates * pull.T @ seen @ pull

    by_sds = np.eye(layout.tenors)[:, :, None] * (errors / sds[:, None])
    moves = precision @ np.concatenate([shocks[1:], by_shape[None], by_sds + by_sds.mT])
    spread = slice(SHOCKS.start, layout.error_sds.stop)
    information[spread, spread] = (
        dates / 2 * moves.reshape(len(moves), -1) @ moves.mT.reshape(len(moves), -1).T
    )

    # The factors absorb any change of decay that lies within the span of the loadings.
    turns, factors = decay_derivatives(values[DECAY], history.years), states[:, :3] + values[MEANS]
    outside = turns - weights @ linalg.solve(seen, weights.T @ precision @ turns)
    information[DECAY, DECAY] = np.vdot(outside.T @ precision @ outside, factors.T @ factors)
    return information
