"""Splits each premium into expected loss and risk premium, and the latter's variance among its drivers."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from spreadlens.inference.draws import few_draws
from spreadlens.intake.dates import Frequency
from spreadlens.markets.units import BP
from spreadlens.models.cds_premium.autoregression import Design, Regression
from spreadlens.models.cds_premium.parameters import Estimate
from spreadlens.models.cds_premium.sample import PARTS, Sample
from spreadlens.models.cds_premium.shares import risk_shares, variance_shares
from spreadlens.models.cds_premium.verdict import missing_dates, negative_premia
from spreadlens.results import Caution, Outcome
from spreadlens.tables import Band, Component, cell_keys, split_tables

HORIZONS: dict[Frequency, tuple[int, ...]] = {
    "daily": (1, 5, 22, 65, 260),
    "weekly": (1, 4, 13, 26, 52),
    "monthly": (1, 3, 6, 12),
}
WIDEST_RANGE = 0.25
"""A group's share that moves by more than this with the order is the order's doing as much as the data's."""


def split(sample: Sample) -> dict[str, pd.DataFrame]:
    """`components` and `totals`. Both parts pay for default, so both are credit."""
    parts = [Component(name, "credit", Band(part)) for name, part in zip(PARTS, sample.parts, strict=True)]
    return split_tables(sample.cds, parts)


def decompose(
    sample: Sample,
    estimate: Estimate,
    rng: np.random.Generator,
    horizons: Sequence[int] = (),
    draws: int = 500,
) -> Outcome:
    """Split the premia, and share the risk premium's variance among the drivers.

    Args:
        sample: The fitted one, or a newer one with the same drivers.
        estimate: The VAR.
        rng: For the bootstrap.
        horizons: Of the variance shares, in periods of the sample. By default up to a year.
        draws: Bootstrap draws behind the shares' 95% intervals, or 0 for none.

    Returns:
        `components`, `totals` and `price_of_risk`; with drivers, `variance_shares` and `risk_shares` too.
    """
    design = Design.of(estimate.standardised(sample), sample.lags)
    tables, cautions = {**split(sample), "price_of_risk": _price_of_risk(sample)}, negative_premia(sample)
    expected_loss, premium = (part[~np.isnan(sample.parts[1])].mean() for part in sample.parts)
    summary = {"price_of_risk": premium / expected_loss if expected_loss else None}
    if sample.drivers:
        horizons = horizons or HORIZONS[sample.frequency]
        count = draws if missing_dates(design, estimate) <= 0 else 0
        drawn = Regression.of(design, estimate.pinned).draws(estimate.var, count, rng)
        tables["variance_shares"] = variance_shares(sample, estimate.var, horizons, drawn)
        tables["risk_shares"] = groups = risk_shares(sample, estimate.var, horizons)
        cautions += [*_order_matters(groups), *few_draws(draws)]
    return Outcome(tables, summary, cautions=cautions)


def _price_of_risk(sample: Sample) -> pd.DataFrame:
    expected_loss, premium = (part.ravel() for part in sample.parts)
    price = premium / np.where(expected_loss > 0, expected_loss, np.nan)
    figures = {"expected_loss_bp": expected_loss / BP, "risk_premium_bp": premium / BP}
    keys = cell_keys(sample.dates, sample.cds.columns)
    return pd.DataFrame({**keys, **figures, "price_of_risk": price, "risk_adjustment": 1 + price})


def _order_matters(groups: pd.DataFrame) -> list[Caution]:
    width = (groups["share_max"] - groups["share_min"]).fillna(0.0)
    if width.max() <= WIDEST_RANGE:
        return []
    worst = groups.loc[width.idxmax()]
    message = (
        f"The {worst['risk']} drivers explain from {worst['share_min']:.0%} to {worst['share_max']:.0%} of "
        f"the premium's variance at horizon {worst['horizon']}, depending on the Cholesky order. The "
        "drivers move together too closely for the data to say more: quote the range."
    )
    return [Caution("order_matters", message)]
