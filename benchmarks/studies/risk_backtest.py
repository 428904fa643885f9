"""The risk job's VaR out of sample, on varied books and real curves, against plain historical simulation.

`python -m benchmarks.studies.risk_backtest`. The method's settings were chosen on the markets marked `tuned`.
"""

import argparse
from functools import cache

import numpy as np
import pandas as pd

from spreadlens.book.backtest import backtest_book
from spreadlens.book.plan import plan_risk
from spreadlens.book.splits import Splitter
from spreadlens.book.valuation import value_book
from spreadlens.intake.reading import read_table
from spreadlens.progress import silent
from spreadlens.schemas.risk import RiskRequest
from tests.support.data import MARKET_DATA

PLAIN_DAYS = 250


def name_of(file):
    return file.replace("/", "--")


@cache
def table_of(name):
    return read_table((MARKET_DATA / name.replace("--", "/")).read_bytes()).frame


def yields(file, columns=None, quote="annual", **more):
    return {
        "dataset": name_of(file),
        "columns": columns,
        "unit": "percent",
        "quote": quote,
        "par": True,
        **more,
    }


def spreads(file, columns, unit, over):
    return {"spreads": {"dataset": name_of(file), "columns": columns, "unit": unit}, "over": over}


def country(file, name):
    return yields(file, [f"{name}_{years}Y" for years in (2, 5, 10, 30)])


def rate_books(curve):
    """Each position is a type, a curve, years to maturity and millions."""
    return {
        "long": [("bond", curve, years, 10) for years in (2, 5, 10)],
        "short": [("bond", curve, 10, -10)],
        "steepener": [("bond", curve, 2, 45), ("bond", curve, 10, -10)],
        "butterfly": [("bond", curve, 2, -24), ("bond", curve, 5, 20), ("bond", curve, 10, -5.5)],
        "payer swap": [("swap", curve, 5, -20)],
    }


def euro_2019():
    file = "recent/government_daily.csv"
    curves = {
        "DE": {"rates": country(file, "DE")},
        "FR": {"rates": country(file, "FR"), "over": "DE"},
        "BBB": spreads("recent/bbb_spread_daily.csv", None, "percent", "DE"),
        "CDX": spreads("recent/cdx_daily.csv", None, "bp", "DE"),
    }
    books = {
        "FR against DE": [("bond", "FR", 10, 10), ("bond", "DE", 10, -10)],
        "corporates": [("bond", "BBB", 7, 10)],
        "corporates, rates hedged": [("bond", "BBB", 7, 10), ("swap", "DE", 7, -10)],
        "corporates, CDS hedged": [("bond", "BBB", 5, 10), ("cds", "CDX", 5, -10)],
        "protection sold": [("cds", "CDX", 5, 10)],
    }
    return curves, rate_books("DE") | books, "2024-04-12", "2019-01-01"


def euro_2008():
    file = "sovereign/yields_daily.csv"
    curves = {
        "DE": {"rates": country(file, "DE")},
        "FR": {"rates": country(file, "FR"), "over": "DE"},
        **{name: {"rates": yields(file, [f"{name}_10Y"]), "over": "DE"} for name in ("IT", "ES")},
        "IT CDS": spreads("sovereign/cds_daily.csv", ["IT_5Y"], "bp", "DE"),
    }
    books = {
        "FR against DE": [("bond", "FR", 10, 10), ("bond", "DE", 10, -10)],
        "IT against DE": [("bond", "IT", 10, 10), ("bond", "DE", 10, -10)],
        "ES against IT": [("bond", "ES", 10, 10), ("bond", "IT", 10, -10)],
        "IT, CDS hedged": [("bond", "IT", 10, 10), ("cds", "IT CDS", 5, -15)],
        "periphery": [("bond", "IT", 10, 10), ("bond", "ES", 10, 10)],
    }
    return curves, rate_books("DE") | books, "2014-12-31", "2008-01-01"


def banks_2008():
    file = "interbank/bank_cds_term_structure_daily.csv"
    curves = {"AAA": {"rates": yields("interbank/aaa_government_daily.csv", quote="continuous", par=False)}}
    for bank in ("citigroup", "bank_of_america"):
        curves[bank] = spreads(file, [f"{bank}_{years}y" for years in (1, 3, 5, 10)], "bp", "AAA")
    books = {
        "protection sold": [("cds", "citigroup", 5, 10), ("cds", "bank_of_america", 5, 10)],
        "protection bought": [("cds", "bank_of_america", 5, -10)],
        "bank against bank": [("cds", "citigroup", 5, 10), ("cds", "bank_of_america", 5, -10)],
        "bank floaters": [("floater", "citigroup", 3, 10)],
    }
    return curves, rate_books("AAA") | books, "2015-12-30", "2007-01-01"


