"""How far the model's prices are from the quotes."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from spreadlens.arrays import Array
from spreadlens.markets.units import BP
from spreadlens.models.hawkes.chain import Problem
from spreadlens.models.hawkes.estimate import Estimate
from spreadlens.models.hawkes.pricing import Nodes
from spreadlens.models.hawkes.quoted import price_spreads
from spreadlens.models.hawkes.repricing import NODES, Scratch, reprice
from spreadlens.models.hawkes.sample import Sample


@dataclass(frozen=True)
class Residuals:
    """The posterior mean of each price against its quote."""

    table: pd.DataFrame
    """`fitted`: each price as a spread over the risk-free curve, and as a clean price per 100.

    A bond keeps one `tenor`, that of its last price, while `years` runs down.
    """
    mean_relative: float
    rmse_bp: float
    persistence: float
    """The correlation, about zero, of a bond's error with its next one. The model takes it to be 0."""


def residuals(sample: Sample, problem: Problem, estimate: Estimate) -> Residuals:
    """Reprice the sample under every draw."""
    ratios = _mean_ratios(sample, problem, estimate)
    flows, dirty = sample.flows, sample.dirty_prices
    observed, fitted = price_spreads(sample, dirty), price_spreads(sample, dirty * ratios)
    least = pd.Series(flows.maturities).groupby(sample.bonds.names).transform("min")
    whole_years, places = np.unique(np.maximum(least.round(), 1), return_inverse=True)
    table = pd.DataFrame(
        {
            "date": sample.dates[np.searchsorted(sample.date_rows, sample.rows)],
            "series": pd.Categorical(sample.bonds.names),
            "tenor": pd.Categorical.from_codes(places, [f"{years:g}Y" for years in whole_years]),
            "years": flows.maturities,
            "observed_bp": observed / BP,
            "fitted_bp": fitted / BP,
            "observed_price": 100 * sample.clean_prices,
            "fitted_price": 100 * (sample.clean_prices + dirty * (ratios - 1)),
        }
    )
    order = np.argsort(table["series"].cat.codes, kind="stable")
    errors, same = np.log(ratios)[order], np.diff(table["series"].cat.codes.to_numpy()[order]) == 0
    return Residuals(
        table,
        float(np.mean(np.abs(ratios - 1) * dirty / sample.clean_prices)),
        float(np.sqrt(np.mean((observed - fitted) ** 2)) / BP),
        float((errors[1:] * errors[:-1])[same].sum() / (errors @ errors + 1e-300)),
    )


def _mean_ratios(sample: Sample, problem: Problem, estimate: Estimate) -> Array:
    quotes, scratch = problem.quotes, Scratch.of(problem.quotes)
    loadings = Nodes(float(sample.flows.maturities.max()), NODES).loadings(estimate.values)
    total = np.zeros(len(quotes.present))
    for at_nodes, path in zip(loadings, estimate.intensities, strict=True):
        reprice(quotes, at_nodes, path.astype(float), scratch, np.int64(1))
        total += scratch.ratios[0]
    return total[quotes.cells] / len(loadings)
