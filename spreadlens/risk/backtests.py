"""Historical value at risk, and tests of whether its breaches were as rare and scattered as promised."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import bdtr, chdtrc, xlogy

from spreadlens.arrays import Array, Mask


@dataclass(frozen=True)
class Backtest:
    """Breaches of a limit, with p-values: a small one rejects the limit. With no days, they are NaN."""

    days: int
    breaches: int
    kupiec_p: float
    """That breaches are as frequent as promised (Kupiec, 1995)."""
    independence_p: float
    """That a breach is no likelier on the day after one."""
    christoffersen_p: float
    """Both at once: conditional coverage (Christoffersen, 1998)."""


def historical_var(losses: Array, level: float, lookback: int) -> Array:
    """By date and series, the `level` quantile of the `lookback` losses that end on that date.

    It is NaN until a whole window has passed, and where over half of the window is missing.
    """
    window = pd.DataFrame(losses).rolling(lookback, min_periods=(lookback + 1) // 2)
    limits: Array = window.quantile(level).to_numpy(copy=True)
    limits[: lookback - 1] = np.nan
    return limits


def backtest(losses: Array, limits: Array, level: float) -> Backtest:
    """Test each date's loss against the limit that was set for it. Dates that lack either are left out."""
    breached = (losses > limits)[~np.isnan(losses + limits)]
    days, breaches = len(breached), int(breached.sum())
    if not days:
        return Backtest(0, 0, np.nan, np.nan, np.nan)
    coverage = 2 * (_best(breached) - xlogy(breaches, 1 - level) - xlogy(days - breaches, level))
    before, after = breached[:-1], breached[1:]
    clustering = 2 * (_best(after[before]) + _best(after[~before]) - _best(after))
    ratios = np.maximum([coverage, clustering, coverage + clustering], 0)
    return Backtest(days, breaches, *chdtrc([1, 1, 2], ratios).tolist())


def basel_zone(days: int, breaches: int, level: float) -> str:
    """`green`, `amber` or `red`, as the Basel Committee (1996) draws them: at 99% over 250 days, 5 and 10."""
    chance = bdtr(breaches, days, 1 - level) if breaches else 0.0
    return "green" if chance < 0.95 else "amber" if chance < 0.9999 else "red"


def _best(events: Mask) -> float:
    """The log-likelihood of yes-or-no events at their own frequency."""
    counts = np.array([events.sum(), len(events) - events.sum()])
    return float(xlogy(counts, counts / max(len(events), 1)).sum())
