"""The `sovereign` model's requests."""

from typing import Any, ClassVar, Literal

from pydantic import Field

from spreadlens.intake.dates import Frequency
from spreadlens.schemas.base import MOST_STARTS, Label, Strict, TenorLabel
from spreadlens.schemas.contract import Contract
from spreadlens.schemas.guides import Chart, TableGuide
from spreadlens.schemas.inputs import RatesInput, SeriesInput
from spreadlens.schemas.requests import FitRequest, Options


class SovereignInputs(Strict):
    """Government curves, and what drives them. A driver needs a `unit` only to be shocked in `bp`."""

    yields: RatesInput
    """Zero yields. Each series is a country, with four or more tenors of its own."""
    credit: SeriesInput | None = None
    """By country, and by tenor if given, such as CDS spreads. The country need not have a curve."""
    liquidity: SeriesInput | None = None
    """By country, and by tenor if given, such as bid-ask spreads."""
    market_credit: SeriesInput | None = None
    """Common to all countries, such as a CDS index."""
    market_liquidity: SeriesInput | None = None
    """Common to all countries, such as the TED spread."""
    macro: SeriesInput | None = None
    """Common to all countries, such as exchange rates, policy rates and inflation."""


class SovereignOptions(Strict):
    """Which model to fit, and how hard to search."""

    dynamics: Literal["auto", "ar1", "ar2", "var1", "var2"] = "auto"
    """Of each country's level, slope and curvature. `auto` fits all four and chooses by `criterion`."""
    criterion: Literal["bic", "aic"] = "bic"
    errors: Literal["ar1", "diagonal", "equal", "least_squares"] | None = None
    """`diagonal` gives each tenor's error its own size, and `ar1` correlates them. `equal` has one size.

    `least_squares` has one size too, and keeps each date's curve close to that date's least-squares fit.
    By default `ar1`, or `least_squares` with a warning where errors persist or `ar1` collapses.
    """
    rank: int = Field(1, ge=0, le=10)
    """Of each tenor's covariance regression. 0 gives a constant covariance."""
    interpolation: Literal["carry", "spline"] = "carry"
    """For drivers that are sparser than the sample. The paper's `spline` looks ahead."""
    starts: int | None = Field(None, ge=1, le=MOST_STARTS)
    """Fresh starts for each curve and each covariance. By default 3 to 36 and 4 to 16; 1 in a refit."""
    max_iterations: int = Field(1000, ge=1, le=10_000)
    """For each search of a curve's likelihood."""
    fill_sd: float = Field(0.0, ge=-10, le=10)
    """`missing_yields` fills a gap this many standard errors above its expected value."""


class SovereignSplitOptions(Options):
    """What to split."""

    benchmark: Label | None = None
    """A country. The others' spreads over it are split, rather than yields."""
    covariance_rows: int | None = Field(None, ge=1, le=5_000_000)
    """`covariance` skips dates to stay near this length. By default two rows a quote, or else 300,000."""


class SovereignStressOptions(Options):
    """How a shock reaches the curves."""

    method: Literal["response", "paper"] = "response"
    """`response` gives signed moves with standard errors. `paper` gives sizes, and no directions."""
    propagate: bool = True
    """For `response`: drivers that are not shocked move by their expectation, given those that are."""
    quantile: float = Field(0.99, ge=0.5, le=1)
    """For `paper`: each yield rises by this quantile of its absolute changes over the sample."""
    tenors: list[TenorLabel] | None = Field(None, min_length=1, max_length=60)
    """Of `correlations` and `haircut_history`. By default the quoted ones nearest 2, 10 and 30 years."""


class SovereignFit(FitRequest):
    """Fit several government curves, and what links them."""

    usual_frequency: ClassVar[Frequency] = "daily"

    model: Literal["sovereign"]
    inputs: SovereignInputs
    options: SovereignOptions = Field(default_factory=SovereignOptions)


