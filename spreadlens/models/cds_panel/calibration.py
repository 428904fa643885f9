"""One bank's alpha, beta and sigma: from its CDS curve if it has one, else from its intensity's own history.

The paper's objective cannot tell them, since each day's intensity is solved exactly for any values.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.optimize import OptimizeResult, least_squares

from spreadlens.arrays import Array, Indices, Mask
from spreadlens.intake.panel import Panel
from spreadlens.markets.units import BP
from spreadlens.models.cds_panel.history import from_history
from spreadlens.models.cds_panel.implied import contracts, references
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
_TRIAL_DATES = 100
_SCALE = np.array([0.01, 0.3, 0.02])


@dataclass(frozen=True)
class Calibration:
    """A bank's estimate, and whether the search for it came to rest."""

    bank: Bank
    settled: bool = True


def calibrate(
    sample: Sample, name: str, fixed: Mapping[str, float], previous: Bank | None, max_iterations: int
) -> Calibration:
    """The best method that the bank's quotes allow."""
    quotes = sample.cds.only(name)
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
    """Least squares on the whole curve. Starts are compared on a hundred dates first."""

    def errors_on(rows: Indices) -> Callable[[Array], Array]:
        quoted, swaps = references(sample, quotes, rows), contracts(sample, quotes.years, rows)
        observed = quotes.values[rows]

        def errors(vector: Array) -> Array:
            intensity = Intensity.of(vector)
            model = swaps.premium(intensity, quoted.levels(intensity))
            return np.where(np.isnan(observed), 0.0, model - observed).ravel() / BP

        return errors

    if warm is None:
        typical = max(float(np.nanmedian(quotes.values)), BP) / (1 - sample.recovery)
        starts = [np.array([max(beta, 0.1) * typical, beta, 0.01]) for beta in (-0.1, 0.3, 2.0)]
        subsample = errors_on(rows[:: -(-len(rows) // _TRIAL_DATES)])
        trials = [_solve(subsample, np.where(free, start, pins.vector), free, limit) for start in starts]
        warm = min(trials, key=lambda trial: trial[1].cost)[0]
    vector, found = _solve(errors_on(rows), np.where(free, warm, pins.vector), free, limit)
    covariance = clustered_covariance(_influence(found.jac, found.fun, free, len(rows)))
    errors = np.where(np.isnan(quotes.values[rows]), np.nan, found.fun.reshape(len(rows), -1) * BP)
    bank = Bank(Intensity.of(vector), covariance, "term_structure", noise=_noise(errors))
    return Calibration(bank, found.success)


def _noise(errors: Array) -> float:
    """The part of the pricing errors that does not last from one date to the next.

    The reference quote is repriced exactly, so its own error is taken to be like that of the others.
    """
    changes = np.diff(errors, axis=0)
    moving = changes[np.abs(changes) > 1e-6 * BP]
    return float(np.sqrt(np.mean(moving**2) / 2)) if moving.size else 0.0


def _solve(
    errors: Callable[[Array], Array], start: Array, free: Mask, limit: int
) -> tuple[Array, OptimizeResult]:
    """Bounded least squares in the free entries of `start`."""

    def whole(point: Array) -> Array:
        vector = start.copy()
        vector[free] = point
        return vector

    found = least_squares(
        lambda point: errors(whole(point)),
        np.clip(start, LOWEST + 1e-3 * _SCALE, HIGHEST)[free],  # on a bound, the first step is tiny
        bounds=(LOWEST[free], HIGHEST[free]),
        x_scale=_SCALE[free],
        ftol=1e-9,
        xtol=1e-9,
        gtol=1e-13,
        max_nfev=limit,
    )
    return whole(found.x), found


def _influence(slopes: Array, errors: Array, free: Mask, dates: int) -> Array:
    """By date, how far its errors move the least-squares estimate."""
    scaled, influence = slopes * _SCALE[free], np.zeros((dates, len(free)))
    scores = (scaled * errors[:, None]).reshape(dates, -1, free.sum()).sum(axis=1)
    influence[:, free] = scores @ np.linalg.pinv(scaled.T @ scaled, rcond=1e-12, hermitian=True)
    return influence * _SCALE
