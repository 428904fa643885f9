"""How well the data pin down a maximum-likelihood estimate, and whether it is a maximum at all."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from spreadlens.arrays import Array, Mask
from spreadlens.errors import listing
from spreadlens.inference import linalg
from spreadlens.inference.hessian import Objective, hessian
from spreadlens.inference.parameters import Space
from spreadlens.tables import Z_95, Band, parameters_table

if TYPE_CHECKING:  # the search loads numba, which reading a stored estimate must not
    from spreadlens.inference.search import Optimum

STEPS: tuple[float, ...] = (1e-2, 1e-3, 1e-4, 1e-5)
"""In standard errors. Beside a unit root the first can be too long, so a saddle must show at them all."""
MARGIN = 1e-3
"""The longest that a direction may be in a parameter that is on its bound."""
FLAT = 1e-7
"""Below this, an eigenvalue of the information (scaled to a unit diagonal) is taken for zero."""
SADDLE = -1e-3
"""Below this, it is truly negative rather than rounding error."""
TOLERATED_GAIN = 0.05
"""Log-likelihood that a converged search may leave unclaimed: a move of a third of a standard error."""


@dataclass(frozen=True)
class Uncertainty:
    """The normal approximation around a search point. It can be stored as part of an estimate.

    `covariance` is in search coordinates. Parameters `on_bound` are held there, and flat or wrongly
    curved directions are left out: the parameters that make those up are `flat` and `saddle`. None of
    the three has a standard error. `gain` is the log-likelihood that one more Newton step would add.
    """

    point: Array
    covariance: Array
    gain: float
    on_bound: tuple[str, ...] = ()
    flat: tuple[str, ...] = ()
    saddle: tuple[str, ...] = ()


def assess(objective: Objective, space: Space, point: Array, information: Array | None = None) -> Uncertainty:
    """The uncertainty at the end of a search, from the likelihood's numerical Hessian.

    Args:
        objective: The log-likelihood and its gradient.
        space: The parameters.
        point: Where the search ended.
        information: Roughly minus the Hessian there. Differences are then taken along directions that are
            each about one standard error long, rather than along the parameters. That halves the cost, and
            keeps rounding from making a narrow ridge look like a saddle.
    """
    if not point.size:
        return Uncertainty(point, np.zeros((0, 0)), 0.0)
    if information is None:
        basis, steps = np.diag(np.maximum(1.0, np.abs(point))), STEPS[2:3]
    else:
        room = np.minimum(point - space.low, space.high - point)
        inside = ~np.isin(np.array(space.names)[space.free], space.on_bound(point))
        walls = np.diag((room + MARGIN) ** -2.0)
        basis, steps = linalg.inverse_root(information * np.outer(inside, inside) + walls), STEPS
    gradient = objective(point)[1] @ basis
    for step in steps:
        second = hessian(objective, space, point, step * basis, central=information is None) / step**2
        found = from_derivatives(space, point, gradient, second)
        if np.isfinite(found.gain) and not found.saddle:
            break
    return replace(found, covariance=basis @ found.covariance @ basis.T)


def from_derivatives(space: Space, point: Array, gradient: Array, second: Array) -> Uncertainty:
    """The uncertainty at `point`, given the log-likelihood's gradient and Hessian there."""
    names = np.array(space.names)[space.free]
    on_bound = np.isin(names, space.on_bound(point))
    if not (np.isfinite(gradient).all() and np.isfinite(second).all()):
        return Uncertainty(point, np.zeros_like(second), np.inf, flat=tuple(names.tolist()))
    covariance, flat, saddle = _invert(-second, ~on_bound)
    # A bound that the gradient points away from does not hold the search back.
    held = on_bound & ((gradient > 0) == (space.high - point < point - space.low))
    gain = float(gradient @ _invert(-second, ~held)[0] @ gradient) / 2
    on_bound_names, flat_names, saddle_names = (tuple(names[m].tolist()) for m in (on_bound, flat, saddle))
    return Uncertainty(point, covariance, gain, on_bound_names, flat_names, saddle_names)


