"""Survival, CDS premia and interbank deposits under a square-root default intensity.

A CDS pays its premium quarterly in arrears, in years of 365 days counted from today, with a short last
period. Default may come at any time; protection and the accrued premium are then paid at once. A deposit
recovers its share of face value at the time of default (eq. 14).
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from spreadlens.arrays import Array, Indices
from spreadlens.models.cds_panel.legs import implied_levels, legs, riccati
from spreadlens.models.cds_panel.parameters import Intensity


def log_survival(intensity: Intensity, level: Array, years: Array) -> Array:
    """The logarithm of `survival`."""
    a, b = _terms(intensity, years)[:2]
    return a + level[:, None] * b


def survival(intensity: Intensity, level: Array, years: Array) -> Array:
    """Probability of no default, as in Cox, Ingersoll and Ross (1985).

    Args:
        intensity: The dynamics. The Feller condition need not hold.
        level: Today's intensity on each date or path, a year.
        years: The horizons.

    Returns:
        One row a level and one column a horizon.
    """
    return np.exp(log_survival(intensity, level, years))


@dataclass(frozen=True)
class Schedule:
    """The times of Simpson's rule, and each tenor's place among them."""

    times: Array
    ends: Indices


@lru_cache(maxsize=256)
def schedule(tenors: tuple[float, ...]) -> Schedule:
    """A panel for every month of the first year and every quarter after it, cut at each tenor."""
    ends = np.round(tenors, 9)
    steps = np.concatenate([np.arange(12) / 12, np.arange(1, ends.max(), 0.25)])
    edges = np.union1d(np.round(steps[steps < ends.max()], 9), ends)
    times = np.interp(np.arange(2 * len(edges) - 1) / 2, np.arange(len(edges)), edges)
    return Schedule(times, 2 * np.searchsorted(edges, ends))


@dataclass(frozen=True)
class Contracts:
    """Contracts of some tenors on some dates, ready to price for any bank."""

    schedule: Schedule
    log_discount: Array
    """By date and time of the schedule. One row serves every level."""
    recovery: float

    def illiquid(self, level: Array, eta: float) -> "Contracts":
        """Discounted also at a liquidity intensity from `level`, with volatility `eta` (eq. 10)."""
        times = self.schedule.times
        return replace(self, log_discount=self.log_discount - np.outer(level, times) + eta**2 * times**3 / 6)

    def premium(self, intensity: Intensity, level: Array) -> Array:
        """Par premia by date and tenor: the protection leg over the annuity (eq. 13, with accrual)."""
        defaults, annuity, _ = self._legs(intensity, level)
        return (1 - self.recovery) * defaults / annuity

    def deposit(self, intensity: Intensity, level: Array) -> Array:
        """Today's value of one unit due from the bank at each tenor (eq. 14)."""
        defaults, _, repaid = self._legs(intensity, level)
        return repaid + self.recovery * defaults

    def implied_level(self, intensity: Intensity, premium: Array) -> Array:
        """The intensity that gives `premium` at the longest tenor, or zero where even that gives more."""
        times, hazard = self.schedule.times, premium / (1 - self.recovery)
        return implied_levels(_terms(intensity, times), times, self.log_discount, hazard)

    def _legs(self, intensity: Intensity, level: Array) -> Array:
        times, ends = self.schedule.times, self.schedule.ends
        return legs(_terms(intensity, times), times, ends, self.log_discount, np.array(level, dtype=float))


def _terms(intensity: Intensity, years: Array) -> Array:
    alpha, beta, sigma = float(intensity.alpha), float(intensity.beta), float(intensity.sigma)
    return riccati(alpha, beta, sigma, np.array(years, dtype=float))
