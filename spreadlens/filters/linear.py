"""The linear Gaussian Kalman filter: likelihood, smoothed states and exact score, with missing cells.

    y(t) = intercept + loadings a(t) + e(t),              e(t) ~ N(0, noise)
    a(t) = drift(t) + transition a(t - 1) + v(t),         v(t) ~ N(0, innovations)
    a(0) ~ N(start_mean, start_covariance)

Prepare the data once with `Observations.of`, then call `log_likelihood`, `score` or `smooth` with any
number of systems. A system with no valid covariance gives a log-likelihood of NaN.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from spreadlens.arrays import Array, Indices
from spreadlens.compiled import Function, kernel
from spreadlens.filters.linear_collapse import collapse, measurement_score
from spreadlens.filters.linear_covariances import backward_covariances, forward_covariances
from spreadlens.filters.linear_matrices import lyapunov
from spreadlens.filters.linear_means import backward_means, dynamics_score, forward_means
from spreadlens.filters.linear_observations import Observations as Observations
from spreadlens.filters.linear_unrolled import Sizes

_FLOAT = np.dtype(np.float64)


class System(NamedTuple):
    """A model's matrices. A score is one too: the log-likelihood's derivative in each cell.

    `loadings` may have fewer columns than there are states: the later states, such as lags, load on nothing.
    `noise` is a vector of variances or a full covariance. `drift` is one vector, or one row a date, which
    is how exogenous inputs enter; its first row is not used. `innovations` may be singular.
    """

    loadings: Array
    intercept: Array
    noise: Array
    transition: Array
    drift: Array
    innovations: Array
    start_mean: Array
    start_covariance: Array


@dataclass(frozen=True)
class States:
    """The states by date: given the data so far (`filtered`), and given all of it (`smoothed`)."""

    log_likelihood: float
    filtered: Array
    filtered_covariances: Array
    smoothed: Array
    smoothed_covariances: Array


class _Pass(NamedTuple):
    """What a forward pass leaves for a backward one. `slot` maps dates to gains and covariances."""

    deviance: float
    designs: Array
    slot: Indices
    gains: Array
    precisions: Array
    covariances: Array
    filtered: Array
    surprises: Array


def log_likelihood(system: System, data: Observations) -> float:
    """The Gaussian log-likelihood of every cell that was observed."""
    return _log_likelihood(sizes_of(system), _checked(system, data), data)


def smooth(system: System, data: Observations) -> States:
    """The filtered and smoothed states, with their covariances and the log-likelihood."""
    sizes, system = sizes_of(system), _checked(system, data)
    run = _plain(_forward)(sizes, system, data)
    (smoothed, _), (back, covariances, *_) = _plain(_backward)(sizes, system, data, run)
    return States(-0.5 * run.deviance, run.filtered, run.covariances[run.slot], smoothed, covariances[back])


def score(system: System, data: Observations) -> tuple[float, System]:
    """The log-likelihood and its derivative in every matrix, for the cost of about three likelihoods.

    A small change in the system moves the log-likelihood by the sum over all cells of derivative times
    change. Covariances get symmetric derivatives, so a cell and its mirror image each count.
    """
    value, slopes = compiled_score(sizes_of(system), _checked(system, data), data)
    noise, drift = slopes.noise.reshape(system.noise.shape), slopes.drift.reshape(system.drift.shape)
    return value, slopes._replace(noise=noise, drift=drift)


@kernel(inline="always")
def compiled_score(sizes: Sizes, system: System, data: Observations) -> tuple[float, System]:
    """`score`, for a kernel to call. Nothing is checked.

    Args:
        sizes: From `sizes_of`.
        system: In C order. A diagonal `noise` and a constant `drift` are matrices of one row.
        data: The observations.
    """
    run = _forward(sizes, system, data)
    (smoothed, slopes), (_, _, spreads, sums) = _backward(sizes, system, data, run)
    loadings, intercept, noise = measurement_score(
        sizes[0], data, system.loadings, system.intercept, system.noise, smoothed, spreads
    )
    transition, drift, innovations, mean, covariance = dynamics_score(
        sizes[1], smoothed, slopes, sums, len(system.drift)
    )
    found = System(loadings, intercept, noise, transition, drift, innovations, mean, covariance)
    return -0.5 * run.deviance, found


def sizes_of(system: System) -> Sizes:
    """The number of states that the series load on, and of all states. Kernels are compiled for each pair."""
    return (0,) * system.loadings.shape[-1], (0,) * len(system.transition)


def stationary_covariance(transition: Array, innovations: Array) -> Array:
    """The state's long-run covariance. Its diagonal is NaN if the transition is explosive."""
    return lyapunov(np.ascontiguousarray(transition), np.ascontiguousarray(innovations))


