"""The linear filter's measurement side: many series collapsed to as many as there are loaded states.

With H = L L' and inverse(L) Z = U R for an orthonormal U, the series U' inverse(L) (y - d) equal
R a plus unit noise and hold all that y says of the state (Jungbacker and Koopman, 2015). R is never
inverted, so it may be singular. All is worked out once for each pattern of gaps, along that pattern's dates.
A `noise` of one row stands for a diagonal.
"""

import math

import numpy as np

from spreadlens.arrays import Array, Mask
from spreadlens.compiled import kernel
from spreadlens.filters import linear_unrolled as small
from spreadlens.filters.linear_matrices import (
    REORDER,
    add_symmetric,
    factorise,
    multiply,
    set_diagonal,
    solve_root,
    transpose,
)
from spreadlens.filters.linear_observations import BLOCK, LANES, Observations
from spreadlens.filters.linear_unrolled import ONE, Matrix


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


@kernel
def _colour(out: Array, root: Array, white: Array) -> None:
    """out = L white."""
    for i in range(len(out)):
        for j in range(out.shape[1]):
            out[i, j] = root[0 if len(root) == 1 else i, i] * white[i, j]
            for k in range(0 if len(root) == 1 else i):
                out[i, j] += root[i, k] * white[k, j]


@small.unrolled
def _add_projected(total: Matrix, weights: Matrix, quotes: Matrix, level: Matrix, ones: Matrix) -> Matrix:
    return total + weights @ (quotes - level * ones)


@small.unrolled
def _error(quotes: Matrix, level: Matrix, ones: Matrix, loadings: Matrix, states: Matrix) -> Matrix:
    return quotes - level * ones - loadings @ states


@small.unrolled
def _add_product(total: Matrix, left: Matrix, right: Matrix) -> Matrix:
    return total + left * right


@small.unrolled
def _transposed(matrix: Matrix) -> Matrix:
    return matrix.T


@small.unrolled
def _add_sums(total: Matrix, lanes: Matrix) -> Matrix:
    return total + lanes.like(np.ones(LANES)) @ lanes.T


@kernel
def _project(
    few: small.Size, out: Array, values: Array, first: int, last: int, intercept: Array, weights: Array
) -> None:
    """Fill these rows of `out` with weights (y - d), for the same columns of `values`."""
    size = len(intercept)
    for t in range(first, last, LANES):
        total, ones = small.zeros((few, BLOCK)), small.take(values, (size, t), (ONE, BLOCK))
        for i in range(size):
            quotes = small.take(values, (i, t), (ONE, BLOCK))
            total = _add_projected(total, small.take(weights, (0, i), (few, ONE)), quotes, intercept[i], ones)
        small.put(out, t, _transposed(total))


@kernel
def _errors(
    few: small.Size,
    values: Array,
    first: int,
    intercept: Array,
    loadings: Array,
    seen: Mask,
    states: Array,
) -> Array:
    """y - d - Z a by series and date, for the `states` by date from column `first` on. 0 where unseen."""
    size = len(intercept)
    errors = np.empty((size, len(states)))
    for t in range(0, len(states), LANES):
        block = _transposed(small.take(states, t, (BLOCK, few)))
        ones = small.take(values, (size, first + t), (ONE, BLOCK))
        for i in range(size):
            quotes = small.take(values, (i, first + t), (ONE, BLOCK))
            error = _error(quotes, intercept[i], ones, small.take(loadings, i, (ONE, few)), block)
            small.put(errors, (i, t), error if seen[i] else small.zeros((ONE, BLOCK)))
    return errors


@kernel(fastmath=REORDER)
def collapse(
    sizes: small.Sizes, data: Observations, loadings: Array, intercept: Array, noise: Array
) -> tuple[float, Array, Array]:
    """-2 log-likelihood of what is left out, each pattern's R, and the collapsed series by place."""
    few, (size, loaded) = sizes[0], loadings.shape
    designs, series = (
        np.zeros((len(data.seen), loaded, len(sizes[1]))),
        np.empty((data.values.shape[1], loaded)),
    )
    root, white, basis = np.empty(noise.shape), np.empty((size, loaded)), np.empty((loaded, size))
    spanned, deviance = np.empty((size, loaded)), data.cells * math.log(2 * math.pi)
    for p in range(len(data.seen)):
        first, last, end = data.bounds[p, 0], data.bounds[p, 1], data.bounds[p, 2]
        deviance += data.counts[p] * _whiten(root, white, noise, loadings, data.seen[p])
        transpose(basis, white)
        _orthonormalise(basis, designs[p])
        transpose(white, basis)
        _colour(spanned, root, white)
        solve_root(white, root, np.bool_(True))
        transpose(basis, white)
        _project(few, series, data.values, first, end, intercept, basis)
        first = last if end > last else first
        outside = _errors(few, data.values, first, intercept, spanned, data.seen[p], series[first:end])
        solve_root(outside, root, np.bool_(False))
        for i in range(size):
            for t in range(end - first):
                deviance += outside[i, t] ** 2
    return deviance, designs, series


@kernel(fastmath=REORDER)
def measurement_score(
    few: small.Size,
    data: Observations,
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
    (size, loaded), row, lanes = loadings.shape, (ONE, few), (ONE, BLOCK)
    by_loadings, by_intercept, by_noise = np.zeros((size, loaded)), np.zeros(size), np.zeros(noise.shape)
    root, weights, moved = np.empty(noise.shape), np.empty((size, loaded)), np.empty((size, loaded))
    precision, by_place = np.empty(noise.shape), np.zeros((data.values.shape[1], loaded))
    for t in range(len(smoothed)):
        small.put(by_place, data.place[t], small.take(smoothed, t, row))
    for p in range(len(data.seen)):
        first, last, seen, count = data.bounds[p, 0], data.bounds[p, 1], data.seen[p], data.counts[p]
        errors = _errors(few, data.values, first, intercept, loadings, seen, by_place[first:last])
        states = np.empty((loaded, last - first))
        transpose(states, by_place[first:last])
        _whiten(root, weights, noise, loadings, seen)
        solve_root(weights, root, np.bool_(True))
        multiply(moved, weights, spreads[p])
        solve_root(errors, root, np.bool_(False))
        solve_root(errors, root, np.bool_(True))
        if noise.shape[0] > 1:
            set_diagonal(precision, 1.0)
            solve_root(precision, root, np.bool_(False))
            solve_root(precision, root, np.bool_(True))
            add_symmetric(by_noise, errors, errors, 0.5)
            add_symmetric(by_noise, moved, weights, 0.5)
        for i in range(size):
            crossed, sums, powers = small.zeros((few, BLOCK)), small.zeros(lanes), small.zeros(lanes)
            for t in range(0, last - first, LANES):
                error = small.take(errors, (i, t), lanes)
                crossed = _add_product(crossed, small.take(states, (0, t), (few, BLOCK)), error)
                sums, powers = _add_product(sums, error, 1.0), _add_product(powers, error, error)
            small.put(by_loadings, i, _add_sums(small.take(by_loadings, i, row), crossed))
            by_intercept[i] += small.total(sums)
            squares = small.total(powers)
            for j in range(loaded):
                by_loadings[i, j] -= moved[i, j]
                squares += moved[i, j] * weights[i, j]
            if seen[i] and noise.shape[0] == 1:
                by_noise[0, i] += 0.5 * (squares - count / noise[0, i])
            elif seen[i]:
                for j in range(size):
                    by_noise[i, j] -= 0.5 * count * precision[i, j]
    return by_loadings, by_intercept, by_noise
