"""Paths of future changes, drawn from past ones that are rescaled to today's volatility."""

import math
from dataclasses import dataclass

import numpy as np

from spreadlens.arrays import Array
from spreadlens.risk.volatility import ewma_volatility

LARGEST_SURPRISE = 10.0
"""In standard deviations."""
MOST_STEPS = 20
"""A sum of this many draws is already near normal, so a longer horizon scales it up."""


@dataclass(frozen=True)
class FilteredChanges:
    """Past changes by date and column, each as large as it would be at the latest volatility."""

    changes: Array
    days_a_period: float

    @classmethod
    def of(cls, levels: Array, days_a_period: float) -> "FilteredChanges":
        """From `levels` by date and column, which may have gaps, on dates that many business days apart."""
        return cls.of_changes(np.diff(levels, axis=0), days_a_period)

    @classmethod
    def of_changes(cls, changes: Array, days_a_period: float) -> "FilteredChanges":
        """From the changes themselves, by date and column."""
        changes = changes[~np.isnan(changes).all(axis=1)]
        if not len(changes):
            return cls(np.zeros((1, changes.shape[1])), days_a_period)
        volatility = ewma_volatility(changes, days_a_period)
        # After a run of stale quotes the forecast is near zero, and would blow the next change up.
        forecast = np.maximum(volatility[:-1], np.abs(changes) / LARGEST_SURPRISE)
        scaled = changes * np.divide(volatility[-1], forecast, out=np.ones_like(changes), where=forecast > 0)
        for column in scaled.T:  # a gap repeats the column's own changes, so that it keeps their size
            missing = np.isnan(column)
            column[missing] = np.resize(column[~missing], missing.sum())
        return cls(scaled - scaled.mean(axis=0) * (len(scaled) > 1), days_a_period)

    def draw(self, days: int, rng: np.random.Generator, paths: int) -> Array:
        """The change over that many business days, by path and column. Whole dates are drawn together."""
        periods = days / self.days_a_period
        steps = min(math.ceil(periods), MOST_STEPS)
        total = np.zeros((paths, self.changes.shape[1]))
        for _ in range(steps):
            total += self.changes[rng.integers(len(self.changes), size=paths)]
        return total * math.sqrt(periods / steps)
