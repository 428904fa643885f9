"""Frequencies, and the regular grid of dates that each one puts a sample on."""

from typing import Literal

import numpy as np
import pandas as pd

Frequency = Literal["daily", "weekly", "monthly"]

PERIODS_A_YEAR: dict[Frequency, int] = {"daily": 260, "weekly": 52, "monthly": 12}
"""A daily sample has a row for every weekday, holidays included."""


def period_ends(dates: pd.DatetimeIndex, frequency: Frequency) -> pd.DatetimeIndex:
    """The date that stands for each date's period: the day itself, its Friday, or its month's end."""
    if frequency == "weekly":
        return dates + pd.to_timedelta((4 - dates.day_of_week) % 7, unit="D")
    return dates + pd.offsets.MonthEnd(0) if frequency == "monthly" else dates


def grid(ends: pd.DatetimeIndex, frequency: Frequency) -> pd.DatetimeIndex:
    """Every period from the first of the sorted `ends` to the last. A quoted weekend day is kept."""
    days = pd.date_range(ends[0], ends[-1], freq="D", unit=ends.unit)
    if frequency == "daily":
        return days[(days.day_of_week < 5) | days.isin(ends)]
    return days[days.day_of_week == 4] if frequency == "weekly" else days[days.is_month_end]


def natural_frequency(dates: pd.DatetimeIndex) -> Frequency:
    """The finest frequency that sorted `dates` mostly fill."""
    if len(dates) < 2:
        return "daily"
    gap = np.median(np.diff(dates.to_numpy()) / np.timedelta64(1, "D"))
    return "daily" if gap < 5 else "weekly" if gap < 20 else "monthly"


def coarser(first: Frequency, second: Frequency) -> Frequency:
    """Whichever has fewer periods a year."""
    return min(first, second, key=PERIODS_A_YEAR.__getitem__)


def periods_in(business_days: int, frequency: Frequency) -> float:
    """A horizon in business days as a number of periods, which need not be whole."""
    return business_days * PERIODS_A_YEAR[frequency] / PERIODS_A_YEAR["daily"]
