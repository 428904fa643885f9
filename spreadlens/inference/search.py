"""One local search for a maximum of a likelihood that has a gradient."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import Bounds, minimize

from spreadlens.arrays import Array
from spreadlens.inference.parameters import Space

Objective = Callable[[Array], tuple[float, Array]]
"""The log-likelihood and its gradient at a search point. It may be -inf or NaN where the model fails."""


@dataclass(frozen=True)
class Optimum:
    """Where one local search ended. `settled` is false if it was cut off, or never found a valid point."""

    point: Array
    log_likelihood: float
    settled: bool
    iterations: int


def climb(objective: Objective, space: Space, start: Array, max_iterations: int = 1000) -> Optimum:
    """One bounded quasi-Newton search."""
    start = np.clip(start, space.low, space.high)
    first = objective(start)[0]
    if not start.size or not np.isfinite(first):
        return Optimum(start, first if np.isfinite(first) else -np.inf, bool(np.isfinite(first)), 0)

    def loss(point: Array) -> tuple[float, Array]:
        value, gradient = objective(point)
        if np.isfinite(value) and np.isfinite(gradient).all():
            return -value, -gradient
        # A finite wall makes the line search step back; an infinite one ends it.
        return -first + abs(first) + 1e3, np.zeros_like(point)

    options = {"maxiter": max_iterations, "maxfun": 4 * max_iterations + 50, "maxcor": 30, "ftol": 1e-11}
    bounds = Bounds(space.low, space.high)
    found = minimize(loss, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    return Optimum(found.x, -float(found.fun), found.status != 1, int(found.nit))
