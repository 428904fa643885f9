"""Filtered historical simulation: past P&L, rescaled from the volatility of its day to today's."""

from collections.abc import Sequence

import numpy as np

from spreadlens.arrays import Array
from spreadlens.risk.tail import Tail, tail
from spreadlens.risk.volatility import blended_variance, ewma_volatility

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


def scales_to_today(pnl: Array, horizon_days: int = 1) -> Array:
    """What takes each daily P&L from the volatility that was forecast for it to that of the coming horizon.

    Args:
        pnl: By holding and date, oldest first, with no gaps.
        horizon_days: In business days.
    """
    variance = blended_variance(pnl)
    variance[variance[:, 0] < 1e-300] = 1  # a holding that never moves
    ratios = horizon_days * variance[:, -1:] / variance[:, :-1]
    return np.asarray(np.sqrt(ratios, out=ratios))


def var_and_es(pnl: Array, levels: Sequence[float]) -> Array:
    """Value at risk and expected shortfall, as positive losses, of simulated P&L by holding and scenario.

    Returns:
        By figure (VaR, ES), holding and level.
    """
    weights = _rank_weights(pnl.shape[1], levels)
    worst = weights.shape[-1]
    return np.asarray(-np.sort(np.partition(pnl, worst - 1)[:, :worst]) @ weights.transpose(0, 2, 1))


def contribution_weights(pnl: Array, levels: Sequence[float]) -> Array:
    """Weights on the scenarios that turn the P&L of any part of a book into its share of the book's tail.

    One scenario would decide the shares of VaR, so those of nearby rank are averaged, and scaled to add up.

    Args:
        pnl: The whole book's, by scenario.
        levels: Such as 0.99.

    Returns:
        By figure (VaR, ES), level and scenario.
    """
    order, exact = np.argsort(pnl, kind="stable"), _rank_weights(len(pnl), levels)
    ranks, weights = np.arange(len(pnl)), np.zeros((2, len(levels), len(pnl)))
    weights[..., : exact.shape[-1]] = exact
    for row, level in zip(weights[0], levels, strict=True):
        kernel = np.maximum(1 - np.abs(ranks - row @ ranks) / (0.75 * (1 - level) * len(pnl) + 1), 0)
        var, nearby = row @ pnl[order], kernel @ pnl[order] / kernel.sum()
        if nearby and 0.5 < var / nearby < 2:
            row[:] = kernel / kernel.sum() * var / nearby
    return np.asarray(-weights[..., np.argsort(order)])


def _rank_weights(count: int, levels: Sequence[float]) -> Array:
    """By figure and level, the weights of the worst losses, worst first, that give what `tail` gives."""
    tails = 1 - np.array(levels)[:, None]
    ranks = tails * (count - 1)
    places = np.arange(min(int(ranks.max()) + 2, count))
    var = np.maximum(1 - np.abs(places - ranks), 0)
    beyond = (places <= ranks) / (tails * count)
    return np.array([var, var * (1 - beyond.sum(axis=1, keepdims=True)) + beyond])
