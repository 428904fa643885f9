"""The requests of a fit and of the jobs that use one. Each model narrows `FitRequest` in its own file."""

from typing import Annotated, Any, ClassVar, Literal, Self, get_args

from pydantic import Field, JsonValue, StringConstraints, model_validator

from spreadlens.intake.dates import Frequency
from spreadlens.intake.source import Suspects
from spreadlens.markets.tenors import LONGEST_YEARS
from spreadlens.risk.scenarios import ShockRisk, ShockSize
from spreadlens.schemas.base import MOST_PATHS, Day, Label, Name, Strict, TenorLabel
from spreadlens.schemas.inputs import AnySeries

Kind = Literal["fit", "decompose", "stress", "validate", "risk"]
FIRST_KINDS: tuple[Kind, ...] = ("fit", "decompose", "stress")
"""The kinds that a 0.1.0 client can read. Lists show the others only to a caller that asks."""
Check = Literal["placebo", "sub_samples", "leave_one_out", "challenger", "out_of_sample"]
SIZES: tuple[ShockSize, ...] = ("sd", "bp", "jumps", "quantile")


class Request(Strict):
    """What every kind of job accepts."""

    seed: int = Field(0, ge=0, lt=2**63)
    """The same request, data and seed give the same numbers."""
    webhook: Annotated[str, StringConstraints(max_length=2000, pattern=r"^https?://[!-~]+$")] | None = None
    """A URL to call when the job ends. The operator must have listed its host."""


class FitRequest(Request):
    """Estimate a model."""

    usual_frequency: ClassVar[Frequency]

    model: str
    inputs: Any
    options: Any
    start: Day | None = None
    end: Day | None = None
    frequency: Frequency | None = None
    """By default the model's usual one, or the data's own if they are sparser."""
    fixed: dict[Label, float] = Field(default_factory=dict, max_length=5000)
    """Parameters to pin. With all of them pinned, only the states are estimated."""
    suspect_values: Suspects = "keep"
    """Stale runs, lone spikes and false zeros always get a warning. `missing` also leaves them out."""
    name: Name | None = None
    """Makes this the current fit of that name, if it is converged and identified."""

    @model_validator(mode="after")
    def _window_runs_forward(self) -> Self:
        if self.start and self.end and self.start > self.end:
            raise ValueError(f"start ({self.start}) is after end ({self.end})")
        return self


class Options(Strict):
    """A model's options for a decompose or a stress. This one has none."""


class FollowUp(Request):
    """A job that uses a fit."""

    fit: Name
    """A fit's job id, or a name for that name's current fit. A fit that is still running is waited for."""
    inputs: dict[Label, JsonValue] | None = None
    """Newer data for the fitted parameters, scalings and weights. An input left out stays as fitted."""
    end: Day | None = None
    options: dict[Label, JsonValue] = Field(default_factory=dict)
    """The model's own: see `/v1/models`."""


class Event(Strict):
    """A date to measure each component's change around."""

    name: Label
    date: Day
    windows: list[Annotated[int, Field(ge=1, le=1000)]] | None = Field(None, min_length=1, max_length=10)
    """Lengths in periods of the sample. By default about a week, a month and a quarter."""


class DecomposeRequest(FollowUp):
    """Split a fitted model's spreads into credit and liquidity."""

    tenors: list[TenorLabel] | None = Field(None, min_length=1, max_length=60)
    """By default the fitted ones."""
    events: list[Event] = Field(default_factory=list, max_length=100)
    explain: list[AnySeries] = Field(default_factory=list, max_length=20)
    """Series to regress each risk's total on."""


class ShockRequest(Strict):
    """A move in one risk's driver, sized by exactly one of `sd`, `bp`, `jumps` and `quantile`."""

    risk: ShockRisk
    sd: float | None = Field(None, ge=-100, le=100)
    """Standard deviations of that risk's driver over the sample."""
    bp: float | None = Field(None, ge=-50_000, le=50_000)
    jumps: float | None = Field(None, ge=0, le=100)
    """For `hawkes`."""
    quantile: float | None = Field(None, gt=0, lt=1)
    """For `sovereign`: that quantile of the driver's past changes."""
    series: list[Label] = Field(default_factory=list, max_length=2000)
    """All by default."""
    tenors: list[TenorLabel] = Field(default_factory=list, max_length=60)
    """All by default."""

    @model_validator(mode="after")
    def _sized_once(self) -> Self:
        if sum(getattr(self, size) is not None for size in SIZES) != 1:
            raise ValueError("size a shock by exactly one of `sd`, `bp`, `jumps` and `quantile`")
        return self

    @property
    def size(self) -> ShockSize:
        return next(size for size in SIZES if getattr(self, size) is not None)


class ScenarioRequest(Strict):
    """Shocks that strike together."""

    name: Label
    shocks: list[ShockRequest] = Field(max_length=100)


class PositionRequest(Strict):
    """A bullet bond."""

    series: Label | None = None
    """May be left out where the fit has one series."""
    years: float = Field(gt=0, le=LONGEST_YEARS)
    """To maturity."""
    coupon: float = Field(0, ge=0, le=100)
    """Per cent a year."""
    payments_a_year: Literal[1, 2, 4, 12] = 2
    value: float = Field(ge=-1e18, le=1e18)
    """Market value, negative when short."""


class PortfolioRequest(Strict):
    """A book of bonds."""

    name: Label
    positions: list[PositionRequest] = Field(min_length=1, max_length=10_000)

    @model_validator(mode="after")
    def _holds_something(self) -> Self:
        if not any(position.value for position in self.positions):
            raise ValueError(f"every position in {self.name!r} has a value of zero")
        return self


class StressRequest(FollowUp):
    """Shock a fitted model, reprice, and simulate the horizon."""

    date: Day | None = None
    """The sample's last date by default."""
    horizon_days: int = Field(10, ge=1, le=1300)
    """Business days."""
    levels: list[Annotated[float, Field(ge=0.5, lt=1)]] = Field([0.99], min_length=1, max_length=10)
    paths: int = Field(100_000, ge=100, le=MOST_PATHS)
    scenarios: list[ScenarioRequest] = Field(default_factory=list, max_length=100)
    """By default `credit`, `liquidity` and `combined`, at one standard deviation."""
    portfolios: list[PortfolioRequest] = Field(default_factory=list, max_length=100)
    """By default the model's own books."""

    @model_validator(mode="after")
    def _names_differ(self) -> Self:
        scenarios = ["base", *(scenario.name for scenario in self.scenarios)]
        if len(set(scenarios)) < len(scenarios):
            raise ValueError("each scenario needs its own name, and 'base' is taken by the unshocked market")
        if len({portfolio.name for portfolio in self.portfolios}) < len(self.portfolios):
            raise ValueError("each portfolio needs its own name")
        return self


class ValidateRequest(Request):
    """Test a fit as a bank's model validators would: by refits, and on data that it has not seen."""

    fit: Name
    """A fit's job id, or a name for that name's current fit. A fit that is still running is waited for."""
    checks: list[Check] = Field(default=list(get_args(Check)), min_length=1, max_length=5)
    """All by default. One that is left out is reported as not run."""
    refits: int | None = Field(None, ge=2, le=50)
    """The most refits for each check. By default 4, or 2 for `hawkes`."""
