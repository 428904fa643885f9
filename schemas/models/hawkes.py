"""The `hawkes` model's requests."""

from typing import ClassVar, Literal, Self

from pydantic import Field, model_validator

from spreadlens.intake.dates import Frequency
from spreadlens.schemas.base import MOST_DRAWS, MOST_STARTS, Recovery, Strict
from spreadlens.schemas.contract import Contract
from spreadlens.schemas.guides import Chart, TableGuide
from spreadlens.schemas.inputs import Premia, RatesInput, Records, Series
from spreadlens.schemas.requests import FitRequest, Options


class HawkesInputs(Strict):
    """One issuer's or one rating class's bonds, with either `prices` or `trades`: clean, per 100."""

    bonds: Records
    """bond, coupon (per cent), maturity; optionally frequency, day_count, issuer, rating."""
    risk_free: RatesInput
    """One curve, of par yields or zero rates: see `options.curve`."""
    prices: Records | None = None
    """date, bond, price."""
    trades: Records | None = None
    """date, time, bond, price, size, side; optionally status and contra_party."""
    indicator: Records | None = None
    """date, jump (0 or 1): a noisy sign of a liquidity jump. By default it is built from `trades`."""
    cds: Premia | None = None
    """One CDS or index, to judge the credit intensity by. It does not enter the fit."""
    bid_ask: Series | None = None
    """One series of bid-ask spreads, to judge the liquidity intensity by. By default that of `trades`."""

    @model_validator(mode="after")
    def _prices_or_trades(self) -> Self:
        if (self.prices is None) == (self.trades is None):
            raise ValueError("give either `prices` or `trades`")
        return self


class HawkesOptions(Strict):
    """The model, the cleaning and the sampler."""

    chains: int = Field(4, ge=1, le=16)
    draws: int | None = Field(None, ge=10, le=MOST_DRAWS)
    """In each chain. By default 1,000, taken further and further apart until the chains converge."""
    starts: int | None = Field(None, ge=1, le=MOST_STARTS)
    """Fresh guesses for the search: by default 16, or 4 beside the current fit of the same name."""
    recovery: Recovery = 0.4
    min_size: float = Field(10_000, ge=0)
    """Smaller trades are dropped. The paper uses 10,000 for one issuer and 100,000 for a rating class."""
    portfolio: bool = False
    """Take out each bond's own price level, so that many issuers can stand for their rating class."""
    liquidity: bool = True
    """False gives the credit-only model."""
    bayes_factors: bool = False
    """Also fit the three nested models and compare them. It takes about three times as long."""
    free: list[Literal["gamma", "rho", "var_l", "level_l"]] = Field(default_factory=list, max_length=4)
    """Estimate these too. They are otherwise fixed at 0.1, 0.25, 0 and 0.005."""
    curve: Literal["par", "zero"] | None = None
    """What `risk_free` holds: by default par yields if its `quote` is semiannual or annual."""


class HawkesSplitOptions(Options):
    """What a `hawkes` decompose accepts."""

    draws: int = Field(400, ge=0, le=MOST_DRAWS)
    """Posterior draws behind the split, of the 400 that a fit keeps. With 0 all are used, with no bands."""
    feedback: Literal["all", "past"] | None = None
    """What the induced parts hold: also the feedback that prices expect, or as in the paper only the past.
    By default `all`, but `past` for a fit made by 0.1.0."""


class HawkesStressOptions(Options):
    """What a `hawkes` stress accepts."""

    count_default: bool = False
    """Let a credit jump within the horizon be a default, which leaves each bond worth its recovery."""
    recent_volatility: bool = True
    """Add the spread risk that recent quotes show beyond the model's. False gives the paper's VaR."""


class HawkesFit(FitRequest):
    """Corporate bond prices on two intensities whose jumps excite each other."""

    usual_frequency: ClassVar[Frequency] = "daily"

    model: Literal["hawkes"]
    inputs: HawkesInputs
    options: HawkesOptions = HawkesOptions()


