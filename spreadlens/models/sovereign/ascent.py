"""A bounded BFGS search that starts from a model's own information matrix.

Near a unit root the parameters' scales differ by orders of magnitude and are strongly correlated. Knowing
that from the start takes a search there in a few dozen steps, where L-BFGS-B needs hundreds or stalls.
"""

from collections.abc import Callable

import numpy as np

from spreadlens.arrays import Array, Mask
from spreadlens.inference import linalg
from spreadlens.inference.parameters import Space
from spreadlens.inference.search import Objective, Optimum
from spreadlens.models.sovereign.curvature import inverse_root

SMALLEST_GAIN = 1e-5
REFRESHES = (0, 8, 20, 50, 100, 200, 400, 800)
"""The steps at which the curvature that was learnt is dropped for the information at the current point."""


def ascend(
    objective: Objective,
    information: Callable[[Array], Array],
    space: Space,
    start: Array,
    max_iterations: int,
) -> Optimum:
    """One local search. The objective may be NaN where the model is not valid."""
    point = np.clip(start, space.low, space.high)
    value, gradient = objective(point)
    if not (point.size and np.isfinite(value)):
        return Optimum(point, value if np.isfinite(value) else -np.inf, bool(np.isfinite(value)), 0)
    for iteration in range(max_iterations):
        if iteration in REFRESHES:
            root = inverse_root(information(point))
            inverse = root @ root.T
        direction = _direction(inverse, gradient, point <= space.low, point >= space.high)
        promise = float(gradient @ direction)
        step = _step(objective, space, point, value, direction, promise) if promise > SMALLEST_GAIN else None
        if step is None:
            return Optimum(point, value, True, iteration)
        move, change = step[0] - point, gradient - step[2]
        if (bend := move @ change) > 0:
            expected = inverse @ change
            half = ((1 + change @ expected / bend) / 2 * move - expected)[:, None] / bend * move
            inverse += half + half.T
        point, value, gradient = step
    return Optimum(point, value, False, max_iterations)


def _direction(inverse: Array, gradient: Array, lowest: Mask, highest: Mask) -> Array:
    """Newton's step, holding still each parameter that would leave through the bound that it is on."""
    direction = free = inverse @ gradient
    if not (lowest | highest).any():
        return direction
    held = (lowest & (gradient < 0)) | (highest & (gradient > 0))
    while True:
        if held.any():
            direction = free - inverse[:, held] @ linalg.solve(inverse[held][:, held], free[held])
            direction[held] = 0.0
        leaving = (lowest & (direction < 0)) | (highest & (direction > 0))
        if not leaving.any():
            return direction
        held |= leaving


def _step(
    objective: Objective, space: Space, point: Array, value: float, direction: Array, promise: float
) -> tuple[Array, float, Array] | None:
    """The next point, no further than the first bound, with its value and gradient. None if nothing rises."""
    room = np.where(direction > 0, space.high - point, point - space.low)
    length = 1 / max(1.0, (np.abs(direction) / (room + 1e-12)).max() * (1 - 1e-9))
    for _ in range(30):
        trial = np.minimum(np.maximum(point + length * direction, space.low), space.high)
        height, gradient = objective(trial)
        if height >= value + 1e-4 * length * promise:
            return trial, height, gradient
        length *= 0.3
    return None
