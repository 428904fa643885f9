"""The linear filter's recursions in plain numba loops, as the peer of its generated code.

The steps are the filter's own: Joseph's update, a steady state, and one folded product a date. No gaps.
"""

import numpy as np

from spreadlens.compiled import kernel
from spreadlens.filters.linear_covariances import STEADY
from spreadlens.filters.linear_matrices import (
    REORDER,
    add_symmetric,
    factorise,
    multiply,
    set_diagonal,
    solve_root,
    transpose,
)


@kernel(fastmath=REORDER, inline="always")
def _add_product(out, matrix, vector, sign):
    for i in range(len(out)):
        total = 0.0
        for j in range(len(vector)):
            total += matrix[i, j] * vector[j]
        out[i] += sign * total


@kernel(fastmath=REORDER)
def plain_deviance(series, design, transition, drift, innovations, mean, covariance):
    """-2 log-likelihood but for 2 pi, of collapsed series that load on every state."""
    size = len(mean)
    square = (size, size)
    cross, root, precision, gain = np.empty(square), np.empty(square), np.empty(square), np.empty(square)
    kept, filtered, work, entering = np.empty(square), np.empty(square), np.empty(square), np.empty(square)
    staying, predicted, following = np.empty(square), covariance.copy(), np.empty(square)
    states, surprises = np.empty(series.shape), np.zeros(series.shape)
    state, later, error = mean.copy(), np.empty(size), np.empty(size)
    total, log_determinant, movement = 0.0, 0.0, 1.0
    for t in range(len(series)):
        if movement > STEADY**2:
            multiply(cross, design, predicted)
            set_diagonal(root, 1.0)
            add_symmetric(root, cross, design, 1.0)
            log_determinant = factorise(root)
            set_diagonal(precision, 1.0)
            solve_root(precision, root, np.bool_(False))
            solve_root(precision, root, np.bool_(True))
            multiply(work, precision, cross)
            transpose(gain, work)
            multiply(kept, gain, design)
            for i in range(size):
                for j in range(size):
                    kept[i, j], following[i, j] = (i == j) - kept[i, j], innovations[i, j]
            multiply(work, kept, predicted)
            set_diagonal(filtered, 0.0)
            add_symmetric(filtered, work, kept, 1.0)
            add_symmetric(filtered, gain, gain, 1.0)
            multiply(work, transition, filtered)
            add_symmetric(following, work, transition, 1.0)
            multiply(staying, transition, kept)
            multiply(entering, transition, gain)
            movement = 0.0
            for i in range(size):
                for j in range(size):
                    change = following[i, j] - predicted[i, j]
                    movement += change**2 / (following[i, i] * following[j, j] * size**2)
            predicted, following = following, predicted
        seen = series[t]
        for i in range(size):
            error[i], states[t, i], later[i] = seen[i], state[i], drift[i]
        _add_product(error, design, state, -1.0)
        _add_product(surprises[t], precision, error, 1.0)
        _add_product(states[t], gain, error, 1.0)
        _add_product(later, staying, state, 1.0)
        _add_product(later, entering, seen, 1.0)
        total += log_determinant
        for i in range(size):
            total += surprises[t, i] * error[i]
            state[i] = later[i]
    return total
