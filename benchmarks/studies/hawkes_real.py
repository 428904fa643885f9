"""`hawkes` on real bonds, judged from outside: by another fit, by a CDS, and by the losses that came.

    python -m benchmarks.studies.hawkes_real

Petrobras is set beside Brazil's CDS, since its own is not public. Each VaR is of the default 10-year bond
over a week of the second year, from a fit of the first, against the move in the quoted spreads.
"""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from benchmarks.measure import Figure, market_file, show
from spreadlens.intake.source import Source
from spreadlens.models.hawkes.excess import ExcessRisk
from spreadlens.models.hawkes.model import MODEL
from spreadlens.models.protocol import Run
from spreadlens.progress import silent
from spreadlens.risk.engine import losses_ahead
from spreadlens.risk.historical import filtered_tail
from spreadlens.risk.realised import realised_pnl
from spreadlens.risk.scenarios import Plan
from spreadlens.schemas.models.hawkes import HawkesFit, HawkesStressOptions
from tests.spreadlens.models.hawkes import real_case
from tests.support.desk import Desk

DAYS, LEVELS, ORIGIN = 5, (0.95, 0.99), date(2018, 7, 13)
OPTIONS = {"draws": 300}


def petrobras(paths):
    sheet = pd.read_excel(market_file("exports/bloomberg_bdh_cds.xlsx"), header=None, engine="openpyxl")
    column = sheet.iloc[3].astype(str).str.startswith("BRAZIL").idxmax()
    desk = Desk(**paths, cds=sheet.iloc[6:, [0, column]].set_axis(["date", "Brazil 5Y"], axis=1))
    inputs = real_case.REQUEST["inputs"] | {"cds": {"dataset": "cds", "unit": "bp"}}
    for name, fixed in (("Petrobras", {}), ("Petrobras with beta_lc at 0", {"beta_lc": 0.0})):
        done = desk.fit(real_case.REQUEST | {"inputs": inputs, "fixed": fixed, "options": OPTIONS})
        correlation, identified = done.diagnostics["cds_correlation"], done.diagnostics["identified"]
        yield Figure(name, f"correlation of credit with the CDS {correlation:.2f}, identified {identified}")
        for feedback in ("all", "past"):
            parts = desk.decompose(done, tenors=["5Y"], options={"feedback": feedback}).tables["components"]
            means = parts.groupby("component", observed=True)["value_bp"].mean()
            measured = ", ".join(f"{part} {mean:.0f}" for part, mean in means.items())
            yield Figure(f"{name}, mean 5-year bp with feedback {feedback!r}", measured)


def value_at_risk(issuer, paths):
    request, rng = (
        HawkesFit.model_validate(real_case.REQUEST | {"options": OPTIONS}),
        np.random.default_rng(0),
    )
    tables = {
        name: pd.read_csv(path, parse_dates=["maturity" if name == "bonds" else "date"])
        for name, path in paths.items()
    }

    def run(end):
        return Run(request, MODEL.sample(request, Source(tables.get, end=end)), rng, silent)

    def model(end):
        return MODEL.stress_model(run(end), estimate, Plan((), horizon_days=DAYS), HawkesStressOptions())

    estimate = MODEL.fit(run(ORIGIN), None).estimate
    whole, rows = model(None), []
    book, history = whole.portfolios()[0], whole.history()
    gains = realised_pnl(book, history)
    for row in range(history.dates.searchsorted(pd.Timestamp(ORIGIN)), len(gains) - DAYS, DAYS):
        known = model(history.dates[row].date())
        forecasts = [
            losses_ahead(each, book, DAYS, rng) for each in (known, replace(known, excess=ExcessRisk()))
        ]
        loss = -np.nansum(gains[row + 1 : row + 1 + DAYS])
        for level in LEVELS:
            past = filtered_tail(gains[: row + 1], DAYS, level).value_at_risk
            rows.append((level, loss, *np.quantile(forecasts, level, axis=1), past))
    table = pd.DataFrame(
        rows,
        columns=["level", "loss", "model", "without recent_volatility", "filtered historical simulation"],
    )
    for level, weeks in table.groupby("level"):
        for method in table.columns[2:]:
            over = weeks["loss"] - weeks[method]
            yield Figure(
                f"{issuer.title()}, 5-day {level:.0%} VaR, {method}",
                f"{(over > 0).sum()} breaches of {len(weeks)}, mean {weeks[method].mean():.2f}%, "
                f"quantile loss {np.maximum(level * over, (level - 1) * over).mean():.4f}",
            )


def figures():
    for issuer in ("petrobras", "ford"):
        paths = {name: market_file(path) for name, path in real_case.files(issuer).items()}
        if not all(paths.values()):
            yield Figure(issuer.title(), "skipped: the real market data are absent")
            continue
        yield from petrobras(paths) if issuer == "petrobras" else ()
        yield from value_at_risk(issuer, paths)


if __name__ == "__main__":
    show(figures())
