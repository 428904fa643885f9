"""The `cds_premium` model's requests."""

from typing import Annotated, ClassVar, Literal

from pydantic import Field

from spreadlens.intake.dates import Frequency
from spreadlens.schemas.base import MOST_DRAWS, Recovery, Strict
from spreadlens.schemas.contract import Contract
from spreadlens.schemas.guides import Chart, TableGuide
from spreadlens.schemas.inputs import OneOrMany, PremiaInput, Rates, SeriesInput
from spreadlens.schemas.requests import FitRequest, Options


class Probabilities(Rates):
    """Chances of default within a year."""

    unit: Literal["percent", "decimal"]
    quote: Literal["continuous"] = "continuous"
    """A probability has no quoting convention: leave this out."""
    par: Literal[False] | None = None
    """A probability is no par rate: leave this out."""


class CdsPremiumDrivers(Strict):
    """Series that may move the risk premium, by the risk that each stands for. At most 12 in all."""

    credit: SeriesInput | None = None
    liquidity: SeriesInput | None = None
    other: SeriesInput | None = None
    """Such as risk aversion, or the slope of the yield curve."""


class CdsPremiumInputs(Strict):
    """Premia and real-world default probabilities for the same names."""

    cds: PremiaInput
    """One-year premia, a column for each name. Other tenors are left out."""
    default_probability: OneOrMany[Probabilities]
    """Each name's real-world chance of default within a year, such as an expected default frequency."""
    drivers: CdsPremiumDrivers = CdsPremiumDrivers()


class CdsPremiumOptions(Strict):
    """The loss on default, and the VAR."""

    recovery: Recovery = 0.4
    lags: int = Field(2, ge=1, le=12)
    """Of the VAR, in periods of the sample."""


class CdsPremiumSplitOptions(Options):
    """What a `cds_premium` decompose accepts."""

    draws: int = Field(500, ge=0, le=MOST_DRAWS)
    """Bootstrap draws behind the variance shares' intervals. With 0 there are none."""
    horizons: list[Annotated[int, Field(ge=1, le=1300)]] = Field(default_factory=list, max_length=20)
    """Of the variance shares, in periods of the sample. By default from one period to a year."""


class CdsPremiumFit(FitRequest):
    """Expected loss and risk premium in a CDS."""

    usual_frequency: ClassVar[Frequency] = "daily"

    model: Literal["cds_premium"]
    inputs: CdsPremiumInputs
    options: CdsPremiumOptions = CdsPremiumOptions()


_DRIVERS = "simulated-cds_premium-drivers"

CONTRACT = Contract(
    name="cds_premium",
    title="Expected loss and risk premium in a CDS",
    description=(
        "Splits a one-year CDS premium into the loss that default probabilities lead one to expect, and the "
        "reward for bearing the risk. A VAR then says how much of that reward's variance comes from credit, "
        "liquidity and other drivers."
    ),
    paper="Nobili, Liquidity risk in money market spreads, appendix",
    fit=CdsPremiumFit,
    parameters={
        "<variable>.constant": "The constant of that variable's equation. Variables are standardised.",
        "<variable>.<other>.lag<n>": "That equation's coefficient on `<other>`, n periods earlier.",
    },
    components={
        "expected_loss": "The default probability times the loss on default.",
        "risk_premium": "The rest of the premium: the reward for bearing default risk.",
    },
    diagnostics={
        "var_dates": "The dates that have every variable and its lags.",
        "largest_root": "The VAR's persistence. Above 1 it is explosive.",
        "residual_autocorrelation": "Of the premium's innovations. Far from 0, the VAR needs more lags.",
        "price_of_risk": "The mean risk premium over the mean expected loss.",
        "names": "How many names there are.",
        "drivers": "The drivers, in their Cholesky order.",
        "lags": "The VAR's lags.",
    },
    tables={
        "price_of_risk": TableGuide(
            "The price of default risk",
            "The risk premium for each unit of expected loss. `risk_adjustment` is one more: the whole "
            "premium over the expected loss.",
            Chart("date", ("price_of_risk",), "times", lines=("series",)),
        ),
        "variance_shares": TableGuide(
            "What moves the risk premium",
            "Each driver's share of the average premium's forecast variance, by horizon in periods. "
            "`share_min` and `share_max` span every Cholesky order; `low` and `high` are the sampling "
            "interval of this one.",
            Chart("horizon", ("share",), "%", panel="driver", band=("share_min", "share_max"), scale=100),
        ),
        "risk_shares": TableGuide(
            "Variance shares by risk",
            "The same shares added up by risk, with their range when whole groups change places.",
        ),
        "responses": TableGuide(
            "The premium after the shock",
            "The expected change in the average CDS premium, by periods since the shock.",
            Chart("horizon", ("change_bp",), "bp", panel="scenario", band=("low_bp", "high_bp")),
        ),
    },
    decompose_options=CdsPremiumSplitOptions,
    examples={
        "fit": {
            "model": "cds_premium",
            "name": "simulated-cds_premium",
            "inputs": {
                "cds": {"dataset": "simulated-cds_premium-cds", "unit": "bp"},
                "default_probability": {
                    "dataset": "simulated-cds_premium-default_probability",
                    "unit": "percent",
                },
                "drivers": {
                    "credit": {"dataset": _DRIVERS, "columns": ["leverage"]},
                    "liquidity": {"dataset": _DRIVERS, "columns": ["bid_ask"]},
                    "other": {"dataset": _DRIVERS, "columns": ["volatility"]},
                },
            },
        },
        "decompose": {"fit": "simulated-cds_premium"},
        "stress": {"fit": "simulated-cds_premium"},
    },
)
