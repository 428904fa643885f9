"""The linear Gaussian Kalman filter: likelihood, smoothed states and exact score, with missing cells.

    y(t) = intercept + loadings a(t) + e(t),              e(t) ~ N(0, noise)
    a(t) = drift(t) + transition a(t - 1) + v(t),         v(t) ~ N(0, innovations)
    a(0) ~ N(start_mean, start_covariance)

Prepare the data once with `Observations.of`, then call `log_likelihood`, `score` or `smooth` with any
number of systems. A system with no valid covariance gives a log-likelihood of NaN.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from spreadlens.arrays import Array, Indices, Mask
from spreadlens.filters.linear_collapse import collapse, measurement_score
from spreadlens.filters.linear_covariances import backward_covariances, forward_covariances
from spreadlens.filters.linear_matrices import lyapunov
from spreadlens.filters.linear_means import backward_means, forward_means
from spreadlens.filters.linear_unrolled import Sizes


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
class Observations:
    """Data grouped by pattern of gaps. Pattern p has the dates `order[bounds[p]:bounds[p + 1]]`."""

    values: Array
    """By series and date, with the dates in `order` and zero for a gap."""
    seen: Mask
    bounds: Indices
    order: Indices
    place: Indices
    """Each date's position in `order`."""
    pattern: Indices
    scatter: Array
    """For each pattern, as few rows as have the same cross-products as its dates' [values, 1]."""
    scatter_bounds: Indices
    cells: int

    @classmethod
    def of(cls, values: Array) -> "Observations":
        """From values by date and series, with NaN for a missing cell."""
        present = np.ascontiguousarray(~np.isnan(values))
        keys = present.view(f"V{present.shape[1]}").ravel()
        _, firsts, pattern, counts = np.unique(keys, True, True, True)
        order, bounds = np.argsort(pattern, kind="stable"), np.r_[0, counts.cumsum()]
        rows = np.column_stack([np.where(present, values, 0.0)[order], np.ones(len(values))])
        blocks = [
            np.linalg.qr(block, mode="r") if len(block) > rows.shape[1] else block
            for block in np.split(rows, bounds[1:-1])
        ]
        return cls(
            values=np.ascontiguousarray(rows[:, :-1].T),
            seen=present[firsts],
            bounds=bounds,
            order=order,
            place=np.argsort(order),
            pattern=pattern,
            scatter=np.ascontiguousarray(np.concatenate(blocks)),
            scatter_bounds=np.cumsum([0, *map(len, blocks)]),
            cells=int(present.sum()),
        )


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
    sizes: Sizes
    designs: Array
    slot: Indices
    gains: Array
    precisions: Array
    covariances: Array
    filtered: Array
    surprises: Array


def log_likelihood(system: System, data: Observations) -> float:
    return -0.5 * _forward(_checked(system, data), data).deviance


def smooth(system: System, data: Observations) -> States:
    system = _checked(system, data)
    run = _forward(system, data)
    (smoothed, _), (back, covariances, *_) = _backward(system, data, run)
    return States(-0.5 * run.deviance, run.filtered, run.covariances[run.slot], smoothed, covariances[back])


def score(system: System, data: Observations) -> tuple[float, System]:
    """The log-likelihood and its derivative in every matrix, for the cost of about three likelihoods.

    A small change in the system moves the log-likelihood by the sum over all cells of derivative times
    change. Covariances get symmetric derivatives, so a cell and its mirror image each count.
    """
    given, system = system, _checked(system, data)
    run = _forward(system, data)
    (smoothed, slopes), (_, _, spreads, (curvature, lagged, first)) = _backward(system, data, run)
    loadings, intercept, noise = measurement_score(
        data.values, data.bounds, data.seen, data.order, *system[:3], smoothed, spreads
    )
    start = slopes[0].copy()
    slopes[0] = 0.0
    return -0.5 * run.deviance, System(
        loadings=loadings,
        intercept=intercept,
        noise=noise.reshape(given.noise.shape),
        transition=slopes[1:].T @ smoothed[:-1] - lagged,
        drift=slopes if given.drift.ndim == 2 else np.ones(len(slopes)) @ slopes,
        innovations=0.5 * (slopes.T @ slopes - curvature),
        start_mean=start,
        start_covariance=0.5 * (start[:, None] * start - first),
    )


