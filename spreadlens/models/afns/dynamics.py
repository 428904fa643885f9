"""How the factors move in the real world: an Ornstein-Uhlenbeck process, stepped exactly (eq. 34).

kappa is lower triangular with a positive diagonal, so its eigenvalues are positive and the factors revert.
"""

from typing import NamedTuple

import numpy as np

from spreadlens.arrays import Array
from spreadlens.compiled import kernel
from spreadlens.filters.linear import System
from spreadlens.filters.linear_matrices import add_symmetric, assign, multiply, set_diagonal
from spreadlens.inference.reversion import covariance_root
from spreadlens.models.afns.parameters import Model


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


def step(model: Model, years: float) -> Step:
    return Step(*_step(model.kappa, model.sigma, model.mean, float(years)))


def through_step(model: Model, years: float, system: System, slopes: System) -> tuple[Array, Array, Array]:
    """From derivatives in a system's dynamics and start to those in sigma, the mean and kappa."""
    transition, stationary, size = system.transition, system.start_covariance, len(model.mean)
    pulled = slopes.innovations @ transition
    in_stationary = slopes.start_covariance + slopes.innovations - transition.T @ pulled
    in_transition = slopes.transition - 2 * pulled @ stationary - slopes.drift[:, None] * model.mean
    # Taking the factors in reverse order makes the transpose of kappa lower triangular.
    adjoint = _lyapunov(model.kappa.T[::-1, ::-1].copy(), in_stationary[::-1, ::-1].copy())[::-1, ::-1]
    # This block's exponential has the exponential's derivative in its corner, linear in the direction.
    block, length = np.zeros((2 * size, 2 * size)), np.abs(in_transition).sum() or 1.0
    block[:size, :size] = block[size:, size:] = -model.kappa.T
    block[:size, size:] = in_transition / length
    return (
        2 * model.sigma * adjoint.diagonal(),
        slopes.start_mean + slopes.drift - transition.T @ slopes.drift,
        -2 * adjoint @ stationary - length * _exponential(block, years)[:size, size:],
    )


@kernel
def _step(kappa: Array, sigma: Array, mean: Array, years: float) -> tuple[Array, Array, Array, Array]:
    transition, drift = _exponential(kappa, -years), np.empty(len(mean))
    innovations, work = np.empty(kappa.shape), np.empty(kappa.shape)
    set_diagonal(work, 0.0)
    for i in range(len(mean)):
        work[i, i], drift[i] = sigma[i] ** 2, mean[i]
        for j in range(len(mean)):
            drift[i] -= transition[i, j] * mean[j]
    stationary = _lyapunov(kappa, work)
    assign(innovations, stationary)
    multiply(work, transition, stationary)
    add_symmetric(innovations, work, transition, -1.0)
    return transition, drift, innovations, stationary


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


@kernel
def _exponential(matrix: Array, times: float) -> Array:
    """exp(times * matrix): eight terms of Taylor's series over a short time, squared up to the whole."""
    size, norm, halvings = len(matrix), 0.0, 0
    for i in range(size):
        row = 0.0
        for j in range(size):
            row += abs(matrix[i, j])
        norm = max(norm, row)
    while abs(times) * norm > 0.05 and halvings < 64:
        times, halvings = times / 2, halvings + 1
    found, work = np.empty(matrix.shape), np.empty(matrix.shape)
    set_diagonal(found, 1.0)
    for term in range(8, 0, -1):
        multiply(work, matrix, found)
        for i in range(size):
            for j in range(size):
                found[i, j] = (i == j) + work[i, j] * (times / term)
    for _ in range(halvings):
        multiply(work, found, found)
        found, work = work, found
    return found