CONTRACT = Contract(
    name="hawkes",
    title="Corporate bonds, with credit-liquidity feedback",
    description=(
        "Fits one issuer's or rating class's bond prices by a credit and a liquidity intensity, whose jumps "
        "make further jumps of both kinds more likely. The two are told apart by how they move short and "
        "long bonds, how fast they fade, and bid-ask spreads. It needs a sample with a crisis in it."
    ),
    paper="Sperna Weiland, Laeven and de Jong (2017), Feedback between credit and liquidity risk in the US "
    "corporate bond market",
    fit=HawkesFit,
    parameters={
        "alpha_c": "How fast the credit intensity reverts, a year.",
        "level_c": "The level that it reverts to, in jumps a year.",
        "var_c": "Its variance a year, for each unit of intensity.",
        "alpha_l": "How fast the liquidity intensity reverts, a year.",
        "level_l": "The level that it reverts to. Fixed at 0.005 unless freed.",
        "var_l": "Its variance a year, for each unit of intensity. Fixed at 0 unless freed.",
        "beta_cc": "What a credit jump adds to the credit intensity.",
        "beta_cl": "What a liquidity jump adds to the credit intensity.",
        "beta_lc": "What a credit jump adds to the liquidity intensity.",
        "beta_ll": "What a liquidity jump adds to the liquidity intensity.",
        "gamma": "The probability that a credit jump is a default. Fixed at 0.1 unless freed.",
        "rho": "The discount rate for each unit of liquidity intensity. Fixed at 0.25 unless freed.",
        "noise": "The standard deviation of the error in a log price.",
        "phi_high": "The probability that the indicator flags a day with a liquidity jump.",
        "phi_low": "The probability that it flags a day without one.",
    },
    components={
        "pure_credit": "Default risk as it would be if liquidity jumps, past or future, added nothing to it.",
        "liquidity_induced_credit": "The default risk that liquidity jumps have added, or are expected to.",
        "pure_liquidity": "The liquidity discount as it would be if credit jumps added nothing to it.",
        "credit_induced_liquidity": "The discount that credit jumps have added, or are expected to.",
    },
    diagnostics={
        "rhat_max": "How far the chains disagree at worst. It must be under 1.05.",
        "ess_min": "The fewest independent draws that any quantity's are worth. It must be 400 or more.",
        "mean_relative_error": "The mean size of a pricing error, as a share of the price.",
        "error_persistence": "The correlation of a bond's pricing error with its next. The model assumes 0.",
        "spectral_radius": "About how many further jumps each one sets off directly. At 1 they explode.",
        "sweeps": "Each chain's sweeps behind its draws.",
        "cds_correlation": "The correlation of the credit intensity with `cds`.",
        "bid_ask_correlation": "The correlation of the liquidity intensity with bid-ask spreads.",
        "bonds": "The bonds with a price in the sample.",
        "prices": "The prices that were fitted.",
        "credit_jumps": "The expected number of credit jumps in the sample.",
        "liquidity_jumps": "The expected number of liquidity jumps in the sample.",
        "liquidity_share": "Liquidity's share of the mean 5-year spread.",
        "excess_volatility_bp": "The spread risk over the horizon that recent quotes add to the model's.",
        "default_counted": "Whether `tail` counts default within the horizon.",
        "default_probability": "The probability of default within the horizon, with no shock.",
    },
    tables={
        "cleaning": TableGuide(
            "What was left out", "The rows that each rule dropped, in the order of the rules."
        ),
        "bid_ask": TableGuide(
            "Bid-ask spreads",
            "Each day's spread as a share of the price, from consecutive trades. `jump` marks the rises "
            "that are 2.25 standard deviations above the mean.",
            Chart("date", ("spread_bp", "innovation_bp"), "bp"),
        ),
        "bayes_factors": TableGuide(
            "Is the feedback needed?",
            "The log10 of each nested model's evidence over the full model's: -2 is 100 to 1 for the full "
            "model. `reading` says whether that is an estimate, with its Monte Carlo error, or only a bound.",
        ),
        "draws": TableGuide(
            "The posterior's draws",
            "Converged chains wander over the same range, with no trend.",
            Chart("draw", ("log_likelihood",), "log likelihood", lines=("chain",)),
        ),
        "proxies": TableGuide(
            "The intensities against the market",
            "The credit intensity beside CDS, and the liquidity intensity beside bid-ask spreads, each less "
            "its mean and over its standard deviation. A split that is right keeps each pair together.",
            Chart("date", ("intensity", "market"), "standard deviations", panel="risk"),
        ),
        "intensities": TableGuide(
            "How much of each intensity is feedback?",
            "`induced` is what past jumps of the other kind have left in the intensity, and `pure` the rest.",
            Chart(
                "date",
                ("induced", "pure", "total"),
                "jumps a year",
                panel="risk",
                band=("induced_low", "induced_high"),
            ),
        ),
        "returns": TableGuide(
            "The distribution of returns",
            "The probability of each return over the horizon, from the shocked value. Feedback shows as a "
            "longer tail to the left. The 99% VaR is where `cumulative` passes 0.01.",
            Chart("return_pct", ("probability",), "%", ("scenario", "portfolio"), panel="variant", scale=100),
        ),
        "default": TableGuide(
            "Default within the horizon",
            "Its risk-neutral probability after each scenario. `tail` counts it only with `count_default`.",
        ),
        "decay": TableGuide(
            "How one jump fades",
            "A 10-year 6.64% bond by weekday, after one jump from the long-run levels and no other.",
            Chart("day", ("change_pct",), "%", panel="jump", band=("low_pct", "high_pct")),
        ),
    },
    decompose_options=HawkesSplitOptions,
    stress_options=HawkesStressOptions,
    examples={
        "fit": {
            "model": "hawkes",
            "name": "simulated-hawkes",
            "inputs": {
                "bonds": {"dataset": "simulated-hawkes-bonds"},
                "prices": {"dataset": "simulated-hawkes-prices"},
                "indicator": {"dataset": "simulated-hawkes-indicator"},
                "risk_free": {"dataset": "simulated-hawkes-risk_free", "unit": "percent"},
            },
        },
        "decompose": {"fit": "simulated-hawkes"},
        "stress": {
            "fit": "simulated-hawkes",
            "scenarios": [
                {"name": "downgrade", "shocks": [{"risk": "credit", "jumps": 1}]},
                {"name": "freeze", "shocks": [{"risk": "liquidity", "jumps": 1}]},
                {
                    "name": "spiral",
                    "shocks": [{"risk": "credit", "jumps": 2}, {"risk": "liquidity", "jumps": 2}],
                },
            ],
        },
    },
)
