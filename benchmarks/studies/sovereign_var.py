"""The sovereign model's 99% VaR out of sample, beside filtered historical simulation.

`python -m benchmarks.studies.sovereign_var`. The model is fitted again each year on the dates so far, and
stressed every week of the next year. The books are each country's quoted zeros from 2 to 30 years, all long
and short up to five years, and the French 10-year against the German.
"""

import numpy as np
import pandas as pd

from benchmarks.measure import market_file
from spreadlens.archive import unpack
from spreadlens.jobs.checks import parse_fit, prepare_fit
from spreadlens.models.sovereign.fit import fit
from spreadlens.models.sovereign.settings import Settings
from spreadlens.models.sovereign.stress import SovereignStress
from spreadlens.risk.historical import filtered_tail
from spreadlens.risk.scenarios import Plan
from tests.spreadlens.models.sovereign.real_case import FILES, RECENT, RECENT_FILE, REQUEST
from tests.support.desk import Desk

LEVEL, FIRST_DATES, PATHS = 0.99, 390, 10_000


def books(yields):
    """Each book's weights on the quoted zeros, as shares of its gross value."""
    countries, found = np.array([column.series for column in yields.columns]), {}
    for country in yields.series:
        held = (countries == country) & (yields.years >= 2)
        found["long", country] = 1.0 * held
        found["long-short", country] = held * np.where(yields.years <= 5, -1, 1)
    found["spread", "FR"] = (yields.years == 10) * (1.0 * (countries == "FR") - (countries == "DE"))
    return {name: weights / np.abs(weights).sum() for name, weights in found.items()}


def backtest(sample, days):
    yields, rng, rows = sample.yields, np.random.default_rng(0), []
    quotes = pd.DataFrame(yields.values).ffill(limit=4).to_numpy()
    for first in range(FIRST_DATES, len(quotes) - days, 260):
        estimate = fit(sample.until(first), rng, Settings(fall_back=True, starts=3)).estimate
        for row in range(first, min(first + 260, len(quotes) - days), 5):
            model = SovereignStress(sample, estimate, Plan((), row=row, horizon_days=days))
            now = model.state(row)
            before, after = model.market(now), model.market(model.evolve(now, days, rng, PATHS))
            years = {name: yields.only(name).years for name in yields.series}
            moves = np.hstack([after.curves(*each) - before.curves(*each) for each in years.items()])
            cases = (moves, np.diff(quotes[: row + 1], axis=0), quotes[row + days] - quotes[row])
            for (book, country), weights in books(yields).items():
                held = weights != 0
                simulated, past, real = (
                    100 * np.expm1(-each[..., held] * yields.years[held]) @ weights[held] for each in cases
                )
                limits = np.quantile(-simulated, LEVEL), filtered_tail(past, days, LEVEL).value_at_risk
                rows.append((book, country, yields.dates[row], -real, *limits))
    return pd.DataFrame(rows, columns=["book", "country", "date", "loss", "model", "historical"]).dropna()


def summary(table):
    figures = {"cases": len(table)}
    for name in ("model", "historical"):
        figures |= {f"{name} breached %": 100 * (table["loss"] > table[name]).mean()}
        figures |= {f"{name} mean VaR %": table[name].mean()}
    return pd.Series(figures)


def main():
    files = {name: market_file(path) for name, path in {**FILES, "recent": RECENT_FILE}.items()}
    if not all(files.values()):
        print("Skipped: there are no market data here.")
        return
    desk = Desk(**files)
    for request in (REQUEST, RECENT):
        request = parse_fit({**request, "suspect_values": "missing"})
        sample = prepare_fit(request, lambda ref: unpack(desk.datasets[ref])).sample
        for days in (1, 10):
            table = backtest(sample, days)
            print(f"\n{table['date'].min():%Y-%m-%d} to {table['date'].max():%Y-%m-%d}, {days} days")
            books_, whole = table.groupby("book").apply(summary), summary(table).rename("all")
            print(pd.concat([books_, whole.to_frame().T]).round(2).to_string(), flush=True)


if __name__ == "__main__":
    main()
