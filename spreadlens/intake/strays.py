"""Dates that were probably mistyped: those in the future, and those far from all the rest."""

from datetime import UTC, datetime

import numpy as np
import pandas as pd

from spreadlens.errors import listing
from spreadlens.results import Caution

_MOST_STRAYS, _LEAST_GAP = 5, 300


def far_dates(dates: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """The few first or last of sorted, distinct `dates` that most of a year or more parts from the others."""
    gaps = np.diff(dates.to_numpy()) / np.timedelta64(1, "D")
    few = min(_MOST_STRAYS, len(dates) // 3)
    if not few:
        return dates[:0]
    wide = np.flatnonzero(gaps > max(_LEAST_GAP, 8 * np.median(gaps)))
    first = max(wide[wide < few], default=-1) + 1
    last = min(wide[wide >= len(gaps) - few], default=len(gaps)) + 1
    return dates[:first].append(dates[last:])


def future_dates(dates: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """Those of sorted, distinct `dates` past tomorrow. A week or month may be dated at its coming end."""
    step = np.median(np.diff(dates.to_numpy()) / np.timedelta64(1, "D")) if len(dates) > 2 else 1
    today = pd.Timestamp(datetime.now(UTC).date())
    return dates[dates > today + pd.Timedelta(days=min(step, 366))]


def mistyped_dates(dates: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """Those that are both in the future and far from the rest, which leaves no doubt."""
    return far_dates(dates).intersection(future_dates(dates))


def dates_of(table: pd.DataFrame) -> pd.DatetimeIndex:
    """The sorted, distinct dates of a table's `date` column, if it has one."""
    if "date" not in table or table["date"].dtype.kind != "M":
        return pd.DatetimeIndex([])
    return pd.DatetimeIndex(table["date"].unique()).dropna().sort_values()


def date_doubts(dates: pd.DatetimeIndex, subject: str) -> list[Caution]:
    """A caution that quotes the doubtful ones of sorted, distinct `dates`. `subject` starts its sentence."""
    far, future = far_dates(dates), future_dates(dates)
    faults = [f"dates in the future: {spelt(future)}"] if len(future) else []
    if len(far):
        rest = dates.difference(far)
        faults.append(f"dates far from the rest, which run from {rest[0]:%F} to {rest[-1]:%F}: {spelt(far)}")
    cure = "If a year is mistyped, correct it, or leave it out with `start` and `end`."
    return [Caution("stray_date", f"{subject} has {'; and '.join(faults)}. {cure}")] if faults else []


def spelt(dates: pd.DatetimeIndex) -> str:
    """The first few, for a message."""
    return listing(dates.strftime("%Y-%m-%d"), most=_MOST_STRAYS)
