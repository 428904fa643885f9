"""Compiled algebra on small matrices. Results go into the first argument, so loops allocate nothing."""

import math

import numpy as np

from spreadlens.arrays import Array
from spreadlens.compiled import kernel

REORDER = {"reassoc", "contract"}
"""Lets sums vectorise. Unlike full `fastmath`, it keeps the meaning of NaN and infinity."""


@kernel(fastmath=REORDER)
def multiply(out: Array, left: Array, right: Array) -> None:
    """out = left @ right. Fastest when `right` is wide."""
    for i in range(out.shape[0]):
        for j in range(out.shape[1]):
            out[i, j] = 0.0
        for k in range(right.shape[0]):
            weight = left[i, k]
            for j in range(out.shape[1]):
                out[i, j] += weight * right[k, j]


@kernel(fastmath=REORDER)
def add_symmetric(out: Array, left: Array, right: Array, scale: float) -> None:
    """out += scale * left @ right.T, for a product known to be symmetric, which it then is exactly."""
    for i in range(out.shape[0]):
        for j in range(i + 1):
            total = 0.0
            for k in range(left.shape[1]):
                total += left[i, k] * right[j, k]
            out[i, j] += scale * total
            out[j, i] = out[i, j]


@kernel
def assign(out: Array, source: Array) -> None:
    for i in range(out.shape[0]):
        for j in range(out.shape[1]):
            out[i, j] = source[i, j]


@kernel
def transpose(out: Array, source: Array) -> None:
    for i in range(out.shape[0]):
        for j in range(out.shape[1]):
            out[i, j] = source[j, i]


@kernel
def set_diagonal(out: Array, value: float) -> None:
    """out = value * identity."""
    for i in range(out.shape[0]):
        for j in range(out.shape[1]):
            out[i, j] = value if i == j else 0.0


@kernel
def factorise(matrix: Array) -> float:
    """Overwrite the lower triangle with its Cholesky root. Gives the log-determinant, or NaN if none."""
    log_determinant = 0.0
    for i in range(matrix.shape[0]):
        for j in range(i + 1):
            total = matrix[i, j]
            for k in range(j):
                total -= matrix[i, k] * matrix[j, k]
            matrix[i, j] = math.sqrt(total) if i == j else total / matrix[j, j]
        log_determinant += 2 * math.log(matrix[i, i])
    return log_determinant


@kernel(fastmath=REORDER)
def solve_root(out: Array, root: Array, transposed: bool | np.bool_) -> None:
    """out = inverse(root) @ out, or the same with root.T. A root of one row stands for a diagonal."""
    size, diagonal = out.shape[0], root.shape[0] == 1
    for step in range(size):
        i = size - 1 - step if transposed else step
        for done in range(0 if diagonal else step):
            k = size - 1 - done if transposed else done
            weight = root[k, i] if transposed else root[i, k]
            target, source = out[i], out[k]
            for j in range(out.shape[1]):
                target[j] -= weight * source[j]
        weight = 1 / root[0 if diagonal else i, i]
        for j in range(out.shape[1]):
            out[i, j] *= weight


@kernel
def lyapunov(transition: Array, constant: Array) -> Array:
    """The X that equals transition @ X @ transition.T + constant, by doubling. NaN if it is explosive."""
    size = transition.shape[0]
    total, power, work = np.empty((size, size)), np.empty((size, size)), np.empty((size, size))
    assign(total, constant)
    assign(power, transition)
    for _ in range(48):
        multiply(work, power, total)
        add_symmetric(total, work, power, 1.0)
        multiply(work, power, power)
        power, work = work, power
        left = 0.0
        for i in range(size):
            for j in range(size):
                left += abs(power[i, j])
        if left < 1e-12:
            return total
    set_diagonal(total, math.nan)
    return total
