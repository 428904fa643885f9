"""How a request points at data."""

from collections.abc import Sequence
from typing import Annotated, Any, ClassVar, TypeVar

import pandas as pd
from pydantic import Discriminator, Field, Tag

from schemas.base import DatasetRef, Label, Strict
from spreadlens.errors import InputError
from spreadlens.intake.columns import as_rates, counterparts, subtract, to_records
from spreadlens.intake.panel import Column, Panel, join
from spreadlens.intake.parity import parity_deviation
from spreadlens.intake.source import Source
from spreadlens.markets.units import Quote, Unit, unit_doubts

Picks = (
    Annotated[list[Label], Field(min_length=1, max_length=2000)]
    | Annotated[dict[Label, Label], Field(min_length=1, max_length=2000)]
)


class Records(Strict):
    """A table of records, such as bonds or trades."""

    dataset: DatasetRef
    """An id, a name (its newest version) or `name@3`."""
    columns: Picks | None = None
    """All by default. A list picks; an object renames: `{"IT 10Y": "GBTPGR10 Index"}`."""

    def frame(self, source: Source) -> pd.DataFrame:
        """The table. Renaming some of its columns keeps the others."""
        return to_records(source.table(self.dataset), self.dataset, self.columns)


class Series(Records):
    """Columns of a time series in any unit: a proxy or a driver."""

    unit: Unit | None = None
    quote: Quote = "continuous"
    """The quoting convention. Rates are converted to continuous compounding."""
    minus: "Series | None" = None
    """Another input to subtract, tenor by tenor, after conversion."""

    def panel(self, source: Source, taken_from: Sequence[Column] | None = None) -> Panel:
        """As continuous decimals if it has a unit. As a `minus`, only the columns that are subtracted."""
        panel = source.quoted(self.dataset, self.columns)
        if taken_from is not None:
            panel = panel.where(counterparts(taken_from, panel.columns).__contains__)
        panel = source.screened(panel, self.dataset)
        if self.unit:
            source.warn(unit_doubts(panel.values, self.unit, self.dataset.partition("@")[0]))
            panel = as_rates(panel, self.unit, self.quote)
        elif self.quote != "continuous":
            raise InputError(f"Dataset {self.dataset!r} has a `quote`, so it needs a `unit` too.")
        if self.minus is None:
            return panel
        if (self.unit is None) != (self.minus.unit is None):
            raise InputError("Both sides of `minus` need a `unit`: 'percent', 'bp' or 'decimal'.")
        return subtract(panel, self.minus.panel(source, panel.columns))


class Rates(Series):
    """Rates or spreads. The unit is required, since a wrong one can still fit well."""

    unit: Unit


class ExchangeRates(Records):
    """The price of one unit of the foreign currency, in the domestic one."""

    def panel(self, source: Source) -> Panel:
        return source.panel(self.dataset, self.columns)


class Parity(Strict):
    """The deviation from covered interest parity: domestic - foreign - ln(forward / spot) / years."""

    unit: ClassVar[Unit] = "decimal"

    spot: ExchangeRates
    """One column. For EUR/USD at 1.10, the dollar is domestic and the euro foreign."""
    forward: ExchangeRates
    """One column for each tenor."""
    domestic: Rates
    foreign: Rates
    points: float | None = Field(None, gt=0, le=1e9)
    """Where `forward` is in points over spot: their number in one unit, such as 10000."""
    name: Label = "parity"
    """The series' name in results."""

    def panel(self, source: Source) -> Panel:
        """As continuous decimals, at the forwards' tenors."""
        parts = (part.panel(source) for part in (self.spot, self.forward, self.domestic, self.foreign))
        deviation, cautions = parity_deviation(*parts, name=self.name, points=self.points)
        source.warn(cautions)
        return deviation


def _kind_of_series(value: Any) -> str:
    parts = isinstance(value, dict) and "dataset" not in value and value.keys() & Parity.model_fields.keys()
    return "[parity]" if parts or isinstance(value, Parity) else "[series]"


def _one_or_many(value: Any) -> str:
    return "[many]" if isinstance(value, list) else "[one]"


Part = TypeVar("Part")
OneOrMany = Annotated[
    Annotated[Part, Tag("[one]")] | Annotated[list[Part], Field(min_length=1, max_length=100), Tag("[many]")],
    Discriminator(_one_or_many),
]
AnySeries = Annotated[
    Annotated[Series, Tag("[series]")] | Annotated[Parity, Tag("[parity]")], Discriminator(_kind_of_series)
]
"""A proxy or driver: a dataset's columns, or a parity deviation."""
RatesInput = OneOrMany[Rates]
SeriesInput = OneOrMany[AnySeries]


def panel_of(given: AnySeries | Sequence[AnySeries], source: Source) -> Panel:
    """One input, or a list of them joined by date."""
    return join([part.panel(source) for part in (given if isinstance(given, Sequence) else [given])])
