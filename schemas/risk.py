"""The risk job's request: a book, the curves that price it, and what to ask of them."""

from typing import Annotated, Any, Literal, Self

from pydantic import ConfigDict, Discriminator, Field, StringConstraints, Tag, model_validator

from spreadlens.intake.source import Suspects
from spreadlens.schemas.base import Day, Label, Name, Strict, TenorLabel
from spreadlens.schemas.inputs import RatesInput, Records
from spreadlens.schemas.requests import Request

LEAST_DAYS = 100
"""The fewest daily moves that a VaR is made from."""

Currency = Annotated[str, StringConstraints(pattern=r"^[A-Za-z]{3}$", to_upper=True), Field(examples=["EUR"])]
Level = Annotated[float, Field(ge=0.5, lt=1)]
BasisPoints = Annotated[float, Field(ge=-10_000, le=10_000)]
Measure = Literal["var", "es", "pv01", "cs01", "scenario_loss"]


class BookInput(Records):
    """Positions, one to a row, as a position system or a fund's holdings page exports them."""

    defaults: dict[Label, Label | float] = Field(default_factory=dict, max_length=50)
    """Values for columns that are absent, and for blank cells: `{"curve": "US", "frequency": 2}`."""


class CurveInput(Strict):
    """One curve's daily history. With no `over` it is a base curve, whose moves are the risk `rates`."""

    rates: RatesInput | None = None
    """Zero rates, or with `par` par yields or swap rates."""
    spreads: RatesInput | None = None
    """Spreads over the curve `over`. For credit default swaps, their par spreads."""
    over: Label | None = None
    """The curve that this one moves with."""
    fit: Name | None = None
    """Any model's fit of this spread, by job id or name. It shares moves between credit and liquidity."""
    series: Label | None = None
    """This spread's series in the fit. It may be left out where that is plain."""
    risk: Literal["credit", "liquidity"] | None = None
    """In place of a fit, counts the whole spread as one risk: `credit` for CDS, say."""

    @model_validator(mode="after")
    def _is_one_curve(self) -> Self:
        if (self.rates is None) == (self.spreads is None):
            raise ValueError("give a curve exactly one of `rates` and `spreads`")
        if self.over is None and self.spreads is not None:
            raise ValueError("`spreads` need `over`, the name of the curve that they are added to")
        if self.over is None and (self.fit or self.risk):
            raise ValueError("only a spread is split by `fit` or `risk`, so this curve needs `over`")
        if self.fit and self.risk:
            raise ValueError("give a curve `fit` or `risk`, not both")
        return self


class Move(Strict):
    """A move of one curve, in `bp`, or of one currency, in `percent`."""

    curve: Label | None = None
    """A base curve takes the curves over it along. For any other, its spread moves."""
    bp: (
        Annotated[
            Annotated[BasisPoints, Tag("[parallel]")]
            | Annotated[dict[TenorLabel, BasisPoints], Field(min_length=1, max_length=60), Tag("[tenors]")],
            Discriminator(lambda value: "[tenors]" if isinstance(value, dict) else "[parallel]"),
        ]
        | None
    ) = None
    """One number for every tenor, or some tenors' moves: linear between them and flat outside."""
    risk: Literal["credit", "liquidity", "other"] | None = None
    """What a spread's move counts as. By default it is shared as the curve's fit shares moves."""
    currency: Currency | None = None
    percent: float | None = Field(None, gt=-100, le=1000)
    """The rise in that currency's worth, in the report's currency."""

    @model_validator(mode="after")
    def _moves_one_thing(self) -> Self:
        given = {name for name, value in self if value is not None}
        if given - {"risk"} != {"curve", "bp"} and given != {"currency", "percent"}:
            raise ValueError("give a move either `curve` and `bp`, or `currency` and `percent`")
        return self


class RiskScenario(Strict):
    """A changed market: give `from` and `to`, or `moves`, or `stress` and `scenario`, or `loses`."""

    model_config = ConfigDict(serialize_by_alias=True)

    name: Label
    start: Day | None = Field(None, alias="from")
    """With `to`, replays the market's move between two past dates."""
    to: Day | None = None
    moves: list[Move] | None = Field(None, min_length=1, max_length=400)
    stress: Name | None = None
    """A stress job's id. Its `impact` moves the curves that name its series."""
    scenario: Label | None = None
    """Which of that stress job's scenarios. By default the one called `name`."""
    loses: float | None = Field(None, gt=0, le=1e18)
    """Finds the most plausible joint move that loses this much money."""

    @model_validator(mode="after")
    def _is_of_one_kind(self) -> Self:
        given = {name for name, value in self if value is not None} - {"name"}
        if given not in ({"start", "to"}, {"moves"}, {"stress"}, {"stress", "scenario"}, {"loses"}):
            raise ValueError("give a scenario `from` and `to`, or `moves`, or `stress`, or `loses`")
        if self.start and self.to and self.start >= self.to:
            raise ValueError(f"`from` ({self.start}) must be before `to` ({self.to})")
        return self


