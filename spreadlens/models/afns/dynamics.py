"""How the factors move in the real world: an Ornstein-Uhlenbeck process, stepped exactly (eq. 34).

kappa is lower triangular with a positive diagonal, so its eigenvalues are positive and the factors revert.
"""

from typing import NamedTuple

import numpy as np

from spreadlens.arrays import Array
from spreadlens.compiled import kernel
from spreadlens.filters import linear_unrolled as small
from spreadlens.filters.linear import System
from spreadlens.filters.linear_unrolled import ONE, Matrix
from spreadlens.inference.reversion import covariance_root
from spreadlens.models.afns.parameters import FACTORS, Model

_SIZE = len(FACTORS)
EVERY_FACTOR = (0,) * _SIZE
_ROW, _SQUARE = (ONE, EVERY_FACTOR), (EVERY_FACTOR, EVERY_FACTOR)


class Step(NamedTuple):
    """X' = drift + transition X + a shock with covariance `innovations`."""

    transition: Array
    drift: Array
    innovations: Array
    stationary: Array
    """The long-run covariance of X."""

    def draw(self, factors: Array, rng: np.random.Generator, paths: int) -> Array:
        """The factors a step later, by path."""
        shocks = rng.standard_normal((paths, len(factors))) @ covariance_root(self.innovations)
        return self.drift + self.transition @ factors + shocks


@small.unrolled
def _moments(transition: Matrix, mean: Matrix, stationary: Matrix) -> tuple[Matrix, Matrix]:
    innovations = stationary - transition @ stationary @ transition.T
    return mean - mean @ transition.T, (innovations + innovations.T) * 0.5


@kernel
def step(model: Model, years: float) -> Step:
    """The factors' exact move over that many years."""
    drift, innovations, shocks = np.empty(_SIZE), np.empty((_SIZE, _SIZE)), np.zeros((_SIZE, _SIZE))
    transition = _exponential(model.kappa, shocks, -years)[0]
    for i in range(_SIZE):
        shocks[i, i] = model.sigma[i] ** 2
    stationary = _lyapunov(model.kappa, shocks)
    first, second = _moments(
        small.take(transition, 0, _SQUARE),
        small.take(model.mean, 0, _ROW),
        small.take(stationary, 0, _SQUARE),
    )
    small.put(drift, 0, first)
    small.put(innovations, 0, second)
    return Step(transition, drift, innovations, stationary)


@small.unrolled
def _through_moments(
    kappa: Matrix,
    mean: Matrix,
    transition: Matrix,
    stationary: Matrix,
    by_transition: Matrix,
    by_drift: Matrix,
    by_innovations: Matrix,
    by_mean: Matrix,
    by_stationary: Matrix,
) -> tuple[Matrix, ...]:
    """Taking the factors in reverse order makes the transpose of kappa lower triangular."""
    pulled = by_innovations @ transition
    return (
        kappa.T[::-1, ::-1],
        (by_stationary + by_innovations - transition.T @ pulled)[::-1, ::-1],
        kappa.T,
        by_transition - pulled @ stationary * 2 - by_drift.T @ mean,
        by_mean + by_drift - by_drift @ transition,
    )


@small.unrolled
def _through_stationary(
    reversed_adjoint: Matrix, stationary: Matrix, sigma: Matrix, by_exponent: Matrix
) -> tuple[Matrix, Matrix]:
    adjoint = reversed_adjoint[::-1, ::-1] * 2
    return sigma * adjoint.diagonal(), by_exponent - adjoint @ stationary


@kernel
def through_step(out: Model, model: Model, years: float, system: System, slopes: System) -> None:
    """From derivatives in a system's dynamics and start, fill those in `out`'s sigma, mean and kappa."""
    stationary, work = small.take(system.start_covariance, 0, _SQUARE), np.empty((4, _SIZE, _SIZE))
    found = _through_moments(
        small.take(model.kappa, 0, _SQUARE),
        small.take(model.mean, 0, _ROW),
        small.take(system.transition, 0, _SQUARE),
        stationary,
        small.take(slopes.transition, 0, _SQUARE),
        small.take(slopes.drift, 0, _ROW),
        small.take(slopes.innovations, 0, _SQUARE),
        small.take(slopes.start_mean, 0, _ROW),
        small.take(slopes.start_covariance, 0, _SQUARE),
    )
    small.put(work, 0, found[0])
    small.put(work, 1, found[1])
    small.put(work, 2, found[2])
    small.put(work, 3, found[3])
    small.put(out.mean, 0, found[4])
    sigma, kappa = _through_stationary(
        small.take(_lyapunov(work[0], work[1]), 0, _SQUARE),
        stationary,
        small.take(model.sigma, 0, _ROW),
        small.take(_exponential(work[2], work[3], -years), 1, _SQUARE),
    )
    small.put(out.sigma, 0, sigma)
    small.put(out.kappa, 0, kappa)


@kernel
def _lyapunov(lower: Array, constant: Array) -> Array:
    """The symmetric X with lower X + X lower' = constant, cell by cell."""
    found = np.empty(lower.shape)
    for i in range(len(lower)):
        for j in range(i + 1):
            total = constant[i, j]
            for k in range(i):
                total -= lower[i, k] * found[k, j]
            for k in range(j):
                total -= lower[j, k] * found[i, k]
            found[i, j] = found[j, i] = total / (lower[i, i] + lower[j, j])
    return found


@small.unrolled
def _product_rule(
    left: Matrix, left_slope: Matrix, right: Matrix, right_slope: Matrix, scale: Matrix, diagonal: Matrix
) -> tuple[Matrix, Matrix]:
    """scale * left @ right + diagonal * I, and its derivative."""
    return left @ right * scale + diagonal * np.eye(_SIZE), (left_slope @ right + left @ right_slope) * scale


@kernel
def _exponential(matrix: Array, direction: Array, times: float) -> Array:
    """exp(times * matrix), and then its derivative as `matrix` moves in `direction`.

    Eight terms of Taylor's series over a short time are squared up to the whole.
    """
    norm, halvings, found = 0.0, 0, np.empty((2, _SIZE, _SIZE))
    for i in range(_SIZE):
        row = 0.0
        for j in range(_SIZE):
            row += abs(matrix[i, j])
        norm = max(norm, row)
    while abs(times) * norm > 0.05 and halvings < 64:
        times, halvings = times / 2, halvings + 1
    left, left_slope = small.take(matrix, 0, _SQUARE), small.take(direction, 0, _SQUARE)
    value = slope = small.zeros(_SQUARE)
    for term in range(9, -halvings, -1):
        if term <= 0:
            left, left_slope = value, slope
        scale, diagonal = (times / term, 1.0) if term > 0 else (1.0, 0.0)
        value, slope = _product_rule(left, left_slope, value, slope, scale, diagonal)
    small.put(found, 0, value)
    small.put(found, 1, slope)
    return found
