"""The steps of the Quadratic Kalman Filter, for any number of factors.

The state is the factors x and then their products x_i x_j for i <= j. Its covariance is held as U D U',
with U unit upper triangular and D diagonal, so it is symmetric and positive semi-definite by construction.
`root` has U's upper triangle by rows, with D in place of its diagonal.
"""

from itertools import combinations, combinations_with_replacement
from typing import Any

import numpy as np

from spreadlens.filters.quadratic_lanes import Lanes, Rows, Symbols, straight_line

JACOBI_SWEEPS = 7


def state_size(factors: int) -> int:
    """The factors and their distinct products."""
    return factors * (factors + 3) // 2


@straight_line
def begin(factors: int, start: Rows, state: Rows, root: Rows) -> None:
    """The moments of the state when the factors are normal, with the mean and covariance in `start`."""
    mean, covariance = np.split(start.read(factors + factors**2), [factors])
    covariance, outer = covariance.reshape(factors, factors), np.outer(mean, mean)
    state.write(_join(mean, outer + covariance))
    root.write(_factorise(_state_covariance(mean, outer, covariance)))


@straight_line
def predict(factors: int, dynamics: Rows, state: Rows, root: Rows) -> None:
    """One period ahead. `dynamics` has the drift, the state's transition matrix and the noise covariance."""
    size = state_size(factors)
    drift, transition, noise = np.split(
        dynamics.read(factors + size**2 + factors**2), [factors, -(factors**2)]
    )
    transition, noise = transition.reshape(size, size), noise.reshape(factors, factors)
    transition[:factors, factors:] = 0.0
    mean, outer = _parts(factors, _join(drift, np.outer(drift, drift)) + transition @ state.read(size))
    upper, diagonal = _read_root(root, size)
    moved = transition @ upper
    root.write(_factorise(_state_covariance(mean, outer, noise) + (moved * diagonal) @ moved.T))
    state.write(_join(mean, outer + noise))


@straight_line
def augment(factors: int, given: Rows, dynamics: Rows) -> None:
    """What `predict` needs, from the factors' own drift, transition matrix and noise covariance."""
    drift, phi, noise = np.split(given.read(factors + 2 * factors**2), [factors, factors + factors**2])
    phi, columns = phi.reshape(factors, factors), []
    for unit in np.eye(state_size(factors), dtype=object):
        mean, outer = _parts(factors, unit)
        cross = np.outer(drift, phi @ mean)
        columns.append(_join(phi @ mean, cross + cross.T + phi @ outer @ phi.T))
    dynamics.write([*drift, *np.array(columns).T.ravel(), *noise])


@straight_line
def observe(factors: int, value: Lanes, equation: Rows, state: Rows, root: Rows, tally: Rows) -> None:
    """Bierman's update for one measurement, whose `equation` is its intercept, loadings and variance.

    `tally` has the sum of squared standardised errors, and the product of their variances as a mantissa
    and a power of two: that leaves one logarithm for the whole sample.
    """
    size = state_size(factors)
    intercept, *loadings, variance = equation.read(size + 2)
    mean, (upper, diagonal) = state.read(size), _read_root(root, size)
    error = value - intercept - np.dot(loadings, mean)
    seen = np.dot(loadings, upper)
    gain = diagonal * seen
    precision = 1 / variance
    for j in range(size):
        pull, weight, before = seen[j] * precision, gain[j], variance
        variance = variance + seen[j] * weight
        precision = 1 / variance
        diagonal[j] *= before * precision
        upper[:j, j], gain[:j] = upper[:j, j] - gain[:j] * pull, gain[:j] + upper[:j, j] * weight
    state.write(mean + gain * (error * precision))
    root.write(_pack_root(upper, diagonal))
    squares, product, power = tally.read(3)
    mantissa, exponent = (product * variance).split()
    tally.write([squares + error * (error * precision), mantissa, power + exponent])


@straight_line
def take_roots(factors: int, softness: Rows, state: Rows) -> None:
    """Reset each factor to the square root of its filtered square, and the products to match.

    A square s is first made positive as (s + sqrt(s^2 + softness^2)) / 2, which for no softness is max(s, 0).
    """
    _, outer = _parts(factors, state.read(state_size(factors)))
    squares, soft = outer.diagonal(), softness.read(factors)
    roots = np.sqrt((squares + np.sqrt(squares * squares + soft * soft)) * 0.5)
    state.write(_join(roots, np.outer(roots, roots)))


