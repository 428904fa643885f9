"""The one numerical Hessian: differences of a likelihood's gradient, along any directions."""

from collections.abc import Callable

import numpy as np

from spreadlens.arrays import Array
from spreadlens.inference.parameters import Space

Objective = Callable[[Array], tuple[float, Array]]
"""The log-likelihood and its gradient at a search point. It may be -inf or NaN where the model fails."""


def hessian(objective: Objective, space: Space, point: Array, steps: Array, *, central: bool) -> Array:
    """The log-likelihood's second derivatives along the columns of `steps`: S' H S.

    A side that lies past a bound, or where the model fails, gives way to the other. If both do, it is NaN.

    Args:
        objective: The log-likelihood and its gradient.
        space: The bounds.
        point: Where to measure, in search coordinates.
        steps: Each column is one move from `point`.
        central: Whether to step both ways, which costs twice as much and errs by the square of the step.
    """
    gradient = objective(point)[1]

    def change(step: Array) -> Array:
        sides = []
        for sign in (1, -1):
            trial = np.clip(point + sign * step, space.low, space.high)
            if np.abs(trial - (point + sign * step)).max() > 1e-12:
                continue
            value, moved = objective(trial)
            if np.isfinite(value):
                sides.append(sign * (moved - gradient))
                if not central:
                    break
        return np.asarray(np.mean(sides, axis=0)) if sides else np.full_like(gradient, np.nan)

    second = np.array([change(step) for step in steps.T]) @ steps
    return (second + second.T) / 2
