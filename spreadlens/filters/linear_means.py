"""The linear filter's two passes over the dates.

`sizes` holds two tuples, as long as the loaded states and all the states. A tuple's length is part of
its type, so each size of model gets code of its own, with the inner loops unrolled.
"""

import numpy as np

from spreadlens.arrays import Array, Indices
from spreadlens.compiled import kernel

Sizes = tuple[tuple[int, ...], tuple[int, ...]]


@kernel(fastmath={"contract"})
def forward_means(
    sizes: Sizes,
    pattern: Indices,
    place: Indices,
    series: Array,
    designs: Array,
    transition: Array,
    drift: Array,
    start: Array,
    slot: Indices,
    gains: Array,
    precisions: Array,
) -> tuple[float, Array, Array]:
    """The sum of v' inverse(F) v over the forecast errors v; by date, the filtered state and inverse(F) v."""
    loaded, size, dates = len(sizes[0]), len(sizes[1]), len(pattern)
    filtered, surprises = np.empty((dates, size)), np.empty((dates, loaded))
    state, error, total = np.empty(size), np.empty(loaded), 0.0
    for i in range(size):
        state[i] = start[i]
    for t in range(dates):
        s, p, at = np.uint64(slot[t]), np.uint64(pattern[t]), np.uint64(place[t])
        for i in range(loaded):
            value = series[i, at]
            for j in range(loaded):
                value -= designs[p, i, j] * state[j]
            error[i] = value
        for i in range(loaded):
            value = 0.0
            for j in range(loaded):
                value += precisions[s, i, j] * error[j]
            surprises[t, i] = value
            total += value * error[i]
        for i in range(size):
            value = state[i]
            for j in range(loaded):
                value += gains[s, i, j] * error[j]
            filtered[t, i] = value
        row = np.uint64(min(t + 1, len(drift) - 1))
        for i in range(size):
            value = drift[row, i]
            for j in range(size):
                value += transition[i, j] * filtered[t, j]
            state[i] = value
    return total, filtered, surprises


@kernel(fastmath={"contract"})
def backward_means(
    sizes: Sizes,
    pattern: Indices,
    designs: Array,
    transition: Array,
    slot: Indices,
    gains: Array,
    covariances: Array,
    filtered: Array,
    surprises: Array,
) -> tuple[Array, Array]:
    """By date, the smoothed state and r: the log-likelihood's slope in that date's predicted state."""
    loaded, size, dates = len(sizes[0]), len(sizes[1]), len(pattern)
    smoothed, slopes = np.empty((dates, size)), np.empty((dates, size))
    ahead, error = np.zeros(size), np.empty(loaded)
    for step in range(dates):
        t = np.uint64(dates - 1 - step)
        s, p = np.uint64(slot[t]), np.uint64(pattern[t])
        for i in range(loaded):
            value = surprises[t, i]
            for j in range(size):
                value -= gains[s, j, i] * ahead[j]
            error[i] = value
        for i in range(size):
            value, slope = filtered[t, i], ahead[i]
            for j in range(size):
                value += covariances[s, i, j] * ahead[j]
            for j in range(loaded):
                slope += designs[p, j, i] * error[j]
            smoothed[t, i], slopes[t, i] = value, slope
        for i in range(size):
            value = 0.0
            for j in range(size):
                value += transition[j, i] * slopes[t, j]
            ahead[i] = value
    return smoothed, slopes