def through_stationary_start(system: System, slopes: System) -> tuple[Array, Array]:
    """The whole score in `transition` and `innovations`, when the start is their `stationary_covariance`."""
    adjoint = stationary_covariance(system.transition.T, slopes.start_covariance)
    transition = slopes.transition + 2 * adjoint @ system.transition @ system.start_covariance
    return transition, slopes.innovations + adjoint


def _checked(system: System, data: Observations) -> System:
    """The layout that the kernels take. They do not check their indices, so shapes are checked here."""
    parts = [np.ascontiguousarray(part, _FLOAT) for part in system]
    for i in (2, 4):
        if parts[i].ndim == 1:
            parts[i] = parts[i][None]
    system, (series, dates), size = (
        System._make(parts),
        (data.seen.shape[1], len(data.place)),
        len(system.transition),
    )
    if not (
        system.loadings.shape[:1] == system.intercept.shape == (series,)
        and system.loadings.shape[1] <= size
        and system.noise.shape in ((1, series), (series, series))
        and system.drift.shape in ((1, size), (dates, size))
        and system.transition.shape == system.innovations.shape == system.start_covariance.shape
        and system.transition.shape[1:] == system.start_mean.shape == (size,)
    ):
        shapes = {name: part.shape for name, part in system._asdict().items()}
        raise ValueError(f"These shapes do not fit {series} series on {dates} dates: {shapes}.")
    return system


def _plain(compiled: Function) -> Function:
    """The kernel's own Python, for a rare call that is not worth compiling its callees into one again."""
    return getattr(compiled, "py_func", compiled)


@kernel
def _log_likelihood(sizes: Sizes, system: System, data: Observations) -> float:
    return -0.5 * _forward(sizes, system, data).deviance


@kernel(inline="always")
def _forward(sizes: Sizes, system: System, data: Observations) -> _Pass:
    deviance, designs, series = collapse(sizes, data, system.loadings, system.intercept, system.noise)
    pattern, place = data.pattern, data.place
    transition, drift, start = system.transition, system.drift, system.start_mean
    log_determinant, slot, gains, precisions, covariances = forward_covariances(
        sizes, pattern, designs, transition, system.innovations, system.start_covariance
    )
    squares, filtered, surprises = forward_means(
        sizes, pattern, place, series, designs, transition, drift, start, slot, gains, precisions
    )
    deviance += log_determinant + squares
    return _Pass(deviance, designs, slot, gains, precisions, covariances, filtered, surprises)


@kernel(inline="always")
def _backward(
    sizes: Sizes, system: System, data: Observations, run: _Pass
) -> tuple[tuple[Array, Array], tuple[Indices, Array, Array, Array]]:
    pattern, designs, transition, slot, gains = (
        data.pattern,
        run.designs,
        system.transition,
        run.slot,
        run.gains,
    )
    return (
        backward_means(
            sizes, pattern, designs, transition, slot, gains, run.covariances, run.filtered, run.surprises
        ),
        backward_covariances(
            sizes, pattern, designs, transition, slot, gains, run.precisions, run.covariances
        ),
    )
