"""The Quadratic Kalman Filter of Monfort, Renne and Roussellet, for a batch of systems at once.

Factors follow x' = drift + transition x + noise. Each measurement is a quadratic in x plus an independent
error, so it is linear in the state: the factors and their products. Every array has the batch first.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from spreadlens.arrays import Array
from spreadlens.compiled import kernel
from spreadlens.filters import quadratic_lanes
from spreadlens.filters import quadratic_steps as steps

LANES = 8
FEW_LANES = 2
"""A batch this small gets narrow registers, on which a lone system finishes sooner."""
DOUBLINGS = 40

Correction = Literal["clip", "square_root"]
"""How the factors and their products are made to agree after each date.

`clip` raises the negative eigenvalues of E[xx'] - E[x]E[x]' to zero. `square_root` is for factors that are
positive: it resets each to the root of its filtered square, and their products to match.
"""


@dataclass(frozen=True)
class Dynamics:
    """A first-order autoregression. `noise` is the covariance of its normal shocks."""

    drift: Array
    transition: Array
    noise: Array

    def stationary(self) -> tuple[Array, Array]:
        """The long-run mean and covariance: NaN for a member of the batch that has none."""
        count, factors = self.drift.shape
        moments = np.empty((count, factors + factors**2))
        _stationary(quadratic_lanes.layout(factors, LANES), _joined(self), moments)
        return moments[:, :factors], moments[:, factors:].reshape(count, factors, factors)


@dataclass(frozen=True)
class System:
    """`loadings[system, measurement]` multiply `terms(x)`, and `variances` are those of the errors.

    The factors start from their stationary distribution. `softness`, a multiple of each factor's noise
    variance, rounds off the corner that the `square_root` correction has at zero.
    """

    dynamics: Dynamics
    loadings: Array
    variances: Array
    softness: float = 0.0


@dataclass(frozen=True)
class Filtered:
    """Each system's log-likelihood, and by date its corrected state and that state's covariance."""

    log_likelihood: Array
    states: Array
    covariances: Array


def terms(factors: Array) -> Array:
    """1, each factor, and each product x_i x_j with i <= j, along the last axis."""
    rows, columns = np.triu_indices(factors.shape[-1])
    products = factors[..., rows] * factors[..., columns]
    return np.concatenate([np.ones_like(factors[..., :1]), factors, products], axis=-1)


def log_likelihoods(system: System, observed: Array, correction: Correction) -> Array:
    """Each system's log-likelihood of `observed[date, measurement]`, in which NaN is a missing cell.

    It is NaN for a system whose factors are not stationary.
    """
    return run_filter(system, observed, correction, keep=0).log_likelihood


def run_filter(system: System, observed: Array, correction: Correction, keep: int | None = None) -> Filtered:
    """Filter with each system. `keep` limits the results to that many of the state's first entries."""
    (count, factors), (dates, measured) = system.dynamics.drift.shape, observed.shape
    size = steps.state_size(factors)
    keep = size if keep is None else min(keep, size)
    if (system.loadings.shape, system.variances.shape) != ((count, measured, size + 1), (count, measured)):
        raise ValueError(f"{count} systems each need {measured} variances and rows of {size + 1} loadings")
    found = Filtered(np.empty(count), np.empty((count, dates, keep)), np.empty((count, dates, keep, keep)))
    _filter(
        quadratic_lanes.layout(factors, LANES if count > FEW_LANES else FEW_LANES),
        {"clip": True, "square_root": None}[correction],
        float(system.softness),
        _joined(system.dynamics),
        np.ascontiguousarray(system.loadings, dtype=float).reshape(count, measured * (size + 1)),
        np.ascontiguousarray(system.variances, dtype=float),
        np.ascontiguousarray(observed, dtype=float),
        found.log_likelihood,
        found.states,
        found.covariances,
    )
    return found


def _joined(dynamics: Dynamics) -> Array:
    """Each member's drift, transition and noise in one row."""
    count, factors = dynamics.drift.shape
    matrices = [matrix.reshape(count, factors**2) for matrix in (dynamics.transition, dynamics.noise)]
    return np.ascontiguousarray(np.concatenate([dynamics.drift, *matrices], axis=1), dtype=float)


@kernel
def _filter(
    layout: quadratic_lanes.Layout,
    clipping: bool | None,
    softness: float,
    batch_dynamics: Array,
    batch_loadings: Array,
    batch_variances: Array,
    observed: Array,
    totals: Array,
    states: Array,
    covariances: Array,
) -> None:
    """The types of `layout` and `clipping` say what to compile: the factors, the lanes and the correction."""
    size, lanes, keep = len(layout) * (len(layout) + 3) // 2, len(layout[0]), states.shape[2]
    room = (size * (size + 2), lanes)
    given, dynamics, moments = np.empty(room), np.empty(room), np.empty(room)
    state, root, tally = np.empty(room), np.empty(room), np.empty(room)
    loadings, variances = np.empty((batch_loadings.shape[1], lanes)), np.empty((observed.shape[1], lanes))
    for first in range(0, len(totals), lanes):
        used, cells = min(lanes, len(totals) - first), 0
        _load(batch_dynamics, first, given)
        _load(batch_loadings, first, loadings)
        _load(batch_variances, first, variances)
        steps.augment(layout, given, dynamics)
        for _ in range(DOUBLINGS):
            steps.double(layout, given)
        steps.settle(layout, given, moments)
        steps.begin(layout, moments, state, root, tally)
        for date in range(len(observed)):
            steps.predict(layout, dynamics, state, root)
            for j in range(observed.shape[1]):
                if not math.isnan(observed[date, j]):
                    cells += 1
                    row = loadings[j * (size + 1) :]
                    steps.observe(layout, observed[date, j], row, variances[j:], state, root, tally)
            if clipping is None:
                steps.take_roots(layout, softness, dynamics, state)
            if clipping is not None:
                steps.clip(layout, state)
            if keep:
                steps.report(layout, state, root, moments)
                for lane in range(used):
                    for i in range(keep):
                        states[first + lane, date, i] = moments[i, lane]
                        for j in range(keep):
                            covariances[first + lane, date, i, j] = moments[size * (i + 1) + j, lane]
        for lane in range(used):
            log_variances = math.log(tally[1, lane]) + tally[2, lane] * math.log(2.0)
            totals[first + lane] = -0.5 * (cells * math.log(2 * math.pi) + log_variances + tally[0, lane])


@kernel
def _stationary(layout: quadratic_lanes.Layout, batch_dynamics: Array, batch_moments: Array) -> None:
    lanes = len(layout[0])
    given, moments = np.empty((batch_dynamics.shape[1], lanes)), np.empty((batch_moments.shape[1], lanes))
    for first in range(0, len(batch_dynamics), lanes):
        _load(batch_dynamics, first, given)
        for _ in range(DOUBLINGS):
            steps.double(layout, given)
        steps.settle(layout, given, moments)
        for lane in range(min(lanes, len(batch_dynamics) - first)):
            for row in range(len(moments)):
                batch_moments[first + lane, row] = moments[row, lane]


@kernel
def _load(batch: Array, first: int, rows: Array) -> None:
    """Lay members of a batch across the lanes. Spare lanes repeat the last member."""
    for lane in range(rows.shape[1]):
        member = min(first + lane, len(batch) - 1)
        for row in range(batch.shape[1]):
            rows[row, lane] = batch[member, row]