def ois_2019():
    curve = yields("recent/estr_ois_zero_daily.csv", par=False)
    return {"OIS": {"rates": curve}}, rate_books("OIS"), "2025-01-06", "2019-01-01"


def treasuries(first, last):
    curves = {"US": {"rates": yields("exports/fed_h15.csv", quote="semiannual")}}
    return lambda: (curves, rate_books("US"), f"{last}-12-29", f"{first}-01-01")


MARKETS = {
    "banks 2008-15": banks_2008,
    "OIS 2019-25": ois_2019,
    "Treasuries 1979-93": treasuries(1979, 1993),
    "Treasuries 2009-23": treasuries(2009, 2023),
    "euro 2019-24 (tuned)": euro_2019,
    "euro 2008-14 (tuned)": euro_2008,
    "Treasuries 1994-2008 (tuned)": treasuries(1994, 2008),
}


def backtest_of(positions, curves, day, start, horizon_days):
    book = pd.DataFrame(positions, columns=["type", "curve", "years", "millions"])
    book = book.assign(
        notional=1e6 * book["millions"],
        maturity=[pd.Timestamp(day) + pd.DateOffset(years=years) for years in book["years"]],
        coupon=np.where(book["type"].isin(["cds", "floater"]), 1.0, 3.0),
    )
    needed = {*book["curve"], next(iter(curves))}
    request = {
        "book": {"dataset": "book"},
        "curves": {name: curve for name, curve in curves.items() if name in needed},
        "date": day,
        "levels": [0.99],
        "horizon_days": horizon_days,
        "backtest": {"start": start},
    }
    earliest = pd.Timestamp(start) - pd.DateOffset(years=5)

    def tables(name):
        return book if name == "book" else table_of(name)[table_of(name)["date"] >= earliest]

    plan = plan_risk(RiskRequest.model_validate(request), tables)
    found = backtest_book(plan, value_book(plan, Splitter(plan.market, {}), silent))
    return found.tables["backtest"].set_index("date")


def quantile_loss(pnl, var, level=0.99):
    excess = -pnl - var
    return np.maximum(level * excess, (level - 1) * excess).mean()


def judged(table, horizon_days):
    """From the date on which plain simulation has its 250 days."""
    daily = table[table["horizon_days"] == 1]
    plain = -daily["pnl"].rolling(PLAIN_DAYS).quantile(0.01)
    found = {}
    for horizon in (1, horizon_days):
        rows = (
            table[table["horizon_days"] == horizon].assign(plain=plain.shift(horizon) * horizon**0.5).dropna()
        )
        found |= {
            f"periods_{horizon}": len(rows),
            f"breaches_{horizon}": rows["breach"].sum(),
            f"plain_{horizon}": (-rows["pnl"] > rows["plain"]).sum(),
            f"loss_{horizon}": quantile_loss(rows["pnl"], rows["var"])
            / quantile_loss(rows["pnl"], rows["plain"]),
        }
    return found


def summary(rows, horizon_days):
    found = {"books": len(rows), "days": rows["periods_1"].sum()}
    for horizon in (1, horizon_days):
        periods = rows[f"periods_{horizon}"].sum()
        found |= {
            f"{horizon}d breached %": 100 * rows[f"breaches_{horizon}"].sum() / periods,
            f"{horizon}d plain %": 100 * rows[f"plain_{horizon}"].sum() / periods,
            f"{horizon}d loss ratio": rows[f"loss_{horizon}"].mean(),
        }
    each = 100 * rows["breaches_1"] / rows["periods_1"]
    return pd.Series(found | {"least %": each.min(), "most %": each.max()})


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--horizon-days", type=int, default=10)
    horizon_days = parser.parse_args().horizon_days
    rows = []
    for market, build in MARKETS.items():
        curves, books, day, start = build()
        for name, positions in books.items():
            table = backtest_of(positions, curves, day, start, horizon_days)
            rows.append({"market": market, "book": name, **judged(table, horizon_days)})
            print(
                *(f"{value:.3g}" if isinstance(value, float) else value for value in rows[-1].values()),
                sep="; ",
                flush=True,
            )
    rows = pd.DataFrame(rows)
    groups = {**dict(list(rows.groupby("market", sort=False))), "all": rows}
    groups["all not tuned on"] = rows[~rows["market"].str.contains("tuned")]
    print(
        pd.DataFrame({name: summary(each, horizon_days) for name, each in groups.items()})
        .T.round(3)
        .to_string()
    )


if __name__ == "__main__":
    main()
