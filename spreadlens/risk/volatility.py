"""Volatility that follows the market: an exponentially weighted mean of squared changes."""

from functools import cache

import numpy as np
import pandas as pd

from spreadlens.arrays import Array

DECAY = 0.97
"""The weight that a business day's variance keeps on the next."""
DECAYS = (0.8, 0.95, 0.99)
"""Those of `blended_variance`, with half-lives of 3, 14 and 69 business days."""
FIRST_DATES = 20
"""The variance starts from the mean square of this many changes."""


def ewma_volatility(changes: Array, days_a_period: float = 1.0, decay: float = DECAY) -> Array:
    """The standard deviation of each change as forecast on the date before it, and then of the next one.

    Args:
        changes: By date, and by series if there are several. A missing one leaves the forecast as it was.
        days_a_period: The business days that each change spans: 5 for weekly data.
        decay: The weight that a business day's variance keeps on the next.

    Returns:
        One row more than `changes`, in their unit.
    """
    squares = pd.DataFrame(np.square(changes))
    first = [column.dropna().head(FIRST_DATES).mean() for _, column in squares.items()]
    weighted = pd.DataFrame(np.vstack([first, squares])).ewm(
        alpha=1 - decay**days_a_period, adjust=False, ignore_na=True
    )
    return np.asarray(np.sqrt(weighted.mean().to_numpy())).reshape(-1, *changes.shape[1:])


def blended_variance(changes: Array) -> Array:
    """The variance of each daily change as forecast the day before, and then of the next one.

    It is the mean of three exponentially weighted ones, as in RiskMetrics 2006: the quick one meets a shock,
    and the slow one remembers it. Each starts from the series' mean square. The forecast never falls below a
    hundredth of that, so the first move after a run of stale quotes is not taken for a vast one.

    Args:
        changes: By series and date, with no gaps.

    Returns:
        One column more than `changes`.
    """
    from scipy.signal import lfilter  # it takes half a second to load

    squares = np.square(changes)
    usual = squares.mean(axis=1, keepdims=True)
    squares -= usual
    variance = lfilter(*_one_filter(DECAYS), squares)
    variance += usual
    return np.hstack([usual, np.maximum(variance, usual / 100, out=variance)])


@cache
def _one_filter(decays: tuple[float, ...]) -> tuple[Array, Array]:
    """The mean of several exponential filters, as the numerator and denominator of one."""
    numerators = [(1 - decay) * np.poly(np.delete(decays, place)) for place, decay in enumerate(decays)]
    return np.mean(numerators, axis=0), np.asarray(np.poly(decays))
