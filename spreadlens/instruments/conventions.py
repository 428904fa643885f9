"""Date arithmetic, day counts and holiday calendars, for whole arrays of dates.

The five common day counts are computed here, since a large book has millions of periods. The rarer ones, and
the holidays, are QuantLib's.
"""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spreadlens.arrays import Array, Indices, Mask

_Days = NDArray[np.datetime64]

_RARE_DAY_COUNTS = {
    "ACT/ACT ISDA": ("ActualActual", "ISDA"),
    "30/360 ISDA": ("Thirty360", "BondBasis"),
    "30E/360 ISDA": ("Thirty360", "German"),
    "NL/365": ("Actual365Fixed", "NoLeap"),
}
DAY_COUNTS = ("ACT/ACT", "ACT/360", "ACT/365", "30/360", "30E/360", *_RARE_DAY_COUNTS)
"""`ACT/ACT` is ICMA's, `ACT/365` is fixed, and `30/360` follows the US rule."""
CALENDARS = {
    "TARGET": ("TARGET",),
    "US": ("UnitedStates", "GovernmentBond"),
    "UK": ("UnitedKingdom",),
    "JP": ("Japan",),
    "CH": ("Switzerland",),
    "CA": ("Canada",),
    "AU": ("Australia",),
    "WEEKENDS": ("WeekendsOnly",),
}
_SERIAL_OF_1970 = 25569


def days_between(start: _Days, end: _Days) -> Indices:
    """Calendar days from each `start` to its `end`."""
    return (end - start).astype(np.int64)


def day_of_month(days: _Days) -> Indices:
    """From 1 to 31."""
    return days_between(days.astype("M8[M]").astype("M8[D]"), days) + 1


def add_months(days: _Days, months: Indices, to_month_ends: Mask | bool = False) -> _Days:
    """The same day of the month so many `months` on, or that month's last if it is short or that is asked."""
    month = days.astype("M8[M]") + months
    day = np.where(to_month_ends, 31, day_of_month(days))
    later: _Days = np.minimum(month.astype("M8[D]") + (day - 1), (month + 1).astype("M8[D]") - 1)
    return later


def days_360(start: _Days, end: _Days, *, european: bool) -> Indices:
    """Days from `start` to `end` where every month has 30."""
    first, last = day_of_month(start), day_of_month(end)
    if not european:  # the US rule takes the end of February for the 30th
        from_february = (first < 30) & (day_of_month(start + 1) == 1)
        last = np.where(from_february & (last < 30) & (day_of_month(end + 1) == 1), 30, last)
        first = np.where(from_february, 30, first)
    first = np.minimum(first, 30)
    last = np.where(european | (first == 30), np.minimum(last, 30), last)
    return 30 * days_between(start.astype("M8[M]"), end.astype("M8[M]")) + last - first


def year_fractions(day_count: str, start: _Days, end: _Days) -> Array:
    """Years from `start` to `end` by any of `DAY_COUNTS` but `ACT/ACT`, which needs the coupon period."""
    if day_count in ("ACT/360", "ACT/365"):
        return days_between(start, end) / int(day_count[-3:])
    if day_count in ("30/360", "30E/360"):
        return days_360(start, end, european=day_count == "30E/360") / 360
    import QuantLib

    counter = _quantlib(*_RARE_DAY_COUNTS[day_count])
    serials = [days.astype(np.int64) + _SERIAL_OF_1970 for days in (start, end)]
    pairs, which = np.unique(serials[0] << 32 | serials[1], return_inverse=True)
    years = [counter.yearFraction(*map(QuantLib.Date, divmod(pair, 1 << 32))) for pair in pairs.tolist()]
    return np.array(years, dtype=float)[which]


def following(days: _Days, calendar: str) -> _Days:
    """Each day, or the next business day of one of `CALENDARS` if it is a holiday."""
    return np.busday_offset(days, 0, roll="following", busdaycal=_holidays(calendar))


@cache
def _holidays(calendar: str) -> np.busdaycalendar:
    import QuantLib

    days = _quantlib(*CALENDARS[calendar]).holidayList(QuantLib.Date(1, 1, 1950), QuantLib.Date(1, 12, 2199))
    return np.busdaycalendar(holidays=[day.ISO() for day in days])


def _quantlib(name: str, *variant: str) -> Any:
    import QuantLib

    kind = getattr(QuantLib, name)
    return kind(*(getattr(kind, one) for one in variant))