@straight_line
def clip(factors: int, state: Rows) -> None:
    """Raise to zero the negative eigenvalues of the covariance that the state implies."""
    mean, outer = _parts(factors, state.read(state_size(factors)))
    implied, axes = outer - np.outer(mean, mean), np.eye(factors, dtype=object)
    for pair in list(combinations(range(factors), 2)) * (JACOBI_SWEEPS if factors > 2 else 1):
        turn = _rotation(implied, *pair)
        implied, axes = _mirror(turn.T @ implied @ turn), axes @ turn
    kept = np.array([_floor(eigenvalue) for eigenvalue in implied.diagonal()])
    state.write(_join(mean, np.outer(mean, mean) + (axes * kept) @ axes.T))


@straight_line
def report(factors: int, state: Rows, root: Rows, moments: Rows) -> None:
    """The state, and then its covariance matrix."""
    size = state_size(factors)
    upper, diagonal = _read_root(root, size)
    moments.write([*state.read(size), *_mirror((upper * diagonal) @ upper.T).ravel()])


def _state_covariance(mean: Symbols, outer: Symbols, noise: Symbols) -> Symbols:
    """The upper triangle of the state's covariance for x = m + noise, given E[m] and E[mm'] (Isserlis)."""
    factors = len(mean)
    pairs = list(enumerate(combinations_with_replacement(range(factors), 2), factors))
    covariance = np.zeros((state_size(factors),) * 2, dtype=object)
    covariance[:factors, :factors] = noise
    half = outer + noise * 0.5
    for row, (i, j) in pairs:
        covariance[:factors, row] = noise[:, i] * mean[j] + noise[:, j] * mean[i]
        for column, (k, m) in pairs:
            covariance[row, column] = (noise[i, k] * half[j, m] + noise[j, m] * half[i, k]) + (
                noise[i, m] * half[j, k] + noise[j, k] * half[i, m]
            )
    return covariance


def _factorise(covariance: Symbols) -> Symbols:
    """U and D from a covariance's upper triangle. A direction with no variance gets a pivot of zero."""
    size = len(covariance)
    upper, diagonal = np.eye(size, dtype=object), np.zeros(size, dtype=object)
    for j in reversed(range(size)):
        pivot, column = covariance[j, j], covariance[:j, j]
        diagonal[j], upper[:j, j] = _floor(pivot), column * pivot.if_positive(1 / pivot, 0.0)
        covariance = covariance[:j, :j] - np.outer(upper[:j, j], column)
    return _pack_root(upper, diagonal)


def _rotation(matrix: Symbols, i: int, j: int) -> Symbols:
    """The Jacobi rotation that zeroes entry (i, j) of a symmetric matrix."""
    gap, off = (matrix[j, j] - matrix[i, i]) * 0.5, matrix[i, j]
    radius = (gap * gap + off * off).sqrt()
    tangent = radius.if_positive(off / gap.if_positive(gap + radius, gap - radius), 0.0)
    cosine = 1 / (1 + tangent * tangent).sqrt()
    turn = np.eye(len(matrix), dtype=object)
    turn[i, i], turn[j, j], turn[i, j], turn[j, i] = cosine, cosine, tangent * cosine, 0.0 - tangent * cosine
    return turn


def _floor(value: Lanes) -> Any:
    return value.if_positive(value, 0.0)


def _join(mean: Symbols, outer: Symbols) -> Symbols:
    return np.concatenate([mean, outer[np.triu_indices(len(mean))]])


def _parts(factors: int, state: Symbols) -> tuple[Symbols, Symbols]:
    return state[:factors], _mirror(_triangle(state[factors:], factors))


def _read_root(root: Rows, size: int) -> tuple[Symbols, Symbols]:
    upper = _triangle(root.read(size * (size + 1) // 2), size)
    diagonal = upper.diagonal().copy()
    np.fill_diagonal(upper, 1.0)
    return upper, diagonal


def _pack_root(upper: Symbols, diagonal: Symbols) -> Symbols:
    return (np.triu(upper, 1) + np.diag(diagonal))[np.triu_indices(len(diagonal))]


def _triangle(entries: Symbols, size: int) -> Symbols:
    matrix = np.zeros((size, size), dtype=object)
    matrix[np.triu_indices(size)] = entries
    return matrix


def _mirror(matrix: Symbols) -> Symbols:
    return np.triu(matrix) + np.triu(matrix, 1).T