def _invert(information: Array, moving: Mask) -> tuple[Array, Mask, Mask]:
    """The inverse over the well-curved directions of `moving`, and who is in the flat and the wrong ones."""
    inverse = np.zeros_like(information)
    flat, saddle = np.zeros_like(moving), np.zeros_like(moving)
    if moving.any():
        block = information[np.ix_(moving, moving)]
        size = np.abs(np.diag(block))
        # The floor keeps the rounding noise of a parameter that does nothing from being scaled up to one.
        scale = np.sqrt(np.maximum(size, max(1e-10 * size.max(), 1e-12)))
        curvatures, directions = np.linalg.eigh(block / np.outer(scale, scale))
        good, wrong = curvatures > FLAT, curvatures < SADDLE
        kept = directions[:, good] / scale[:, None]
        inverse[np.ix_(moving, moving)] = (kept / curvatures[good]) @ kept.T
        flat[moving] = (directions[:, ~good & ~wrong] ** 2).sum(axis=1) > 0.01
        saddle[moving] = (directions[:, wrong] ** 2).sum(axis=1) > 0.01
    return inverse, flat, saddle


def convergence_faults(
    optimum: "Optimum", uncertainty: Uncertainty, tolerated_gain: float = TOLERATED_GAIN
) -> tuple[str, ...]:
    """Why a search cannot be said to have reached a maximum, for `Verdict.not_converged`. Empty if it did."""
    if not np.isfinite(optimum.log_likelihood):
        return ("No start gave a valid likelihood. Check the inputs' units and any `fixed` values.",)
    faults = []
    if not optimum.settled:
        faults.append(f"The best search was cut off after {optimum.iterations} iterations. Allow it more.")
    if not np.isfinite(uncertainty.gain):
        faults.append("The likelihood cannot be evaluated just beside the estimate, so it is not a maximum.")
    elif uncertainty.gain > tolerated_gain:
        faults.append(
            f"The search stopped short of a maximum: one more step would add about {uncertainty.gain:.2g} "
            "to the log-likelihood. Try more starts, or fix a weakly determined parameter."
        )
    if uncertainty.saddle:
        faults.append(
            f"The estimate is not a maximum: the likelihood curves upwards along "
            f"{listing(uncertainty.saddle)}. Try more starts, or fix one of them."
        )
    return tuple(faults)


def intervals(space: Space, uncertainty: Uncertainty) -> tuple[Band, Array]:
    """Every parameter's value with its 95% interval, and its standard error. NaN where there is none.

    Intervals are symmetric in the search coordinates and cut at the bounds.
    """
    point, spread = uncertainty.point, np.sqrt(np.diag(uncertainty.covariance))
    errors = np.full(len(space.names), np.nan)
    errors[space.free] = spread * np.abs(space.slopes(point))
    errors[np.isin(space.names, [*uncertainty.on_bound, *uncertainty.flat, *uncertainty.saddle])] = np.nan
    with np.errstate(over="ignore"):
        ends = space.values(np.clip(point + np.outer([-Z_95, Z_95], spread), space.low, space.high))
    low, high = np.where(np.isnan(errors), np.nan, ends)
    return Band(space.values(point), low, high), errors


def estimates_table(space: Space, uncertainty: Uncertainty) -> pd.DataFrame:
    """The `parameters` table."""
    return parameters_table(space.names, *intervals(space, uncertainty), space.fixed)


def draw_values(space: Space, uncertainty: Uncertainty, count: int, rng: np.random.Generator) -> Array:
    """`count` full vectors of values from the normal approximation, all within the bounds.

    A draw outside them is drawn again, which keeps the correlations; one that stays outside is clipped.
    """
    spread = np.sqrt(np.diag(uncertainty.covariance))
    scale = np.where(spread > 0, spread, 1.0)
    variances, directions = np.linalg.eigh(uncertainty.covariance / np.outer(scale, scale))
    root = spread[:, None] * directions * np.sqrt(np.maximum(variances, 0.0))
    points = np.empty((count, uncertainty.point.size))
    outside = np.ones(count, dtype=bool)
    for _ in range(50):
        points[outside] = uncertainty.point + rng.standard_normal((outside.sum(), len(root))) @ root.T
        outside[:] = ((points < space.low) | (points > space.high)).any(axis=1)
        if not outside.any():
            break
    return space.values(np.clip(points, space.low, space.high))
