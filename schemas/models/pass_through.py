"""The `pass_through` model's requests."""

from typing import Any, ClassVar, Literal

from pydantic import Field

from spreadlens.intake.dates import Frequency
from spreadlens.schemas.base import Strict
from spreadlens.schemas.contract import Contract
from spreadlens.schemas.guides import TableGuide
from spreadlens.schemas.inputs import PremiaInput, RatesInput, SeriesInput
from spreadlens.schemas.requests import FitRequest


class PassThroughInputs(Strict):
    """Spreads, and the CDS of the same credit."""

    spreads: RatesInput
    """Any series and tenors, such as Italy's 10Y yield `minus` Germany's. One is enough."""
    credit: PremiaInput
    """CDS. A spread takes those of its own series, or else the mean of all, at the nearest tenor."""
    liquidity_proxy: SeriesInput | None = None
    """Columns that rise with liquidity risk. With them, the band allows for moves that both risks share."""


class PassThroughOptions(Strict):
    """How the pass-through is measured."""

    change_weeks: int = Field(13, ge=1, le=104)
    """The span of the changes that are regressed. Stale quotes bias a short one towards zero."""


class PassThroughFit(FitRequest):
    """Measure how much of a CDS passes into a spread."""

    usual_frequency: ClassVar[Frequency] = "weekly"

    model: Literal["pass_through"]
    inputs: PassThroughInputs
    options: PassThroughOptions = Field(default_factory=PassThroughOptions)


_EXAMPLE = "simulated-pass_through"
_EXAMPLE_FIT: dict[str, Any] = {
    "model": "pass_through",
    "name": _EXAMPLE,
    "inputs": {
        "spreads": {"dataset": f"{_EXAMPLE}-spreads", "unit": "bp"},
        "credit": {"dataset": f"{_EXAMPLE}-credit", "unit": "bp"},
        "liquidity_proxy": {"dataset": f"{_EXAMPLE}-liquidity_proxy"},
    },
}
_EXAMPLE_STRESS: dict[str, Any] = {
    "fit": _EXAMPLE,
    "scenarios": [
        {"name": "downgrade", "shocks": [{"risk": "credit", "bp": 100, "series": ["issuer_1"]}]},
        {"name": "freeze", "shocks": [{"risk": "liquidity", "sd": 2}]},
        {"name": "crisis", "shocks": [{"risk": "credit", "sd": 2}, {"risk": "liquidity", "sd": 3}]},
    ],
}

CONTRACT = Contract(
    name="pass_through",
    title="Any spread against its CDS",
    description=(
        "Splits any spread, such as one country's yield over another's, by the CDS of the same credit. It "
        "measures how much of a move in the CDS passes into the spread, and calls that share of the CDS "
        "credit. The rest is reported as liquidity, though it can also hold tax, regulation and supply."
    ),
    paper=(
        "After Longstaff, Mithal and Neis (2005), Corporate Yield Spreads: Default Risk or Liquidity? "
        "New Evidence from the Credit Default Swap Market"
    ),
    fit=PassThroughFit,
    parameters={"<spread>.beta": "The basis points of credit in that spread for each one of its CDS."},
    components={
        "credit": "Beta times the CDS.",
        "non_credit": "The rest of the spread: liquidity, and whatever else the CDS does not price.",
    },
    examples={"fit": _EXAMPLE_FIT, "decompose": {"fit": _EXAMPLE}, "stress": _EXAMPLE_STRESS},
    diagnostics={
        "spreads": "The spreads that were split, counting each tenor.",
        "spreads_identified": "Those that passed every test. The fit is identified only if all did.",
        "liquidity_placebo_p": "How often an unrelated series does as well as the proxy. 0.04 or more fails.",
    },
    tables={
        "pass_through": TableGuide(
            "Pass-through",
            "Each spread's beta on its CDS. Alone, the CDS claims every move that credit and liquidity "
            "share; given the liquidity proxies, it claims none. The split takes the middle.",
        ),
        "pass_through_by_period": TableGuide(
            "Pass-through in each half of the sample",
            "A beta that differs between the halves means that one figure does not describe both.",
        ),
    },
)
