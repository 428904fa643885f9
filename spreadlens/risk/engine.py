"""The one stress engine. A stress is a changed market, run through the same pricer.

A model says where it stands, what a shock does, how it moves on, and what prices follow. The engine owns the
scenarios, the valuation, the tails and their tables.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Generic, Self, TypeVar

import numpy as np
import pandas as pd

from spreadlens.arrays import Array
from spreadlens.intake.panel import Column, Panel
from spreadlens.markets.units import BP
from spreadlens.parallel import map_threads
from spreadlens.progress import Progress, silent
from spreadlens.results import Outcome
from spreadlens.risk.adverse import adverse_scenarios
from spreadlens.risk.portfolios import Curves, Holding, Market, Portfolio
from spreadlens.risk.realised import beside_history
from spreadlens.risk.scenarios import BASE, Plan, Scenario
from spreadlens.risk.tail import tail
from spreadlens.tables import column_keys

State = TypeVar("State")

PATHS_AT_ONCE = 10_000
KEPT_PATHS = 100_000
_MOST_KEPT = 20_000_000
"""Losses kept in all: a stress of very many books and scenarios keeps fewer paths of each."""


@dataclass(frozen=True)
class Stressed(Generic[State]):
    """What the engine has found, for a model to add its own tables to."""

    plan: Plan
    portfolios: tuple[Portfolio, ...]
    states: Mapping[str, State]
    """By scenario, `base` first."""
    tables: Mapping[str, pd.DataFrame]
    losses: Mapping[tuple[str, str, str], Array]
    """By variant, scenario and book: the loss along up to `KEPT_PATHS` paths, in per cent of the gross."""


class StressModel(ABC, Generic[State]):
    """What only a model knows about a stress. One serves one stress, so it may keep notes for `extras`."""

    columns: Sequence[Column]
    """The series and tenors of `impact`. They are read after `state`."""

    @abstractmethod
    def state(self, row: int) -> State:
        """Where the model stands on the date at that position in its sample."""

    @abstractmethod
    def shock(self, state: State, scenario: Scenario) -> State:
        """The state straight after a scenario's shocks. `base`, which has none, comes first."""

    @abstractmethod
    def evolve(self, state: State, days: int, rng: np.random.Generator, paths: int) -> State:
        """The state along that many real-world paths, `days` business days on. Threads call it at once."""

    @abstractmethod
    def market(self, state: State) -> Market:
        """The curves and prices that a state implies."""

    @abstractmethod
    def portfolios(self) -> tuple[Portfolio, ...]:
        """The books to stress when a request gives none."""

    def history(self) -> Panel | None:
        """The quoted curves that positions are priced on, up to the stress's date, in continuous decimals.

        The model's VaR is judged against their moves. They are quotes, never the model's own values.
        """
        return None

    def variants(self) -> Mapping[str, Self]:
        """The models whose tails are simulated, by the name that `tail` gives them."""
        return {"full": self}

    def extras(self, stressed: Stressed[State]) -> Outcome:
        """The model's own tables, figures and cautions."""
        return Outcome({})


def stress(
    model: StressModel[State], plan: Plan, rng: np.random.Generator, progress: Progress = silent
) -> Outcome:
    """Shock a model, reprice its books, and simulate their losses.

    Args:
        model: A fitted model on its sample.
        plan: The date, scenarios, books, horizon and levels.
        rng: Seeds the paths. All scenarios and variants share them, so their differences are not noise.
        progress: Told how far the simulation has come.

    Returns:
        The tables `impact`, `portfolio`, `tail` and `adverse_scenarios`, and the model's own.
    """
    today = model.state(plan.row)
    states = {scenario.name: model.shock(today, scenario) for scenario in (BASE, *plan.scenarios)}
    markets = {name: model.market(state) for name, state in states.items()}
    books = plan.portfolios or model.portfolios()
    tails, losses = _simulate(model, books, states, plan, rng, progress)
    tables = {
        "impact": impact_table(model.columns, {name: market.curves for name, market in markets.items()}),
        "portfolio": _portfolio_table(books, markets),
        "tail": tails,
    }
    judged = Outcome(tables) | beside_history(tails, books, model.history())
    outcome = judged | model.extras(Stressed(plan, books, states, judged.tables, losses))
    if not plan.risks:
        return outcome
    # Last, so that the model's notes are of the request's own scenarios alone.
    adverse = adverse_scenarios(
        lambda each: model.market(model.shock(today, each)), markets[BASE.name], books, plan.risks
    )
    return outcome | Outcome({"adverse_scenarios": adverse})


