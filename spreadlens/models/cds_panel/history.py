"""A bank's alpha, beta and sigma where it has one CDS tenor: from how that quote has moved.

This takes the price of risk to be zero. A premium is close to linear in the intensity, so the flat intensity
that it implies reverts at the intensity's own speed, and to the same mean.
"""

import numpy as np
from scipy.optimize import brentq

from spreadlens.arrays import Array, Indices, Mask
from spreadlens.inference.reversion import unbiased_speed, weekly_step
from spreadlens.intake.dates import Frequency
from spreadlens.models.cds_panel.implied import References
from spreadlens.models.cds_panel.parameters import HIGHEST, Bank, Floor, Intensity, clustered_covariance

FEWEST_CHANGES = 20


def from_history(quoted: References, frequency: Frequency, pins: Intensity, free: Mask) -> Bank | None:
    """Match the mean, persistence and variance of the quote's changes. None if too few of them are known.

    Args:
        quoted: The bank's reference premia, in decimals.
        frequency: Of the dates.
        pins: Holds the values of the parameters that are not `free`.
        free: Which of alpha, beta and sigma to estimate.
    """
    rows, years = weekly_step(frequency)
    pairs, hazards = _pairs(quoted, rows), quoted.levels(Intensity())
    if len(pairs) < FEWEST_CHANGES or not (np.ptp(quoted.premium[pairs]) and np.ptp(hazards[pairs])):
        return None
    lowest = np.where(quoted.premium > 0, hazards, np.inf).argmin()
    floor, mean = Floor(float(hazards[lowest]), float(quoted.years[lowest])), hazards[pairs].mean()
    before, after = hazards[pairs] - mean, hazards[pairs + rows] - mean
    kept = np.clip(before @ after / (before @ before), 0.01, 1.0)
    speed = unbiased_speed(kept, len(pairs), frequency)
    beta = (
        float(np.clip(speed, 0, _fastest(floor, mean) if free[0] else HIGHEST[1])) if free[1] else pins.beta
    )
    alpha = float(np.clip(beta * mean, 0, floor.most_alpha(beta))) if free[0] else pins.alpha
    levels = quoted.levels(Intensity(alpha, beta))
    squares, exposure = _surprises(levels[pairs], levels[pairs + rows], alpha, beta, years)
    variance = squares.sum() / exposure.sum()
    sigma = float(np.sqrt(min(variance, HIGHEST[2]))) if free[2] else pins.sigma
    errors = after - kept * before
    on_beta = -before * errors / (before @ before * kept * years) * free[1]
    on_alpha = mean * on_beta + errors / (len(pairs) * years)
    influence = np.column_stack([on_alpha, on_beta, (squares - variance * exposure) / exposure.sum()])
    covariance = clustered_covariance(influence * free)
    return Bank(
        Intensity(alpha, beta, sigma), covariance, "dynamics", floor if free[0] else None, _noise(quoted)
    )


def _noise(quoted: References) -> float:
    """A quote's error, from how far one change is undone by the next, as in Roll (1984).

    That covariance is minus the error's variance, but is measured loosely, and often with the wrong sign. So
    this is the root mean square of the sizes that the data allow, each weighted by its likelihood.
    """
    changes = np.where(quoted.years[1:] == quoted.years[:-1], np.diff(quoted.premium), np.nan)
    products = -changes[1:] * changes[:-1]
    products = products[~np.isnan(products)]
    if len(products) < 2 or not (error := products.std() / np.sqrt(len(products))):
        return 0.0
    variances = np.linspace(0, np.sqrt(max(products.mean(), 0) + 5 * error), 400) ** 2
    misses = ((variances - products.mean()) / error) ** 2 / 2
    return float(np.sqrt(np.average(variances, weights=np.exp(misses.min() - misses))))


def _pairs(quoted: References, step: int) -> Indices:
    """The dates with a positive quote that have another of the same tenor `step` rows on."""
    usable = np.where(quoted.premium > 0, quoted.years, np.nan)
    return np.flatnonzero(usable[:-step] == usable[step:])


def _fastest(floor: Floor, mean: float) -> float:
    """The greatest speed of reversion to `mean` at which the lowest quote can still be reached."""

    def room(beta: float) -> float:
        return floor.most_alpha(beta) - beta * mean

    return float(HIGHEST[1] if room(HIGHEST[1]) >= 0 else brentq(room, 0, HIGHEST[1]))


def _surprises(before: Array, after: Array, alpha: float, beta: float, years: float) -> tuple[Array, Array]:
    """Each change's squared surprise, and its exact variance for each unit of sigma squared."""
    kept, window = np.exp(-beta * years), -np.expm1(-beta * years) / beta if beta else years
    exposure = window * (kept * before + alpha * window / 2)
    return (after - kept * before - alpha * window) ** 2, np.maximum(exposure, 1e-12)
