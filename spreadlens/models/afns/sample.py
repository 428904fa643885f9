"""The aligned inputs, and the checks that need no estimation."""

from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd

from spreadlens.errors import InputError, at_field, listing
from spreadlens.intake.columns import require_tenors
from spreadlens.intake.dates import Frequency
from spreadlens.intake.panel import Column, Panel
from spreadlens.markets.spreads import (
    require_one_curve,
    require_same_dates,
    require_shared_tenors,
    spread_over,
)

ROLES = ("government", "secured", "interbank")
FEWEST_DATES = 12


@dataclass(frozen=True)
class Sample:
    """Continuous zero yields as decimals, on the same dates."""

    government: Panel
    secured: Panel
    corporate: Panel
    """A series for each rating class."""
    interbank: Panel
    frequency: Frequency = "weekly"
    anchor: str | None = None
    """The class whose credit the interbank rate shares. By default, the one with the lowest yields."""

    def __post_init__(self) -> None:
        require_same_dates(self.government, self.secured, self.corporate, self.interbank)
        for role in (*ROLES, "corporate"):
            with at_field(f"inputs.{role}"):
                require_tenors(getattr(self, role))
        for role in ROLES:
            require_one_curve(getattr(self, role), role)
        require_shared_tenors(self.interbank, self.secured, ("interbank", "secured"))
        if taken := sorted(set(self.classes) & {*ROLES, *self.names, *self.spread_names}):
            message = (
                f"A class cannot be called {listing(taken)}: another curve is. Rename it with `columns`."
            )
            raise InputError(message, field="inputs.corporate")
        if self.anchor is not None and self.anchor not in self.classes:
            message = (
                f"There is no class {self.anchor!r} to anchor on. `corporate` has {listing(self.classes)}."
            )
            raise InputError(message, field="options.anchor")

    @property
    def dates(self) -> pd.DatetimeIndex:
        return self.interbank.dates

    @property
    def classes(self) -> tuple[str, ...]:
        return self.corporate.series

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The government, secured and interbank series. Where two inputs use one name, their roles serve."""
        given = tuple(getattr(self, role).series[0] for role in ROLES)
        return given if len(set(given)) == len(ROLES) else ROLES

    @property
    def spread_names(self) -> tuple[str, str]:
        """Interbank less secured, and interbank less government."""
        government, secured, interbank = self.names
        return f"{interbank}-{secured}", f"{interbank}-{government}"

    @cached_property
    def yields(self) -> Panel:
        """Every curve side by side: government, secured, interbank, then the classes."""
        single = [getattr(self, role) for role in ROLES]
        columns = [
            Column(name, each.tenor)
            for name, curve in zip(self.names, single, strict=True)
            for each in curve.columns
        ]
        values = np.hstack([curve.values for curve in (*single, self.corporate)])
        return Panel(self.dates, (*columns, *self.corporate.columns), values)

    @cached_property
    def spreads(self) -> Panel:
        """Both spreads at the interbank tenors."""
        lowers = zip((self.secured, self.government), self.spread_names, strict=True)
        first, second = (spread_over(self.interbank, lower, name) for lower, name in lowers)
        return replace(
            first, columns=first.columns + second.columns, values=np.hstack([first.values, second.values])
        )

    def chosen_anchor(self) -> str:
        """`anchor`, or else the class with the lowest yields, compared on the same dates and tenors."""
        if self.anchor is not None:
            return self.anchor
        by_column = pd.DataFrame(self.corporate.values.T)
        above = (by_column - by_column.groupby(self.corporate.years).transform("mean")).mean(axis=1)
        return str(
            above.groupby(np.array([column.series for column in self.corporate.columns])).mean().idxmin()
        )


def check_estimable(sample: Sample, baseline_end: date | None, everything_fixed: bool = False) -> None:
    """Refuse what only a fit needs: an estimate can be run over fewer or later dates."""
    quoted = sample.dates[~np.isnan(sample.interbank.values).all(axis=1)]
    if len(quoted) < FEWEST_DATES and not everything_fixed:
        message = (
            f"The interbank curve has {len(quoted)} dates, and seven factors need at least {FEWEST_DATES}."
        )
        raise InputError(
            f"{message} Widen `start` and `end`, or use a finer `frequency`.", field="inputs.interbank"
        )
    if baseline_end and not sample.dates[0] <= pd.Timestamp(baseline_end) <= sample.dates[-1]:
        span = f"{sample.dates[0]:%Y-%m-%d} to {sample.dates[-1]:%Y-%m-%d}"
        raise InputError(
            f"{baseline_end} is outside the sample, which runs from {span}.", field="options.baseline_end"
        )
