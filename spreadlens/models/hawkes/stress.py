"""Shocks to the intensities: their instant effect, how it decays, and the losses that may follow.

Every figure averages over the posterior's draws, and each simulated path follows one draw, so the tail allows
for what the fit does not know.
"""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from spreadlens.arrays import Array
from spreadlens.errors import InputError
from spreadlens.intake.panel import Column
from spreadlens.markets.curves import ZeroCurves
from spreadlens.markets.tenors import Tenor
from spreadlens.markets.units import BP
from spreadlens.models.hawkes.decompose import zero_weights
from spreadlens.models.hawkes.estimate import Estimate
from spreadlens.models.hawkes.horizon import simulate_ends
from spreadlens.models.hawkes.parameters import (
    ALPHA_C,
    ALPHA_L,
    BETA_CC,
    DAY,
    GAMMA,
    LEVEL_C,
    LEVEL_L,
    RESTRICTIONS,
    RHO,
    STATES,
    restricted,
)
from spreadlens.models.hawkes.pricing import Nodes, node_values
from spreadlens.models.hawkes.sample import Sample
from spreadlens.progress import Progress, between, silent
from spreadlens.results import Caution, Outcome
from spreadlens.risk.portfolios import Market, Portfolio, Position
from spreadlens.risk.scenarios import BASE, Plan, Scenario
from spreadlens.risk.stress import impact_table, portfolio_table, tail_table

VARIANTS = {"full": (), "no_cross": RESTRICTIONS["no_cross"], "no_excitation": RESTRICTIONS["no_excitation"]}
IMPACT_TENORS = tuple(Tenor.of(years, "Y") for years in (1, 2, 3, 5, 7, 10))
"""No longer: recovery can be worth more than a distant zero, whose spread then falls as default nears."""
BUSINESS_DAYS = 252
"""In a year. A horizon counts these, where the sample's grid also has holidays."""
_USUAL_YEARS, _USUAL_COUPON = 10.0, 6.64


