"""One bank's alpha, beta and sigma: from its CDS curve if it has one, else from its intensity's own history.

The paper's objective cannot tell them, since each day's intensity is solved exactly for any values.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.optimize import OptimizeResult, least_squares

from spreadlens.arrays import Array, Indices, Mask
from spreadlens.inference.reversion import weekly_step
from spreadlens.intake.panel import Panel
from spreadlens.markets.units import BP
from spreadlens.models.cds_panel.implied import References, contracts, references
from spreadlens.models.cds_panel.parameters import HIGHEST, LOWEST, NAMES, Bank, Intensity
from spreadlens.models.cds_panel.sample import Sample

FEWEST_CURVES = 5
FEWEST_CHANGES = 20
_SCOUTING_DATES = 100
_BLOCKS = 12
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
    quoted = references(sample, quotes)
    pairs = _pairs(quoted, weekly_step(sample.frequency)[0])
    if len(pairs) >= FEWEST_CHANGES and np.ptp(quoted.premium[pairs]) > 0:
        return _from_history(sample, quoted, pairs, flat, free, max_iterations)
    return Calibration(Bank(flat, np.zeros((3, 3)), "flat"))


def _from_curves(
    sample: Sample, quotes: Panel, rows: Indices, pins: Intensity, free: Mask, warm: Array | None, limit: int
) -> Calibration:
    """Least squares on the whole curve. Starts are compared on a hundred dates, and the best meets them all."""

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
        scouting = errors_on(rows[:: -(-len(rows) // _SCOUTING_DATES)])
        scouts = [_solve(scouting, np.where(free, start, pins.vector), free, limit) for start in starts]
        warm = min(scouts, key=lambda scout: scout[1].cost)[0]
    vector, found = _solve(errors_on(rows), np.where(free, warm, pins.vector), free, limit)
    covariance = _sandwich(found.jac, found.fun, free, len(rows))
    return Calibration(Bank(Intensity.of(vector), covariance, "term_structure"), found.success)


def _from_history(
    sample: Sample, quoted: References, pairs: Indices, pins: Intensity, free: Mask, limit: int
) -> Calibration:
    """The intensity whose implied levels have that same intensity's drift and volatility.

    This takes the price of risk to be zero. alpha is held low enough for the lowest quote to be reached.
    """
    rows, years = weekly_step(sample.frequency)
    vector, settled = pins.vector, False
    for _ in range(limit):
        levels = quoted.levels(Intensity.of(vector))
        before, after = levels[pairs], levels[pairs + rows]
        # A change's variance grows with the level. The added term stops levels near zero from deciding all.
        weight = 1 / (before + before.mean() / 4 + BP)
        updated, errors, slopes = _regress(
            before, after, weight, years, vector, free, _most_alpha(quoted, vector)
        )
        settled = bool((np.abs(updated - vector) < 1e-5 * _SCALE).all())
        vector = updated if settled else (vector + 2 * updated) / 3  # a full step can overshoot for ever
        if settled:
            break
    covariance = _sandwich(slopes[:, free], errors, free, len(pairs))
    return Calibration(Bank(Intensity.of(vector), covariance, "dynamics"), settled)


def _regress(
    before: Array, after: Array, weight: Array, years: float, vector: Array, free: Mask, most_alpha: float
) -> tuple[Array, Array, Array]:
    """Match the exact mean and variance of each change. Gives the vector, and both errors with their slopes."""

    def moments(vector: Array) -> tuple[Array, Array]:
        alpha, beta = vector[0], vector[1] or 1e-12
        kept, window = np.exp(-beta * years), -np.expm1(-beta * years) / beta
        return kept * before + alpha * window, window * (kept * before + alpha * window / 2)

    def drift_errors(vector: Array) -> Array:
        return (moments(vector)[0] - after) * np.sqrt(weight / years)

    slopes, moving = np.zeros((len(before), 2, 3)), free & [True, True, False]
    if moving.any():
        vector, found = _solve(drift_errors, vector, moving, 100, (np.zeros(3), HIGHEST), tolerance=1e-13)
        slopes[:, 0, moving] = found.jac
    if free[0] and vector[0] > most_alpha:  # slow the reversion, and keep the mean that it reverts to
        vector = np.where(moving, vector * most_alpha / vector[0], vector)
    mean, exposure = moments(vector)
    # Least squares on these errors sets the weighted sum of squared surprises to its expectation.
    exposure, root = np.maximum(exposure, 1e-12), np.sqrt(np.maximum(exposure, 1e-12) * weight)
    ratios = (after - mean) ** 2 / exposure
    if free[2]:
        vector = np.append(vector[:2], min(np.average(ratios, weights=root**2), HIGHEST[2]))
    slopes[:, 1, 2] = root
    errors = np.column_stack([drift_errors(vector), root * (vector[2] - ratios)])
    return vector, errors.ravel(), slopes.reshape(-1, 3)


def _most_alpha(quoted: References, vector: Array) -> float:
    """The drift at which an intensity of zero would just reach the lowest positive quote."""
    probe = Intensity.of(np.append(max(vector[0], 1e-6), vector[1:]))
    reach = quoted.premium / quoted.repriced(probe, np.zeros(len(quoted.premium)))
    return max(probe.alpha * float(np.min(reach, where=reach > 0, initial=np.inf)), 1e-9)


def _pairs(quoted: References, step: int) -> Indices:
    """The dates with a positive quote that have another of the same tenor `step` rows on."""
    usable = np.where(quoted.premium > 0, quoted.years, np.nan)
    return np.flatnonzero(usable[:-step] == usable[step:])


def _solve(
    errors: Callable[[Array], Array],
    start: Array,
    free: Mask,
    limit: int,
    bounds: tuple[Array, Array] = (LOWEST, HIGHEST),
    tolerance: float = 1e-9,
) -> tuple[Array, OptimizeResult]:
    """Bounded least squares in the free entries of `start`."""

    def whole(point: Array) -> Array:
        vector = start.copy()
        vector[free] = point
        return vector

    found = least_squares(
        lambda point: errors(whole(point)),
        np.clip(start, bounds[0] + 1e-3 * _SCALE, bounds[1])[free],  # on a bound, the first step is tiny
        bounds=(bounds[0][free], bounds[1][free]),
        x_scale=_SCALE[free],
        ftol=tolerance,
        xtol=tolerance,
        gtol=1e-13,
        max_nfev=limit,
    )
    return whole(found.x), found


def _sandwich(slopes: Array, errors: Array, free: Mask, dates: int) -> Array:
    """The covariance of least squares whose errors persist for months: blocks of dates count as one each."""
    scaled = slopes * _SCALE[free]
    by_date = (scaled * errors[:, None]).reshape(dates, -1, free.sum()).sum(axis=1)
    scores = np.array([block.sum(axis=0) for block in np.array_split(by_date, min(_BLOCKS, dates))])
    scores -= scores.mean(axis=0)  # they do not add to zero on a bound
    influence = scores @ np.linalg.pinv(scaled.T @ scaled, rcond=1e-12, hermitian=True) * _SCALE[free]
    covariance = np.zeros((3, 3))
    covariance[np.ix_(free, free)] = influence.T @ influence * len(scores) / (len(scores) - 1)
    return covariance
