"""How far a fit can be trusted."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from spreadlens.errors import listing
from spreadlens.inference.degeneracy import copy_reasons, noise_reasons
from spreadlens.inference.remainder import link_reasons, tenor_reasons
from spreadlens.inference.verdicts import sign_reasons
from spreadlens.intake.dates import PERIODS_A_YEAR
from spreadlens.intake.panel import Panel
from spreadlens.markets.spreads import swapped_reasons
from spreadlens.markets.units import BP
from spreadlens.models.cds_panel.implied import Borrowers, References, credit
from spreadlens.models.cds_panel.parameters import Estimate
from spreadlens.models.cds_panel.sample import Sample
from spreadlens.results import Caution, Verdict
from spreadlens.tables import Band, rmse_bp

FAR_YEARS = 2.0
"""A CDS that much longer than the longest deposit says little about that deposit's credit."""
TRADED_YEARS = 10.0
"""Past this, vendors often repeat one quote at several tenors."""
WIDEST_BAND = 0.5
"""Credit is not known if its band reaches further, either side, than this share of its own size."""
WORST_ERROR = 0.25
"""A bank's curve fits poorly if the error passes this share of its mean premium."""
MOST_UNPAID = 0.25
"""With more than this share of premia at zero or less, the input is not CDS."""


@dataclass(frozen=True)
class Evidence:
    """What a fit found, as far as its verdict depends on it."""

    sample: Sample
    estimate: Estimate
    borrowers: Borrowers
    quotes: Sequence[References]
    premia: Panel
    credit: Band
    unsettled: Sequence[str]

    @cached_property
    def banks(self) -> pd.DataFrame:
        """The `banks` table."""
        sample, prime = self.sample, self.borrowers.prime(self.sample.prime_banks)
        rows = []
        for i, (name, bank) in enumerate(self.estimate.banks.items()):
            observed, quoted, level = (
                sample.curves[name].values,
                self.quotes[i],
                self.borrowers.levels[:, i],
            )
            excess = quoted.repriced(bank.intensity, level) - quoted.premium
            rows.append(
                {
                    "series": name,
                    "method": bank.method,
                    "dates": int((~np.isnan(level)).sum()),
                    "reference_years": np.nanmedian(quoted.years),
                    "mean_premium_bp": np.nanmean(observed) / BP,
                    "rmse_bp": rmse_bp(observed, self.premia.only(name).values),
                    "noise_bp": bank.noise / BP,
                    "prime_share": prime[:, i].sum() / prime.any(axis=1).sum(),
                    "floored_dates": int((excess > 0.01 * BP).sum()),
                    "floor_excess_bp": max(float(np.nanmean(excess)), 0.0) / BP,
                    "feller": 2 * bank.intensity.alpha >= bank.intensity.sigma**2,
                }
            )
        return pd.DataFrame(rows)

    @property
    def credit_band(self) -> float:
        """How far the credit part's band reaches either side, on average."""
        _, low, high = self.credit.stacked()
        return float(np.nanmean(high - low) / 2)

    @property
    def negative_liquidity(self) -> float:
        """The share of dates and tenors at which credit is more than the whole spread."""
        rest = self.sample.spread.values - self.credit.value
        return float((rest < 0).sum() / (~np.isnan(rest)).sum())


def judge(found: Evidence) -> Verdict:
    """Whether the searches ended, and whether the quotes can tell credit from the rest."""
    sample, banks = found.sample, found.banks
    unsettled = (
        f"The search for {listing(found.unsettled)} was cut off. Raise `max_iterations`, or pin those "
        "parameters."
    )
    reasons = [
        *noise_reasons(np.column_stack([quoted.premium for quoted in found.quotes]), "The CDS premia"),
        *noise_reasons(sample.unsecured.values, "The unsecured rates"),
        *copy_reasons(
            [sample.unsecured, sample.risk_free, sample.cds.where(lambda each: each.years <= TRADED_YEARS)]
        ),
        *swapped_reasons(sample.spread.values, ("unsecured", "risk_free")),
        *_not_premia(sample),
        *_split_reasons(found),
    ]

    def most_of_the_average(chosen: pd.Series) -> bool:
        return bool(banks["prime_share"][chosen].sum() > banks["prime_share"].sum() / 2)

    if most_of_the_average(flat := banks["method"] == "flat"):
        reasons.append(
            f"{listing(banks['series'][flat])} make up most of the prime average, and have too few moving "
            "quotes to estimate. Give more dates or tenors, or pin their parameters."
        )
    longest = sample.unsecured.years.max()
    far = (banks["method"] == "dynamics") & (banks["reference_years"] > longest + FAR_YEARS)
    if most_of_the_average(far):
        reasons.append(
            f"Most prime banks have only one CDS tenor, of {banks['reference_years'][far].median():g} years, "
            "which does not show the slope of their curve down to the deposit tenors. Credit curves mostly "
            "rise, so credit is probably overstated. Add 1Y quotes or a second tenor."
        )
    if found.credit_band > max(WIDEST_BAND * np.nanmean(found.credit.value), BP):
        reasons.append(
            f"The credit part is known only to within {found.credit_band / BP:.0f} bp, which is over half "
            "its size. Add CDS tenors near those of the deposits."
        )
    return Verdict((unsettled,) if found.unsettled else (), tuple(reasons))


