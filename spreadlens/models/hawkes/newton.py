"""Newton's method towards the posterior's mode, given the jumps and with the path integrated out.

Slopes are taken along the axes of the last curvature, so they stay well scaled on a thin ridge. A log barrier
keeps the point off the prior's edges, at about the distance where draws would lie.

The height is the mean of the exact log posterior at the chain's shocks and at their negatives. That estimates
a lower bound on the integral over paths, wherever prices were linearised. Linearised prices, or shocks of
zero, flatter points far from there: in a deep crisis the search then walks down the ridge.

`inference.search` and `inference.hessian` need a gradient, which this height has not, and hold one objective
still, where the jumps change between steps here. From eight guesses at a simulated crisis, `maximise` on
central differences took a median of 18,600 evaluations. Fourteen of these steps took 730, and ended within
5 of its log posterior.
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
_DAMPINGS = np.array([0.1, 0.4, 1.6, 6.4, 25, 100, 1e3, 1e4])[:, None]
_DRIFT = 2.0
"""While each axis keeps its curvature to within this factor, the cross terms are not measured again."""


def newton_step(target: Target, state: State, root: Array) -> tuple[Array, float]:
    """Move `state.point` one step up the posterior.

    Args:
        target: The posterior.
        state: Where to step from. Only its point is left up to date.
        root: A square root of the covariance near the point, as last measured.

    Returns:
        A newer `root`, and what the step added to the log posterior.
    """
    start, size = state.point.copy(), len(root)

    def heights(steps: Array) -> Array:
        found = np.empty(len(steps))
        _heights(target, state, start + steps @ root.T, found)
        state.point[:] = start
        return found

    axes, (rows, columns) = _STEP * np.eye(size), np.triu_indices(size, 1)
    if not math.isfinite(here := heights(np.zeros((1, size)))[0]):
        return root, math.inf
    for _ in range(6):
        up, down = (heights(np.vstack([axes, -axes])) - here).reshape(2, size)
        if (inside := np.isfinite(up + down)).all():
            break
        root = root * np.where(inside, 1.0, 0.2)
    else:
        return root, math.inf
    second, along = np.diag(up + down), -(up + down) / _STEP**2
    if along.min() < 1 / _DRIFT or along.max() > _DRIFT:
        both = heights(axes[rows] + axes[columns]) - here
        second[columns, rows] = np.where(np.isfinite(both), both - up[rows] - up[columns], 0.0)
    curvatures, turned = np.linalg.eigh(second / _STEP**2)
    curvatures = np.maximum(np.abs(curvatures), _FLATTEST)
    slopes = (up - down) / (2 * _STEP) @ turned
    steps = np.outer([0.0, 1.0, 2.0], slopes / curvatures @ turned.T)
    gains = np.append(0.0, heights(steps[1:]) - here)
    if gains[1] < slopes**2 @ (1 / curvatures) / 4:  # under half of what a quadratic would give
        shorter = np.vstack([steps[1] / 2, slopes / (curvatures + _DAMPINGS) @ turned.T])
        steps, gains = np.vstack([steps, shorter]), np.append(gains, heights(shorter) - here)
    state.point[:] = start + root @ steps[gains.argmax()]
    return root @ turned / np.sqrt(curvatures), float(gains.max())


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
