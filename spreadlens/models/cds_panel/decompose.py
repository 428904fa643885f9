"""Splits the interbank spread into the prime banks' credit and the rest."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from spreadlens.arrays import Array
from spreadlens.errors import InputError, listing
from spreadlens.inference.draws import few_draws
from spreadlens.intake.panel import Column, Panel
from spreadlens.markets.tenors import Tenor
from spreadlens.markets.units import BP
from spreadlens.models.cds_panel.bands import bounds
from spreadlens.models.cds_panel.implied import Borrowers, all_references, credit, fitted_banks
from spreadlens.models.cds_panel.parameters import Estimate
from spreadlens.models.cds_panel.pricing import survival
from spreadlens.models.cds_panel.sample import Sample
from spreadlens.models.cds_panel.verdict import quote_cautions
from spreadlens.progress import Progress, silent
from spreadlens.results import Outcome
from spreadlens.tables import Band, Component, cell_keys, column_keys, split_tables

HORIZONS = (Tenor.of(1, "Y"), Tenor.of(5, "Y"))


def decompose(
    sample: Sample,
    estimate: Estimate,
    rng: np.random.Generator,
    tenors: Sequence[Tenor] | None = None,
    horizons: Sequence[Tenor] = HORIZONS,
    draws: int = 200,
    progress: Progress = silent,
) -> Outcome:
    """Credit is the prime banks' rate with no liquidity, less the risk-free rate. Liquidity is the rest.

    Args:
        sample: The rates and CDS, in decimals.
        estimate: From a fit of these banks, and perhaps others.
        rng: Draws the parameters behind the bands.
        tenors: Some of the quoted ones. By default, all.
        horizons: Of the default probabilities.
        draws: How many. With 0 there are no bands.
        progress: Told how far the work has come.

    Returns:
        `components` and `totals` in bp, `default_probabilities` and `prime_sensitivity`.
    """
    quoted = [column.tenor for column in sample.spread.columns]
    if unquoted := [tenor for tenor in tenors or () if tenor not in quoted]:
        raise InputError(
            f"There is no spread at {listing(unquoted)}, only at {listing(quoted)}.", field="tenors"
        )
    spread = sample.spread.where(lambda column: not tenors or column.tenor in tenors)
    banks, years = fitted_banks(sample, estimate), np.array([horizon.years for horizon in horizons])

    def measure(borrowers: Borrowers, rows: slice) -> Array:
        parts = credit(sample, borrowers, spread.years, borrowers.prime(sample.prime_banks), rows)
        pairs = zip(borrowers.intensities, borrowers.levels.T, strict=True)
        return np.hstack([parts, *(1 - survival(intensity, level, years) for intensity, level in pairs)])

    borrowers = Borrowers.implied([bank.intensity for bank in banks], all_references(sample))
    value = measure(borrowers, slice(None))
    found = np.stack([value, *bounds(sample, banks, measure, value, draws, rng, progress)])
    parts, defaults = np.split(found, [len(spread.columns)], axis=2)
    bands = {"credit": Band(*parts), "liquidity": Band(*(spread.values - parts[[0, 2, 1]]))}
    components = [
        Component("credit", "credit", bands["credit"]),
        Component("liquidity", "liquidity", bands["liquidity"]),
    ]
    tables = {
        **split_tables(spread, components, risk_bands=bands),
        "default_probabilities": _default_probabilities(sample, horizons, defaults),
        "prime_sensitivity": _prime_sensitivity(sample, borrowers, spread),
    }
    return Outcome(tables, cautions=[*quote_cautions(sample), *few_draws(draws)])


def _default_probabilities(sample: Sample, horizons: Sequence[Tenor], found: Array) -> pd.DataFrame:
    keys = cell_keys(sample.dates, [Column(bank, horizon) for bank in sample.banks for horizon in horizons])
    value, low, high = found.reshape(3, -1)
    table = pd.DataFrame({**keys, "measure": "risk_neutral", "probability": value, "low": low, "high": high})
    return table.rename(columns={"tenor": "horizon"}).dropna(subset="probability", ignore_index=True)


def _prime_sensitivity(sample: Sample, borrowers: Borrowers, spread: Panel) -> pd.DataFrame:
    """The mean split had another number of banks been taken as prime: a choice that no band covers."""
    most = len(sample.banks)
    counts = sorted(
        {1, min(sample.prime_banks, most), *(-(-most * quarter // 4) for quarter in (1, 2, 3, 4))}
    )
    means = []
    for count in counts:
        parts = credit(sample, borrowers, spread.years, borrowers.prime(count))
        rest = spread.values - parts
        means.append([pd.DataFrame(part).mean() / BP for part in (spread.values - rest, rest)])
    credit_bp, liquidity_bp = np.array(means).swapaxes(0, 1).reshape(2, -1)
    keys = {"prime_banks": np.repeat(counts, len(spread.columns)), **column_keys(spread.columns, len(counts))}
    return pd.DataFrame({**keys, "credit_bp": credit_bp, "liquidity_bp": liquidity_bp})
