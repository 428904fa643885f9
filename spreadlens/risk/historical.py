"""Filtered historical simulation: past P&L, rescaled from the volatility of its day to today's."""

import numpy as np

from spreadlens.arrays import Array
from spreadlens.risk.tail import Tail, tail
from spreadlens.risk.volatility import ewma_volatility

WINDOW_DAYS = 1000
"""How many business days of history give the shape of the tail."""


def filtered_tail(
    pnl: Array, horizon_days: float, level: float, days_a_period: float = 1.0, window_days: int = WINDOW_DAYS
) -> Tail:
    """Value at risk and expected shortfall at the end of a history of P&L, as in Hull and White (1998).

    Each P&L is divided by the volatility that was forecast for it and multiplied by the next forecast. The
    horizon is reached by the square root of time.

    Args:
        pnl: What today's holding would have gained in each past period, oldest first. NaN is left out.
        horizon_days: The horizon, in business days.
        level: Such as 0.99.
        days_a_period: The business days that each P&L spans: 5 for weekly data.
        window_days: The business days of history to draw from. Earlier P&L only sets the volatility.

    Returns:
        Losses as positive numbers, in the unit of `pnl`. They are NaN if there is no P&L.
    """
    known = pnl[np.isfinite(pnl)]
    if not known.size:
        return Tail(np.nan, np.nan, np.nan)
    volatility = ewma_volatility(known, days_a_period)
    scale = np.divide(volatility[-1], volatility[:-1], out=np.ones(known.size), where=volatility[:-1] > 0)
    recent = (known * scale)[-max(round(window_days / days_a_period), 1) :]
    return tail(-recent * np.sqrt(horizon_days / days_a_period), level)