def losses_ahead(model: StressModel[State], book: Portfolio, days: int, rng: np.random.Generator) -> Array:
    """A book's simulated losses, in per cent, over `days` business days from the last date, with no shock."""
    today = model.shock(model.state(-1), BASE)
    now, later = model.market(today), model.market(model.evolve(today, days, rng, PATHS_AT_ONCE))
    return Holding.of(book, now, now, BASE.name).loss_pct(later)


def impact_table(columns: Sequence[Column], curves: Mapping[str, Curves]) -> pd.DataFrame:
    """Each of `columns` before and after each scenario, in bp. `curves` are by scenario, with `base`."""

    def quote(market: Curves) -> Array:
        return np.concatenate([market(column.series, np.array([column.years])) for column in columns]) / BP

    names = [name for name in curves if name != BASE.name]
    base = np.tile(quote(curves[BASE.name]), len(names))
    stressed = np.concatenate([quote(curves[name]) for name in names])
    keys = {"scenario": np.repeat(names, len(columns)), **column_keys(columns, len(names))}
    return pd.DataFrame({**keys, "base_bp": base, "stressed_bp": stressed, "change_bp": stressed - base})


def _portfolio_table(books: Sequence[Portfolio], markets: Mapping[str, Market]) -> pd.DataFrame:
    """The instant effect of each scenario, in per cent of the book's gross value."""
    rows = []
    for name, market in markets.items():
        for book in books if name != BASE.name else ():
            held = Holding.of(book, markets[BASE.name], market, name)
            rows.append((name, book.name, book.values.sum(), held.values.sum(), held.return_pct))
    return pd.DataFrame(rows, columns=["scenario", "portfolio", "base_value", "stressed_value", "return_pct"])


def _simulate(
    model: StressModel[State],
    books: Sequence[Portfolio],
    states: Mapping[str, State],
    plan: Plan,
    rng: np.random.Generator,
    progress: Progress,
) -> tuple[pd.DataFrame, dict[tuple[str, str, str], Array]]:
    """`tail`, and the losses behind it: from the shocked value, in per cent of its gross."""
    sizes = [min(PATHS_AT_ONCE, plan.paths - done) for done in range(0, plan.paths, PATHS_AT_ONCE)]
    seeds, variants = rng.integers(2**63, size=len(sizes)), model.variants()
    cases = [(variant, scenario) for variant in variants for scenario in states]
    kept, most = {}, min(KEPT_PATHS, _MOST_KEPT // (len(cases) * len(books)))

    def rows_of(case: tuple[str, str]) -> list[tuple[object, ...]]:
        variant, scenario = case
        dynamics, state = variants[variant], states[scenario]
        base, now = dynamics.market(states[BASE.name]), dynamics.market(state)
        holdings = [Holding.of(book, base, now, scenario) for book in books]
        blocks = []
        for seed, size in zip(seeds, sizes, strict=True):
            later = dynamics.evolve(state, plan.horizon_days, np.random.default_rng(seed), size)
            market = dynamics.market(later)
            blocks.append([np.broadcast_to(held.loss_pct(market), size) for held in holdings])
        rows: list[tuple[object, ...]] = []
        for held, losses in zip(holdings, np.hstack(blocks), strict=True):
            book = held.book
            kept[variant, scenario, book.name] = losses[:most].copy()
            for level in plan.levels:
                risk = tail(losses, level)
                figures = (risk.value_at_risk, risk.expected_shortfall, risk.std_error, held.gross)
                rows.append((scenario, book.name, variant, plan.horizon_days, level, *figures))
        return rows

    rows = [row for rows in map_threads(rows_of, cases, progress, "simulating") for row in rows]
    keys = ["scenario", "portfolio", "variant", "horizon_days", "level"]
    table = pd.DataFrame(rows, columns=[*keys, "var_pct", "es_pct", "std_error_pct", "gross_value"])
    return table, {key: kept[key] for key in ((*case, book.name) for case in cases for book in books)}
