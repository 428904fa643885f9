"""A change of coordinates, learned from draws, that takes the bend out of a thin ridge.

With few jumps the posterior is wide, yet prices still fix a few curved combinations of the parameters. Each
principal axis is shifted by a quadratic in the longer ones, which keeps volumes and so needs no Jacobian.
"""

from typing import NamedTuple

import numpy as np

from spreadlens.arrays import Array
from spreadlens.compiled import kernel
from spreadlens.inference import linalg

_SHRINKAGE = 0.01
_LEAST_GAIN = 0.7
"""An axis is left alone unless the quadratic leaves under this share of its variance."""


class Ridge(NamedTuple):
    """Axis k is shifted by w' `bends[k]` w, where w = `readings` (point - `origin`). Only w[:k] enters."""

    origin: Array
    readings: Array
    axes: Array
    """The inverse of `readings`."""
    bends: Array

    @classmethod
    def straight(cls, size: int) -> "Ridge":
        return cls(np.zeros(size), np.eye(size), np.eye(size), np.zeros((size, size, size)))

    @classmethod
    def through(cls, points: Array) -> "Ridge":
        """The ridge of these draws, or a straight one if they are too few to tell."""
        size, origin, scales = points.shape[1], points.mean(axis=0), points.std(axis=0) + 1e-12
        _, lengths, turned = np.linalg.svd((points - origin) / scales, full_matrices=False)
        if len(points) < 10 * size**2 or not size or lengths.min() < 1e-6:
            return cls.straight(size)
        readings = turned / scales * np.sqrt(len(points)) / lengths[:, None]
        along, bends = (points - origin) @ readings.T, np.zeros((size, size, size))
        for k in range(1, size):
            rows, columns = np.tril_indices(k)
            terms = np.hstack([along[:, rows] * along[:, columns], along[:, :k]])
            terms -= terms.mean(axis=0)
            squares = terms.T @ terms + _SHRINKAGE * len(points) * np.eye(terms.shape[1])
            slopes = linalg.solve(squares, terms.T @ along[:, k])
            if np.var(along[:, k] - terms @ slopes) < _LEAST_GAIN:
                bends[k, rows, columns] = slopes[: len(rows)]
        return cls(origin, np.ascontiguousarray(readings), linalg.inverse(readings), bends)

    def straightened(self, points: Array) -> Array:
        """Many points at once, as `shift` would straighten each."""
        along = (points - self.origin) @ self.readings.T
        shifts: Array = np.einsum("ni,kij,nj->nk", along, self.bends, along, optimize=True) @ self.axes.T
        return points - shifts


@kernel
def shift(ridge: Ridge, point: Array, sign: float) -> None:
    """Straighten a point in place with a `sign` of -1, and bend it back with 1."""
    along = np.zeros(len(point))
    for k in range(len(point)):
        for j in range(len(point)):
            along[k] += ridge.readings[k, j] * (point[j] - ridge.origin[j])
    for k in range(len(point)):
        bend = 0.0
        for i in range(k):
            for j in range(i + 1):
                bend += ridge.bends[k, i, j] * along[i] * along[j]
        along[k] += bend if sign > 0 else 0.0
        for j in range(len(point)):
            point[j] += sign * bend * ridge.axes[j, k]