@dataclass(frozen=True)
class Pricer:
    """Prices on one day's curve under each draw of the parameters. Intensities are by kind and draw."""

    values: Array
    loadings: Array
    nodes: Nodes
    curves: ZeroCurves
    row: int
    recovery: float
    _weights: dict[Position, Array] = field(default_factory=dict)

    @classmethod
    def of(cls, values: Array, longest: float, curves: ZeroCurves, row: int, recovery: float) -> "Pricer":
        nodes = Nodes(longest)
        return cls(values, nodes.loadings(values), nodes, curves, row, recovery)

    def weights(self, position: Position) -> Array:
        if position not in self._weights:
            found = self.nodes.position_weights(position, self.curves, np.array([self.row]), self.recovery)
            self._weights[position] = found[0]
        return self._weights[position]

    def spreads(self, intensities: Array, years: Array) -> Array:
        """Zero-coupon spreads, averaged over the draws."""
        weights = zero_weights(self.nodes, years, self.curves, np.array([self.row]), self.recovery)[0]
        return np.asarray(-np.log(node_values(self.loadings, intensities) @ weights).mean(axis=0) / years)

    def market(self, intensities: Array) -> Market:
        """Prices, averaged over the draws."""
        values = node_values(self.loadings, intensities).mean(axis=0)
        return lambda position: values @ self.weights(position)

    def later(
        self, intensities: Array, days: int, count_default: bool, rng: np.random.Generator, paths: int
    ) -> Market:
        """Prices after `days` along each path, with the same curve and maturities.

        A path's return is measured from its own draw's price, and applied to the average price.
        """
        ends = np.empty((3, -(-paths // len(self.values)), len(self.values)))
        steps = max(days, min(4 * days, 200))
        simulate_ends(rng, self.values, np.ascontiguousarray(intensities), days / BUSINESS_DAYS, steps, ends)
        now, then = node_values(self.loadings, intensities), node_values(self.loadings, ends[:2])
        defaulted, some = (ends[2] > 0) & count_default, rng.permutation(ends[2].size)[:paths]

        def price(position: Position) -> Array:
            before, after = now @ self.weights(position), then @ self.weights(position)
            prices: Array = np.where(defaulted, self.recovery, after) * before.mean() / before
            return prices.ravel()[some]

        return price


def stress(
    sample: Sample,
    estimate: Estimate,
    plan: Plan,
    rng: np.random.Generator,
    *,
    count_default: bool = False,
    progress: Progress = silent,
) -> Outcome:
    """`impact`, `portfolio`, `tail` and `decay`. `estimate` must have been fitted or carried to `sample`."""
    usual = Position(sample.series, _USUAL_YEARS, 100.0, _USUAL_COUPON)
    books = plan.portfolios or (Portfolio("10-year 6.64% bond", (usual,)),)
    longest = max(IMPACT_TENORS[-1].years, *(held.years for book in books for held in book.positions))
    row = int(sample.date_rows[plan.row])
    pricers = {
        variant: Pricer.of(restricted(estimate.values, zeros), longest, sample.curves, row, estimate.recovery)
        for variant, zeros in VARIANTS.items()
    }
    full, cautions = pricers["full"], list[Caution]()
    states = {
        scenario.name: shocked(full, estimate, scenario, cautions) for scenario in (BASE, *plan.scenarios)
    }
    curves = {name: (lambda _, years, at=at: full.spreads(at, years)) for name, at in states.items()}
    tails = [
        _tail(
            pricer, states, books, plan, count_default, seed, variant, between(progress, i / 3, (i + 1) / 3)
        )
        for seed in [int(rng.integers(2**63))]
        for i, (variant, pricer) in enumerate(pricers.items())
    ]
    tables = {
        "impact": impact_table([Column(sample.series, tenor) for tenor in IMPACT_TENORS], curves),
        "portfolio": portfolio_table(books, {name: full.market(at) for name, at in states.items()}),
        "tail": pd.concat(tails, ignore_index=True),
        "decay": decay_table(full, usual),
    }
    chance = _default_chance(full, states[BASE.name], plan.horizon_days)
    if not count_default and chance > 1 - max(plan.levels):
        message = (
            f"Default within the horizon has a probability of {chance:.2%} even with no shock, and `tail` "
            "leaves it out. Set `options.count_default` to count it."
        )
        cautions.append(Caution("default_not_counted", message))
    return Outcome(
        tables, {"default_counted": count_default, "default_probability": chance}, cautions=cautions
    )


def shocked(pricer: Pricer, estimate: Estimate, scenario: Scenario, cautions: list[Caution]) -> Array:
    """The intensities after a scenario's shocks, by kind and draw. A floored one adds a caution."""
    base = estimate.intensities[:, :, pricer.row].T.astype(float)
    moved = base.copy()
    for shock in scenario.shocks:
        kind = STATES.index(shock.risk)
        if shock.size == "jumps":
            change = shock.amount * _jump_sizes(pricer.values)[:, kind]
        elif shock.size == "sd":
            change = np.outer(np.eye(2)[kind], shock.amount * estimate.intensities[:, kind].std(axis=1))
        else:
            change = np.eye(2)[kind, :, None] * _rise_for(
                pricer, base, kind, shock.amount * BP, scenario.name
            )
        moved += change
    if (moved.mean(axis=1) < 0).any():
        message = f"Scenario {scenario.name!r} would take an intensity under zero, so it stops there."
        cautions.append(Caution("shock_floored", message))
    return np.maximum(moved, 0.0)


def decay_table(pricer: Pricer, bond: Position) -> pd.DataFrame:
    """`decay` (the paper's Figure 3): two years after one jump from the long-run levels, and no other."""
    days, values = np.arange(0, 521, 5), pricer.values
    levels, keep = values[:, [LEVEL_C, LEVEL_L]].T, np.exp(-DAY * values[:, [ALPHA_C, ALPHA_L]].T)
    before, tables = node_values(pricer.loadings, levels) @ pricer.weights(bond), []
    for kind, name in enumerate(STATES[: 1 + values[:, RHO].any()]):
        path = levels[:, None] + _jump_sizes(values)[:, kind, None] * keep[:, None] ** days[:, None]
        prices = node_values(pricer.loadings, path) @ pricer.weights(bond)
        change = 100 * (prices / before - 1)
        low, high = np.quantile(change, [0.025, 0.975], axis=1)
        columns = {"jump": name, "day": days, **dict(zip(STATES, path.mean(axis=2), strict=True))}
        figures = {"price": 100 * prices.mean(axis=1), "change_pct": change.mean(axis=1)}
        tables.append(pd.DataFrame({**columns, **figures, "low_pct": low, "high_pct": high}))
    return pd.concat(tables, ignore_index=True)


def _tail(
    pricer: Pricer,
    states: dict[str, Array],
    books: tuple[Portfolio, ...],
    plan: Plan,
    count_default: bool,
    seed: int,
    variant: str,
    progress: Progress,
) -> pd.DataFrame:
    def simulate(name: str, rng: np.random.Generator, paths: int) -> Market:
        return pricer.later(states[name], plan.horizon_days, count_default, rng, paths)

    markets = {name: pricer.market(at) for name, at in states.items()}
    return tail_table(books, markets, simulate, plan, np.random.default_rng(seed), variant, progress)


def _jump_sizes(values: Array) -> Array:
    """By the intensity that moves, the kind of jump, and draw."""
    return values[:, BETA_CC:GAMMA].T.reshape(2, 2, -1)


def _default_chance(pricer: Pricer, intensities: Array, days: int) -> float:
    nodes = Nodes(days / BUSINESS_DAYS, 16)
    certain = nodes.position_weights(
        Position("", nodes.longest, 1.0), ZeroCurves.flat(0.0), np.array([0]), 0.0
    )
    survival = node_values(nodes.loadings(restricted(pricer.values, ["rho"])), intensities) @ certain[0]
    return float(1 - survival.mean())


def _rise_for(pricer: Pricer, base: Array, kind: int, change: float, scenario: str) -> float:
    """The move in one intensity that changes the 10-year spread by `change`."""

    def shortfall(rise: float) -> float:
        moved = np.maximum(base + rise * np.eye(2)[kind, :, None], 0.0)
        return float(pricer.spreads(moved, np.array([_USUAL_YEARS]))[0] - before - change)

    before = pricer.spreads(base, np.array([_USUAL_YEARS]))[0]
    if change <= 0:
        lowest = -float(base[kind].max())
        return 2 * lowest if shortfall(lowest) >= 0 else float(brentq(shortfall, lowest, 0.0))
    for highest in 2.0 ** np.arange(-4, 9):
        if shortfall(highest) > 0:
            return float(brentq(shortfall, 0.0, highest))
    raise InputError(
        f"In scenario {scenario!r} no {STATES[kind]} intensity widens the 10-year spread by "
        f"{change / BP:g} bp: recovery holds the price up. Use a smaller shock.",
        field="scenarios",
    )
