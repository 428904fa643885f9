"""EURIBOR over EONIA swaps from 2008 to 2013, as four models split it.

`python -m benchmarks.studies.money_market` needs the real market data. All are compared on shared Fridays.
"""

import sys

import pandas as pd

from benchmarks.measure import market_file
from tests.spreadlens.models.afns import real_case as afns
from tests.spreadlens.models.cds_panel import real_case as cds_panel
from tests.spreadlens.models.quadratic import real_case as quadratic
from tests.support.desk import Desk

EVENTS = {"three-year loans announced": "2011-12-08", '"whatever it takes"': "2012-07-26"}
WEEKS = 13
PARTS = ["credit_bp", "liquidity_bp", "other_bp"]


def with_options(request, **options):
    return {**request, "options": {**request.get("options", {}), **options}}


def requests():
    panel = with_options(cds_panel.REQUEST, prime_banks=5)
    one_year = {**panel["inputs"]["cds"], "columns": [f"{bank}_1y" for bank in cds_panel.BANKS]}
    return {
        "quadratic": quadratic.REQUEST,
        "pooled": with_options(quadratic.REQUEST, variant="pooled"),
        "cds_panel, 10 prime banks": cds_panel.REQUEST,
        "cds_panel, 5 prime banks": panel,
        "cds_panel, 5 prime banks, 1Y CDS alone": {**panel, "inputs": {**panel["inputs"], "cds": one_year}},
        "cds_panel, 1 prime bank": with_options(panel, prime_banks=1),
        "afns, anchor Deutsche Bank": afns.REQUEST,
        "afns, anchor HSBC": with_options(afns.REQUEST, anchor="hsbc"),
    }


def spread_of(done):
    """The totals of the spread over EONIA swaps, by date and tenor."""
    totals = done.tables["totals"]
    return totals[totals["series"] != "euribor-aaa"].set_index(["date", "years"])[["observed_bp", *PARTS]]


def trust(done):
    figures = done.diagnostics
    return {name: figures[name] for name in ("converged", "identified", "rmse_bp")}


def after(split, day):
    """Each part's change over the weeks from the last Friday before `day`, and its rank among all such."""
    year = split.xs(1.0, level="years")[["observed_bp", *PARTS[:2]]]
    changes, start = year.shift(-WEEKS) - year, year.index[year.index < day][-1]
    ranks = 100 * changes.rank(pct=True).loc[start]
    return {name: f"{change:+.0f} ({ranks[name]:.0f})" for name, change in changes.loc[start].items()}


def premium_gap(done):
    """12M credit less the mean of each date's lowest one-year premia."""
    quotes = done.tables["fitted"].query("series != 'euribor' and years == 1").groupby("date")["observed_bp"]
    prime = quotes.apply(lambda day: day.nsmallest(done.summary["prime_banks"]).mean())
    gap = spread_of(done).xs(1.0, level="years")["credit_bp"] - prime
    return {
        "premium_bp": prime.mean(),
        "mean": gap.mean(),
        "mean size": gap.abs().mean(),
        "most": gap.abs().max(),
    }


def table(title, rows):
    print(f"\n{title}\n{pd.DataFrame(rows).T.infer_objects().round(2).to_string()}", flush=True)


def main():
    files = {name: market_file(path) for name, path in {**quadratic.FILES, **afns.FILES}.items()}
    if not all(files.values()):
        sys.exit("This study needs the real market data: set SPREADLENS_MARKET_DATA to their folder.")
    desk = Desk(**{**files, **afns.datasets(market_file)})
    fits = {name: desk.fit(request) for name, request in requests().items()}
    splits = {name: spread_of(done).dropna() for name, done in fits.items()}
    shared = pd.concat(splits, axis=1, join="inner").index
    days = shared.get_level_values("date")
    fridays = pd.date_range(days.min(), days.max(), freq="W-FRI")
    table("Verdicts and errors", {name: trust(done) for name, done in fits.items()})
    for name, done in fits.items():
        for warning in done.warnings:
            if warning["code"].startswith("not_"):
                print(f"{name}: {warning['message']}")
    print(f"\n{days.nunique()} shared Fridays, {days.min():%Y-%m-%d} to {days.max():%Y-%m-%d}")
    for years, tenor in ((0.25, "3M"), (1.0, "12M")):
        means = {name: split.loc[shared].xs(years, level="years").mean() for name, split in splits.items()}
        table(f"Mean {tenor} split", means)
    grid = pd.MultiIndex.from_product([fridays, [1.0]], names=["date", "years"])
    for event, day in EVENTS.items():
        changes = {name: after(split.reindex(grid), day) for name, split in splits.items()}
        table(f"12M change in bp (and percentile) over {WEEKS} weeks from {day}: {event}", changes)
    for part in PARTS[:2]:
        paths = pd.DataFrame({name: split.reindex(grid)[part] for name, split in splits.items()})
        table(f"Correlation of 12M {part}", paths.corr().set_axis(range(len(fits))))
    gaps = {name: premium_gap(done) for name, done in fits.items() if name.startswith("cds_panel")}
    table("12M credit less the prime banks' 1Y premium, daily", gaps)
    errors = {
        name: {key: value for key, value in done.diagnostics.items() if key.endswith("_rmse_bp")}
        for name, done in fits.items()
        if name.startswith("afns")
    }
    table("Errors by curve", errors)


if __name__ == "__main__":
    main()
