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

LANES = quadratic_lanes.LANES  # through its module, so that an edit there renews the cached kernels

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
        mean, covariance = np.array(self.drift, float, order="C"), np.array(self.noise, float, order="C")
        _sum_powers(np.array(self.transition, float, order="C"), mean, covariance)
        return mean, covariance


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
    dynamics, (count, factors) = system.dynamics, system.dynamics.drift.shape
    size = steps.state_size(factors)
    keep = size if keep is None else min(keep, size)
    if system.loadings.shape != (count, observed.shape[1], size + 1):
        raise ValueError(f"loadings must have shape {(count, observed.shape[1], size + 1)}")
    given = _side_by_side(dynamics.drift, dynamics.transition, dynamics.noise)
    if given.shape[1] != factors + 2 * factors**2:
        raise ValueError(f"transition and noise must have shape {(count, factors, factors)}")
    equations = np.concatenate([system.loadings, system.variances[..., None]], axis=-1)
    dates = len(observed)
    found = Filtered(np.empty(count), np.empty((count, dates, keep)), np.empty((count, dates, keep, keep)))
    _filter(
        (0,) * factors,
        {"clip": True, "square_root": None}[correction],
        given,
        _side_by_side(*dynamics.stationary()),
        _side_by_side(equations),
        _side_by_side(system.softness * np.diagonal(dynamics.noise, axis1=1, axis2=2)),
        np.ascontiguousarray(observed, dtype=float),
        found.log_likelihood,
        found.states,
        found.covariances,
    )
    return found


def _side_by_side(*arrays: Array) -> Array:
    return np.concatenate([array.reshape(len(array), -1) for array in arrays], axis=1, dtype=float)


@kernel
def _filter(
    factors: tuple[int, ...],
    clipping: bool | None,
    given: Array,
    starts: Array,
    equations: Array,
    softnesses: Array,
    observed: Array,
    totals: Array,
    states: Array,
    covariances: Array,
) -> None:
    """The types of `factors` and `clipping` say what to compile: how many factors, and which correction."""
    size, keep = len(factors) * (len(factors) + 3) // 2, states.shape[2]
    room = size * (size + 2)
    loaded, dynamics, moments = np.empty((room, LANES)), np.empty((room, LANES)), np.empty((room, LANES))
    state, root, tally = np.empty((size, LANES)), np.empty((room, LANES)), np.empty((3, LANES))
    measurements, softness = np.empty((equations.shape[1], LANES)), np.empty((size, LANES))
    for first in range(0, len(totals), LANES):
        used, cells = min(LANES, len(totals) - first), 0
        _load(given, first, loaded)
        steps.augment(factors, loaded, dynamics)
        _load(starts, first, loaded)
        steps.begin(factors, loaded, state, root)
        _load(equations, first, measurements)
        _load(softnesses, first, softness)
        for lane in range(LANES):
            tally[0, lane], tally[1, lane], tally[2, lane] = 0.0, 1.0, 0.0
        for date in range(len(observed)):
            steps.predict(factors, dynamics, state, root)
            for j in range(observed.shape[1]):
                if not math.isnan(observed[date, j]):
                    cells += 1
                    steps.observe(
                        factors, observed[date, j], measurements[j * (size + 2) :], state, root, tally
                    )
            if clipping is None:
                steps.take_roots(factors, softness, state)
            if clipping is not None:
                steps.clip(factors, state)
            if keep:
                steps.report(factors, state, root, moments)
                for lane in range(used):
                    for i in range(keep):
                        states[first + lane, date, i] = moments[i, lane]
                        for j in range(keep):
                            covariances[first + lane, date, i, j] = moments[size * (i + 1) + j, lane]
        for lane in range(used):
            log_variances = math.log(tally[1, lane]) + tally[2, lane] * math.log(2.0)
            totals[first + lane] = -0.5 * (cells * math.log(2 * math.pi) + log_variances + tally[0, lane])


@kernel
def _load(batch: Array, first: int, rows: Array) -> None:
    """Lay members of a batch across the lanes. Spare lanes repeat the last member."""
    for lane in range(LANES):
        member = min(first + lane, len(batch) - 1)
        for row in range(batch.shape[1]):
            rows[row, lane] = batch[member, row]


@kernel
def _sum_powers(powers: Array, means: Array, covariances: Array) -> None:
    """In place, the sums of A^k m and of A^k V A^k' over all k, doubling the count of terms each round."""
    n = means.shape[1]
    moved, product, square = np.empty(n), np.empty((n, n)), np.empty((n, n))
    for b in range(len(means)):
        for _ in range(40):
            left = 0.0
            for i in range(n):
                moved[i] = 0.0
                for j in range(n):
                    moved[i] += powers[b, i, j] * means[b, j]
                    product[i, j] = square[i, j] = 0.0
                    for k in range(n):
                        product[i, j] += powers[b, i, k] * covariances[b, k, j]
                        square[i, j] += powers[b, i, k] * powers[b, k, j]
            for i in range(n):
                means[b, i] += moved[i]
                for j in range(n):
                    for k in range(n):
                        covariances[b, i, j] += product[i, k] * powers[b, j, k]
            for i in range(n):
                for j in range(n):
                    powers[b, i, j] = square[i, j]
                    left += abs(square[i, j])
            if left < 1e-17:
                break
        else:
            for i in range(n):
                means[b, i] = math.nan
                for j in range(n):
                    covariances[b, i, j] = math.nan
