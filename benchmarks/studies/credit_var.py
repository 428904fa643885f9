"""The 99% VaR of `quadratic` and `pass_through` out of sample, beside filtered historical simulation.

`python -m benchmarks.studies.credit_var`. Each model is fitted again every half year on the dates so far, and
stressed every week of the next. Each book holds equal zero-coupon bonds, or one bond long or short.
"""

import numpy as np
import pandas as pd

from benchmarks.measure import Figure, market_file, show
from spreadlens.archive import unpack
from spreadlens.jobs.checks import parse_fit, prepare_fit
from spreadlens.models.registry import model_of
from spreadlens.risk.historical import filtered_tail
from spreadlens.risk.scenarios import Plan
from spreadlens.schemas.requests import Options
from tests.spreadlens.models.pass_through import real_case as pass_through
from tests.spreadlens.models.quadratic import real_case as quadratic
from tests.support.desk import Desk

LEVEL, FIRST_WEEKS, REFIT_WEEKS, PATHS = 0.99, 86, 26, 4000
CASES = {
    "quadratic, EURIBOR": quadratic.REQUEST | {"options": {"starts": 9}},
    "quadratic anchored, EURIBOR": quadratic.ANCHORED | {"options": {"variant": "anchored", "starts": 6}},
    "pass_through, EURIBOR": pass_through.EURIBOR,
    "pass_through, three countries over Germany": pass_through.over_germany("ES", "FR", "IT"),
    "pass_through, EURIBOR since 2019": pass_through.RECENT_EURIBOR,
}


def backtest(desk, request):
    """By week, horizon and book: the loss that followed, and each VaR, in per cent."""

    def prepared(**changes):
        return prepare_fit(parse_fit(request | changes), lambda ref: unpack(desk.datasets[ref]))

    whole, model, rng, rows = prepared(), model_of(request["model"]), np.random.default_rng(0), []
    spreads, estimate = whole.sample.spreads, None
    last = np.eye(len(spreads.columns))[-1]
    books = {"equal": np.full(len(last), 1 / len(last)), "long": last, "short": -last}
    for row in range(FIRST_WEEKS, len(spreads.dates) - 2):
        if (row - FIRST_WEEKS) % REFIT_WEEKS == 0:
            estimate = model.fit(prepared(end=spreads.dates[row].date()).run(0), estimate).estimate
        stress = model.stress_model(whole.run(0), estimate, Plan((), row=row), Options())
        now, past = stress.state(row), np.diff(spreads.values[: row + 1], axis=0)
        for weeks in (1, 2):
            before, after = (
                np.hstack(
                    [stress.market(state).curves(each, spreads.only(each).years) for each in spreads.series]
                )
                for state in (now, stress.evolve(now, 5 * weeks, rng, PATHS))
            )
            moves = after - before, past, spreads.values[row + weeks] - spreads.values[row]
            for book, weights in books.items():
                simulated, history, real = (100 * np.expm1(-each * spreads.years) @ weights for each in moves)
                historical = filtered_tail(history, 5 * weeks, LEVEL, 5).value_at_risk
                rows.append((5 * weeks, book, -real, np.quantile(-simulated, LEVEL), historical))
    return pd.DataFrame(rows, columns=["days", "book", "loss", "model", "historical"]).dropna()


def figures():
    files = {name: market_file(path) for name, path in pass_through.FILES.items()}
    if not all(files.values()):
        yield Figure("VaR out of sample", "skipped: it needs the real market data")
        return
    desk = Desk(**files)
    for name, request in CASES.items():
        for (days, book), weeks in backtest(desk, request).groupby(["days", "book"]):
            found = [
                f"{each} {(weeks['loss'] > weeks[each]).sum()} breaches, mean VaR {weeks[each].mean():.3f}%"
                for each in ("model", "historical")
            ]
            yield Figure(f"{name}, {days} days, {book}, {len(weeks)} weeks", "; ".join(found))


if __name__ == "__main__":
    show(figures())