class Limit(Strict):
    """The most that one measure may be, for the book or for a group standing alone."""

    by: Label = "book"
    group: Label | None = None
    """By default, each group of `by`."""
    measure: Measure = "var"
    """`pv01` and `cs01` are the sizes of the net change for 1 bp on all base curves, or on all spreads."""
    level: Level | None = None
    """For `var` and `es`. By default the first of `levels`."""
    max: float = Field(gt=0, le=1e18)
    """In the report's currency."""

    @model_validator(mode="after")
    def _level_suits(self) -> Self:
        if self.level is not None and self.measure not in ("var", "es"):
            raise ValueError(f"a limit on `{self.measure}` has no `level`")
        return self


class BacktestInput(Strict):
    """Which past dates the VaR is tested on."""

    start: Day | None = None
    """By default, the last 250 dates."""


class RiskRequest(Request):
    """Value a book, explain its P&L, and measure, split and backtest its risk."""

    book: BookInput
    curves: dict[Label, CurveInput] = Field(min_length=1, max_length=200)
    date: Day | None = None
    """By default the last date that all curves have."""
    since: Day | None = None
    """P&L is explained from this date. By default the one before `date`."""
    by: list[Label] = Field(default_factory=list, max_length=10)
    """Columns of the book to group by, such as `desk` or `id`."""
    currency: Currency | None = None
    """Of every amount in the result. By default the book's, where it has only one."""
    fx: Records | None = None
    """Exchange rates, in columns such as `EURUSD`: the dollars that one euro costs."""
    horizon_days: int = Field(1, ge=1, le=250)
    """Business days."""
    levels: list[Level] = Field([0.99, 0.975], min_length=1, max_length=10)
    window_days: int = Field(1000, ge=LEAST_DAYS, le=10_000)
    """How many past daily moves VaR draws on."""
    backtest: BacktestInput = BacktestInput()
    scenarios: list[RiskScenario] = Field(default_factory=list, max_length=100)
    """By default the book's three worst ten-day windows, and each curve and currency up and down."""
    limits: list[Limit] = Field(default_factory=list, max_length=1000)
    skip_unpriced: bool = False
    """List the rows that cannot be priced in the table `unpriced`, where otherwise they refuse the job."""
    suspect_values: Suspects = "keep"
    """Stale runs, lone spikes and false zeros always get a warning. `missing` also leaves them out."""

    @model_validator(mode="after")
    def _scenario_names_differ(self) -> Self:
        if len({scenario.name for scenario in self.scenarios}) < len(self.scenarios):
            raise ValueError("each scenario needs its own name")
        return self


_EXAMPLE = "simulated-risk"
EXAMPLE_FIT: dict[str, Any] = {
    "model": "pass_through",
    "name": _EXAMPLE,
    "inputs": {
        "spreads": {"dataset": f"{_EXAMPLE}-spreads", "unit": "bp"},
        "credit": {"dataset": f"{_EXAMPLE}-cds", "unit": "bp"},
        "liquidity_proxy": {"dataset": f"{_EXAMPLE}-liquidity"},
    },
}
"""Splits the example's spreads."""


def example_request(fit: str | None = None) -> dict[str, Any]:
    """A working request on simulated data, whose spreads are split by `fit` if that is given."""
    rates = {"dataset": f"{_EXAMPLE}-rates", "unit": "percent", "par": True}
    spread = {"spreads": {"dataset": f"{_EXAMPLE}-spreads", "unit": "bp"}, "over": "EUR"}
    cds = {"dataset": f"{_EXAMPLE}-cds", "unit": "bp", "columns": ["corporate 5Y"]}
    return {
        "book": {"dataset": f"{_EXAMPLE}-book"},
        "curves": {
            "EUR": {"rates": {**rates, "quote": "annual"}},
            "USD": {"rates": {**rates, "quote": "semiannual"}},
            **{name: spread | ({"fit": fit} if fit else {}) for name in ("periphery", "corporate")},
            "corporate CDS": {"spreads": cds, "over": "EUR", "risk": "credit"},
        },
        "currency": "EUR",
        "fx": {"dataset": f"{_EXAMPLE}-fx"},
        "by": ["desk", "id"],
        "limits": [{"by": "desk", "max": 1_500_000}, {"measure": "es", "level": 0.975, "max": 4_000_000}],
    }
