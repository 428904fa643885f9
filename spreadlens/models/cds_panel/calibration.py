"""One bank's alpha, beta and sigma: from its CDS curve if it has one, else from its intensity's own history.

The paper's objective cannot tell them, since each day's intensity is solved exactly for any values.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from spreadlens.arrays import Array, Indices, Mask
from spreadlens.inference.parameters import Parameter, Space
from spreadlens.inference.search import Optimum, maximise
from spreadlens.intake.panel import Panel
from spreadlens.markets.units import BP
from spreadlens.models.cds_panel.curve_errors import SCALE, CurveErrors
from spreadlens.models.cds_panel.history import from_history
from spreadlens.models.cds_panel.implied import references
from spreadlens.models.cds_panel.parameters import (
    HIGHEST,
    LOWEST,
    NAMES,
    Bank,
    Intensity,
    clustered_covariance,
)
from spreadlens.models.cds_panel.sample import Sample

FEWEST_CURVES = 5
_TRIAL_DATES = 128
_TOLERANCE = 1e-10
"""A search ends when a step promises to remove less than this share of the squared errors at its start."""


@dataclass(frozen=True)
class Calibration:
    """A bank's estimate, and whether the search for it came to rest."""

    bank: Bank
    settled: bool = True


def calibrate(
    sample: Sample, name: str, fixed: Mapping[str, float], previous: Bank | None, max_iterations: int
) -> Calibration:
    """Estimate one bank's intensity, by the best method that its quotes allow.

    Args:
        sample: The rates and CDS, in decimals.
        name: The bank.
        fixed: Parameters to pin, by names such as `<bank>.alpha`.
        previous: An earlier estimate to start from.
        max_iterations: For each search.
    """
    quotes = sample.curves[name]
    free = np.array([f"{name}.{part}" not in fixed for part in NAMES])
    flat = Intensity(*(fixed.get(f"{name}.{part}", 0.0) for part in NAMES))
    if not free.any():
        return Calibration(Bank(flat, np.zeros((3, 3)), "fixed"))
    curves = np.flatnonzero((~np.isnan(quotes.values)).sum(axis=1) > 1)
    if len(curves) >= FEWEST_CURVES:
        warm = previous.intensity.vector if previous and previous.method == "term_structure" else None
        return _from_curves(sample, quotes, curves, flat, free, warm, max_iterations)
    found = from_history(references(sample, quotes), sample.frequency, flat, free)
    return Calibration(found or Bank(flat, np.zeros((3, 3)), "flat"))


def _from_curves(
    sample: Sample, quotes: Panel, rows: Indices, pins: Intensity, free: Mask, warm: Array | None, limit: int
) -> Calibration:
    """Least squares on the whole curve. Starts are compared on a few of the dates first."""
    ranges = [Parameter(*each) for each in zip(NAMES, LOWEST, HIGHEST, SCALE, strict=True)]
    space = Space(ranges, {name: pins.vector[i] for i, name in enumerate(NAMES) if not free[i]})
    if warm is None:
        typical = max(float(np.nanmedian(quotes.values)), BP) / (1 - sample.recovery)
        starts = [np.array([max(beta, 0.1) * typical, beta, 0.01]) for beta in (-0.1, 0.3, 2.0)]
        few = CurveErrors.of(sample, quotes, rows[:: -(-len(rows) // _TRIAL_DATES)])
        trials = [_least_squares(few, space, start, limit) for start in starts]
        warm = space.values(max(trials, key=lambda trial: trial.log_likelihood).point)
    curves = CurveErrors.of(sample, quotes, rows)
    found = _least_squares(curves, space, warm, limit)
    errors, *slopes = curves.at(vector := space.values(found.point))
    covariance = clustered_covariance(_influence(np.array(slopes)[free].T, errors, free, len(rows)))
    errors = np.where(np.isnan(curves.observed), np.nan, errors.reshape(len(rows), -1) * BP)
    bank = Bank(Intensity.of(vector), covariance, "term_structure", noise=_noise(errors))
    return Calibration(bank, found.settled)


def _noise(errors: Array) -> float:
    """The part of the pricing errors that does not last from one date to the next.

    The reference quote is repriced exactly, so its own error is taken to be like that of the others.
    """
    changes = np.diff(errors, axis=0)
    moving = changes[np.abs(changes) > 1e-6 * BP]
    return float(np.sqrt(np.mean(moving**2) / 2)) if moving.size else 0.0


def _least_squares(curves: CurveErrors, space: Space, start: Array, limit: int) -> Optimum:
    """The search for the least squared errors, with Gauss and Newton's curvature."""
    moving = 1 + np.flatnonzero(space.free)

    @lru_cache(maxsize=1)
    def products(point: bytes) -> Array:
        found = curves.at(space.values(np.frombuffer(point)))
        return np.asarray(np.einsum("in,jn->ij", found, found))

    def objective(point: Array) -> tuple[float, Array]:
        found = products(point.tobytes())
        return -found[0, 0] / 2, -found[0, moving]

    def information(point: Array) -> Array:
        return products(point.tobytes())[moving][:, moving]

    point = np.clip(space.point(start), space.low, space.high)
    return maximise(objective, space, point, limit, information, 1e-12 - _TOLERANCE * objective(point)[0])


def _influence(slopes: Array, errors: Array, free: Mask, dates: int) -> Array:
    """By date, how far its errors move the least-squares estimate."""
    influence = np.zeros((dates, len(free)))
    scores = (slopes * errors[:, None]).reshape(dates, -1, free.sum()).sum(axis=1)
    influence[:, free] = scores @ np.linalg.pinv(slopes.T @ slopes, rcond=1e-12, hermitian=True)
    return influence * SCALE
