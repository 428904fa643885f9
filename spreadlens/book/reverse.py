"""Reverse stress testing: the most plausible joint move that loses a given amount."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from spreadlens.arrays import Array
from spreadlens.book.simulation import Simulation
from spreadlens.book.valuation import Valuation

_FARTHEST = 4096
"""Standard deviations, past which a loss counts as out of reach."""
_NUDGE = 1e-3


@dataclass(frozen=True)
class Reverse:
    """The move, by risk, and how far out it lies."""

    parts: Array
    figures: dict[str, float]
    """`distance_sd` is its Mahalanobis distance, `share_as_bad` the share of simulated losses as large."""


def most_plausible(valuation: Valuation, simulation: Simulation, loss: float) -> Reverse | None:
    """The move nearest to no move that loses `loss`, or None if none does.

    Distance is Mahalanobis's, under the second moments of the moves that VaR is made from. The move is a
    weighted sum of those, so their covariance is never inverted and may be singular (Studer, 1997).
    """
    book = valuation.condensed.rows(slice(1))
    parts = simulation.parts * (simulation.scales / np.sqrt(len(simulation.scales)))[:, None]
    moves = parts.sum(axis=0)

    def pnl(tried: Array) -> Array:
        with np.errstate(over="ignore", invalid="ignore"):
            return np.asarray(book.pnl(valuation.changes(np.atleast_2d(tried)))[0])

    def distance_along(move: Array) -> float:
        near = 0.0
        for far in 2.0 ** np.arange(np.log2(_FARTHEST) + 1):
            if np.isfinite(gain := pnl(far * move)[0]) and gain <= -loss:
                return float(brentq(lambda size: pnl(size * move)[0] + loss, near, far, xtol=1e-12))
            near = far
        return np.inf

    direction, distance, move = np.zeros(len(moves)), np.inf, np.zeros(moves.shape[1])
    for _ in range(12):  # at the nearest point, the weights lie along the loss's gradient
        gradient = pnl(move - _NUDGE * moves) - pnl(move + _NUDGE * moves)
        if not np.abs(gradient).max() > 0:
            break
        tried = gradient / np.linalg.norm(gradient)
        if not (reached := distance_along(tried @ moves)) < distance * (1 - 1e-7):
            break
        direction, distance, move = tried, reached, reached * tried @ moves
    if not np.isfinite(distance):
        return None
    figures = {"distance_sd": distance, "share_as_bad": float((simulation.pnl <= -loss).mean())}
    return Reverse(distance * direction @ parts, figures)