_EXAMPLE = "simulated-sovereign"
_EXAMPLE_FIT: dict[str, Any] = {
    "model": "sovereign",
    "name": _EXAMPLE,
    "inputs": {
        "yields": {"dataset": f"{_EXAMPLE}-yields", "unit": "percent", "par": False},
        "credit": {"dataset": f"{_EXAMPLE}-credit", "unit": "bp"},
        "liquidity": {"dataset": f"{_EXAMPLE}-liquidity", "unit": "bp"},
        "macro": {"dataset": f"{_EXAMPLE}-macro"},
    },
}
_DOWNGRADE = {"risk": "credit", "series": ["periphery"], "bp": 100}
_FREEZE = {"risk": "liquidity", "series": ["middle", "periphery"], "sd": 2}
_DEVALUATION = {"risk": "macro", "series": ["exchange_rate"], "sd": 2}
_EXAMPLE_STRESS: dict[str, Any] = {
    "fit": _EXAMPLE,
    "scenarios": [
        {"name": "downgrade", "shocks": [_DOWNGRADE]},
        {"name": "freeze", "shocks": [_FREEZE]},
        {"name": "crisis", "shocks": [_DOWNGRADE, _FREEZE, _DEVALUATION]},
    ],
}

CONTRACT = Contract(
    name="sovereign",
    title="Government curves under one stress",
    description=(
        "Fits each country's yield curve as a level, a slope and a curvature, which move with changes in "
        "every country's credit and liquidity drivers. A shock to one country therefore moves all the "
        "curves, each with an estimated sign and a standard error. Credit and liquidity are what those "
        "drivers' changes explain since the sample began; they are not prices of default."
    ),
    paper=(
        "Karimalis, Kosmidis and Peters (2017), Multi Yield Curve Stress-Testing Framework Incorporating "
        "Temporal and Cross Tenor Structural Dependencies"
    ),
    fit=SovereignFit,
    parameters={
        "<country>.decay": "How fast the slope and curvature fade with maturity, a year.",
        "<country>.mean_<factor>": "The long-run level, slope or curvature, as a decimal.",
        "<country>.<factor>_on_<other>_lag1": "The effect of a factor's value one period before.",
        "<country>.<factor>_on_<other>_lag2": "The effect of a factor's value two periods before.",
        "<country>.sd_<factor>": "The size of one period's shock that no driver explains, as a decimal.",
        "<country>.corr_level_<factor>": "The correlation of that factor's shock with the level's.",
        "<country>.partial_corr_slope_curvature": "The correlation of those two shocks, given the level's.",
        "<country>.error_corr": "The correlation of neighbouring tenors' fitting errors.",
        "<country>.error_sd_<tenor>": "The size of that tenor's fitting error, as a decimal.",
        "<country>.error_sd": "With `equal` or `least_squares` errors, the one size of all, as a decimal.",
        "<country>.error_ratio": "The variance of errors that look like a factor's move, over the others'.",
        "<country>.<factor>_on_credit_<series>": "Its move for a unit rise in that credit driver.",
        "<country>.<factor>_on_liquidity_<series>": "Its move for a unit rise in that liquidity driver.",
        "<country>.<factor>_on_macro_<series>": "Its move for a unit rise in that macro driver.",
    },
    components={
        "credit": "What remains of the effects of the credit drivers' changes since the sample began.",
        "liquidity": "What remains of the effects of the liquidity drivers' changes since the sample began.",
        "macro": "What remains of the effects of the macro drivers' changes since the sample began.",
        "own": "The rest: where the curve began, and the moves that no driver explains.",
    },
    examples={
        "fit": _EXAMPLE_FIT,
        "decompose": {"fit": _EXAMPLE, "options": {"benchmark": "core"}},
        "stress": _EXAMPLE_STRESS,
    },
    decompose_options=SovereignSplitOptions,
    stress_options=SovereignStressOptions,
    diagnostics={
        "errors": "The errors that were fitted.",
        "placebo_p": "For each driver input, the share of unrelated series that go with the yields as well.",
        "driven_share": "The share of each spread's variance over time that the drivers account for.",
        "error_persistence": "How much of a typical fitting error lasts a period. The model takes it as 0.",
        "no_shock_error_bp": "How far the `paper` method misses the yields with no shock at all.",
        "dynamics": "The dynamics that were selected for each country.",
        "benchmark": "The country that the spreads are over. With none, yields are split.",
        "method": "How a shock reached the curves.",
        "lookback": "The dates behind each haircut.",
    },
    tables={
        "countries": TableGuide(
            "Countries", "Each country's curve is fitted alone, on every country's drivers."
        ),
        "selection": TableGuide(
            "Choice of dynamics",
            "Each country under each dynamics that was tried. The lowest BIC, or AIC if you asked for it, is "
            "selected.",
        ),
        "responses": TableGuide(
            "Spillovers",
            "Each yield's instant move when one driver rises by its standard deviation and no other moves.",
            Chart("years", ("change_bp",), "bp", ("series",), "driver", ("low_bp", "high_bp")),
        ),
        "driver_correlations": TableGuide(
            "How the drivers go together",
            "The correlation of two drivers' levels, and of their changes. The closer that of the changes is "
            "to 1, the harder their effects are to tell apart.",
            Chart("other", ("correlation", "change_correlation"), "correlation", panel="driver"),
        ),
        "credit_liquidity_correlations": TableGuide(
            "Credit against liquidity",
            "The correlation of a country's credit driver with its own liquidity driver at each tenor, over "
            "all dates and all countries that have both.",
            Chart("tenor", ("correlation",), "correlation"),
        ),
        "missing_yields": TableGuide(
            "Missing yields",
            "Each yield that was not quoted, as the model would have filled it on the day. The band is where "
            "the quote would have been.",
            Chart("date", ("filled_bp",), "bp", panel="bond", band=("low_bp", "high_bp")),
        ),
        "covariance_fits": TableGuide(
            "Covariance regressions",
            "One for each tenor, on the countries' fitting errors. If few starts agree, try more.",
        ),
        "covariance": TableGuide(
            "Covariance by risk",
            "The covariance of two countries' fitting errors at one tenor: `baseline` with every driver at "
            "its mean, what the credit and the liquidity drivers each add, and the `cross` term of both.",
            Chart("date", ("baseline_bp2", "credit_bp2", "liquidity_bp2", "cross_bp2"), "bp²", panel="pair"),
        ),
        "driver_moves": TableGuide(
            "How the drivers move",
            "A driver that is not `shocked` moves by its expectation given those that are, unless "
            "`propagate` is off or the method is `paper`.",
        ),
        "change_distribution": TableGuide(
            "Size of the moves",
            "Had each scenario struck on every date of the sample: the quantiles of how far it would have "
            "moved a yield, up or down. `base` has the yield's real moves from one date to the next.",
            Chart("quantile", ("absolute_change_bp",), "bp", ("scenario",), "bond"),
        ),
        "yield_distribution": TableGuide(
            "Stressed yields",
            "The quantiles of each yield over the sample: as it was (`base`), and as it would have been had "
            "each scenario struck on every date.",
            Chart("quantile", ("yield_bp",), "bp", ("scenario",), "bond"),
        ),
        "correlations": TableGuide(
            "Correlations",
            "Between two countries' changes of yield over 30 days: as they were (`base`), and as they would "
            "have been with the drivers shifted by each scenario.",
            Chart("date", ("correlation",), "correlation", ("scenario",), "pair"),
        ),
        "haircuts": TableGuide(
            "Collateral haircuts",
            "A zero-coupon bond's 1-day 99% historical VaR under each scenario, plus any instant loss. The "
            "backtests count the real losses that passed it: a p-value under 0.05 says that breaches were "
            "too many or too few (Kupiec), came in runs (independence), or either (Christoffersen).",
            Chart("years", ("haircut_pct",), "%", ("scenario",), "series"),
        ),
        "haircut_history": TableGuide(
            "Haircuts over time",
            "The same haircuts, on each date that has a whole window behind it.",
            Chart("date", ("haircut_pct",), "%", ("scenario",), "bond"),
        ),
    },
)
