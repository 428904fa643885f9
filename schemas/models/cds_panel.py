"""The `cds_panel` model's requests."""

from typing import ClassVar, Literal

from pydantic import Field

from spreadlens.intake.dates import Frequency
from spreadlens.schemas.base import MOST_DRAWS, Recovery, Strict, TenorLabel
from spreadlens.schemas.contract import Contract
from spreadlens.schemas.guides import Chart, TableGuide
from spreadlens.schemas.inputs import PremiaInput, RatesInput
from spreadlens.schemas.requests import FitRequest, Options


class CdsPanelInputs(Strict):
    """An interbank curve, a risk-free curve, and the CDS of the banks behind the former."""

    unsecured: RatesInput
    """One interbank curve, such as EURIBOR, at one or more tenors."""
    risk_free: RatesInput
    """One OIS or repo curve, at every unsecured tenor. Its other tenors serve to discount the CDS."""
    cds: PremiaInput
    """A column for each bank and tenor. Banks may come and go, and need not share tenors."""


class CdsPanelOptions(Strict):
    """How the banks' CDS are turned into the credit in an interbank rate."""

    prime_banks: int = Field(20, ge=1, le=2000)
    """Credit is the average over this many banks: on each date, those least likely to default in a year."""
    recovery: Recovery = 0.4
    reference_tenor: TenorLabel = "1Y"
    """Each date's intensity reprices the bank's quote nearest this tenor exactly."""
    max_iterations: int = Field(200, ge=1, le=10_000)
    """For the search over each bank's curve."""


class CdsPanelSplitOptions(Options):
    """What a `cds_panel` decompose accepts."""

    draws: int = Field(200, ge=0, le=MOST_DRAWS)
    """Parameter draws behind the bands. With 0 there are no bands."""
    horizons: list[TenorLabel] = Field(["1Y", "5Y"], min_length=1, max_length=10)
    """Of the default probabilities."""


class CdsPanelFit(FitRequest):
    """Credit from the banks' own CDS, and liquidity as the rest."""

    usual_frequency: ClassVar[Frequency] = "daily"

    model: Literal["cds_panel"]
    inputs: CdsPanelInputs
    options: CdsPanelOptions = CdsPanelOptions()


CONTRACT = Contract(
    name="cds_panel",
    title="Interbank spread, with credit from the banks' CDS",
    description=(
        "Splits an interbank spread such as EURIBOR-OIS. Each bank's CDS give its default intensity, and the "
        "safest banks' average is the credit part. Liquidity is whatever is left, so it can be negative."
    ),
    paper="Nobili, Liquidity risk in money market spreads, section 4",
    fit=CdsPanelFit,
    parameters={
        "<bank>.alpha": "The drift of the bank's intensity when it is zero, a year squared.",
        "<bank>.beta": "Its speed of reversion under the pricing measure, a year. It may be negative.",
        "<bank>.sigma": "Its volatility, which multiplies the intensity's root.",
        "eta": "The volatility of the liquidity intensity, a year.",
    },
    components={
        "credit": "The prime banks' deposit rate with no liquidity premium, less the risk-free rate.",
        "liquidity": "The rest of the spread. It is negative where CDS imply more than the whole spread.",
    },
    diagnostics={
        "method": "Where the parameters came from: `term_structure`, `dynamics`, `flat`, `fixed` or `mixed`.",
        "cds_rmse_bp": "The error over all CDS quotes.",
        "spread_rmse_bp": "The error of the spreads when one liquidity intensity serves every tenor.",
        "credit_band_bp": "How far the credit part's 95% band reaches either side, on average.",
        "negative_liquidity_share": "The share of dates and tenors at which credit exceeds the spread.",
    },
    tables={
        "banks": TableGuide(
            "The banks",
            "How each bank was estimated, how well its curve fits, and how often it counts as prime. On a "
            "floored date even an intensity of zero gives more than the quote.",
        ),
        "default_probabilities": TableGuide(
            "Default probabilities",
            "Each bank's chance of default within the horizon, as its CDS price it. Real chances are lower, "
            "since these include the reward for risk.",
            Chart("date", ("probability",), "%", lines=("series",), panel="horizon", scale=100),
        ),
        "prime_sensitivity": TableGuide(
            "How much the number of prime banks matters",
            "The mean split had another number of banks been taken as prime. The bands do not cover this "
            "choice.",
            Chart("prime_banks", ("credit_bp", "liquidity_bp"), "bp", panel="tenor"),
        ),
        "cds_impact": TableGuide("CDS curves under stress", "Each bank's premia, before and after."),
    },
    decompose_options=CdsPanelSplitOptions,
    examples={
        "fit": {
            "model": "cds_panel",
            "name": "simulated-cds_panel",
            "inputs": {
                "unsecured": {"dataset": "simulated-cds_panel-unsecured", "unit": "percent"},
                "risk_free": {"dataset": "simulated-cds_panel-risk_free", "unit": "percent"},
                "cds": {"dataset": "simulated-cds_panel-cds", "unit": "bp"},
            },
            "options": {"prime_banks": 4},
        },
        "decompose": {"fit": "simulated-cds_panel"},
        "stress": {
            "fit": "simulated-cds_panel",
            "scenarios": [
                {"name": "all banks", "shocks": [{"risk": "credit", "bp": 50}]},
                {"name": "one bank", "shocks": [{"risk": "credit", "bp": 300, "series": ["bank_1"]}]},
                {"name": "freeze", "shocks": [{"risk": "liquidity", "sd": 3}]},
            ],
        },
    },
)
