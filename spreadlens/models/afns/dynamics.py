"""How the factors move in the real world: an Ornstein-Uhlenbeck process, stepped exactly (eq. 34)."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import expm, solve_continuous_lyapunov

from spreadlens.arrays import Array
from spreadlens.filters.linear import System
from spreadlens.inference.reversion import covariance_root
from spreadlens.models.afns.parameters import Model


@dataclass(frozen=True)
class Step:
    """X' = drift + transition X + a shock with covariance `innovations`. `stationary` is X's long-run covariance."""

    transition: Array
    drift: Array
    innovations: Array
    stationary: Array

    def draw(self, factors: Array, rng: np.random.Generator, paths: int) -> Array:
        """The factors a step later, by path."""
        shocks = rng.standard_normal((paths, len(factors))) @ covariance_root(self.innovations)
        return self.drift + self.transition @ factors + shocks


def step(model: Model, years: float) -> Step:
    """kappa is triangular with a positive diagonal, so its eigenvalues are positive and the factors stationary."""
    speeds = np.diag(model.kappa)
    if np.count_nonzero(model.kappa) == len(speeds):
        transition, stationary = np.diag(np.exp(-speeds * years)), np.diag(model.sigma**2 / (2 * speeds))
    else:
        transition = expm(-model.kappa * years)
        stationary = _symmetric(solve_continuous_lyapunov(model.kappa, np.diag(model.sigma**2)))
    innovations = _symmetric(stationary - transition @ stationary @ transition.T)
    return Step(transition, model.mean - transition @ model.mean, innovations, stationary)


def through_step(model: Model, years: float, system: System, slopes: System) -> tuple[Array, Array, Array]:
    """From derivatives in a system's dynamics and start to those in sigma, the mean and kappa."""
    transition, stationary, size = system.transition, system.start_covariance, len(model.mean)
    pulled = slopes.innovations @ transition
    in_stationary = slopes.start_covariance + slopes.innovations - transition.T @ pulled
    in_transition = slopes.transition - 2 * pulled @ stationary - np.outer(slopes.drift, model.mean)
    adjoint = solve_continuous_lyapunov(model.kappa.T, in_stationary)
    # The corner of this block's exponential is the exponential's derivative, which is linear in the direction.
    block, length = np.zeros((2 * size, 2 * size)), np.abs(in_transition).max() or 1.0
    block[:size, :size] = block[size:, size:] = -model.kappa.T * years
    block[:size, size:] = in_transition / length / size
    return (
        2 * model.sigma * np.diag(adjoint),
        slopes.start_mean + slopes.drift - transition.T @ slopes.drift,
        -2 * adjoint @ stationary - years * length * size * expm(block)[:size, size:],
    )


def _symmetric(matrix: Array) -> Array:
    return (matrix + matrix.T) / 2
