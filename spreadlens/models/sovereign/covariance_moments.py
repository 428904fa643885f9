"""The EM step of the covariance regression. A point is [A, B_1, ..., B_rank, baseline], side by side."""

import math
from typing import NamedTuple

import numpy as np

from spreadlens.arrays import Array, Indices, Mask
from spreadlens.compiled import kernel
from spreadlens.filters.linear_matrices import REORDER, assign, factorise, set_diagonal, solve_root

FLOOR = 1e-6
"""The least baseline variance, as a share of each response's. Without it the likelihood has no maximum."""


class Data(NamedTuple):
    """The regression's data, each by date and column, with zero for a gap."""

    responses: Array
    means: Array
    regressors: Array
    pattern: Indices
    """Each date's row of `seen`, which has the responses that are there; `counts` has its number of dates."""
    seen: Mask
    counts: Indices
    rank: int


@kernel
def em_step(data: Data, point: Array) -> tuple[float, Array]:
    """The log-likelihood at `point` and the point after one EM step, under a prior that adds `FLOOR`.

    Where a matrix is singular, that is -inf and the same point.
    """
    dates, size = data.responses.shape
    first = point.shape[1] - size
    baseline, root = _block(point, 0, first, size, size), _block(point, 0, first, size, size)
    for i in range(size):
        root[i, i] -= FLOOR / 2
    if not math.isfinite(factorise(root)):
        return -math.inf, point
    value, moments = expected_moments(data, point)
    shift, root = _block(moments, 0, first, first, size), _block(moments, 0, 0, first, first)
    if not math.isfinite(value + factorise(root)):
        return -math.inf, point
    solve_root(shift, root, np.bool_(False))
    explained = np.dot(shift.T, shift)
    solve_root(shift, root, np.bool_(True))
    excess, precision = np.empty((size, size)), _block(point, 0, first, size, size)
    _invert(precision)
    for i in range(size):
        value -= FLOOR * dates * precision[i, i] / 2
        for j in range(size):
            excess[i, j] = (moments[first + i, first + j] - explained[i, j]) / dates
    moved, spread = np.dot(shift, baseline), np.dot(baseline, np.dot(excess, baseline))
    following = np.empty(point.shape)
    for i in range(size):
        for j in range(first):
            following[i, j] = point[i, j] + moved[j, i]
        for j in range(size):
            following[i, first + j] = baseline[i, j] + (spread[i, j] + spread[j, i]) / 2 + FLOOR * (i == j)
    return value, following


@kernel
def expected_moments(data: Data, point: Array) -> tuple[float, Array]:
    """The E-step: the log-likelihood but for a constant, and the expected cross-products.

    Those are of [means, g (x) regressors, P noise], less P's own sum in the last block.
    """
    (dates, size), known, width = data.responses.shape, data.means.shape[1], data.regressors.shape[1]
    first, deviance = point.shape[1] - size, 0.0
    precisions, slopes = np.empty((len(data.seen), size, size)), np.empty((width, data.rank * size))
    for p in range(len(data.seen)):
        for i in range(size):
            for j in range(size):
                both = data.seen[p, i] and data.seen[p, j]
                precisions[p, i, j] = point[i, first + j] if both else 1.0 * (i == j)
        deviance += data.counts[p] * _invert(precisions[p])
        for i in range(size):
            precisions[p, i, i] *= data.seen[p, i]
    errors = np.dot(data.means, _block(point, 0, 0, size, known).T)
    for i in range(size):
        for t in range(dates):
            errors[t, i] = data.responses[t, i] - errors[t, i]
        for j in range(data.rank * width):
            slopes[j % width, j // width * size + i] = point[i, known + j]
    loads = np.dot(data.regressors, slopes).reshape(dates, data.rank, size)
    squares, rows = expected_rows(errors, loads, data.means, data.regressors, data.pattern, precisions)
    moments = np.dot(rows.T, rows)
    for p in range(len(data.seen)):
        for i in range(size):
            for j in range(size):
                moments[first + i, first + j] -= data.counts[p] * precisions[p, i, j]
    return -(deviance + squares) / 2, moments


@kernel(inline="always")
def _block(matrix: Array, top: int, left: int, height: int, width: int) -> Array:
    found = np.empty((height, width))
    for i in range(height):
        for j in range(width):
            found[i, j] = matrix[top + i, left + j]
    return found


@kernel
def _invert(covariance: Array) -> float:
    """In place. Returns the log determinant."""
    root = np.empty(covariance.shape)
    assign(root, covariance)
    log_determinant = factorise(root)
    set_diagonal(covariance, 1.0)
    solve_root(covariance, root, np.bool_(False))
    solve_root(covariance, root, np.bool_(True))
    return log_determinant


@kernel(fastmath=REORDER)
def expected_rows(
    errors: Array, loads: Array, means: Array, regressors: Array, pattern: Indices, precisions: Array
) -> tuple[float, Array]:
    """Rows whose cross-products are the expected ones of [means, g (x) regressors, P (errors - L'g)].

    On each date, errors = L'g + noise with g standard normal. L is that date's `loads`, by rank and
    response, and P is the precision of the noise in the cells that were seen. A date has one row for g's
    posterior mean and one for each direction of its spread. Also returns the deviance, but for log det P.
    """
    (dates, rank, size), known, width = loads.shape, means.shape[1], regressors.shape[1]
    first = known + rank * width
    rows, deviance = np.zeros((dates, 1 + rank, first + size)), 0.0
    pulled, root, effects = np.empty((rank, size)), np.empty((rank, rank)), np.empty((rank, rank))
    overlap = np.empty(rank)
    for t in range(dates):
        p = np.uint64(pattern[t])
        for i in range(size):
            total = 0.0
            for j in range(size):
                total += precisions[p, i, j] * errors[t, j]
            rows[t, 0, first + i] = total
            deviance += total * errors[t, i]
        set_diagonal(root, 1.0)
        for k in range(rank):
            overlap[k] = 0.0
            for i in range(size):
                total = 0.0
                for j in range(size):
                    total += precisions[p, i, j] * loads[t, k, j]
                pulled[k, i] = total
                overlap[k] += total * errors[t, i]
                for other in range(k + 1):
                    root[k, other] += total * loads[t, other, i]
        deviance += factorise(root)
        set_diagonal(effects, 1.0)
        solve_root(effects, root, np.bool_(False))
        for j in range(known):
            rows[t, 0, j] = means[t, j]
        for k in range(rank):
            along = 0.0
            for other in range(k + 1):
                along += effects[k, other] * overlap[other]
            deviance -= along**2
            for other in range(k + 1):
                weight, start = effects[k, other], np.uint64(known + other * width)
                for j in range(width):
                    rows[t, 1 + k, start + np.uint64(j)] = weight * regressors[t, j]
                for i in range(size):
                    rows[t, 1 + k, first + i] -= weight * pulled[other, i]
            for j in range(known, first + size):
                rows[t, 0, np.uint64(j)] += along * rows[t, 1 + k, np.uint64(j)]
    return deviance, rows.reshape(dates * (1 + rank), first + size)
