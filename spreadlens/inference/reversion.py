"""Series that each revert to a mean, with correlated Gaussian shocks, for simulating a horizon."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from spreadlens.arrays import Array
from spreadlens.intake.dates import PERIODS_A_YEAR, Frequency

FEWEST_CHANGES = 10


def weekly_step(frequency: Frequency) -> tuple[int, float]:
    """The rows, and the years, over which to measure a change.

    It is a week in daily data: stale quotes and bid-ask bounce distort the change from one day to the next.
    """
    rows = 5 if frequency == "daily" else 1
    return rows, rows / PERIODS_A_YEAR[frequency]


def unbiased_speed(kept: Array, changes: Array | int, frequency: Frequency) -> Array:
    """The speed of reversion, a year, from the share of a deviation that least squares keeps over a step.

    Least squares overstates it by about 4 over the sample's length in years. Left in,
    that would have a short sample's shocks fade within weeks.
    """
    bias = 4 * PERIODS_A_YEAR[frequency] / np.maximum(changes, 1)
    return np.maximum(-np.log(kept) / weekly_step(frequency)[1] - bias, 0.0)


def covariance_root(covariance: Array) -> Array:
    """The symmetric root of the nearest positive semi-definite matrix."""
    values, vectors = np.linalg.eigh(covariance)
    return (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T


@dataclass(frozen=True)
class Reversion:
    """dx = speed (mean - x) dt + dW, where dW has `covariance` a year."""

    mean: Array
    speed: Array
    covariance: Array

    def draw(self, start: Array, years: float, rng: np.random.Generator, paths: int) -> Array:
        """The series after `years`, by path."""
        kept = np.exp(-self.speed * years)
        root = covariance_root(self.covariance * _window(np.add.outer(self.speed, self.speed), years))
        return self.mean + kept * (start - self.mean) + rng.standard_normal((paths, len(kept))) @ root


def fit_reversion(values: Array, frequency: Frequency) -> Reversion:
    """Least squares on values by date and series, with gaps.

    A series too short to tell takes the others' median speed and volatility, and their mean correlation.
    """
    rows, years = weekly_step(frequency)
    mean = pd.DataFrame(values).mean().fillna(0.0).to_numpy()
    paired = ~np.isnan(values[rows:] + values[:-rows])
    before, after = (np.where(paired, part - mean, 0.0) for part in (values[:-rows], values[rows:]))
    kept = np.clip((before * after).sum(axis=0) / np.maximum((before**2).sum(axis=0), 1e-300), 1e-3, 1 - 1e-9)
    shocks = pd.DataFrame(np.where(paired, after - kept * before, np.nan))
    speed = np.maximum(unbiased_speed(kept, paired.sum(axis=0), frequency), 1e-9)
    size = shocks.std().fillna(0.0).to_numpy(copy=True)
    correlation = shocks.corr(min_periods=FEWEST_CHANGES).to_numpy(copy=True)
    if (known := paired.sum(axis=0) >= FEWEST_CHANGES).any():
        speed[~known], size[~known] = np.median(speed[known]), np.median(size[known])
    np.fill_diagonal(correlation, np.nan)
    measured = correlation[~np.isnan(correlation)]
    correlation = np.nan_to_num(correlation, nan=measured.mean() if measured.size else 0.0)
    np.fill_diagonal(correlation, 1.0)
    return Reversion(
        mean, speed, correlation * np.outer(size, size) / _window(np.add.outer(speed, speed), years)
    )


def _window(speed: Array, years: float) -> Array:
    return -np.expm1(-speed * years) / speed
