"""Fixed-coupon bullet bonds on real calendars: coupon dates, day counts, accrued interest and spreads.

Coupon dates count back from maturity, and keep to month ends if it is one. They are not moved off holidays,
and a bond settles on the day that it is priced.
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from spreadlens.arrays import Array, Indices
from spreadlens.instruments.conventions import (
    add_months,
    day_of_month,
    days_360,
    days_between,
    year_fractions,
)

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


@dataclass(frozen=True)
class Periods:
    """Several bonds' interest periods, end to end."""

    bonds: Bonds
    owners: Indices
    """Each period's bond."""
    starts: Days
    ends: Days
    regular_days: Indices
    """The length of the period, or for a short first one, of the whole period that it is part of."""

    def fractions(self, until: Days | None = None, which: Indices | slice = slice(None)) -> Array:
        """The years of interest in the periods at `which`, by each bond's day count, or the part `until`."""
        owners, starts = self.owners[which], self.starts[which]
        ends = self.ends[which] if until is None else until
        years = days_between(starts, ends) / self.regular_days[which] / self.bonds.payments_a_year[owners]
        for name in set(self.bonds.day_counts.tolist()) - {"ACT/ACT"}:
            rows = (self.bonds.day_counts == name)[owners]
            years[rows] = year_fractions(name, starts[rows], ends[rows])
        return years


def coupon_periods(bonds: Bonds, after: Days | np.datetime64, starts: Days) -> Periods:
    """The interest periods that end after a day.

    Args:
        bonds: Their maturities must be later than `after` and `starts`.
        after: Periods that end on this day or earlier are left out.
        starts: When each bond's interest starts, or NaT. One between coupon dates gives a short first period.
    """
    if not len(starts):
        return Periods(bonds, np.zeros(0, np.int64), starts, starts, np.zeros(0, np.int64))
    counts = _payments_left(bonds, np.fmax(starts, after))
    firsts = np.cumsum(counts) - counts
    owners = np.repeat(np.arange(len(counts)), counts)
    ends = _coupon_dates(bonds, (firsts + counts - 1)[owners] - np.arange(len(owners)), owners)
    began = np.roll(ends, 1)
    began[firsts] = _coupon_dates(bonds, counts)
    regular = days_between(began, ends)
    short = np.flatnonzero(starts > began[firsts])
    stub_ends = ends[firsts[short]]
    to_month_ends = day_of_month(bonds.maturities[short] + 1) == 1
    whole = add_months(stub_ends, -12 // bonds.payments_a_year[short], to_month_ends)
    regular[firsts[short]] = days_between(whole, stub_ends)
    began[firsts[short]] = starts[short]
    return Periods(bonds, owners, began, ends, regular)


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
    periods = np.where(
        basis, days_between(began, paid) / np.maximum(basis, 1), 1 / bonds.payments_a_year[owners]
    )
    amounts = bonds.coupons[owners] * periods + (back == 0)
    return Flows(starts, days_between(days[owners], paid) / DAYS_A_YEAR, amounts)


def accrued_interest(bonds: Bonds, days: Days) -> Array:
    """What a buyer pays on top of each bond's clean price on its day, for a unit of face value."""
    counts = _payments_left(bonds, days)
    last, following = _coupon_dates(bonds, counts), _coupon_dates(bonds, counts - 1)
    actual = days_between(last, days)
    years: dict[DayCount, Array] = {
        "30/360": days_360(last, days, european=False) / 360,
        "30E/360": days_360(last, days, european=True) / 360,
        "ACT/ACT": actual / days_between(last, following) / bonds.payments_a_year,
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
    months = days_between(days.astype("M8[M]"), bonds.maturities.astype("M8[M]"))
    back = months // (12 // bonds.payments_a_year)
    return back + (_coupon_dates(bonds, back) > days)


def _coupon_dates(bonds: Bonds, back: Indices, which: Indices | slice = slice(None)) -> Days:
    """The date `back` periods before the maturity of each of the bonds at `which`."""
    final = bonds.maturities.astype("M8[M]").astype(np.int64)
    day = np.where(day_of_month(bonds.maturities + 1) == 1, 31, day_of_month(bonds.maturities))
    months = final[which] - back * (12 // bonds.payments_a_year)[which]
    earliest = months.min()
    firsts = np.arange(earliest, months.max() + 2).astype("M8[M]").astype("M8[D]")
    dates: Days = np.minimum(firsts[months - earliest] + (day[which] - 1), firsts[months - earliest + 1] - 1)
    return dates