def stationary_covariance(transition: Array, innovations: Array) -> Array:
    """The state's long-run covariance. Its diagonal is NaN if the transition is explosive."""
    return lyapunov(np.ascontiguousarray(transition), np.ascontiguousarray(innovations))


def through_stationary_start(system: System, slopes: System) -> tuple[Array, Array]:
    """The whole score in `transition` and `innovations`, when the start is their `stationary_covariance`."""
    adjoint = stationary_covariance(system.transition.T, slopes.start_covariance)
    transition = slopes.transition + 2 * adjoint @ system.transition @ system.start_covariance
    return transition, slopes.innovations + adjoint


def filter_varying(system: System, values: Array) -> Array:
    """The filtered states when `loadings` and the full `noise` have a leading axis of dates."""
    seen = ~np.isnan(values)
    root = np.linalg.cholesky(np.where(seen[:, None] & seen[..., None], system.noise, np.eye(seen.shape[1])))
    both = np.concatenate([system.loadings, (values - system.intercept)[..., None]], axis=2)
    loaded, size = both.shape[2] - 1, len(system.transition)
    whitened = np.linalg.solve(root, np.where(seen[..., None], both, 0.0))
    reduced = np.asarray(np.linalg.qr(whitened, mode="r"))[:, :loaded]
    designs, series = np.zeros((len(values), loaded, size)), np.zeros((loaded, len(values)))
    designs[:, : reduced.shape[1], :loaded] = reduced[..., :loaded]
    series[: reduced.shape[1]] = reduced[..., loaded].T
    dates = np.arange(len(values))
    return _recurse(_contiguous(system), dates, dates, 0.0, designs, series).filtered


def _contiguous(system: System) -> System:
    """The one layout that the kernels are compiled for, with `noise` and `drift` as matrices."""
    parts = [np.ascontiguousarray(part, dtype=np.float64) for part in system]
    for i in (2, 4):
        parts[i] = parts[i].reshape(-1, parts[i].shape[-1])
    return System(*parts)


def _checked(system: System, data: Observations) -> System:
    """The kernels do not check their indices, so shapes are checked here."""
    system, (series, dates), size = _contiguous(system), data.values.shape, len(system.transition)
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


def _forward(system: System, data: Observations) -> _Pass:
    grouped = (data.values, data.bounds, data.seen, data.scatter, data.scatter_bounds)
    deviance, designs, series = collapse(*grouped, *system[:3], len(system.transition))
    deviance += data.cells * math.log(2 * math.pi)
    return _recurse(system, data.pattern, data.place, deviance, designs, series)


def _recurse(
    system: System, pattern: Indices, place: Indices, deviance: float, designs: Array, series: Array
) -> _Pass:
    sizes = ((0,) * designs.shape[1], (0,) * designs.shape[2])
    log_determinant, slot, gains, precisions, covariances = forward_covariances(
        sizes, pattern, designs, system.transition, system.innovations, system.start_covariance
    )
    dynamics = (system.transition, system.drift, system.start_mean)
    squares, filtered, surprises = forward_means(
        sizes, pattern, place, series, designs, *dynamics, slot, gains, precisions
    )
    deviance += log_determinant + squares
    return _Pass(deviance, sizes, designs, slot, gains, precisions, covariances, filtered, surprises)


def _backward(
    system: System, data: Observations, run: _Pass
) -> tuple[tuple[Array, Array], tuple[Indices, Array, Array, Array]]:
    shared = (data.pattern, run.designs, system.transition, run.slot, run.gains)
    return (
        backward_means(run.sizes, *shared, run.covariances, run.filtered, run.surprises),
        backward_covariances(run.sizes, *shared, run.precisions, run.covariances),
    )
