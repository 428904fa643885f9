"""A local search in coordinates where the likelihood is round.

The loadings are known a thousand times more closely than the speeds of reversion, and trade off against the
constants. In plain coordinates a quasi-Newton search crawls along those ridges.
"""

import numpy as np

from spreadlens.arrays import Array, Mask
from spreadlens.inference import linalg
from spreadlens.inference.parameters import Parameter, Space
from spreadlens.inference.search import Objective, Optimum, climb

_STEP = 1e-5
_ROUND = 80
"""Iterations before the curvature is measured again."""
_PLATEAU = 3.0
"""How far above its lower bound a logarithm may lose its slope."""
_TIE = 1e-6
_WORTH_A_ROUND = 1e-4


def climb_whitened(objective: Objective, space: Space, start: Array, max_iterations: int) -> Optimum:
    """Rounds of quasi-Newton steps, each in the coordinates that the curvature at its start suggests."""
    point, used = np.clip(start, space.low, space.high), 0
    bounded = np.isfinite(space.low)
    while True:
        value, gradient = objective(point)
        if not point.size or not np.isfinite(value) or used >= max_iterations:
            return Optimum(point, value, bool(np.isfinite(value)) and not point.size, used)
        slopes = (
            np.array([objective(point + bump)[1] - gradient for bump in _STEP * np.eye(len(point))]) / _STEP
        )
        basis = _basis(np.nan_to_num(-(slopes + slopes.T) / 2), bounded)
        found = _round(objective, space, point, basis, min(_ROUND, max_iterations - used))
        point, used = (
            np.clip(point + basis @ found.point, space.low, space.high),
            used + max(found.iterations, 1),
        )
        if found.settled:
            point, value = _off_plateaus(objective, space, point)
            if value < found.log_likelihood + _WORTH_A_ROUND:
                return Optimum(point, value, True, used)


def _off_plateaus(objective: Objective, space: Space, point: Array) -> tuple[Array, float]:
    """A very small noise or volatility has no slope in its log, so a search stalls there.

    Each is tried on its bound and on a ladder above it. The bound wins a tie, so that it is reported as such.
    """
    value = objective(point)[0]
    for i in np.flatnonzero(point < space.low + _PLATEAU):
        for rung in range(6, -1, -1):
            probe = np.where(np.arange(len(point)) == i, space.low + rung, point)
            if (found := objective(probe)[0]) > value + (_TIE if rung else -_TIE):
                point, value = probe, found
    return point, value


def _round(objective: Objective, space: Space, origin: Array, basis: Array, iterations: int) -> Optimum:
    def rounded(move: Array) -> tuple[float, Array]:
        value, gradient = objective(origin + basis @ move)
        return value, gradient @ basis

    ends = [(end - origin) / np.diag(basis) for end in (space.low, space.high)]
    box = Space([Parameter(str(i), *pair) for i, pair in enumerate(zip(*ends, strict=True))], {})
    return climb(rounded, box, np.zeros(len(origin)), iterations)


def _basis(information: Array, bounded: Mask) -> Array:
    """Columns along which `information` is near the identity, and which keep the bounds a box.

    The unbounded parameters are whitened together. A bounded one is only scaled, and takes the unbounded ones
    along to their best values. Wrong curvature counts by its size, and too little is raised to a floor.
    """
    scale = 1 / np.sqrt(np.maximum(np.abs(np.diag(information)), 1.0))
    sizes, directions = np.linalg.eigh(information * np.outer(scale, scale))
    positive = (directions * np.abs(sizes)) @ directions.T + np.diag(scale**2) * 0.25
    free, held = np.ix_(~bounded, ~bounded), np.ix_(~bounded, bounded)
    along = -linalg.solve(positive[free], positive[held])
    length = 1 / np.sqrt(np.diag(positive)[bounded] + (positive[held] * along).sum(axis=0))
    basis = np.zeros_like(information)
    basis[free] = linalg.cholesky(linalg.inverse(positive[free]))
    basis[held], basis[bounded, bounded] = along * length, length
    return scale[:, None] * basis
