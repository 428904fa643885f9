"""What the quotes say with no model: each price as a spread, and a history of spreads by maturity."""

import numpy as np
import pandas as pd

from spreadlens.arrays import Array
from spreadlens.instruments.bonds import z_spreads
from spreadlens.models.hawkes.sample import Sample

_NEARBY = 0.5
"""The width of a maturity's neighbourhood, in log years."""
_STALEST = 20
"""A bond's change counts if its last price was at most this many weekdays ago."""


def price_spreads(sample: Sample, dirty_prices: Array) -> Array:
    """The Z-spread over the day's risk-free curve, as a decimal, for a dirty price of each sample row."""
    flows = sample.flows
    return z_spreads(
        flows.scaled(sample.curves.discount(sample.rows[flows.owners], flows.years)), dirty_prices
    )


def quoted_spreads(sample: Sample, years: Array, last_row: int = -1) -> Array:
    """Constant-maturity spreads, from the bonds that mature nearby.

    Each bond is held at its last quote, and the bonds' changes are chained, so that one which comes or goes
    makes no step. A bond's first price after a long gap is taken as its arrival.

    Args:
        sample: The prices.
        years: The maturities.
        last_row: The last of the sample's days to use. The chain ends at that day's quotes.

    Returns:
        Decimals, by day up to that one and by maturity. They are NaN on a day with no price.
    """
    days = last_row % len(sample.days) + 1
    known, (bonds, names) = sample.rows < days, pd.factorize(sample.bonds.names)
    cells = np.full((2, days, len(names)), np.nan)
    figures = price_spreads(sample, sample.dirty_prices), sample.flows.maturities
    cells[:, sample.rows[known], bonds[known]] = np.array(figures)[:, known]
    held, left = (pd.DataFrame(part).ffill(limit=_STALEST).to_numpy() for part in cells)
    changes, traded = np.diff(held, axis=0, prepend=held[:1]), ~np.isnan(cells[0]).all(axis=1)
    last, spreads = np.flatnonzero(traded)[-1], np.empty((days, len(years)))
    for column, maturity in enumerate(years):
        # A bond's spread is as noisy as its price over its life, so the shortest count for little.
        weights = (
            np.exp(-((np.log(left / maturity) / _NEARBY) ** 2) / 2) * np.minimum(left / maturity, 1) ** 2
        )
        chained = np.cumsum(_mean(changes, weights))
        spreads[:, column] = chained - chained[last] + _mean(held, weights)[last]
    return np.where(traded[:, None], spreads, np.nan)


def _mean(values: Array, weights: Array) -> Array:
    """Each row's weighted mean over its known cells, or 0."""
    weights = np.where(np.isnan(values), 0.0, weights)
    return np.asarray(np.nansum(values * weights, axis=1) / (weights.sum(axis=1) + 1e-300))
