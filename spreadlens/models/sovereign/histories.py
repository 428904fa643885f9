"""What the past would have looked like under each scenario: correlations and collateral haircuts."""

from collections.abc import Collection, Mapping
from dataclasses import asdict
from itertools import combinations

import numpy as np
import pandas as pd

from spreadlens.arrays import Array
from spreadlens.intake.panel import Panel
from spreadlens.markets.tenors import Tenor
from spreadlens.models.sovereign.pairs import pair_keys, spaced_rows
from spreadlens.results import Caution, Outcome
from spreadlens.risk.backtests import backtest, historical_var
from spreadlens.tables import cell_keys, column_keys

WINDOW = 30
LOOKBACK, SHORTEST_LOOKBACK = 500, 20
LEVEL = 0.99
HOLIDAYS = 4
"""A change is counted across a gap of up to this many dates."""


def daily_changes(yields: Array) -> Array:
    """Each quote's change from the one before, by date and column."""
    changes: Array = yields - pd.DataFrame(yields).ffill(limit=HOLIDAYS).shift().to_numpy()
    return changes


def correlations(yields: Panel, changes: Mapping[str, Array], tenors: Collection[Tenor]) -> Outcome:
    """`correlations`: between two countries' changes of yield at one tenor, over the last 30 dates."""
    columns = yields.columns
    shown = [place for place, column in enumerate(columns) if column.tenor in tenors]
    pairs = [(i, j) for i, j in combinations(shown, 2) if columns[i].tenor == columns[j].tenor]
    rows, cautions = spaced_rows(len(yields.dates), len(pairs) * len(changes), "correlations")
    found = np.empty((len(rows), len(pairs), len(changes)))
    for number, moves in enumerate(changes.values()):
        first, second = (moves[:, [pair[side] for pair in pairs]] for side in (0, 1))
        found[..., number] = _rolling_correlation(first, second)[rows]
    table = pair_keys(yields.dates[rows], [(columns[i], columns[j]) for i, j in pairs], len(changes))
    table.insert(0, "scenario", _scenarios(changes, len(table)))
    table = table.assign(correlation=found.ravel()).dropna(subset="correlation", ignore_index=True)
    return Outcome({"correlations": table}, cautions=cautions)


def _rolling_correlation(first: Array, second: Array) -> Array:
    """Over the dates that both have, if those are two thirds of the window and both series move."""
    both = ~np.isnan(first + second)
    x, y = np.where(both, first, 0.0), np.where(both, second, 0.0)
    sums = np.cumsum([both, x, y, x * x, y * y, x * y], axis=1)
    sums[:, WINDOW:] = sums[:, WINDOW:] - sums[:, :-WINDOW]
    count, x, y, xx, yy, xy = sums
    spreads = count * xx - x * x, count * yy - y * y
    known = (count >= 2 * WINDOW / 3) & (np.minimum(*spreads) > 1e-14)
    known[:WINDOW] = False
    scale = np.sqrt(np.where(known, spreads[0] * spreads[1], np.nan))
    return np.clip((count * xy - x * y) / scale, -1, 1)


def haircuts(
    yields: Panel, changes: Mapping[str, Array], jumps: Mapping[str, Array], tenors: Collection[Tenor]
) -> Outcome:
    """`haircuts` on the last date and `haircut_history`, for a zero-coupon bond at each quoted tenor.

    A haircut is the historical VaR of its scenario's `changes`, plus the loss, if it is one, from the
    scenario's instant `jumps` in yield. It is backtested on the losses that really followed.
    """
    dates = len(yields.dates)
    lookback = LOOKBACK if dates > LOOKBACK else max(dates // 2, SHORTEST_LOOKBACK)

    def losses(moves: Array) -> Array:
        return -100 * np.expm1(-moves * yields.years)

    shown = [place for place, column in enumerate(yields.columns) if column.tenor in tenors]
    rows, cautions = spaced_rows(dates, len(shown) * len(changes), "haircut_history")
    real, latest, history = losses(daily_changes(yields.values)), [], []
    for name, moves in changes.items():
        risk, add_on = historical_var(losses(moves), LEVEL, lookback), np.maximum(losses(jumps[name]), 0)
        limits = risk + add_on
        tests = [
            asdict(backtest(lost[1:], limit[:-1], LEVEL))
            for lost, limit in zip(real.T, limits.T, strict=True)
        ]
        figures = {"haircut_pct": limits[-1], "var_pct": risk[-1], "add_on_pct": add_on}
        latest.append(
            pd.DataFrame({"scenario": name, **column_keys(yields.columns), **figures}).join(
                pd.DataFrame(tests)
            )
        )
        history.append(limits[rows][:, shown])
    bonds = [yields.columns[place] for place in shown]
    table = pd.DataFrame(cell_keys(yields.dates[rows], bonds, len(changes)))
    table.insert(0, "scenario", _scenarios(changes, len(table)))
    table["bond"] = pd.Categorical(map(str, bonds))[
        np.tile(np.arange(len(bonds)).repeat(len(changes)), len(rows))
    ]
    table["haircut_pct"] = np.stack(history, axis=-1).ravel()
    if lookback < LOOKBACK:
        message = (
            f"Only {dates} dates lead up to the stress, so haircuts look back over {lookback} rather than "
            f"{LOOKBACK}. That is few for a {LEVEL:.0%} quantile."
        )
        cautions.append(Caution("short_lookback", message))
    tables = {
        "haircuts": pd.concat(latest, ignore_index=True),
        "haircut_history": table.dropna(subset="haircut_pct", ignore_index=True),
    }
    return Outcome(tables, diagnostics={"lookback": lookback}, cautions=cautions)


def _scenarios(names: Collection[str], rows: int) -> pd.Categorical:
    return pd.Categorical.from_codes(np.arange(rows) % len(names), list(names))
