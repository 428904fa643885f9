"""The `quadratic` model's requests."""

from typing import Any, ClassVar, Literal

from pydantic import Field

from spreadlens.intake.dates import Frequency
from spreadlens.schemas.base import MOST_DRAWS, MOST_STARTS, Recovery, Strict
from spreadlens.schemas.contract import Contract
from spreadlens.schemas.guides import Chart, TableGuide
from spreadlens.schemas.inputs import RatesInput, SeriesInput
from spreadlens.schemas.requests import FitRequest, Options


class QuadraticInputs(Strict):
    """One curve of spreads, and what stands for each risk."""

    spreads: RatesInput
    """One series at two or more tenors, such as EURIBOR `minus` the overnight swap rate."""
    credit_proxy: SeriesInput
    """Columns that rise with credit risk, such as banks' CDS. Their first principal component is used.
    For `anchored` they are CDS with a `unit`, and their mean at the tenor nearest one year is used."""
    liquidity_proxy: SeriesInput
    """Columns that rise with liquidity risk, such as an agency spread and implied volatility."""


class QuadraticOptions(Strict):
    """Which variant to fit, and how hard to search."""

    variant: Literal["separate", "pooled", "anchored"] = "separate"
    """`separate` gives each risk its own intensity. `anchored` also ties credit to the price of CDS, and is
    the one to use where there are any. `pooled` has one intensity, on the sum of the two factors."""
    starts: int | None = Field(None, ge=1, le=MOST_STARTS)
    """Random starts: 96 by default, or 4 beside the maxima of this name's current fit."""
    max_iterations: int = Field(1000, ge=1, le=10_000)
    """For each search."""
    recovery: Recovery = 0.9125
    free: list[Literal["phi_lc", "var_proxy_c", "var_proxy_l"]] = Field(default_factory=list, max_length=3)
    """Parameters to estimate that are otherwise fixed: `phi_lc` at 0, and each `var_proxy_*` at 0.1."""


class QuadraticSplitOptions(Options):
    """How the bands are drawn."""

    draws: int = Field(1000, ge=0, le=MOST_DRAWS)
    """Parameter draws for each near maximum. 0 gives no bands."""


class QuadraticFit(FitRequest):
    """Fit the term structure of an interbank spread."""

    usual_frequency: ClassVar[Frequency] = "weekly"

    model: Literal["quadratic"]
    inputs: QuadraticInputs
    options: QuadraticOptions = Field(default_factory=QuadraticOptions)


_EXAMPLE = "simulated-quadratic"
_EXAMPLE_FIT: dict[str, Any] = {
    "model": "quadratic",
    "name": _EXAMPLE,
    "inputs": {
        "spreads": {"dataset": f"{_EXAMPLE}-spreads", "unit": "bp"},
        "credit_proxy": {"dataset": f"{_EXAMPLE}-credit_proxy"},
        "liquidity_proxy": {"dataset": f"{_EXAMPLE}-liquidity_proxy"},
    },
}
_EXAMPLE_DECOMPOSE: dict[str, Any] = {
    "fit": _EXAMPLE,
    "events": [{"name": "Funding eases", "date": "2020-06-29"}],
    "explain": [{"dataset": f"{_EXAMPLE}-fund_outflows"}],
}
_EXAMPLE_STRESS: dict[str, Any] = {
    "fit": _EXAMPLE,
    "scenarios": [
        {"name": "downgrade", "shocks": [{"risk": "credit", "sd": 2}]},
        {"name": "freeze", "shocks": [{"risk": "liquidity", "bp": 75}]},
        {"name": "crisis", "shocks": [{"risk": "credit", "sd": 2}, {"risk": "liquidity", "sd": 3}]},
    ],
    "portfolios": [
        {"name": "loans", "positions": [{"years": 0.25, "value": 6e6}, {"years": 1, "value": 4e6}]},
        {"name": "funded", "positions": [{"years": 1, "value": 5e6}, {"years": 0.25, "value": -5e6}]},
    ],
}

