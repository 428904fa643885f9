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
def augment(factors: int, given: Rows, dynamics: Rows) -> None:
    """The factors' drift, transition and noise, with the state's transition in place of theirs."""
    drift, phi, noise = _read_dynamics(given, factors, factors)
    columns = []
    for unit in np.eye(state_size(factors), dtype=object):
        mean, outer = _parts(factors, unit)
        cross = np.outer(drift, phi @ mean)
        columns.append(_join(phi @ mean, cross + cross.T + phi @ outer @ phi.T))
    dynamics.write([*drift, *np.array(columns).T.ravel(), *noise.ravel()])


@straight_line
def double(factors: int, given: Rows) -> None:
    """The factors' dynamics over twice as many periods."""
    drift, phi, noise = _read_dynamics(given, factors, factors)
    given.write([*(drift + phi @ drift), *(phi @ phi).ravel(), *_mirror(noise + phi @ noise @ phi.T).ravel()])


@straight_line
def settle(factors: int, given: Rows, moments: Rows) -> None:
    """The stationary mean and covariance, from dynamics over very many periods. NaN if there is none."""
    drift, phi, noise = _read_dynamics(given, factors, factors)
    moments.write(np.append(drift, noise) + ((phi * phi).sum() - 1e-30).if_positive(np.nan, 0.0))


@straight_line
def begin(factors: int, moments: Rows, state: Rows, root: Rows, tally: Rows) -> None:
    """Start from normal factors with this mean and covariance, and with nothing observed."""
    mean, covariance = np.split(moments.read(factors + factors**2), [factors])
    covariance, outer = covariance.reshape(factors, factors), np.outer(mean, mean)
    state.write(_join(mean, outer + covariance))
    root.write(_factorise(_state_covariance(mean, outer, covariance)))
    tally.write([0.0, 1.0, 0.0])


@straight_line
def predict(factors: int, dynamics: Rows, state: Rows, root: Rows) -> None:
    """One period ahead."""
    size = state_size(factors)
    drift, transition, noise = _read_dynamics(dynamics, factors, size)
    transition[:factors, factors:] = 0.0  # zero already, but known to be so only now
    mean, outer = _parts(factors, _join(drift, np.outer(drift, drift)) + transition @ state.read(size))
    upper, diagonal = _read_root(root, size)
    moved = transition @ upper
    root.write(_factorise(_state_covariance(mean, outer, noise) + (moved * diagonal) @ moved.T))
    state.write(_join(mean, outer + noise))


@straight_line
def observe(
    factors: int, value: Lanes, equation: Rows, noise: Rows, state: Rows, root: Rows, tally: Rows
) -> None:
    """Bierman's update for one measurement, whose `equation` is its intercept and loadings.

    `tally` has the sum of squared standardised errors, and the product of their variances as a mantissa
    and a power of two: that leaves one logarithm for the whole sample.
    """
    size = state_size(factors)
    (intercept, *loadings), (variance,) = equation.read(size + 1), noise.read(1)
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
def take_roots(factors: int, softness: Lanes, dynamics: Rows, state: Rows) -> None:
    """Reset each factor to the square root of its filtered square, and the products to match.

    A square s is first made positive as (s + sqrt(s^2 + k^2)) / 2, where k is `softness` times the
    factor's noise variance. With no softness that is max(s, 0).
    """
    _, outer = _parts(factors, state.read(state_size(factors)))
    _, _, noise = _read_dynamics(dynamics, factors, state_size(factors))
    squares, soft = outer.diagonal(), noise.diagonal() * softness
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
    turn[i, i], turn[j, j], turn[i, j], turn[j, i] = cosine, cosine, tangent * cosine, -tangent * cosine
    return turn


def _floor(value: Lanes) -> Any:
    return value.if_positive(value, 0.0)


def _join(mean: Symbols, outer: Symbols) -> Symbols:
    return np.concatenate([mean, outer[np.triu_indices(len(mean))]])


def _parts(factors: int, state: Symbols) -> tuple[Symbols, Symbols]:
    return state[:factors], _mirror(_triangle(state[factors:], factors))


def _read_dynamics(rows: Rows, factors: int, size: int) -> tuple[Symbols, Symbols, Symbols]:
    drift, transition, noise = np.split(rows.read(factors + size**2 + factors**2), [factors, -(factors**2)])
    return drift, transition.reshape(size, size), _mirror(noise.reshape(factors, factors))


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
