"""The one local search: bounded BFGS, which starts from the likelihood's information matrix.

Near a unit root the parameters' scales differ by orders of magnitude and are strongly correlated. Knowing
that from the start takes a search there in a few dozen steps, where L-BFGS-B needs hundreds or stalls.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from spreadlens.arrays import Array
from spreadlens.inference import linalg
from spreadlens.inference.hessian import Objective, hessian
from spreadlens.inference.parameters import Space
from spreadlens.inference.search_steps import learn_curvature, longest_step, newton_direction

__all__ = ["Objective", "Optimum", "maximise"]

SMALLEST_GAIN = 1e-5
REFRESHES = (0, 8, 20, 50, 100, 200, 400, 800)
"""The steps at which the curvature that was learnt is dropped for the information at the current point."""
LEAST_INFORMATION = 0.25
"""Added to the numerical information, so that a step where the likelihood is flat stays a few units long."""


@dataclass(frozen=True)
class Optimum:
    """Where one local search ended. `settled` is false if it was cut off, or never found a valid point."""

    point: Array
    log_likelihood: float
    settled: bool
    iterations: int


def maximise(
    objective: Objective,
    space: Space,
    start: Array,
    max_iterations: int = 1000,
    information: Callable[[Array], Array] | None = None,
    tolerance: float = SMALLEST_GAIN,
) -> Optimum:
    """Search for the nearest maximum of a likelihood.

    Args:
        objective: The log-likelihood and its gradient.
        space: The bounds.
        start: In search coordinates. It is moved inside the bounds.
        max_iterations: The steps after which the search is cut off.
        information: Roughly minus the Hessian, at a point. It may be singular or indefinite. By default it
            is found by differences, at the cost of one gradient for each free parameter.
        tolerance: The search ends when a step promises less log-likelihood than this.
    """
    point = np.clip(start, space.low, space.high).astype(float)
    value, gradient = objective(point)
    if not (np.isfinite(value) and np.isfinite(gradient).all()):
        return Optimum(point, -np.inf, False, 0)
    if not point.size:
        return Optimum(point, value, True, 0)
    stalled = False
    for iteration in range(max_iterations):
        if stalled or iteration in REFRESHES:
            own = None if stalled else information
            root = linalg.inverse_root(own(point) if own else _numerical_information(objective, space, point))
            inverse = root @ root.T
        direction = newton_direction(inverse, gradient, point, space.low, space.high)
        arrived = gradient @ direction <= tolerance
        step = None if arrived else _line_search(objective, space, point, value, gradient, direction)
        if step is None and stalled and not arrived:
            step = _sidestep(objective, space, point, value + tolerance, gradient, np.diag(inverse))
        if step is None:
            if stalled or (arrived and information):
                return Optimum(point, value, True, iteration)
            stalled = True  # what was learnt may be wrong, so the curvature is measured before giving up
            continue
        stalled = False
        learn_curvature(inverse, step[0] - point, gradient - step[2])
        point, value, gradient = step
    return Optimum(point, value, False, max_iterations)


def _numerical_information(objective: Objective, space: Space, point: Array) -> Array:
    """Minus the Hessian, with wrong curvature counted by its size."""
    observed = (
        np.nan_to_num(-hessian(objective, space, point, 1e-5 * np.eye(len(point)), central=False)) / 1e-10
    )
    sizes = np.outer(*[np.sqrt(np.maximum(np.abs(np.diag(observed)), 1.0))] * 2)
    curvatures, directions = np.linalg.eigh(observed / sizes)
    positive: Array = (directions * np.abs(curvatures)) @ directions.T * sizes
    return positive + LEAST_INFORMATION * np.eye(len(point))


def _line_search(
    objective: Objective, space: Space, point: Array, value: float, gradient: Array, direction: Array
) -> tuple[Array, float, Array] | None:
    """The next point, no further than the first bound, with its value and gradient. None if nothing rises."""
    promise, length = float(gradient @ direction), longest_step(direction, point, space.low, space.high)
    for _ in range(30):
        trial = np.minimum(np.maximum(point + length * direction, space.low), space.high)
        height, gradient = objective(trial)
        if height >= value + 1e-4 * length * promise and np.isfinite(gradient).all():
            return trial, height, gradient
        length *= 0.3
    return None


def _sidestep(
    objective: Objective, space: Space, point: Array, value: float, gradient: Array, variances: Array
) -> tuple[Array, float, Array] | None:
    """A step in one of the most promising parameters alone, for when Newton's leads where the model fails."""
    moves = np.clip(point + variances * gradient, space.low, space.high) - point
    for direction in np.diag(moves)[np.argsort(-moves * gradient)[:3]]:
        if step := _line_search(objective, space, point, value, gradient, direction):
            return step
    return None
