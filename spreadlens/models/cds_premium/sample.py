"""The aligned inputs, and the checks that need no estimation."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from spreadlens.arrays import Array
from spreadlens.errors import InputError, listing
from spreadlens.intake.dates import Frequency
from spreadlens.intake.panel import Column, Panel
from spreadlens.markets.spreads import require_same_dates
from spreadlens.markets.tenors import Tenor
from spreadlens.results import Caution, Risk

ONE_YEAR = Tenor.of(1, "Y")
PARTS = ("expected_loss", "risk_premium")
RISKS: tuple[Risk, ...] = ("credit", "liquidity", "other")
MOST_DRIVERS = 12
"""The range of a variance share takes every subset of the drivers."""


@dataclass(frozen=True)
class Sample:
    """One-year premia and default probabilities for the same names, as decimals, and any drivers."""

    cds: Panel
    default_probability: Panel
    drivers: Mapping[Risk, Panel] = field(default_factory=dict)
    frequency: Frequency = "daily"
    recovery: float = 0.4
    lags: int = 2

    def __post_init__(self) -> None:
        require_same_dates(self.cds, self.default_probability, *self.drivers.values())
        for role in ("cds", "default_probability"):
            if any(column.tenor != ONE_YEAR for column in getattr(self, role).columns):
                raise InputError(f"`{role}` must hold only the 1Y tenor: pass it through `one_year`.")
        for role, lacking in (
            ("default_probability", set(self.names) - set(self.default_probability.series)),
            ("cds", set(self.default_probability.series) - set(self.names)),
        ):
            if lacking:
                raise InputError(
                    f"`{role}` has no series {listing(sorted(lacking))}. The premia and the default "
                    "probabilities need the same names: pick or rename them with `columns`.",
                    field=f"inputs.{role}",
                )
        chances = self.default_probability.values
        for row, i in np.argwhere((chances < 0) | (chances > 1))[:1]:
            raise InputError(
                f"The default probability of {self.names[i]!r} is {chances[row, i]:.1%} on "
                f"{self.dates[row]:%Y-%m-%d}. It must be from 0 to 100%: check the value and the `unit`.",
                field="inputs.default_probability",
            )
        if apart := [
            name for name, both in zip(self.names, self.parts[1].T, strict=True) if np.isnan(both).all()
        ]:
            raise InputError(
                f"No date has both a premium and a default probability for {listing(apart)}. Check the "
                "dates, or use a coarser `frequency`.",
                field="inputs.default_probability",
            )
        if (count := len(self.risks) - 1) > MOST_DRIVERS:
            raise InputError(
                f"There are {count} drivers, and at most {MOST_DRIVERS} can be told apart. Pick fewer with "
                "`columns`.",
                field="inputs.drivers",
            )

    @property
    def dates(self) -> pd.DatetimeIndex:
        return self.cds.dates

    @property
    def names(self) -> tuple[str, ...]:
        return self.cds.series

    @cached_property
    def parts(self) -> tuple[Array, Array]:
        """Expected loss and risk premium, by date and name."""
        expected_loss = (1 - self.recovery) * self.default_probability.values
        return expected_loss, self.cds.values - expected_loss

    @cached_property
    def risks(self) -> dict[str, Risk]:
        """The VAR's variables before the risk premium, in their Cholesky order, each with its risk.

        Expected loss comes after the drivers, so it is given only the variance that they cannot explain.
        """
        pairs = [(str(column), risk) for risk in RISKS for column in self._columns(risk)]
        taken = [*(label for label, _ in pairs), *PARTS]
        named = {label if taken.count(label) == 1 else f"{label} ({risk})": risk for label, risk in pairs}
        return {**named, PARTS[0]: "credit"}

    @property
    def variables(self) -> tuple[str, ...]:
        return (*self.risks, PARTS[1])

    @cached_property
    def history(self) -> Array:
        """The VAR's variables by date: the drivers, then the average expected loss and risk premium."""
        missing = np.isnan(self.parts[1])
        averages = [linked_average(np.where(missing, np.nan, part)) for part in self.parts]
        return np.column_stack(
            [*(self.drivers[risk].values for risk in RISKS if risk in self.drivers), *averages]
        )

    def _columns(self, risk: Risk) -> tuple[Column, ...]:
        return self.drivers[risk].columns if risk in self.drivers else ()


def linked_average(values: Array) -> Array:
    """The mean over names, with no step where a name comes or goes.

    It adds up the mean change of the names quoted on two successive dates, and is centred on the plain mean.
    """
    plain = pd.DataFrame(values).mean(axis=1).to_numpy()
    seen = ~np.isnan(plain)
    changes = pd.DataFrame(values[seen]).diff().mean(axis=1).fillna(pd.Series(plain[seen]).diff()).fillna(0.0)
    linked = np.full(len(plain), np.nan)
    linked[seen] = changes.cumsum()
    return linked + np.mean(plain[seen] - linked[seen])


def one_year(panel: Panel, role: str) -> tuple[Panel, list[Caution]]:
    """Each name's 1Y column. A column with no tenor is taken to be that."""
    kept = panel.where(lambda column: column.tenor in (ONE_YEAR, None))
    if lacking := [name for name in panel.series if name not in kept.series]:
        offered = [column.tenor for column in panel.only(lacking[0]).columns]
        raise InputError(
            f"`{role}` has no 1Y column for {listing(lacking)}, only {listing(offered)}. A premium and a "
            "default probability compare only over the same year.",
            field=f"inputs.{role}",
        )
    cautions = []
    if role == "cds" and (bare := [column.series for column in kept.columns if column.tenor is None]):
        message = (
            f"The CDS columns {listing(bare)} name no tenor, and were taken to be 1Y. Most CDS quotes are 5Y."
        )
        cautions.append(Caution("tenor_assumed", message))
    if others := sorted(
        {column.tenor for column in panel.columns if column.tenor and column.tenor != ONE_YEAR}
    ):
        cautions.append(Caution("tenors_unused", f"Only 1Y is used from `{role}`, not {listing(others)}."))
    return Panel.of(
        kept.dates, [Column(column.series, ONE_YEAR) for column in kept.columns], kept.values
    ), cautions


def held_between_quotes(
    panel: Panel, dates: pd.DatetimeIndex, frequency: Frequency, role: str
) -> tuple[Panel, list[Caution]]:
    """A series published less often than `frequency` keeps each value until the next one is due."""
    periods = panel.without_blanks().at(frequency)
    padded = periods.on(periods.dates.union(dates))
    values, held = padded.values, []
    for i, column in enumerate(padded.columns):
        gaps = np.diff(np.flatnonzero(~np.isnan(values[:, i])))
        if gaps.size and (rows := np.median(gaps)) > 2:
            values[:, i] = pd.Series(values[:, i]).ffill(limit=int(1.1 * rows) + 1)
            held.append(column)
    if not held:
        return panel, []
    message = (
        f"In `{role}`, {listing(held)} are not {frequency}, so each value is held until the next. Their "
        "moves then come in steps, which distorts the VAR: consider a coarser `frequency`."
    )
    return padded, [Caution("held_between_quotes", message)]
