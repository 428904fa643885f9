"""How a request points at data."""

from collections.abc import Sequence
from typing import Annotated, Any, TypeVar

import pandas as pd
from pydantic import Discriminator, Field, Tag

from schemas.base import DatasetRef, Label, Strict
from spreadlens.errors import InputError
from spreadlens.intake.columns import as_rates, pick, subtract
from spreadlens.intake.panel import Panel, join
from spreadlens.intake.source import Source
from spreadlens.markets.units import Quote, Unit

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
        table = source.table(self.dataset)
        picked = pick(table, self.columns, self.dataset)
        if not isinstance(self.columns, dict):
            return picked
        others = table.drop(columns=[*self.columns, *self.columns.values()], errors="ignore")
        return pd.concat([picked, others], axis=1)


class Series(Records):
    """Columns of a time series in any unit: a proxy or a driver."""

    unit: Unit | None = None
    quote: Quote = "continuous"
    """The quoting convention. Rates are converted to continuous compounding."""
    minus: "Series | None" = None
    """Another input to subtract, tenor by tenor, after conversion."""

    def panel(self, source: Source) -> Panel:
        panel = source.panel(self.dataset, self.columns).without_blanks()
        if self.unit:
            panel = as_rates(panel, self.unit, self.quote)
        elif self.quote != "continuous":
            raise InputError(f"Dataset {self.dataset!r} has a `quote`, so it needs a `unit` too.")
        if self.minus is None:
            return panel
        if (self.unit is None) != (self.minus.unit is None):
            raise InputError("Both sides of `minus` need a `unit`: 'percent', 'bp' or 'decimal'.")
        return subtract(panel, self.minus.panel(source))


class Rates(Series):
    """Rates or spreads. The unit is required, since a wrong one can still fit well."""

    unit: Unit


def _one_or_many(value: Any) -> str:
    return "[many]" if isinstance(value, list) else "[one]"


Part = TypeVar("Part")
OneOrMany = Annotated[
    Annotated[Part, Tag("[one]")] | Annotated[list[Part], Field(min_length=1, max_length=100), Tag("[many]")],
    Discriminator(_one_or_many),
]
RatesInput = OneOrMany[Rates]
SeriesInput = OneOrMany[Series]


def panel_of(given: Series | Sequence[Series], source: Source) -> Panel:
    """One input, or a list of them joined by date."""
    return join([part.panel(source) for part in ([given] if isinstance(given, Series) else given)])
