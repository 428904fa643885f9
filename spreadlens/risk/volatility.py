"""Volatility that follows the market: an exponentially weighted mean of squared changes."""

import numpy as np
import pandas as pd

from spreadlens.arrays import Array

DECAY = 0.97
"""The weight that a business day's variance keeps on the next."""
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


def ewma_variance(changes: Array, decay: float = DECAY) -> Array:
    """The square of `ewma_volatility`, for many daily series with no gaps: by series, and then by date."""
    from scipy.signal import lfilter  # it takes half a second to load

    squares = np.square(changes)
    first = squares[:, :FIRST_DATES].mean(axis=1, keepdims=True)
    return np.hstack([first, lfilter([1 - decay], [1, -decay], squares, zi=decay * first)[0]])