def _not_premia(sample: Sample) -> list[str]:
    share = (sample.cds.values <= 0).sum() / (~np.isnan(sample.cds.values)).sum()
    message = (
        f"{share:.0%} of the CDS premia are zero or less, which no protection costs. Check that `cds` holds "
        "premia, not changes or differences, and that a missing quote is blank and not 0."
    )
    return [message] if share > MOST_UNPAID else []


def _split_reasons(found: Evidence) -> list[str]:
    """The tests of credit against the spread that it is meant to be in."""
    sample, spread, parts = found.sample, found.sample.spread, found.credit.stacked()
    cure = "These banks are riskier than the rate. Try fewer `prime_banks`, or the `pass_through` model."
    sizes = tenor_reasons(spread, found.credit, Band(*(spread.values - parts[[0, 2, 1]])), cure)
    # Away from the reference tenor credit is an extrapolation, whose errors would read as a low pass-through.
    quoted = np.isfinite(spread.values).sum(axis=0)
    apart = np.where(2 * quoted >= quoted.max(), np.abs(spread.years - sample.reference_years), np.inf)
    nearest, periods = apart.argmin(), PERIODS_A_YEAR[sample.frequency]
    links = link_reasons(spread.values[:, nearest], parts[0][:, nearest], periods, "The prime banks' credit")
    if sizes:
        return sizes + links
    count, means = min(sample.prime_banks, len(sample.banks)), {}
    step = max(count // 4, 1)
    for other in (max(count - step, 1), count, min(count + step, len(sample.banks))):
        rest = spread.values - credit(sample, found.borrowers, spread.years, found.borrowers.prime(other))
        means[f"`prime_banks` {other}"] = float(np.nanmean(rest))
    return (
        sign_reasons("liquidity", means, "Give only the banks that set the rate, and count them all.") + links
    )


def cautions(found: Evidence) -> list[Caution]:
    """What a reader should know about a fit that may still be sound."""
    banks, listed = found.banks, []

    def about(chosen: pd.Series, code: str, message: str) -> None:
        if chosen.any():
            listed.append(Caution(code, message.replace("{}", listing(banks["series"][chosen]))))

    about(
        banks["method"] == "dynamics",
        "single_tenor",
        "With one CDS tenor, the parameters of {} come from the intensity's own history, not from a curve. "
        "That takes the price of risk to be zero, so credit is surest at that tenor.",
    )
    about(
        banks["method"] == "flat",
        "flat_intensity",
        "There are too few moving quotes to estimate {}, so any parameter that is not pinned is zero.",
    )
    about(
        banks["rmse_bp"] > WORST_ERROR * banks["mean_premium_bp"],
        "poor_cds_fit",
        "One intensity does not describe the CDS curve of {}: the error is over a quarter of the mean "
        "premium. Try leaving out the longest tenors.",
    )
    about(
        banks["floored_dates"] > 0,
        "intensity_at_zero",
        f"On {banks['floored_dates'].sum():,} bank-dates of {{}}, even an intensity of zero gives more than "
        "the quoted premium. That adds about "
        f"{np.average(banks['floor_excess_bp'], weights=banks['prime_share']):.1f} bp to mean credit. The "
        "`banks` table has the counts.",
    )
    if found.negative_liquidity > 0.25:
        listed.append(
            Caution(
                "negative_liquidity",
                f"CDS imply more credit than the whole spread at {found.negative_liquidity:.0%} of dates and "
                "tenors, so liquidity is negative there. These banks may be riskier than those that set the "
                "rate: see what fewer `prime_banks` give in the decomposition's `prime_sensitivity`.",
            )
        )
    return [*listed, *quote_cautions(found.sample)]


def quote_cautions(sample: Sample) -> Iterable[Caution]:
    """Quotes that no intensity can give, and dates on which the prime average is short of banks."""
    inverted, unpaid, present = [], [], np.zeros(len(sample.dates), dtype=int)
    for bank in sample.banks:
        quotes = sample.curves[bank]
        present += ~np.isnan(quotes.values).all(axis=1)
        # Longer protection includes shorter, so it cannot imply a smaller chance of default.
        hazard = np.maximum(quotes.values, 1e-12) / (1 - sample.recovery)
        cost = -np.expm1(-hazard * quotes.years)
        inverted += _dated(bank, sample.dates[(cost < 0.95 * np.fmax.accumulate(cost, axis=1)).any(axis=1)])
        unpaid += _dated(bank, sample.dates[(quotes.values <= 0).any(axis=1)])
    if inverted:
        yield Caution(
            "inverted_cds",
            f"Longer protection costs less in all than shorter for {_few(inverted)}, which would take a "
            "negative intensity. The quotes were used as given.",
        )
    if unpaid:
        yield Caution(
            "cds_not_positive", f"A premium is zero or less for {_few(unpaid)}. It was used as given."
        )
    wanted = min(sample.prime_banks, len(sample.banks))
    if (short := sample.splittable & (present < wanted)).any():
        yield Caution(
            "fewer_banks",
            f"On {short.sum():,} dates fewer than {wanted} banks are quoted (as few as "
            f"{present[short].min()}). The average takes those there are, so it can step when one comes or "
            "goes.",
        )


def _dated(bank: str, dates: pd.DatetimeIndex) -> list[str]:
    if len(dates) < 2:
        return [f"{bank!r} on {day:%Y-%m-%d}" for day in dates]
    return [f"{bank!r} on {len(dates):,} dates from {dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}"]


def _few(items: Sequence[str]) -> str:
    return "; ".join(items[:5]) + (f" and {len(items) - 5} more banks" if len(items) > 5 else "")
