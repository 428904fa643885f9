"""The linear filter's measurement side: many series collapsed to as many as there are loaded states.

With H = L L' and inverse(L) Z = U R for an orthonormal U, the series U' inverse(L) (y - d) equal
R a plus unit noise and hold all that y says of the state (Jungbacker and Koopman, 2015). R is never
inverted, so it may be singular. All is worked out once for each pattern of gaps, along that pattern's dates.
A `noise` of one row stands for a diagonal.
"""

import math

import numpy as np

from spreadlens.arrays import Array, Indices, Mask
from spreadlens.compiled import kernel
from spreadlens.filters.linear_matrices import (
    REORDER,
    add_inner,
    add_symmetric,
    factorise,
    multiply,
    set_diagonal,
    solve_root,
    transpose,
)


@kernel
def _whiten(root: Array, white: Array, noise: Array, loadings: Array, seen: Mask) -> float:
    """Fill L and inverse(L) Z, giving each unseen series unit noise and no loading. Returns log det H."""
    size, log_determinant = len(seen), 0.0
    if noise.shape[0] == 1:
        for i in range(size):
            root[0, i] = math.sqrt(noise[0, i]) if seen[i] else 1.0
            log_determinant += 2 * math.log(root[0, i])
    else:
        for i in range(size):
            for j in range(i + 1):
                root[i, j] = noise[i, j] if seen[i] and seen[j] else 1.0 * (i == j)
        log_determinant = factorise(root)
    for i in range(size):
        for j in range(loadings.shape[1]):
            white[i, j] = loadings[i, j] if seen[i] else 0.0
    solve_root(white, root, np.bool_(False))
    return log_determinant


@kernel(fastmath=REORDER)
def _orthonormalise(basis: Array, design: Array) -> None:
    """Gram-Schmidt on the rows, twice over. A row that adds no new direction becomes zero."""
    for j in range(basis.shape[0]):
        row, before, after = basis[j], 0.0, 0.0
        for n in range(len(row)):
            before += row[n] ** 2
        for step in range(2 * j):
            earlier, overlap = basis[step % j], 0.0
            for n in range(len(row)):
                overlap += earlier[n] * row[n]
            for n in range(len(row)):
                row[n] -= overlap * earlier[n]
            design[step % j, j] += overlap
        for n in range(len(row)):
            after += row[n] ** 2
        design[j, j] = 0.0 if after <= 1e-28 * before else math.sqrt(after)
        scale = 0.0 if design[j, j] == 0 else 1 / design[j, j]
        for n in range(len(row)):
            row[n] *= scale


@kernel(fastmath=REORDER)
def _unexplained(scatter: Array, intercept: Array, seen: Mask, root: Array, basis: Array) -> float:
    """The whitened data's sum of squares outside the basis, from the root of their scatter."""
    size, width = len(seen), scatter.shape[0]
    rest, inside = np.empty((size, width)), np.empty((basis.shape[0], width))
    for i in range(size):
        for t in range(width):
            rest[i, t] = scatter[t, i] - intercept[i] * scatter[t, size] if seen[i] else 0.0
    solve_root(rest, root, np.bool_(False))
    multiply(inside, basis, rest)
    total = 0.0
    for i in range(size):
        for j in range(basis.shape[0]):
            weight = basis[j, i]
            for t in range(width):
                rest[i, t] -= weight * inside[j, t]
        for t in range(width):
            total += rest[i, t] ** 2
    return total


@kernel(fastmath=REORDER)
def _project(series: Array, weights: Array, values: Array, levels: Array, first: int, last: int) -> None:
    """Add weights' (values - levels) on these dates. Stores are the cost, so each takes four series."""
    size, loaded = weights.shape
    for i in range(0, size - 3, 4):
        a, b = values[i, first:last], values[i + 1, first:last]
        c, d = values[i + 2, first:last], values[i + 3, first:last]
        la, lb, lc, ld = levels[i], levels[i + 1], levels[i + 2], levels[i + 3]
        for j in range(loaded):
            target = series[j, first:last]
            wa, wb, wc, wd = weights[i, j], weights[i + 1, j], weights[i + 2, j], weights[i + 3, j]
            for t in range(last - first):
                target[t] += wa * (a[t] - la) + wb * (b[t] - lb) + wc * (c[t] - lc) + wd * (d[t] - ld)
    for i in range(size - size % 4, size):
        source, level = values[i, first:last], levels[i]
        for j in range(loaded):
            target, weight = series[j, first:last], weights[i, j]
            for t in range(last - first):
                target[t] += weight * (source[t] - level)


