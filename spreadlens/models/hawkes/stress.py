"""Shocks to the intensities: their instant effect, how it decays, and the losses that may follow.

Every figure averages over the posterior's draws, and each simulated path follows one draw, so the tail allows
for what the fit does not know.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from spreadlens.arrays import Array, Indices
from spreadlens.errors import InputError, listing
from spreadlens.intake.panel import Column, Panel
from spreadlens.markets.curves import ZeroCurves
from spreadlens.markets.tenors import Tenor
from spreadlens.markets.units import BP
from spreadlens.models.hawkes.estimate import Estimate
from spreadlens.models.hawkes.excess import ExcessRisk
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
from spreadlens.models.hawkes.pricer import Pricer
from spreadlens.models.hawkes.pricing import Nodes, node_values
from spreadlens.models.hawkes.quoted import quoted_spreads
from spreadlens.models.hawkes.returns import returns_table
from spreadlens.models.hawkes.sample import Sample
from spreadlens.results import Caution, Outcome
from spreadlens.risk.engine import Stressed, StressModel
from spreadlens.risk.portfolios import Market, Portfolio, Position
from spreadlens.risk.scenarios import BASE, Plan, Scenario

VARIANTS = {"full": (), "no_cross": RESTRICTIONS["no_cross"], "no_excitation": RESTRICTIONS["no_excitation"]}
IMPACT_TENORS = tuple(Tenor.of(years, "Y") for years in (1, 2, 3, 5, 7, 10))
"""No longer: recovery can be worth more than a distant zero, whose spread then falls as default nears."""
HISTORY_TENORS = (*IMPACT_TENORS, Tenor.of(20, "Y"), Tenor.of(30, "Y"))
_USUAL_YEARS, _USUAL_COUPON = 10.0, 6.64


@dataclass(frozen=True)
class State:
    """The intensities by kind and draw, and where the paths from them end, once there are any."""

    intensities: Array
    ends: Array | None = None
    """Both intensities and whether there was a default, by path and draw."""
    kept: Indices | None = None
    """The paths that count, of `ends` laid flat: it holds the same number for every draw."""
    moves: Array | None = None
    """The `ExcessRisk` along those paths."""


@dataclass
class HawkesStress(StressModel[State]):
    """Prices keep the day's curve and maturities. `estimate` must be fitted or carried to the sample."""

    sample: Sample
    estimate: Estimate
    pricer: Pricer
    count_default: bool
    excess: ExcessRisk = field(default_factory=ExcessRisk)
    cautions: list[Caution] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.columns = [Column(self.sample.series, tenor) for tenor in IMPACT_TENORS]

    @classmethod
    def of(
        cls,
        sample: Sample,
        estimate: Estimate,
        plan: Plan,
        *,
        count_default: bool = False,
        recent_volatility: bool = True,
    ) -> Self:
        """The model on the plan's date.

        Args:
            sample: The prices and curves. For a stress in the past, cut it at that date and carry
                `estimate` to it: a fit's own intensities have seen the later prices.
            estimate: Draws that were fitted or carried to `sample`.
            plan: Gives the date, and the longest maturity to price.
            count_default: Whether a credit jump on a path may be a default.
            recent_volatility: Whether paths also have the risk that recent quotes show beyond the model's.
        """
        held = (position.years for book in plan.portfolios for position in book.positions)
        longest, row = max([_USUAL_YEARS, *held]), int(sample.date_rows[plan.row])
        pricer = Pricer.of(estimate.values, longest, sample.curves, row, estimate.recovery)
        model = cls(sample, estimate, pricer, count_default)
        if recent_volatility:
            bond = model.portfolios()[0].positions[0]
            model.excess = ExcessRisk.of(model.history(), estimate, pricer, bond, plan.horizon_days)
        return model

    def state(self, row: int) -> State:
        return State(self.estimate.intensities[:, :, self.pricer.row].T.astype(float))

    def shock(self, state: State, scenario: Scenario) -> State:
        return State(shocked(self.pricer, self.estimate, state.intensities, scenario, self.cautions))

    def evolve(self, state: State, days: int, rng: np.random.Generator, paths: int) -> State:
        values, start = self.pricer.values, np.ascontiguousarray(state.intensities)
        ends = np.empty((3, -(-paths // len(values)), len(values)))
        simulate_ends(rng, values, start, days * DAY, max(days, min(4 * days, 200)), ends)
        return State(
            state.intensities, ends, rng.permutation(ends[2].size)[:paths], self.excess.draw(rng, paths)
        )

    def market(self, state: State) -> Market:
        """Prices average over the draws. A path's return, from its own draw's price, applies to that."""
        pricer, now = self.pricer, node_values(self.pricer.loadings, state.intensities)

        def spreads(_: str, years: Array) -> Array:
            return pricer.spreads(state.intensities, years)

        if state.ends is None or (moves := state.moves) is None:
            return Market(spreads, lambda position: now.mean(axis=0) @ pricer.weights(position))
        then, defaulted = (
            node_values(pricer.loadings, state.ends[:2]),
            (state.ends[2] > 0) & self.count_default,
        )

        def price(position: Position) -> Array:
            before, after = now @ pricer.weights(position), then @ pricer.weights(position)
            prices = np.where(defaulted, pricer.recovery, after) * before.mean() / before
            factors = np.where(defaulted.ravel()[state.kept], 1.0, self.excess.price_factors(position, moves))
            return np.asarray(prices.ravel()[state.kept] * factors)

        return Market(spreads, price)

    def portfolios(self) -> tuple[Portfolio, ...]:
        """The paper's bond."""
        bond = Position(self.sample.series, _USUAL_YEARS, 100.0, _USUAL_COUPON)
        return (Portfolio("10-year 6.64% bond", (bond,)),)

    def history(self) -> Panel:
        """The quoted bonds' spreads at constant maturities, since the risk-free curve stays put."""
        columns = tuple(Column(self.sample.series, tenor) for tenor in HISTORY_TENORS)
        spreads = quoted_spreads(self.sample, np.array([column.years for column in columns]), self.pricer.row)
        days = self.sample.days[: self.pricer.row + 1]
        return Panel(days, columns, spreads).without_blanks().at(self.sample.frequency)

    def variants(self) -> Mapping[str, Self]:
        """The fit, and the same with its cross-excitation, or all of its excitation, switched off."""
        full = self.pricer
        rest = (full.nodes.longest, full.curves, full.row, full.recovery)
        return {
            name: replace(self, pricer=Pricer.of(restricted(full.values, zeros), *rest))
            for name, zeros in VARIANTS.items()
        }

    def extras(self, stressed: Stressed[State]) -> Outcome:
        plan, cautions = stressed.plan, list(self.cautions)
        chances = {
            name: _default_chance(self.pricer, state.intensities, plan.horizon_days)
            for name, state in stressed.states.items()
        }
        if not self.count_default:
            cautions += _default_cautions(chances, max(plan.levels))
        tables = {
            "decay": decay_table(self.pricer, self.portfolios()[0].positions[0]),
            "returns": returns_table(stressed.losses),
            "default": pd.DataFrame({"scenario": list(chances), "probability": list(chances.values())}),
        }
        summary = {
            "default_counted": self.count_default,
            "default_probability": chances[BASE.name],
            "excess_volatility_bp": self.excess.std_dev / BP,
        }
        return Outcome(tables, summary, cautions=cautions)


def shocked(
    pricer: Pricer, estimate: Estimate, base: Array, scenario: Scenario, cautions: list[Caution]
) -> Array:
    """The intensities after a scenario's shocks, by kind and draw. A floored one adds a caution."""
    moved, past = base.copy(), estimate.intensities[:, :, : pricer.row + 1]
    for shock in scenario.shocks:
        kind = STATES.index(shock.risk)
        if shock.size == "jumps":
            change = shock.amount * _jump_sizes(pricer.values)[:, kind]
        elif shock.size == "sd":
            change = np.outer(np.eye(2)[kind], shock.amount * past[:, kind].std(axis=1))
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


def _jump_sizes(values: Array) -> Array:
    """By the intensity that moves, the kind of jump, and draw."""
    return values[:, BETA_CC:GAMMA].T.reshape(2, 2, -1)


def _default_chance(pricer: Pricer, intensities: Array, days: int) -> float:
    nodes = Nodes(days * DAY, 16)
    certain = nodes.position_weights(
        Position("", nodes.longest, 1.0), ZeroCurves.flat(0.0), np.array([0]), 0.0
    )
    survival = node_values(nodes.loadings(restricted(pricer.values, ["rho"])), intensities) @ certain[0]
    return float(1 - survival.mean())


def _default_cautions(chances: Mapping[str, float], level: float) -> list[Caution]:
    """For the scenarios in which default is likelier than the tail that leaves it out."""
    likely = sorted((name for name in chances if chances[name] > 1 - level), key=lambda name: -chances[name])
    if not likely:
        return []
    others = f" It is also over {1 - level:.2%} in {listing(likely[1:])}." if likely[1:] else ""
    message = (
        f"Default within the horizon has a probability of {chances[likely[0]]:.2%} in {likely[0]!r}, and "
        f"`tail` leaves it out.{others} Set `options.count_default` to count it."
    )
    return [Caution("default_not_counted", message)]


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
