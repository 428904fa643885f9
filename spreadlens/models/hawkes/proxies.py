"""The intensities against markets that the fit never saw: CDS and bid-ask (the paper's Figures 6 and 7)."""

import numpy as np
import pandas as pd

from spreadlens.arrays import Array
from spreadlens.inference.placebo import placebo_test
from spreadlens.intake.dates import PERIODS_A_YEAR
from spreadlens.models.hawkes.estimate import Estimate
from spreadlens.models.hawkes.parameters import STATES
from spreadlens.models.hawkes.quoted import quoted_spreads
from spreadlens.models.hawkes.sample import FEWEST_DATES, PROXIES, Sample
from spreadlens.results import Caution, Outcome

LEAST_CORRELATION = 0.5
"""Between an intensity and its market, in four-week averages. The paper's Ford has 0.79 with daily CDS."""
_YEARS = np.array([2.0, 5.0, 10.0])


def compare(sample: Sample, estimate: Estimate, kinds: int) -> tuple[Outcome, list[str]]:
    """Set each intensity beside its market, where the sample has one.

    Args:
        sample: With its `proxies`, or trades that give bid-ask spreads.
        estimate: Draws that were fitted to it.
        kinds: How many intensities the model has.

    Returns:
        The table `proxies` with its correlations, and the reasons not to call the fit identified.
    """
    markets = {risk: levels for risk, levels in _markets(sample).items() if risk in STATES[:kinds]}
    if not markets:
        return Outcome({}), []
    periods, rows = PERIODS_A_YEAR[sample.frequency], sample.date_rows
    spreads = pd.DataFrame(quoted_spreads(sample, _YEARS)).ffill().to_numpy()[rows]
    tables, diagnostics, cautions, reasons = [], {}, [], []
    for risk, levels in markets.items():
        name, mean = (
            PROXIES[risk],
            estimate.intensities[:, STATES.index(risk), rows].mean(axis=0, dtype=float),
        )
        both = pd.DataFrame({"intensity": mean, "market": levels}, sample.dates.rename("date")).dropna()
        both = ((both - both.mean()) / both.std()).fillna(0.0)
        tables.append(both.reset_index().assign(risk=risk)[["date", "risk", "intensity", "market"]])
        diagnostics[f"{name}_correlation"] = _correlation(both)
        placebo = placebo_test(spreads, levels, periods, weeks=2)
        if risk in sample.proxies and not placebo.passed:
            reasons += placebo.reasons(f"`{name}`", "Give this issuer's own quotes, or leave it out.")
        elif (together := _correlation(both.rolling("28D").mean())) < LEAST_CORRELATION:
            message = (
                f"The {risk} intensity has a correlation of {together:.2f} with `{name}`, in four-week "
                f"averages, and should have {LEAST_CORRELATION} or more."
            )
            if placebo.passed:
                reasons.append(f"{message} That market contradicts the split: fit a rougher period.")
            else:
                cautions.append(Caution("liquidity_unconfirmed", f"{message} The trades may be too few."))
    return Outcome({"proxies": pd.concat(tables, ignore_index=True)}, {}, diagnostics, cautions), reasons


def _markets(sample: Sample) -> dict[str, Array]:
    """By risk and date. Bid-ask spreads that were given go before those of the trades."""
    markets = dict(sample.proxies)
    if sample.bid_ask is not None and len(sample.bid_ask) >= FEWEST_DATES:
        periods = sample.dates.searchsorted(sample.bid_ask["date"])
        means = sample.bid_ask["spread_bp"].groupby(periods).mean()
        markets.setdefault("liquidity", means.reindex(range(len(sample.dates))).to_numpy())
    return markets


def _correlation(both: pd.DataFrame) -> float:
    """Zero where one side never moves."""
    return float(np.nan_to_num(both.corr().to_numpy()[0, 1]))
