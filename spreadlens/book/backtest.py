"""The book's VaR on past dates, against the P&L that followed.

The book keeps its shape: on each past date the same cash flows lie the same number of days ahead. It is
valued on that date's curves and revalued under the moves before it, so a forecast uses nothing later.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import sparse

from spreadlens.arrays import Array, Indices
from spreadlens.book.exposure import Exposure
from spreadlens.book.plan import BACKTEST_DAYS, Plan
from spreadlens.book.valuation import Valuation
from spreadlens.results import Caution, Outcome
from spreadlens.risk.backtests import backtest, basel_zone
from spreadlens.risk.historical import scales_to_today, var_and_es
from spreadlens.schemas.risk import LEAST_DAYS

REJECTED_BELOW = 0.01
"""Several tests are made, so a stricter p-value than the usual 0.05 keeps false alarms rare."""
_DATES_AT_ONCE = 64
_TESTS = ["horizon_days", "level", "days", "breaches", "expected", "kupiec_p", "christoffersen_p", "zone"]


def backtest_book(plan: Plan, valuation: Valuation) -> Outcome:
    """`backtest`, `backtest_tests` and the verdict `calibrated`.

    One day is always tested. A longer horizon is tested too, on periods that do not overlap.
    """
    request, dates = plan.request, plan.market.dates
    start = request.backtest.start
    asked = int(dates.searchsorted(pd.Timestamp(start))) if start else len(dates) - BACKTEST_DAYS
    first = max(asked - 1, LEAST_DAYS)
    earliest = min(max(first - request.window_days, 0), len(dates) - 1)
    states = valuation.pricer.state(plan.market.history[earliest:])
    book = valuation.condensed.rows(slice(1))
    values = book.pnl(states - valuation.state)[0]
    origins = {
        h: np.arange(len(dates) - 1 - h, first - 1, -h)[::-1] for h in sorted({1, request.horizon_days})
    }
    forecasts = np.full((len(dates), len(plan.levels)), np.nan)
    for row, pnl in _windows(book, states - valuation.state, origins[1] - earliest, request.window_days):
        forecasts[row + earliest] = var_and_es(pnl * scales_to_today(pnl), plan.levels)[0]
    tables, tests = [], []
    for horizon, rows in origins.items():
        pnl = values[rows + horizon - earliest] - values[rows - earliest]
        for level, var in zip(plan.levels, np.sqrt(horizon) * forecasts[rows].T, strict=True):
            keys = {"date": dates[rows + horizon], "horizon_days": horizon, "level": level}
            tables.append(pd.DataFrame({**keys, "var": var + 0.0, "pnl": pnl, "breach": -pnl > var}))
            found = backtest(-pnl, np.where((var == 0) & (pnl == 0), np.nan, var), level)
            counts = found.days, found.breaches, found.days * (1 - level)
            zone = basel_zone(found.days, found.breaches, level)
            tests.append((horizon, level, *counts, found.kupiec_p, found.christoffersen_p, zone))
    table = pd.DataFrame(tests, columns=_TESTS)
    cautions = list(_doubts(table, len(origins[1]), len(dates) - asked))
    calibrated = not any(caution.code == "not_calibrated" for caution in cautions)
    both = {"backtest": pd.concat(tables, ignore_index=True), "backtest_tests": table}
    return Outcome(both, {}, {"calibrated": calibrated}, cautions)


def _windows(book: Exposure, states: Array, rows: Indices, window: int) -> Iterator[tuple[int, Array]]:
    """For each of `rows`, the P&L of the book as it was valued then, under each move of the window before."""
    moves, today = np.diff(states, axis=0), book.values.toarray()
    for start in range(0, len(rows), _DATES_AT_ONCE):
        block = rows[start : start + _DATES_AT_ONCE]
        then = Exposure(sparse.csr_array(today * np.exp(-book.loadings @ states[block].T).T), book.loadings)
        first = max(block[0] - window, 0)
        for row, pnl in zip(block, then.pnl(moves[first : block[-1]]), strict=True):
            yield row, pnl[None, max(row - window, 0) - first : row - first]


def _doubts(tests: pd.DataFrame, days: int, asked: int) -> Iterator[Caution]:
    needs = f"each forecast needs {LEAST_DAYS} earlier daily moves"
    if not days:
        yield Caution("not_calibrated", f"The VaR is untested, since {needs} and a date after them.")
    elif days < asked:
        yield Caution("short_backtest", f"The backtest covers only {days:,} dates, since {needs}.")
    for test in tests.itertuples():
        record = (
            f"The {test.horizon_days}-day {100 * test.level:g}% VaR was breached {test.breaches} "
            f"time{'s' * (test.breaches != 1)} in {test.days:,}, where {test.expected:.1f} were expected"
        )
        if test.kupiec_p < REJECTED_BELOW or test.zone == "red":
            size = "understates" if test.breaches > test.expected else "overstates"
            yield Caution(
                "not_calibrated", f"{record} (Kupiec's p is {test.kupiec_p:.2g}). It {size} this book's risk."
            )
        elif test.christoffersen_p < REJECTED_BELOW:
            bunched = f"and the breaches came together (Christoffersen's p is {test.christoffersen_p:.2g})"
            yield Caution("not_calibrated", f"{record}, {bunched}. It is slow to follow this book's risk.")
        elif test.zone == "amber":
            yield Caution(
                "amber_backtest", f"{record}. That is Basel's amber zone, though chance can explain it."
            )
