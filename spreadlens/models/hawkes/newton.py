"""Newton's method towards the posterior's mode, given the jumps and with the path integrated out.

Slopes are taken along the axes of the last curvature, so they stay well scaled on a thin ridge. A log barrier
keeps the point off the prior's edges, at about the distance where draws would lie.

The height is the mean of the exact log posterior at the chain's shocks and at their negatives. That estimates
a lower bound on the integral over paths, wherever prices were linearised. Linearised prices, or shocks of
zero, flatter points far from there: in a deep crisis the search then walks down the ridge.
"""

import math

import numpy as np

from spreadlens.arrays import Array
from spreadlens.compiled import kernel
from spreadlens.models.hawkes.parameters import ALPHA_C, ALPHA_L, BETA_CC, BETA_CL, BETA_LC, BETA_LL, RHO
from spreadlens.models.hawkes.posterior import (
    CORRECTION,
    SCORE,
    State,
    Target,
    take_exact_prices,
    take_jumps,
    take_point,
    take_shocks,
)

_STEP = 0.3
"""Of a finite difference, in standard deviations."""
_FLATTEST = 0.1
_DAMPINGS = np.array([0, 1, 4, 16, 64, 256, 1024, 1e4, 1e5])[:, None]


def newton_step(target: Target, state: State, root: Array) -> Array:
    """Take one step. Gives a newer `root` of the covariance near the point."""
    start, size = state.point.copy(), len(root)

    def heights(steps: Array) -> Array:
        found = np.empty(len(steps))
        _heights(target, state, start + steps @ root.T, found)
        state.point[:] = start
        return found

    axes, (rows, columns) = _STEP * np.eye(size), np.triu_indices(size, 1)
    if not math.isfinite(here := heights(np.zeros((1, size)))[0]):
        return root
    for _ in range(6):
        up, down = (heights(np.vstack([axes, -axes])) - here).reshape(2, size)
        if (inside := np.isfinite(up + down)).all():
            break
        root = root * np.where(inside, 1.0, 0.2)
    else:
        return root
    second, both = np.diag(up + down), heights(axes[rows] + axes[columns]) - here
    second[columns, rows] = np.where(np.isfinite(both), both - up[rows] - up[columns], 0.0)
    curvatures, turned = np.linalg.eigh(second / _STEP**2)
    curvatures = np.maximum(np.abs(curvatures), _FLATTEST)
    slopes = (up - down) / (2 * _STEP) @ turned
    steps = slopes / (curvatures + _DAMPINGS * 0.1) @ turned.T
    steps = np.vstack([np.zeros(size), steps, steps[0] / 2, steps[0] * 2])
    state.point[:] = start + root @ steps[heights(steps).argmax()]
    reshaped: Array = root @ turned / np.sqrt(curvatures)
    return reshaped


@kernel(_nrt=False)
def _heights(target: Target, state: State, points: Array, found: Array) -> None:
    values = state.values
    for i in range(len(points)):
        for j in range(len(state.point)):
            state.point[j] = points[i, j]
        found[i] = -math.inf
        if not take_point(target, state):
            continue
        take_jumps(target, state)
        height = _exact_then_mirror(target, state) / 2
        take_shocks(target, state)
        height += _exact_then_mirror(target, state) / 2
        spare = (values[ALPHA_C] - values[BETA_CC]) * (values[ALPHA_L] - values[BETA_LL])
        room = (spare - values[BETA_CL] * values[BETA_LC]) / (values[ALPHA_C] * values[ALPHA_L])
        for j in range(BETA_CC, BETA_LL + 1):
            room *= values[j] if target.free[j] else 1.0
        height += math.log(room * (state.point[-1] if values[RHO] > 0 else 1.0))
        found[i] = height if math.isfinite(height) else -math.inf


@kernel(_nrt=False)
def _exact_then_mirror(target: Target, state: State) -> float:
    """A state's exact log posterior. Its shocks are then negated."""
    take_exact_prices(target, state)
    for kind in range(2):
        for day in range(state.shocks.shape[1]):
            state.shocks[kind, day] = -state.shocks[kind, day]
    return state.totals[SCORE] + state.totals[CORRECTION]
