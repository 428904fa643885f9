"""The risk job: revaluation beside QuantLib, and a large book from its file to its report.

`python -m benchmarks.book`. Times are of the processor, so a second core only shortens the wait.
"""

import argparse
import time
import warnings

import numpy as np
import pandas as pd
import QuantLib as ql

import spreadlens
from benchmarks.measure import Figure, peak_megabytes, ratio, show
from spreadlens.book.splits import Splitter
from spreadlens.book.valuation import value_book
from spreadlens.progress import silent
from tests.spreadlens.book.cases import CURVES, DAY, TENORS, market, planned, random_book
from tests.spreadlens.book.peer import COUNTERS, schedule
from tests.spreadlens.markets.peer import peer_date


def processor_time(run):
    start = time.process_time()
    return run(), time.process_time() - start


def revaluation(bonds=10_000, scenarios=1000):
    """Each bond's value in each scenario. Both sides' schedules are made beforehand, and timed apart."""
    data = market(days=scenarios + 1)
    book = random_book(0, 5 * bonds).query("type == 'bond'").assign(curve="govt", frequency=2)
    plan = planned(book, data, curves={"govt": CURVES["govt"]}, by=["id"])
    valued, resolving = processor_time(lambda: value_book(plan, Splitter(plan.market, {}), silent))
    moves = np.diff(plan.market.history, axis=0)
    ours, seconds = min(
        (
            processor_time(lambda: valued.values[:, None] + valued.condensed.pnl(valued.changes(moves)))
            for _ in range(3)
        ),
        key=lambda found: found[1],
    )
    today = ql.Settings.instance().evaluationDate = peer_date(DAY)
    handle, dates = (
        ql.RelinkableYieldTermStructureHandle(),
        [today + 365 * years for years in (0, *TENORS.values(), 60)],
    )

    def peer_bond(row):
        start = today - 400 if pd.isna(row.start) else peer_date(row.start)
        periods = schedule(start, peer_date(row.maturity), 2)
        bond = ql.FixedRateBond(
            0, row.notional, periods, [row.coupon / 100], COUNTERS[row.day_count], ql.Unadjusted
        )
        bond.setPricingEngine(ql.DiscountingBondEngine(handle))
        return bond

    def peer_values(zeros):
        handle.linkTo(ql.ZeroCurve(dates, [zeros[0], *zeros, zeros[-1]], ql.Actual365Fixed()))
        return [bond.NPV() for bond in instruments]

    instruments, building = processor_time(lambda: [peer_bond(row) for row in book.itertuples()])
    theirs, peer = processor_time(lambda: np.array([peer_values(zeros) for zeros in valued.quotes + moves]))
    work = f"{bonds:,} bonds under {scenarios:,} scenarios"
    yield ratio(work, seconds, peer, "QuantLib", 100)
    yield ratio("The same, with making their schedules", seconds + resolving, peer + building, "QuantLib", 1)
    gap = np.abs((ours[1:] - theirs.T) / book[["notional"]].to_numpy()).max()
    yield Figure("Largest difference from QuantLib", f"{gap:.1e} of notional", "1e-8", gap < 1e-8)


def whole_job(positions, by):
    """All five types on four curves in three currencies, with a fit, from DataFrames to the report."""
    data = market(days=1300)
    book = random_book(0, positions).assign(currency=np.resize(["EUR", "EUR", "GBP", "USD"], positions))
    curves = {
        name: {
            key: {**part, "data": data[name]} if isinstance(part, dict) else part
            for key, part in curve.items()
        }
        for name, curve in CURVES.items()
    }
    credit = {"data": data["cds"].add_prefix("corp ").rename(columns={"corp date": "date"}), "unit": "bp"}
    spreads = data["corp"].assign(
        **{tenor: data["corp"][tenor] + data["cds"]["5Y"] / 2 for tenor in ("2Y", "10Y")}
    )
    curves["corp"]["spreads"]["data"] = spreads
    curves["corp"]["fit"] = spreadlens.fit(
        "pass_through", {"spreads": curves["corp"]["spreads"], "credit": credit}
    )

    def job():
        return spreadlens.risk_report(book, curves, fx=data["fx"], currency="EUR", by=by).report()

    return processor_time(job)[1]


def figures(positions, peer):
    whole_job(100, ["desk"])  # loads the libraries
    small, large = whole_job(positions // 10, ["desk"]), whole_job(positions, ["desk"])
    memory = peak_megabytes()
    work = f"{positions:,} positions, 1,000 scenarios, the backtest and the report"
    yield Figure(
        f"{work}, by desk", f"{large:.1f} s, {memory:.0f} MB", "30 s and 2 GB", large < 30 and memory < 2048
    )
    yield Figure("Ten times the positions", f"{large / small:.1f}x the time", "10x", large <= 10 * small)
    yield from revaluation() if peer else ()
    seconds = whole_job(positions, ["desk", "id"])
    yield Figure(f"{work}, by desk and by position", f"{seconds:.1f} s, {peak_megabytes():.0f} MB")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--positions", type=int, default=100_000)
    parser.add_argument("--peer", action=argparse.BooleanOptionalAction, default=True)
    warnings.simplefilter("ignore")
    show(figures(**vars(parser.parse_args())))
