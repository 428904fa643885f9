"""The `afns` model's requests."""

from typing import ClassVar, Literal

from pydantic import Field

from spreadlens.intake.dates import Frequency
from spreadlens.schemas.base import MOST_DRAWS, MOST_STARTS, Day, Label, Strict
from spreadlens.schemas.contract import Contract
from spreadlens.schemas.guides import Chart, TableGuide
from spreadlens.schemas.inputs import RatesInput
from spreadlens.schemas.requests import FitRequest, Options


class AfnsInputs(Strict):
    """Zero-coupon yields. The curves need not share tenors, except as `secured` says."""

    government: RatesInput
    """One government curve, best with three or more tenors."""
    secured: RatesInput
    """One repo or OIS curve, at every interbank tenor and any others."""
    corporate: RatesInput
    """Yields of financial firms, with a series for each rating class."""
    interbank: RatesInput
    """One unsecured curve, such as EURIBOR. It sets the sample's dates."""


class AfnsOptions(Strict):
    """The anchor, the calm period and the search."""

    anchor: Label | None = None
    """The class whose credit the interbank rate shares. By default, the one with the lowest yields."""
    baseline_end: Day | None = None
    """The last day of the calm period, for the counterfactual. By default the whole sample counts."""
    dynamics: Literal["diagonal", "triangular"] = "diagonal"
    """`triangular` lets each factor's drift depend on those before it, as in the paper."""
    starts: int | None = Field(None, ge=1, le=MOST_STARTS)
    """Fresh starts: by default 8, or 1 beside the current fit of the same name."""
    max_iterations: int = Field(1000, ge=1, le=100_000)
    """For each start."""


class AfnsSplitOptions(Options):
    """What an `afns` decompose accepts."""

    draws: int = Field(500, ge=0, le=MOST_DRAWS)
    """Parameter draws behind the bands. With 0 there are no bands."""


class AfnsFit(FitRequest):
    """Four kinds of curve on seven arbitrage-free Nelson-Siegel factors."""

    usual_frequency: ClassVar[Frequency] = "weekly"

    model: Literal["afns"]
    inputs: AfnsInputs
    options: AfnsOptions = AfnsOptions()


CONTRACT = Contract(
    name="afns",
    title="Interbank spread, with credit from bank bond curves",
    description=(
        "Fits government, secured, financial and interbank curves together, free of arbitrage. Credit is "
        "what one rating class pays over the secured rate; liquidity is what the interbank rate pays over "
        "that class. It also measures the convenience yield of government bonds."
    ),
    paper="Nobili, Liquidity risk in money market spreads, section 5",
    fit=AfnsFit,
    parameters={
        "decay": "How fast the government slope and curvature fade with maturity, a year.",
        "credit_decay": "The same for the credit slope.",
        "interbank_decay": "The same for the interbank factor.",
        "sigma_<factor>": "The factor's volatility, as a decimal a year.",
        "mean_<factor>": "Its real-world mean, as a decimal.",
        "kappa_<factor>": "Its real-world speed of reversion, a year.",
        "kappa_<factor>_on_<earlier>": (
            "With triangular dynamics, its drift's dependence on an earlier factor."
        ),
        "interbank_drift": (
            "The interbank factor's drift at zero under the pricing measure: its constant times its decay."
        ),
        "<class>.constant": "The constant in the class's yields. It is 0 for the anchor.",
        "<class>.credit_level": "The class's loading on the credit level. It is 1 for the anchor.",
        "<class>.credit_slope": "Its loading on the credit slope. It is 1 for the anchor.",
        "<class>.level": "Its loading on the government level, less 1.",
        "<class>.slope": "Its loading on the government slope and curvature, less 1.",
        "<class>.convenience": "Its loading on the convenience yield, less 1.",
        "<curve>.noise": (
            "A quote's error, as a decimal: for `government`, `secured`, `interbank` and each class."
        ),
    },
    components={
        "credit": "The anchor class's yield less the secured rate.",
        "liquidity": "The interbank rate less the anchor's yield: the interbank factor and its constant.",
        "convenience": (
            "The secured rate less the government yield. It is zero in the spread over the secured rate."
        ),
    },
    diagnostics={
        "government_rmse_bp": "The error of the government curve.",
        "secured_rmse_bp": "The error of the secured curve.",
        "interbank_rmse_bp": "The error of the interbank curve.",
        "corporate_rmse_bp": "The error over all classes.",
        "anchor_short_rmse_bp": (
            "The anchor's error up to the longest interbank tenor. It passes into the split."
        ),
        "credit_band_bp": (
            "How far credit's 95% band reaches either side, from the factors' uncertainty alone."
        ),
        "split_size_bp": "The mean size of credit plus that of liquidity: the yardstick for the two above.",
        "starts_at_best": "How many starts reached the best optimum.",
        "on_bound": "Parameters that ended on a bound.",
        "anchor": "The class whose credit the interbank rate shares.",
        "classes": "The rating classes.",
        "dynamics": "How the factors drive one another.",
        "baseline_end": "The last day of the calm period.",
    },
    tables={
        "curves": TableGuide(
            "Each curve's fit",
            "`bias_bp` is the mean of quote less model. `error_persistence` is the errors' correlation "
            "from one date to the next, which the model takes to be zero.",
        ),
        "optima": TableGuide(
            "Where the searches ended",
            "The distinct optima, best first, with their mean split over the interbank tenors.",
        ),
        "counterfactual": TableGuide(
            "Had the interbank factor stayed calm",
            "The spread over the secured rate, with the interbank factor held at its mean up to "
            "`baseline_end`. Where it lies above the model's, interbank loans were cheaper beside bank "
            "bonds than in the calm period.",
            Chart("date", ("model_bp", "counterfactual_bp"), "bp", panel="tenor"),
        ),
    },
    decompose_options=AfnsSplitOptions,
    examples={
        "fit": {
            "model": "afns",
            "name": "simulated-afns",
            "inputs": {
                role: {"dataset": f"simulated-afns-{role}", "unit": "percent"}
                for role in AfnsInputs.model_fields
            },
            "options": {"anchor": "bank_aa", "baseline_end": "2016-12-30"},
        },
        "decompose": {"fit": "simulated-afns"},
        "stress": {"fit": "simulated-afns"},
    },
)
