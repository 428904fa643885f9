"""The model's VaR on dates that its fit has not seen, beside filtered historical simulation."""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import binomtest

from spreadlens.arrays import Indices
from spreadlens.errors import InputError
from spreadlens.intake.panel import Panel
from spreadlens.jobs.checks import Prepared, prepare_until, require_as_fitted
from spreadlens.jobs.validation.refits import Finding, Refit, Subject
from spreadlens.progress import Progress, between
from spreadlens.risk.engine import StressModel, losses_ahead
from spreadlens.risk.historical import filtered_tail
from spreadlens.risk.portfolios import Portfolio
from spreadlens.risk.realised import days_a_period, realised_pnl
from spreadlens.risk.scenarios import Plan

LEVELS = (0.95, 0.99)
"""Breaches at 99% are too rare to show a VaR that is too large."""
LEAST_P = 0.005
"""For each level, so that a true model fails either at most once in a hundred."""
FEWEST_DATES = 30


def out_of_sample(subject: Subject, progress: Progress) -> Finding:
    """Refitted on a rolling origin, is the one-period VaR of the model's first book breached as promised?

    The second half of the sample is tested, on evenly spaced dates if it is long. Each VaR comes from the
    latest refit before its date, run over the data up to that date.
    """
    dates = subject.data.scope.dates
    try:
        whole = _stress_model(subject, subject.data, subject.estimate, 1)
        whole.state(-1)
    except InputError as error:
        return Finding(None, str(error))
    if (history := whole.history()) is None:
        return Finding(None, "This model has no quoted curves to measure a loss on.")
    book, last = whole.portfolios()[0], len(dates) - 2
    rows = np.unique(np.linspace(len(dates) // 2, last, subject.model.backtest_dates).round().astype(int))
    records, start = [], None  # the first refit starts cold: the fit itself has seen the future
    for i, block in enumerate(blocks := np.array_split(rows, min(subject.most_refits, len(rows)))):
        part, origin = (
            between(progress, i / len(blocks), (i + 1) / len(blocks)),
            f"{dates[block[0]]:%Y-%m-%d}",
        )
        with suppress(InputError):
            refit = subject.refit(f"origin {origin}", {"end": origin}, between(part, 0.0, 0.5), start)
            records += _forecasts(subject, refit, block, book, history, between(part, 0.5, 1.0))
            start = refit.estimate
    columns = ["date", "portfolio", "level", "var_pct", "historical_var_pct", "loss_pct"]
    table = pd.DataFrame(records, columns=columns).dropna(ignore_index=True)
    if len(table) < FEWEST_DATES * len(LEVELS):
        return Finding(None, f"Fewer than {FEWEST_DATES} dates can be forecast from an earlier fit.")
    subject.tables["backtest"] = table.assign(breach=table["loss_pct"] > table["var_pct"])
    p_values, lines = zip(*(_judged(level, rows) for level, rows in table.groupby("level")), strict=True)
    passed = bool(min(p_values) >= LEAST_P)
    detail = f"Over {len(table) // len(LEVELS)} dates, for {book.name!r}. {' '.join(lines)}"
    return Finding(passed, detail + ("" if passed else " Use the historical VaR."), min(p_values), LEAST_P)


def _stress_model(subject: Subject, data: Prepared, estimate: Any, days: int) -> StressModel[Any]:
    options = subject.model.contract.stress_options()
    return subject.model.stress_model(data.run(subject.seed), estimate, Plan((), horizon_days=days), options)


def _forecasts(
    subject: Subject, refit: Refit, rows: Indices, book: Portfolio, history: Panel, progress: Progress
) -> list[tuple[object, ...]]:
    """For each of `rows`, both VaRs of the period after it, and the loss that came."""
    dates, period, records = subject.data.scope.dates, days_a_period(history), list[tuple[object, ...]]()
    gains, rng = pd.Series(realised_pnl(book, history), history.dates), np.random.default_rng(subject.seed)
    for done, row in enumerate(rows.tolist()):
        progress(done / len(rows), f"backtest, {dates[row]:%Y-%m-%d}")
        with suppress(InputError):  # a date with no price, or with a series that the refit lacks
            data = prepare_until(subject.data.request, dates[row].date(), subject.alterations.table)
            require_as_fitted(refit.data, data)
            model = _stress_model(subject, data, refit.estimate, round(period))
            forecasts = np.quantile(losses_ahead(model, book, round(period), rng), LEVELS)
            past, loss = gains[: dates[row]].to_numpy(), -gains.get(dates[row + 1], np.nan)
            records += [
                (
                    dates[row + 1],
                    book.name,
                    level,
                    var,
                    filtered_tail(past, period, level, period).value_at_risk,
                    loss,
                )
                for level, var in zip(LEVELS, forecasts, strict=True)
            ]
    return records


def _judged(level: float, rows: pd.DataFrame) -> tuple[float, str]:
    """The exact two-sided p-value of the model's breaches, and both methods' record in words."""
    excess = -rows[["var_pct", "historical_var_pct"]].sub(rows["loss_pct"], axis=0)
    ours, theirs = (excess > 0).sum()
    quantile_loss = (excess * (level - (excess < 0))).mean().clip(lower=1e-12)
    line = (
        f"At {level:.0%} the model has {ours} breaches and filtered historical simulation {theirs}, "
        f"where {(1 - level) * len(rows):.1f} are expected; its quantile loss is "
        f"{quantile_loss.iloc[0] / quantile_loss.iloc[1]:.2f} times that method's."
    )
    return float(binomtest(int(ours), len(rows), 1 - level).pvalue), line