@kernel(fastmath=REORDER)
def collapse(
    values: Array,
    bounds: Indices,
    seen: Mask,
    scatter: Array,
    scatter_bounds: Indices,
    loadings: Array,
    intercept: Array,
    noise: Array,
    states: int,
) -> tuple[float, Array, Array]:
    """-2 log-likelihood of what is left out (but for 2 pi), each pattern's R, and the collapsed series."""
    size, loaded = loadings.shape
    designs, series = np.zeros((len(seen), loaded, states)), np.zeros((loaded, values.shape[1]))
    root, white, basis = np.empty(noise.shape), np.empty((size, loaded)), np.empty((loaded, size))
    deviance = 0.0
    for p in range(len(seen)):
        first, last = bounds[p], bounds[p + 1]
        deviance += (last - first) * _whiten(root, white, noise, loadings, seen[p])
        transpose(basis, white)
        _orthonormalise(basis, designs[p])
        rows = scatter[scatter_bounds[p] : scatter_bounds[p + 1]]
        deviance += _unexplained(rows, intercept, seen[p], root, basis)
        transpose(white, basis)
        solve_root(white, root, np.bool_(True))
        _project(series, white, values, intercept, first, last)
    return deviance, designs, series


@kernel(fastmath=REORDER)
def measurement_score(
    values: Array,
    bounds: Indices,
    seen: Mask,
    order: Indices,
    loadings: Array,
    intercept: Array,
    noise: Array,
    smoothed: Array,
    spreads: Array,
) -> tuple[Array, Array, Array]:
    """The score in Z, d and H, from the smoothed states and each pattern's summed covariances V.

    With u = inverse(H) (y - d - Z a) and W = inverse(H) Z, they are the sums over dates of
    u a' - W V, of u, and of (u u' + W V W' - inverse(H)) / 2.
    """
    size, loaded = loadings.shape
    by_loadings, by_intercept, by_noise = np.zeros((size, loaded)), np.zeros(size), np.zeros(noise.shape)
    root, weights, moved = np.empty(noise.shape), np.empty((size, loaded)), np.empty((size, loaded))
    precision = np.empty(noise.shape)
    for p in range(len(seen)):
        first, count = bounds[p], bounds[p + 1] - bounds[p]
        states, errors = np.empty((loaded, count)), np.empty((size, count))
        for t in range(count):
            for j in range(loaded):
                states[j, t] = smoothed[order[first + t], j]
        multiply(errors, loadings, states)
        for i in range(size):
            source, level, kept = values[i, first:], intercept[i], 1.0 * seen[p, i]
            for t in range(count):
                errors[i, t] = kept * (source[t] - level - errors[i, t])
        _whiten(root, weights, noise, loadings, seen[p])
        solve_root(weights, root, np.bool_(True))
        solve_root(errors, root, np.bool_(False))
        solve_root(errors, root, np.bool_(True))
        multiply(moved, weights, spreads[p])
        add_inner(by_loadings, errors, states, 1.0)
        if noise.shape[0] > 1:
            set_diagonal(precision, 1.0)
            solve_root(precision, root, np.bool_(False))
            solve_root(precision, root, np.bool_(True))
            add_symmetric(by_noise, errors, errors, 0.5)
            add_symmetric(by_noise, moved, weights, 0.5)
        for i in range(size):
            total, squares = 0.0, 0.0
            for t in range(count):
                total += errors[i, t]
                squares += errors[i, t] ** 2
            by_intercept[i] += total
            for j in range(loaded):
                by_loadings[i, j] -= moved[i, j]
                squares += moved[i, j] * weights[i, j]
            if seen[p, i] and noise.shape[0] == 1:
                by_noise[0, i] += 0.5 * (squares - count / noise[0, i])
            elif seen[p, i]:
                for j in range(size):
                    by_noise[i, j] -= 0.5 * count * precision[i, j]
    return by_loadings, by_intercept, by_noise
