"""VaR and ES by filtered historical simulation: of each group alone, and as shares of the book's."""

from dataclasses import dataclass

import numpy as np

from spreadlens.arrays import Array
from spreadlens.book.plan import Plan
from spreadlens.book.splits import RISKS, Splitter, state_changes
from spreadlens.book.valuation import Valuation
from spreadlens.parallel import map_threads
from spreadlens.progress import Progress
from spreadlens.risk.historical import contribution_weights, scales_to_today, var_and_es

_CELLS_AT_ONCE = 4_000_000


@dataclass(frozen=True)
class Simulation:
    """The window's daily moves, and what they would do to today's book."""

    parts: Array
    """The moves of the quotes, by risk and date."""
    total: Array
    """Their sum, as changes of the state."""
    scales: Array
    """What takes each move from the book's volatility on its day to today's, over the horizon."""
    pnl: Array
    """The book's gain from each move, so scaled."""


def simulate(plan: Plan, valuation: Valuation, splitter: Splitter) -> Simulation:
    """Revalue the book under each of the window's daily moves."""
    history = plan.market.history
    rows = np.arange(len(history))[-plan.request.window_days - 1 :]
    total = valuation.changes(np.diff(history[rows], axis=0))
    pnl = valuation.condensed.rows(slice(1)).pnl(total)
    scales = scales_to_today(pnl, plan.request.horizon_days)[0]
    return Simulation(splitter.between(rows[:-1], rows[1:]), total, scales, pnl[0] * scales)


def standalone(
    plan: Plan, valuation: Valuation, simulation: Simulation, levels: list[float], progress: Progress
) -> Array:
    """VaR and ES of each group and risk alone, each filtered by its own volatility.

    Returns:
        By figure (VaR, ES), group, risk (the total, then `RISKS`) and level.
    """
    moved = [place for place, part in enumerate(simulation.parts, 1) if part.any()]
    alone = {place: valuation.changes(simulation.parts[place - 1]) for place in moved if len(moved) > 1}
    size = max(_CELLS_AT_ONCE // len(simulation.total), 1)

    order = valuation.condensed.alike_together()

    def figures(start: int) -> Array:
        exposure = valuation.condensed.rows(order[start : start + size])
        found = np.zeros((2, len(exposure), 1 + len(RISKS), len(levels)))
        for place, changes in {0: simulation.total, **alone}.items():
            pnl = exposure.pnl(changes)
            exposed = pnl.any(axis=1)
            pnl = pnl if exposed.all() else pnl[exposed]
            pnl *= scales_to_today(pnl, plan.request.horizon_days)
            found[:, exposed, place] = var_and_es(pnl, levels)
        if len(moved) == 1:
            found[:, :, moved[0]] = found[:, :, 0]
        return found

    starts = range(0, len(plan.book.groups), size)
    return np.concatenate(map_threads(figures, starts, progress, "simulating"), axis=1)[:, np.argsort(order)]


def contributions(plan: Plan, valuation: Valuation, simulation: Simulation) -> Array:
    """Euler shares of the book's VaR and ES: each group's and risk's loss on the days that make the tail.

    Returns:
        By figure (VaR, ES), group, risk (the total, then `RISKS`) and level.
    """
    weights = contribution_weights(simulation.pnl, plan.levels) * simulation.scales
    days = np.flatnonzero(weights.any(axis=(0, 1)))
    changes = state_changes(valuation.pricer, valuation.quotes, simulation.parts[:, days])
    shares = valuation.condensed.shares(changes, weights[..., days].reshape(2 * len(plan.levels), -1).T)
    return with_total(shares).reshape(len(shares), 2, len(plan.levels), -1).transpose(1, 0, 3, 2)


def with_total(parts: Array) -> Array:
    """With the sum of the last axis put first on it."""
    return np.concatenate([parts.sum(axis=-1, keepdims=True), parts], axis=-1)
