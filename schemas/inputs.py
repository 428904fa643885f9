"""How a request points at data."""

from typing import Annotated, Any, ClassVar, Literal, TypeVar

from pydantic import Discriminator, Field, Tag

from spreadlens.markets.units import Quote, Unit
from spreadlens.schemas.base import DatasetRef, Label, Strict

ColumnSelection = (
    Annotated[list[Label], Field(min_length=1, max_length=2000)]
    | Annotated[dict[Label, Label], Field(min_length=1, max_length=2000)]
)


class Records(Strict):
    """A table of records, such as bonds or trades."""

    dataset: DatasetRef
    """An id, a name (its newest version) or `name@3`."""
    columns: ColumnSelection | None = None
    """All by default. A list picks; an object renames: `{"IT 10Y": "GBTPGR10 Index"}`."""


class Series(Records):
    """Columns of a time series in any unit: a proxy or a driver."""

    unit: Unit | None = None
    quote: Quote = "continuous"
    """The quoting convention. Rates are converted to continuous compounding."""
    par: bool | None = None
    """True for par yields or swap rates, which are bootstrapped to zero rates; `quote` says how often they
    pay. False for zero rates. Left out, they are taken as zero rates, with a warning if in doubt."""
    minus: "Series | None" = None
    """Another input to subtract, tenor by tenor, after conversion."""


class Rates(Series):
    """Rates or spreads. The unit is required, since a wrong one can still fit well."""

    unit: Unit


class ExchangeRates(Records):
    """The price of one unit of the foreign currency, in the domestic one."""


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


class Premia(Rates):
    """Par premia of credit default swaps, a year."""

    quote: Literal["continuous", "act360", "act365"] = "continuous"
    """A premium is never compounded. `act360` scales it by 365/360, and the others leave it as it is."""
    par: bool | None = None
    """Changes nothing: premia are always taken as par premia."""


PremiaInput = OneOrMany[Premia]
