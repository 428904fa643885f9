"""The `impact`, `portfolio` and `tail` tables. A stress is a changed market run through the same pricer."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pandas as pd

from spreadlens.arrays import Array
from spreadlens.errors import InputError
from spreadlens.intake.panel import Column
from spreadlens.markets.units import BP
from spreadlens.parallel import map_threads
from spreadlens.progress import Progress, silent
from spreadlens.risk.portfolios import Curves, Market, Portfolio
from spreadlens.risk.scenarios import BASE, Plan
from spreadlens.risk.tail import tail
from spreadlens.tables import column_keys

PATHS_AT_ONCE = 10_000

Simulation = Callable[[str, np.random.Generator, int], Market]
"""The market at the horizon along that many paths, starting from the named scenario's state."""


def impact_table(columns: Sequence[Column], curves: Mapping[str, Curves]) -> pd.DataFrame:
    """`impact`, from each scenario's curves by name, `base` among them."""

    def quote(market: Curves) -> Array:
        return np.concatenate([market(column.series, np.array([column.years])) for column in columns]) / BP

    names = [name for name in curves if name != BASE.name]
    base = np.tile(quote(curves[BASE.name]), len(names))
    stressed = np.concatenate([quote(curves[name]) for name in names])
    keys = {"scenario": np.repeat(names, len(columns)), **column_keys(columns, len(names))}
    return pd.DataFrame({**keys, "base_bp": base, "stressed_bp": stressed, "change_bp": stressed - base})


def portfolio_table(portfolios: Sequence[Portfolio], markets: Mapping[str, Market]) -> pd.DataFrame:
    """`portfolio`: the instant effect of each scenario, in per cent of the book's gross value."""
    rows = []
    for name, market in markets.items():
        for book in portfolios if name != BASE.name else ():
            after = _values(book, markets[BASE.name], market, name)
            gain = 100 * (after - book.values).sum() / np.abs(book.values).sum()
            rows.append((name, book.name, book.values.sum(), after.sum(), gain))
    return pd.DataFrame(rows, columns=["scenario", "portfolio", "base_value", "stressed_value", "return_pct"])


def tail_table(
    portfolios: Sequence[Portfolio],
    markets: Mapping[str, Market],
    simulate: Simulation,
    plan: Plan,
    rng: np.random.Generator,
    variant: str = "full",
    progress: Progress = silent,
) -> pd.DataFrame:
    """`tail`: losses over the horizon, from the shocked value and in per cent of its gross.

    Every scenario draws the same random numbers, so their differences are not simulation noise.
    """
    sizes = [min(PATHS_AT_ONCE, plan.paths - done) for done in range(0, plan.paths, PATHS_AT_ONCE)]
    seeds = rng.integers(2**63, size=len(sizes))

    def scenario_rows(name: str) -> list[tuple[object, ...]]:
        values = [_values(book, markets[BASE.name], markets[name], name) for book in portfolios]
        prices = [[markets[name](position) for position in book.positions] for book in portfolios]
        losses: list[list[Array]] = [[] for _ in portfolios]
        for seed, size in zip(seeds, sizes, strict=True):
            later = simulate(name, np.random.default_rng(seed), size)
            for book, worth, now, found in zip(portfolios, values, prices, losses, strict=True):
                loss = np.zeros(size)
                for position, value, price in zip(book.positions, worth, now, strict=True):
                    loss += value * (1 - later(position) / price)
                found.append(100 * loss / np.abs(worth).sum())
        rows: list[tuple[object, ...]] = []
        for book, found in zip(portfolios, losses, strict=True):
            for level in plan.levels:
                risk = tail(np.concatenate(found), level)
                figures = (risk.value_at_risk, risk.expected_shortfall, risk.std_error)
                rows.append((name, book.name, variant, plan.horizon_days, level, *figures))
        return rows

    by_scenario = map_threads(scenario_rows, markets, progress, "simulating")
    keys = ["scenario", "portfolio", "variant", "horizon_days", "level"]
    rows = [row for rows in by_scenario for row in rows]
    return pd.DataFrame(rows, columns=[*keys, "var_pct", "es_pct", "std_error_pct"])


def _values(book: Portfolio, base: Market, market: Market, scenario: str) -> Array:
    """Each position's value in `market`, given its value in `base`."""
    with np.errstate(all="ignore"):
        values = book.values * [float(market(held) / base(held)) for held in book.positions]
    if not np.isfinite(values).all() or not np.abs(values).sum():
        raise InputError(f"Scenario {scenario!r} leaves {book.name!r} with no price. Use a smaller shock.")
    return values
