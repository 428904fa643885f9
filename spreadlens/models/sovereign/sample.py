"""Government curves and their drivers on one grid of dates, and every check that needs no estimation."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from spreadlens.arrays import Array
from spreadlens.errors import InputError, listing
from spreadlens.intake.dates import PERIODS_A_YEAR, Frequency, natural_frequency
from spreadlens.intake.panel import Column, Panel
from spreadlens.markets.tenors import Tenor
from spreadlens.results import Caution

Role = Literal["credit", "liquidity", "market_credit", "market_liquidity", "macro"]
DriverRisk = Literal["credit", "liquidity", "macro"]
RISKS: tuple[DriverRisk, ...] = ("credit", "liquidity", "macro")
ROLES: dict[Role, DriverRisk] = {
    "credit": "credit",
    "liquidity": "liquidity",
    "market_credit": "credit",
    "market_liquidity": "liquidity",
    "macro": "macro",
}
FEWEST_TENORS = 4
FEWEST_DATES = 30
LARGEST = 1e18
"""No driver is larger, not even a country's debt in its own currency."""


@dataclass(frozen=True)
class Driver:
    """One column of a driver input. It `is_rate` if it was given a unit, and is then in decimals."""

    role: Role
    column: Column
    is_rate: bool = True

    @property
    def risk(self) -> DriverRisk:
        return ROLES[self.role]

    @property
    def group(self) -> str:
        """The name under which it moves the factors. One country's tenors share it, and are averaged."""
        return f"{self.risk}_{self.column.series if self.role == self.risk != 'macro' else self.column}"

    def __str__(self) -> str:
        return f"{self.role} {self.column}"


@dataclass(frozen=True)
class Sample:
    """Yields, whose series are countries, and each driver's `levels` on the same dates with no gaps."""

    yields: Panel
    frequency: Frequency
    drivers: tuple[Driver, ...]
    levels: Array

    @property
    def groups(self) -> dict[str, DriverRisk]:
        """The drivers as the factor equation has them, each with its risk."""
        return {driver.group: driver.risk for driver in self.drivers}

    @cached_property
    def averaging(self) -> Array:
        """Each driver's weight in each group."""
        groups = list(self.groups)
        member = np.eye(len(groups))[[groups.index(driver.group) for driver in self.drivers]]
        return member / member.sum(axis=0)

    @cached_property
    def changes(self) -> Array:
        """X in the factor equation: each group's change from the date before, and zero on the first."""
        return np.diff(self.levels, axis=0, prepend=self.levels[:1]) @ self.averaging

    def until(self, row: int) -> "Sample":
        """The sample as it stood on the date at that position."""
        yields = self.yields.between(None, self.yields.dates[row])
        return replace(self, yields=yields, levels=self.levels[: len(yields.dates)])


def sample_of(
    yields: Panel,
    frequency: Frequency = "daily",
    drivers: Mapping[Role, Panel] | None = None,
    unitless: Collection[tuple[Role, Column]] = (),
) -> Sample:
    """The sample for `yields` on a regular grid. Drivers are carried forward, and flat before they begin.

    Args:
        yields: Continuous zero yields in decimals, whose series are countries.
        frequency: Of the yields' dates.
        drivers: Each input's levels, on any dates. Rates are in decimals.
        unitless: The drivers that are not rates, and so cannot be shocked in basis points.
    """
    if short := [name for name in yields.series if len(yields.only(name).columns) < FEWEST_TENORS]:
        raise InputError(
            f"A curve needs {FEWEST_TENORS} or more tenors, and {listing(short)} has fewer in this sample. "
            "Leave it out with `columns`: its CDS or bid-ask spread can still be a driver.",
            field="inputs.yields",
        )
    panels = {
        role: drivers[role].on(yields.dates, carry=True) for role in ROLES if drivers and role in drivers
    }
    found = tuple(
        Driver(role, column, (role, column) not in unitless)
        for role, panel in panels.items()
        for column in panel.columns
    )
    levels = np.hstack([np.empty((len(yields.dates), 0)), *(panel.values for panel in panels.values())])
    _require_distinct(found)
    if blank := [driver for driver, level in zip(found, levels[-1], strict=True) if np.isnan(level)]:
        raise InputError(f"Driver {listing(blank)} begins after the sample ends. Leave it out.")
    if huge := [
        driver for driver, level in zip(found, levels.T, strict=True) if (abs(level) > LARGEST).any()
    ]:
        message = (
            f"Driver {listing(huge)} has values over {LARGEST:g}. Correct them, or give it in larger units."
        )
        raise InputError(message, field=f"inputs.{huge[0].role}")
    first = levels[np.isnan(levels).argmin(axis=0), np.arange(len(found))]
    return Sample(yields, frequency, found, np.where(np.isnan(levels), first, levels))


def _require_distinct(drivers: tuple[Driver, ...]) -> None:
    roles: dict[tuple[str, str], Role] = {}
    for driver in drivers:
        if (earlier := roles.setdefault((driver.risk, driver.column.series), driver.role)) != driver.role:
            raise InputError(
                f"`{earlier}` and `{driver.role}` both have a series {driver.column.series!r}, so a shock "
                "could not tell them apart. Rename one with `columns`.",
                field=f"inputs.{driver.role}",
            )


def nearest(drivers: Sequence[Driver], places: Sequence[int], tenor: Tenor) -> int:
    """Which of the drivers at `places` serves `tenor`. Of two that are as near, the shorter does."""
    return min(places, key=lambda i: np.nan_to_num(abs(drivers[i].column.years - tenor.years), nan=np.inf))


