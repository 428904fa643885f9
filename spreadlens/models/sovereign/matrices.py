"""One country's matrices from its vector of values, and the chain rule back. Compiled, as searches are many.

They are loops rather than array expressions, which take numba far longer to compile.
"""

import math

import numpy as np

from spreadlens.arrays import Array
from spreadlens.compiled import kernel
from spreadlens.filters.linear import System
from spreadlens.filters.linear_matrices import (
    REORDER,
    factorise,
    lyapunov,
    multiply,
    solve_root,
    transpose,
)
from spreadlens.models.sovereign.parameters import DECAY, ERROR_SHAPE, FEEDBACK, MEANS, SHOCK_SDS

DIAGONAL, NEIGHBOURS, LEAST_SQUARES = range(3)
"""The kinds of error covariance."""
_MEANS, _FEEDBACK, _SHOCKS, _SDS = MEANS.start, FEEDBACK.start, SHOCK_SDS.start, ERROR_SHAPE + 1


@kernel
def _loadings(decay: float, years: Array) -> tuple[Array, Array]:
    """The Nelson-Siegel loadings, and their derivatives in the decay."""
    weights, slopes = np.empty((len(years), 3)), np.empty((len(years), 3))
    for i in range(len(years)):
        x = max(decay * years[i], 1e-300)
        slope, fall = -math.expm1(-x) / x, math.exp(-x)
        weights[i, 0], weights[i, 1], weights[i, 2] = 1.0, slope, slope - fall
        turn = (fall - slope) / decay
        slopes[i, 0], slopes[i, 1], slopes[i, 2] = 0.0, turn, turn + years[i] * fall
    return weights, slopes


@kernel
def shock_covariances(values: Array) -> Array:
    """Q, and then its derivative in each of its six parameters.

    The third correlation is partial, given the level, so that any three within (-1, 1) are valid.
    """
    a, b, partial = values[_SHOCKS + 3], values[_SHOCKS + 4], values[_SHOCKS + 5]
    room, found = math.sqrt((1 - a * a) * (1 - b * b)), np.zeros((7, 3, 3))
    correlations = (a, b, a * b + partial * room)
    last = (b - partial * room * a / (1 - a * a), a - partial * room * b / (1 - b * b), room)
    for i in range(3):
        for j in range(3):
            pair, first, second = i + j - 1, values[_SHOCKS + i], values[_SHOCKS + j]
            correlation = 1.0 if i == j else correlations[pair]
            found[0, i, j] = first * second * correlation
            found[1 + i, i, j] += second * correlation
            found[1 + j, i, j] += first * correlation
            for k in range(3 if i != j else 0):
                found[4 + k, i, j] = first * second * (last[k] if pair == 2 else 1.0 * (k == pair))
    return found


@kernel
def error_shapes(values: Array, kind: int, years: Array) -> Array:
    """H with every tenor's error size taken out, and then its derivatives in `ERROR_SHAPE` and the decay.

    With P the projection on the loadings, `LEAST_SQUARES` gives I - P + shape P.
    """
    size, shape = len(years), values[ERROR_SHAPE]
    found = np.zeros((3, size, size))
    if kind != LEAST_SQUARES:
        for i in range(size):
            found[0, i, i], power = 1.0, 1.0
            for j in range(i + 1, size):
                found[1, i, j] = found[1, j, i] = (j - i) * power
                power *= shape
                found[0, i, j] = found[0, j, i] = power
        return found
    weights, slopes = _loadings(values[DECAY], years)
    inverse, root, moved = np.empty((3, size)), np.empty((3, 3)), np.empty((size, 3))
    transpose(inverse, weights)
    multiply(root, inverse, weights)
    for k in range(3):
        root[k, k] *= 1 + 1e-13
    factorise(root)
    solve_root(inverse, root, np.bool_(False))
    solve_root(inverse, root, np.bool_(True))
    multiply(found[1], weights, inverse)
    multiply(moved, found[1], slopes)
    for i in range(size):
        for j in range(size):
            found[0, i, j] = (i == j) + (shape - 1) * (found[1, i, j] + found[1, j, i]) / 2
            for k in range(3):
                turn = (shape - 1) * (slopes[i, k] - moved[i, k]) * inverse[k, j]
                found[2, i, j] += turn
                found[2, j, i] += turn
    return found


