"""Values and PV01s against QuantLib's, on the same curves."""

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

from tests.spreadlens.book.cases import CURVES, DAY, TENORS, figure, market, one, random_book, run, said
from tests.spreadlens.book.peer import COUNTERS, PeerMarket, schedule
from tests.spreadlens.markets.peer import peer_date


def gaps(ours, theirs, book):
    """The largest difference for each type, as a share of notional."""
    return (np.abs(np.asarray(ours) - theirs) / book["notional"].abs()).groupby(book["type"]).max().to_dict()


@pytest.mark.parametrize(("day", "level"), [(DAY, 3.0), ("2023-08-15", -1.2)])
def test_every_type_is_worth_what_quantlib_says(day, level):
    data, book = market(end=day, level=level), random_book(1, 200, day)
    values = figure(run(book, data, by=["id"]), "values", "value", "id", "group")
    peer = PeerMarket(data, day)
    found = gaps(values, [peer.value(row) for row in book.itertuples()], book)
    assert len(found) == 5
    assert max(found.values()) < 1e-11, found


def test_pv01s_are_quantlibs_bumped_values():
    data, book = market(), random_book(2, 25)
    table = run(book, data, by=["id"]).tables["sensitivities"].query("by == 'id'")
    peer = PeerMarket(data, DAY)
    base = np.array([peer.value(row) for row in book.itertuples()])
    for curve, tenor in [("govt", "2Y"), ("govt", "30Y"), ("swap", "3Y"), ("corp", "10Y"), ("cds", "5Y")]:
        peer = PeerMarket(data, DAY, (curve, tenor, 1))
        expected = np.array([peer.value(row) for row in book.itertuples()]) - base
        rows = table[(table["curve"] == curve) & (table["tenor"] == tenor)].astype({"group": str})
        assert np.abs(expected).max() > 100
        found = gaps(rows.set_index("group")["pv01"].reindex(book["id"], fill_value=0), expected, book)
        assert max(found.values()) < 1e-11, (curve, tenor, found)


def test_a_cds_is_close_to_the_value_of_a_default_on_any_day():
    data, book = market(), random_book(3, 40).query("type == 'cds'")
    values = figure(run(book, data, by=["id"]), "values", "value", "id", "group")
    peer = PeerMarket(data, DAY)

    def daily(*terms):
        return ql.IntegralCdsEngine(ql.Period(1, ql.Days), *terms)

    assert gaps(values, [peer.value(row, daily) for row in book.itertuples()], book)["cds"] < 5e-5


@pytest.mark.parametrize("day_count", ["ACT/ACT ISDA", "30/360 ISDA", "ACT/360"])
def test_payments_move_off_holidays(day_count):
    data, terms = market(), {"maturity": "2027-12-25", "frequency": 4, "day_count": day_count}
    value = run(one(**terms, calendar="EUTA"), data).summary["value"]
    peer = PeerMarket(data, DAY)
    dates = schedule(peer.today - 400, peer_date(terms["maturity"]), 4)
    bond = ql.FixedRateBond(
        0, 1e6, dates, [0.04], COUNTERS[day_count], ql.Following, 100, ql.Date(), ql.TARGET()
    )
    bond.setPricingEngine(ql.DiscountingBondEngine(peer.curves["govt"]))
    assert value == pytest.approx(bond.NPV(), abs=1e-5)
    assert run(one(**terms), data).summary["value"] > value + 100


@pytest.mark.parametrize(
    ("quote", "frequency", "day_count"),
    [("annual", 1, "ACT/ACT"), ("semiannual", 2, "ACT/ACT"), ("act360", 1, "ACT/360")],
)
def test_a_par_curve_reprices_its_own_par_bonds(quote, frequency, day_count):
    data = market(end="2024-03-13")
    par = {"rates": {"dataset": "govt", "unit": "percent", "quote": quote, "par": True}}
    yields = data["govt"].iloc[-1]
    terms = {"frequency": frequency, "day_count": day_count, "curve": "par"}
    book = pd.concat(
        one(id=tenor, coupon=yields[tenor], maturity=f"{2024 + years}-03-13", **terms)
        for tenor, years in TENORS.items()
        if years > 1 or quote != "act360"
    )
    found = run(book, data, curves={**CURVES, "par": {**par, "over": "swap"}}, by=["id"])
    np.testing.assert_allclose(figure(found, "values", "value", "id", "group"), 1e6, atol=1e-4)


def test_a_cds_at_a_quoted_tenor_and_spread_is_worth_nothing():
    data = market(end="2024-03-13")
    book = one(type="cds", curve="cds", coupon=data["cds"]["5Y"].iloc[-1] / 100, start="2024-03-13")
    assert run(book.assign(maturity="2029-03-13"), data).summary["value"] == pytest.approx(0, abs=1e-5)


@pytest.mark.parametrize("day_count", ["ACT/ACT", "30/360"])
def test_a_price_is_matched_with_accrued_interest_on_top(day_count):
    book = one(price=91.5, frequency=2, day_count=day_count, start="2024-01-10")
    dates = schedule(peer_date("2024-01-10"), peer_date("2029-06-15"), 2)
    accrued = ql.FixedRateBond(0, 100, dates, [0.04], COUNTERS[day_count]).accruedAmount(peer_date(DAY))
    assert run(book).summary["value"] == pytest.approx(1e4 * (91.5 + accrued), abs=1e-5)


def test_a_priced_floater_accrues_its_fixing_and_margin():
    book = one(type="floater", coupon=0.5, fixing=3.1, frequency=4, day_count="ACT/360", price=99.0)
    assert run(book).summary["value"] == pytest.approx(1e4 * (99 + 3.6 * 76 / 360), abs=1e-5)


def test_a_missing_fixing_is_the_index_curves_rate_when_the_period_began():
    data, book = market(), one(type="floater", coupon=0, frequency=4, day_count="ACT/360")
    read = run(book, data)
    zero = data["govt"].set_index("date").loc["2023-12-15", "12M"] / 100
    given = run(book.assign(fixing=100 * np.expm1(zero * 91 / 365) * 360 / 91), data)
    assert read.summary["value"] == pytest.approx(given.summary["value"], abs=1e-6)
    assert "'A'" in said(read, "assumed_fixing")
    assert not said(given, "assumed_fixing")


def test_currencies_are_converted_by_either_quote_or_a_cross():
    data, local = market(), run(one()).summary["value"]
    euro, pound = data["fx"].iloc[-1][["EURUSD", "GBPUSD"]]
    book = pd.concat([one(id=name, currency=name) for name in ("EUR", "GBP", "USD")])
    found = run(book, data, currency="eur", fx={"dataset": "fx"}, by=["currency"])
    values = figure(found, "values", "value", "currency", "group")
    np.testing.assert_allclose(values, local * np.array([1, pound / euro, 1 / euro]), rtol=1e-12)
    assert "'govt' prices positions in" in said(found, "mixed_currencies")


def test_cds_spreads_that_fall_steeply_are_used_with_a_warning():
    data = market()
    data["cds"]["12M"] += 900
    found = run(one(type="cds", curve="cds", coupon=1), data)
    assert "negative default rate" in said(found, "doubtful_cds_curve")
    assert np.isfinite(found.summary["var"])
