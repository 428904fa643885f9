"""Linear algebra that survives a singular matrix. All but `inverse_root` also take a stack of them.

Whether a nearly singular matrix factorises is a matter of rounding, and so of the processor. A search must
not end on that: it goes on in the directions that the matrix does determine.
"""

import numpy as np

from spreadlens.arrays import Array


def solve(matrix: Array, right: Array) -> Array:
    """The x with `matrix` x = `right`, or the shortest that comes nearest where there is not just one."""
    try:
        return np.asarray(np.linalg.solve(matrix, right), dtype=float)
    except np.linalg.LinAlgError:
        return inverse(matrix) @ right


def inverse(matrix: Array) -> Array:
    """The inverse, or the pseudo-inverse where there is none."""
    try:
        return np.asarray(np.linalg.inv(matrix), dtype=float)
    except np.linalg.LinAlgError:
        return np.asarray(np.linalg.pinv(np.nan_to_num(matrix, posinf=0.0, neginf=0.0)), dtype=float)


def cholesky(covariance: Array) -> Array:
    """The lower triangular L with L L' = `covariance`, once any variance of zero or less is made tiny."""
    try:
        return np.asarray(np.linalg.cholesky(covariance), dtype=float)
    except np.linalg.LinAlgError:
        variances, axes = np.linalg.eigh(np.nan_to_num(covariance, posinf=0.0, neginf=0.0))
        floor = 1e-12 * np.abs(variances).max(axis=-1, keepdims=True) + 1e-150
        raised = (axes * np.maximum(variances, floor)[..., None, :]) @ axes.mT
        return np.asarray(np.linalg.cholesky(raised), dtype=float)


def inverse_root(information: Array) -> Array:
    """R with R R' = inverse(`information`), kept finite where parameters are redundant or do nothing.

    It is the symmetric root of the scaled matrix, so that each column stays nearest to its own parameter.
    Negative curvature counts by its size, and a cell that is not finite as zero.
    """
    information = np.nan_to_num(information, posinf=0.0, neginf=0.0)
    sizes = np.sqrt(np.maximum(np.abs(np.diag(information)), 1e-9))
    curvatures, directions = np.linalg.eigh(information / np.outer(sizes, sizes))
    root: Array = (directions / np.sqrt(np.maximum(np.abs(curvatures), 1e-9))) @ directions.T / sizes[:, None]
    return root
