"""The likelihood's Hessian, by differences along directions that are each about one standard error long.

In daily data some combinations of parameters are known ten thousand times better than others. No one step
suits them all along the parameters' own axes, where rounding can make a maximum look like a saddle.
"""

from dataclasses import replace

import numpy as np

from spreadlens.arrays import Array
from spreadlens.inference import linalg
from spreadlens.inference.parameters import Space
from spreadlens.inference.search import Objective
from spreadlens.inference.uncertainty import Uncertainty, from_derivatives

STEPS = (1e-2, 1e-3, 1e-4, 1e-5)
"""In standard errors. Beside a unit root the first can be too long, so a saddle must show at them all."""
MARGIN = 1e-3
"""The model is valid this far past each bound, in search coordinates."""


def inverse_root(information: Array) -> Array:
    """R with R R' = inverse(information), kept finite where parameters are redundant or do nothing.

    It is the symmetric root of the scaled matrix, so that each column stays nearest to its own parameter.
    """
    sizes = np.sqrt(np.maximum(np.abs(np.diag(information)), 1e-9))
    curvatures, directions = np.linalg.eigh(information / np.outer(sizes, sizes))
    root: Array = (directions / np.sqrt(np.maximum(np.abs(curvatures), 1e-9))) @ directions.T / sizes[:, None]
    return root


def assess(objective: Objective, rough: Array, space: Space, point: Array) -> tuple[Uncertainty, Array]:
    """The uncertainty at `point` and the observed information, given a `rough` information matrix."""
    room = np.minimum(point - space.low, space.high - point)
    inside = ~np.isin(np.array(space.names)[space.free], space.on_bound(point))
    basis = inverse_root(rough * np.outer(inside, inside) + np.diag((room + MARGIN) ** -2.0))
    gradient = objective(point)[1]

    def bend(direction: Array, step: float) -> Array:
        for signed in (step, -step):  # one side may be explosive
            value, moved = objective(point + signed * direction)
            if np.isfinite(value):
                return (moved - gradient) / signed
        return np.full_like(gradient, np.nan)

    for step in STEPS:
        second = np.array([bend(direction, step) for direction in basis.T]) @ basis
        second = (second + second.T) / 2
        found = from_derivatives(space, point, gradient @ basis, second)
        if np.isfinite(found.gain) and not found.saddle:
            break
    back = linalg.inverse(basis)
    return replace(found, covariance=basis @ found.covariance @ basis.T), -back.T @ second @ back