@kernel
def compiled_system(values: Array, states: int, kind: int, years: Array, changes: Array) -> System:
    """The filter's matrices, with a diagonal `noise` and a constant `drift` as one row.

    `changes` are the drivers', by group and date.
    """
    size, (groups, dates), weights = len(years), changes.shape, _loadings(values[DECAY], years)[0]
    intercept, noise = np.zeros(size), np.empty((1 if kind == DIAGONAL else size, size))
    shapes, shocks = error_shapes(values, kind, years), shock_covariances(values)
    for i in range(size):
        for k in range(3):
            intercept[i] += weights[i, k] * values[_MEANS + k]
        for row in range(len(noise)):
            j = i if kind == DIAGONAL else row
            noise[row, i] = values[_SDS + i] * values[_SDS + j] * shapes[0, j, i]
    transition, innovations = np.zeros((states, states)), np.zeros((states, states))
    effects, pushes = np.empty((3, groups)), np.empty((3, dates))
    for k in range(3):
        for j in range(states):
            transition[k, j] = values[_FEEDBACK + 6 * k + j]
        for j in range(3):
            innovations[k, j] = shocks[0, k, j]
        for j in range(groups):
            effects[k, j] = values[_SDS + size + k * groups + j]
        if states > 3:
            transition[3 + k, k] = 1.0
    drift = np.zeros((dates if groups else 1, states))
    if groups:
        multiply(pushes, effects, changes)
        for t in range(dates):
            drift[t, 0], drift[t, 1], drift[t, 2] = pushes[0, t], pushes[1, t], pushes[2, t]
    start = lyapunov(transition, innovations)
    return System(weights, intercept, noise, transition, drift, innovations, np.zeros(states), start)


@kernel
def chain(values: Array, kind: int, years: Array, changes: Array, system: System, score: System) -> Array:
    """The derivative in each of `values`, from the `score` in each matrix of their `system`."""
    size, states, (groups, dates) = len(years), len(system.transition), changes.shape
    gradient, slopes = np.zeros(len(values)), _loadings(values[DECAY], years)[1]
    shapes, shocks = error_shapes(values, kind, years), shock_covariances(values)
    for i in range(size):
        for k in range(3):
            gradient[DECAY] += (score.loadings[i, k] + score.intercept[i] * values[_MEANS + k]) * slopes[i, k]
            gradient[_MEANS + k] += score.intercept[i] * system.loadings[i, k]
        for row in range(len(score.noise)):
            j = i if kind == DIAGONAL else row
            weight = score.noise[row, i] * values[_SDS + j]
            gradient[_SDS + i] += 2 * weight * shapes[0, j, i]
            gradient[ERROR_SHAPE] += weight * values[_SDS + i] * shapes[1, j, i]
            gradient[DECAY] += weight * values[_SDS + i] * shapes[2, j, i]
    # The start's covariance is the stationary one, so it depends on the transition and on Q.
    work, through = np.empty((states, states)), np.empty((states, states))
    transpose(work, system.transition)
    adjoint = lyapunov(work, score.start_covariance)
    multiply(work, adjoint, system.transition)
    multiply(through, work, system.start_covariance)
    pulls = np.empty((3, dates))
    for k in range(3):
        for j in range(states):
            gradient[_FEEDBACK + 6 * k + j] = score.transition[k, j] + 2 * through[k, j]
        for j in range(3):
            for each in range(6):
                gradient[_SHOCKS + each] += (score.innovations[k, j] + adjoint[k, j]) * shocks[1 + each, k, j]
        for t in range(dates if groups else 0):
            pulls[k, t] = score.drift[t, k]
    _add_products(gradient[_SDS + size :], pulls, changes)
    return gradient


@kernel(fastmath=REORDER)
def _add_products(out: Array, left: Array, right: Array) -> None:
    """Add each row of `left` times each row of `right`, in that order."""
    for i in range(len(left)):
        for j in range(len(right)):
            total = 0.0
            for t in range(left.shape[1]):
                total += left[i, t] * right[j, t]
            out[i * len(right) + j] += total