CONTRACT = Contract(
    name="quadratic",
    title="Interbank spread curve",
    description=(
        "Splits a curve of interbank spreads, such as EURIBOR less the overnight swap rate, into credit and "
        "liquidity, and each of those into expected loss and risk premium. Two hidden factors price the "
        "whole curve without arbitrage. Each gets its name from a proxy that you supply, so the split is "
        "only as good as the proxies, unless credit is anchored to the price of CDS."
    ),
    paper=(
        "Dubecq, Monfort, Renne and Roussellet (2014), Credit and Liquidity in Interbank Rates: "
        "a Quadratic Approach"
    ),
    fit=QuadraticFit,
    parameters={
        "mu_c": "The credit factor's drift. Unless fixed, it keeps the factor positive 97.5% of the time.",
        "mu_l": "The liquidity factor's drift, set in the same way.",
        "phi_cc": "How much of the credit factor lasts into the next period.",
        "phi_cl": "The liquidity factor's effect on the next period's credit factor.",
        "phi_lc": "The credit factor's effect on the next period's liquidity factor. 0 unless freed.",
        "phi_ll": "How much of the liquidity factor lasts into the next period.",
        "mu_q_c": "The credit factor's drift as the market prices it.",
        "mu_q_l": "The liquidity factor's drift as the market prices it.",
        "phi_q_c": "The credit factor's persistence as the market prices it.",
        "phi_q_l": "The liquidity factor's persistence as the market prices it.",
        "lambda_c": "Credit losses for each unit of the squared credit factor, in per cent a year.",
        "lambda_l": "Liquidity costs for each unit of the squared liquidity factor, in per cent a year.",
        "var_c": "Pooled: the variance of the credit factor's shock. Liquidity's is 1 less this.",
        "mu_q": "Pooled: the drift of the factors' sum as the market prices it.",
        "phi_q": "Pooled: the persistence of the factors' sum as the market prices it.",
        "lambda_floor": "Pooled: the lowest possible intensity, in per cent a year.",
        "lambda_shift": "Pooled: what is added to the factors' sum before it is squared.",
        "lambda_sum": "Pooled: the intensity for each unit of that square, in per cent a year.",
        "beta": "Anchored: the basis points of credit at the longest tenor for each one of the CDS.",
        "pi_c0": "The credit proxy when its factor is zero, in standard deviations.",
        "pi_c1": "The credit proxy's loading on its factor.",
        "pi_c2": "The credit proxy's loading on its factor's square.",
        "pi_l0": "The liquidity proxy when its factor is zero, in standard deviations.",
        "pi_l1": "The liquidity proxy's loading on its factor.",
        "pi_l2": "The liquidity proxy's loading on its factor's square.",
        "var_spread": "The variance of a pricing error, in per cent squared.",
        "var_proxy_c": "The share of the credit proxy's variance that is noise. 0.1 unless freed.",
        "var_proxy_l": "The share of the liquidity proxy's variance that is noise. 0.1 unless freed.",
    },
    components={
        "credit_expected": "The loss that a lender expects from the borrower's default.",
        "credit_premium": "What the lender charges for bearing credit risk, beyond that loss.",
        "liquidity_expected": "The cost that a lender expects from needing its cash back early.",
        "liquidity_premium": "What the lender charges for bearing liquidity risk, beyond that cost.",
        "credit": "Pooled: the part that the credit factor makes alone.",
        "liquidity": "Pooled: the part that the liquidity factor makes alone.",
        "interaction": "Pooled: the part that exists only because both risks are present.",
        "constant": "Pooled: the part that neither factor moves.",
    },
    examples={"fit": _EXAMPLE_FIT, "decompose": _EXAMPLE_DECOMPOSE, "stress": _EXAMPLE_STRESS},
    decompose_options=QuadraticSplitOptions,
    diagnostics={
        "variant": "An intensity for each risk (separate), credit tied to CDS (anchored), or one (pooled).",
        "credit_share": "Credit's share of credit and liquidity together, over all dates and tenors.",
        "variance_explained": "The share of the spreads' variance that is reproduced. Under 0.5 fails.",
        "credit_correlation": "The credit component's correlation with the credit proxy. Under 0.6 fails.",
        "liquidity_correlation": "The liquidity component's correlation with its proxy. Under 0.6 fails.",
        "proxy_correlation": "The two proxies' correlation with each other. Over 0.95 in size fails.",
        "credit_placebo_p": "How often an unrelated series does as well. 0.04 fails, unless anchored.",
        "liquidity_placebo_p": "The same for the liquidity proxy. 0.04 or more fails.",
        "credit_comovement": "The credit proxy's placebo test as a z-score.",
        "liquidity_comovement": "The liquidity proxy's placebo test as a z-score.",
        "error_autocorrelation": "How much of a pricing error lasts a period. The model takes it as 0.",
        "on_bound": "Parameters that ended at a limit of their range.",
        "searches": "Local searches that were run.",
        "searches_at_best": "Searches that ended on the best maximum.",
        "warm_start": "Whether the last fit's maxima held against fresh starts, sparing the full search.",
        "near_rivals": "Other maxima within 10 log-likelihood points. The bands cover them.",
        "draws": "Parameter draws behind the bands, for each near maximum.",
    },
    tables={
        "optima": TableGuide(
            "Rival fits",
            "Each distinct maximum that the searches found, best first, with its mean split. If a near rival "
            "splits the spread differently, the data have not settled the question.",
        ),
        "proxies": TableGuide(
            "Proxies",
            "Each standardised proxy beside what its factor implies. A factor earns its name by following "
            "its proxy.",
            Chart("date", ("observed", "fitted"), "standard deviations", panel="proxy"),
        ),
        "pass_through": TableGuide(
            "Pass-through",
            "The longest spread's beta on the CDS. Alone, the CDS claims every move that credit and "
            "liquidity share; given the liquidity proxies, none. The fit takes the middle, its bands both.",
        ),
        "cds": TableGuide(
            "The CDS",
            "The names' mean CDS, beside the model's credit at the longest tenor over beta.",
            Chart("date", ("observed_bp", "fitted_bp"), "bp"),
        ),
        "proxy_weights": TableGuide(
            "What the proxies are made of",
            "Each column's weight in its proxy, after it is standardised by this mean and deviation.",
        ),
        "default_probabilities": TableGuide(
            "Default probabilities",
            "The chance that a bank of the panel defaults within the horizon, as forecast (`physical`) and "
            "priced (`risk_neutral`). Both rest on the assumed `recovery`.",
            Chart("date", ("probability",), "%", ("measure",), "horizon", ("low", "high"), 100.0),
        ),
        "term_premium": TableGuide(
            "Term premium",
            "The spread beyond expected losses and costs: what lenders charge for bearing the risk.",
            Chart("date", ("premium_bp",), "bp", panel="tenor", band=("low_bp", "high_bp")),
        ),
        "shocked_states": TableGuide(
            "Shocked factors", "Each factor before and after each scenario, in units of one period's shock."
        ),
    },
)