def require_estimable(sample: Sample) -> None:
    """Refuse a sample that is too thin to fit, though an estimate could be run over it."""
    needed = FEWEST_DATES + len(sample.groups)
    for name in sample.yields.series:
        dates = ((~np.isnan(sample.yields.only(name).values)).sum(axis=1) >= FEWEST_TENORS).sum()
        if dates < needed:
            raise InputError(
                f"{name!r} has {FEWEST_TENORS} or more tenors on only {dates} dates, and this fit needs "
                f"{needed}. Widen the sample, or leave that country or some drivers out.",
                field="inputs.yields",
            )
    moving = np.ptp(sample.levels, axis=0) > 0
    if still := [driver for driver, moves in zip(sample.drivers, moving, strict=True) if not moves]:
        message = f"Driver {listing(still)} never changes in the sample. Leave it out with `columns`."
        raise InputError(message, field=f"inputs.{still[0].role}")


def require_shared_tenor(sample: Sample) -> None:
    """Refuse the `paper` method where it could only give zero."""
    tenors = [column.tenor for column in sample.yields.columns]
    if len(set(tenors)) == len(tenors):
        raise InputError(
            "The `paper` method works through the covariance between countries, so it needs two that share "
            "a tenor. Use `response`.",
            field="options.method",
        )


def require_benchmark(sample: Sample, benchmark: str) -> None:
    """Refuse a benchmark that leaves no spread to decompose."""
    countries = sample.yields.series
    if benchmark not in countries:
        message = f"This fit has no country {benchmark!r}. It has {listing(countries)}."
        raise InputError(message, field="options.benchmark")
    if len(countries) == 1:
        message = f"{benchmark!r} is the only country, so there is no spread over it. Leave `benchmark` out."
        raise InputError(message, field="options.benchmark")


def check_overlap(drivers: Panel, dates: pd.DatetimeIndex) -> list[Caution]:
    """Refuse a driver that is never quoted during `dates`, and warn of one that misses much of them."""
    thin, period = [], dates[1:].size and (dates[-1] - dates[0]) / (len(dates) - 1)
    for column, values in zip(drivers.columns, drivers.values.T, strict=True):
        quoted = drivers.dates[~np.isnan(values)]
        usual = pd.Timedelta(days=5) + np.median(np.diff(quoted)) if len(quoted) > 1 else pd.Timedelta(0)
        inside = quoted[(quoted >= dates[0] - max(usual, pd.Timedelta(period))) & (quoted <= dates[-1])]
        if inside.empty:
            raise InputError(
                f"Driver {str(column)!r} has no overlap with the sample, {dates[0]:%Y-%m-%d} to "
                f"{dates[-1]:%Y-%m-%d}: it has values from {quoted[0]:%Y-%m-%d} to {quoted[-1]:%Y-%m-%d}. "
                "Leave it out with `columns`, or move the sample."
            )
        silences = np.diff(inside.union(dates[[0, -1]]))
        if (silences > max(3 * usual, pd.Timedelta(days=30))).any() or dates[-1] - inside[-1] > 3 * usual:
            thin.append(column)
    message = (
        f"Driver {listing(thin)} begins late, ends early or has a long gap. It is held flat there, so on "
        "those dates its effect is counted as `own`."
    )
    return [Caution("driver_gap", message)] if thin else []


def splined(drivers: Panel, dates: pd.DatetimeIndex, frequency: Frequency) -> Panel:
    """Drivers that are sparser than the sample, joined by a cubic spline as in the paper. It looks ahead."""
    from scipy.interpolate import CubicSpline  # slow to import, and seldom needed

    filled = drivers.on(drivers.dates.union(dates))
    values, days = filled.values.copy(), ((filled.dates - dates[0]) / pd.Timedelta(days=1)).to_numpy()
    for column in values.T:
        seen = ~np.isnan(column)
        if PERIODS_A_YEAR[natural_frequency(filled.dates[seen])] < PERIODS_A_YEAR[frequency]:
            column[~seen] = CubicSpline(days[seen], column[seen], extrapolate=False)(days[~seen])
    return replace(filled, values=values)


def require_as_fitted(sample: Sample, columns: Sequence[Column], drivers: Sequence[Driver]) -> None:
    """Refuse newer data whose countries or drivers are not those that were fitted, or that add a tenor."""
    quoted = sample.yields
    _require_same("country", list(dict.fromkeys(each.series for each in columns)), quoted.series, "yields")
    if new := [column for column in quoted.columns if column not in columns]:
        message = f"The fit has no yield {listing(new)}. Leave it out with `columns`, or fit again."
        raise InputError(message, field="inputs.yields")
    for role in dict.fromkeys(driver.role for driver in (*drivers, *sample.drivers)):
        fitted, given = ([each for each in both if each.role == role] for both in (drivers, sample.drivers))
        _require_same("driver", [each.column for each in fitted], [each.column for each in given], role)
        if changed := [each.column for each in given if each not in fitted]:
            message = f"Driver {listing(changed)} must have a `unit` if, and only if, it had one in the fit."
            raise InputError(message, field=f"inputs.{role}")


def _require_same(what: str, fitted: Sequence[object], given: Sequence[object], role: str) -> None:
    if lost := [each for each in fitted if each not in given]:
        message = f"The fit needs the {what} {listing(lost)}, which these data lack. Add it, or fit again."
        raise InputError(message, field=f"inputs.{role}")
    if new := [each for each in given if each not in fitted]:
        message = f"The fit has no {what} {listing(new)}. Leave it out with `columns`, or fit again."
        raise InputError(message, field=f"inputs.{role}")
