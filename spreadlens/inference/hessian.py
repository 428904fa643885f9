"""The one numerical Hessian: differences of a likelihood's gradient, along any directions."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from spreadlens.arrays import Array
from spreadlens.inference.parameters import Space

Objective = Callable[[Array], tuple[float, Array]]
"""The log-likelihood and its gradient at a search point. It may be -inf or NaN where the model fails."""


@dataclass(frozen=True)
class Batched:
    """An `Objective` that takes many points in one call, so that a whole Hessian needs the GIL only once."""

    at_rows: Callable[[Array], tuple[Array, Array]]
    """The log-likelihood and its gradient at each row."""

    def __call__(self, point: Array) -> tuple[float, Array]:
        values, gradients = self.at_rows(point[None])
        return float(values[0]), gradients[0]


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
    changes, sides = np.zeros(steps.T.shape), np.zeros(steps.shape[1])
    for sign in (1, -1):
        wanted = point + sign * steps.T
        trials = np.clip(wanted, space.low, space.high)
        rows = np.flatnonzero((np.abs(trials - wanted).max(axis=1) <= 1e-12) & (central | (sides == 0)))
        if rows.size:
            values, moved = _at_rows(objective, trials[rows])
            valid = np.isfinite(values)
            changes[rows[valid]] += sign * (moved[valid] - gradient)
            sides[rows[valid]] += 1
    second = changes / np.where(sides, sides, np.nan)[:, None] @ steps
    return np.asarray((second + second.T) / 2)


def _at_rows(objective: Objective, points: Array) -> tuple[Array, Array]:
    if isinstance(objective, Batched):
        return objective.at_rows(points)
    values, gradients = zip(*map(objective, points), strict=True)
    return np.array(values), np.array(gradients)
