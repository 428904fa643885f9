"""Fixed-coupon bullet bonds on real calendars: coupon dates, day counts, accrued interest and spreads.

Coupon dates count back from maturity, and keep to month ends if it is one. They are not moved off holidays,
and a bond settles on the day that it is priced.
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from spreadlens.arrays import Array, Indices

Days = NDArray[np.datetime64]
DayCount = Literal["30/360", "30E/360", "ACT/ACT", "ACT/360", "ACT/365"]

DAYS_A_YEAR = 365
"""Times to payment are actual days over this, whatever a bond's own day count."""


@dataclass(frozen=True)
class Bonds:
    """Bonds' terms, side by side. Coupons are decimals a year, and day counts are `DayCount`s."""

    names: NDArray[np.str_]
    coupons: Array
    maturities: Days
    payments_a_year: Indices
    day_counts: NDArray[np.str_]

    def take(self, which: Indices) -> "Bonds":
        """The bonds at these positions, which may repeat."""
        return Bonds(**{name: terms[which] for name, terms in vars(self).items()})


@dataclass(frozen=True)
class Flows:
    """Several bonds' payments for a unit of face value, end to end. Bond i's begin at `starts[i]`."""

    starts: Indices
    years: Array
    amounts: Array

    @property
    def owners(self) -> Indices:
        """Each payment's bond."""
        return np.repeat(np.arange(len(self.starts)), np.diff(self.starts, append=len(self.years)))

    @property
    def maturities(self) -> Array:
        return np.maximum.reduceat(self.years, self.starts)

    def total(self, values: Array) -> Array:
        """Each bond's sum of `values`, which are by payment."""
        return np.add.reduceat(values, self.starts)

    def scaled(self, factors: Array) -> "Flows":
        """With each payment multiplied by its factor, such as a discount factor."""
        return replace(self, amounts=self.amounts * factors)


def bullet(years: float, coupon: float, payments_a_year: int) -> Flows:
    """One bond with no calendar: whole coupons, of a decimal a year, counted back from `years` ahead."""
    count = int(np.ceil(years * payments_a_year - 1e-9)) if coupon else 1
    times = years - np.arange(max(count, 1))[::-1] / payments_a_year
    amounts = np.full(times.size, coupon / payments_a_year)
    amounts[-1] += 1
    return Flows(np.zeros(1, dtype=np.intp), times, amounts)


def cash_flows(bonds: Bonds, days: Days) -> Flows:
    """What each bond still pays after its day, which must be before its maturity."""
    counts = _payments_left(bonds, days)
    starts = np.cumsum(counts) - counts
    owners = np.repeat(np.arange(len(counts)), counts)
    back = (starts + counts - 1)[owners] - np.arange(len(owners))
    paid = _coupon_dates(bonds, back, owners)
    began = np.roll(paid, 1)
    began[starts] = _coupon_dates(bonds, counts)
    basis = np.select([bonds.day_counts == "ACT/360", bonds.day_counts == "ACT/365"], [360, 365], 0)[owners]
    periods = np.where(basis, _between(began, paid) / np.maximum(basis, 1), 1 / bonds.payments_a_year[owners])
    amounts = bonds.coupons[owners] * periods + (back == 0)
    return Flows(starts, _between(days[owners], paid) / DAYS_A_YEAR, amounts)


def accrued_interest(bonds: Bonds, days: Days) -> Array:
    """What a buyer pays on top of each bond's clean price on its day, for a unit of face value."""
    counts = _payments_left(bonds, days)
    last, following = _coupon_dates(bonds, counts), _coupon_dates(bonds, counts - 1)
    actual = _between(last, days)
    years: dict[DayCount, Array] = {
        "30/360": _days_360(last, days, european=False) / 360,
        "30E/360": _days_360(last, days, european=True) / 360,
        "ACT/ACT": actual / _between(last, following) / bonds.payments_a_year,
        "ACT/360": actual / 360,
        "ACT/365": actual / 365,
    }
    return bonds.coupons * np.select([bonds.day_counts == name for name in years], list(years.values()))


def z_spreads(discounted: Flows, dirty_prices: Array) -> Array:
    """The constant continuous spread at which each bond's discounted payments are worth its dirty price."""
    spreads, owners = np.zeros(len(dirty_prices)), discounted.owners
    for _ in range(50):  # Newton's method on the log price, which is convex in the spread
        worth = discounted.amounts * np.exp(-spreads[owners] * discounted.years)
        prices = discounted.total(worth)
        step = np.log(prices / dirty_prices) * prices / discounted.total(worth * discounted.years)
        spreads += step
        if np.abs(step).max() < 1e-10:
            break
    return spreads


def _payments_left(bonds: Bonds, days: Days) -> Indices:
    months = _between(days.astype("M8[M]"), bonds.maturities.astype("M8[M]"))
    back = months // (12 // bonds.payments_a_year)
    return back + (_coupon_dates(bonds, back) > days)


def _coupon_dates(bonds: Bonds, back: Indices, which: Indices | slice = slice(None)) -> Days:
    """The date `back` periods before the maturity of each of the bonds at `which`."""
    final = bonds.maturities.astype("M8[M]").astype(np.int64)
    day = np.where(_day_of_month(bonds.maturities + 1) == 1, 31, _day_of_month(bonds.maturities))
    months = final[which] - back * (12 // bonds.payments_a_year)[which]
    earliest = months.min()
    firsts = np.arange(earliest, months.max() + 2).astype("M8[M]").astype("M8[D]")
    dates: Days = np.minimum(firsts[months - earliest] + (day[which] - 1), firsts[months - earliest + 1] - 1)
    return dates


def _days_360(start: Days, end: Days, *, european: bool) -> Indices:
    first, last = _day_of_month(start), _day_of_month(end)
    if not european:  # the US rule takes the end of February for the 30th
        from_february = (first < 30) & (_day_of_month(start + 1) == 1)
        last = np.where(from_february & (last < 30) & (_day_of_month(end + 1) == 1), 30, last)
        first = np.where(from_february, 30, first)
    first = np.minimum(first, 30)
    last = np.where(european | (first == 30), np.minimum(last, 30), last)
    return 30 * _between(start.astype("M8[M]"), end.astype("M8[M]")) + last - first


def _day_of_month(days: Days) -> Indices:
    return _between(days.astype("M8[M]").astype("M8[D]"), days) + 1


def _between(start: Days, end: Days) -> Indices:
    return (end - start).astype(np.int64)
