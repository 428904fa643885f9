"""What must hold for any book: things add up, cancel, and do not look ahead."""

import numpy as np
import pandas as pd
import pytest

from spreadlens.book import valuation
from tests.spreadlens.book.cases import DAY, figure, fit_of, market, one, random_book, run, with_fit

ADDITIVE = {
    "values": ["value"],
    "sensitivities": ["pv01"],
    "attribution": ["pnl"],
    "contributions": ["var", "es"],
    "scenarios": ["pnl"],
}
SCENARIOS = [
    {"name": "past", "from": "2023-10-02", "to": "2023-12-01"},
    {"name": "all", "moves": [{"curve": name, "bp": 150} for name in ("govt", "corp", "cds")]},
    {
        "name": "pound",
        "moves": [{"currency": "GBP", "percent": -20}, {"curve": "govt", "bp": {"2Y": 50, "10Y": -20}}],
    },
    {"name": "reverse", "loses": 2e6},
]
REQUEST = {"currency": "EUR", "fx": {"dataset": "fx"}, "since": "2023-11-15", "by": ["desk", "id", "type"]}


def book_of(seed):
    rng, book = np.random.default_rng(seed), random_book(seed, 30)
    priced = (book["type"] == "bond") & (book["coupon"] > 0)
    prices = {name: np.where(priced, rng.uniform(80, 110, 30), np.nan) for name in ("price", "price_since")}
    return book.assign(currency=rng.choice(["EUR", "GBP", "USD"], 30), **prices)


def fitted(data, seed):
    """Parts that are no fixed share of the spread, on CDS and on bonds."""
    rng, fits = np.random.default_rng(seed), {}
    for name in ("corp", "cds"):
        spreads = data[name].drop(columns="3Y", errors="ignore")
        whole = spreads.set_index("date")
        fits[name] = fit_of(spreads, 0.6 * whole + rng.normal(0, 1, whole.shape).cumsum(axis=0), 0.25, name)
    return {"fits": fits, "curves": {**with_fit(fit="corp"), "cds": with_fit("cds", fit="cds")["cds"]}}


@pytest.fixture(scope="module", params=[0, 1, 2])
def case(request):
    data, book = market(request.param), book_of(request.param)
    return data, book, run(book, data, **fitted(data, request.param), scenarios=SCENARIOS, **REQUEST)


def keys_of(table, figures, *without):
    return [name for name in table if name not in (*figures, *without)]


def same(first, second, tolerance=1e-6):
    pd.testing.assert_frame_equal(first, second, rtol=1e-9, atol=tolerance, check_categorical=False)


def test_groups_add_up_to_the_book(case):
    for name, figures in ADDITIVE.items():
        table = case[2].tables[name]
        sums = table.groupby(keys_of(table, figures, "group"), observed=True)[figures].sum()
        whole = sums.xs("book", level="by") if sums.index.nlevels > 1 else sums.loc["book"]
        assert np.abs(whole.to_numpy()).max() > 1000
        for by in REQUEST["by"]:
            part = sums.xs(by, level="by") if sums.index.nlevels > 1 else sums.loc[by]
            np.testing.assert_allclose(part.reindex(whole.index, fill_value=0), whole, rtol=1e-9, atol=1e-5)


def test_the_risks_add_up_to_totals_that_were_found_another_way(case):
    data, book, found = case
    for name in ("attribution", "contributions", "scenarios"):
        table, figures = found.tables[name], ADDITIVE[name]
        signed = table.assign(
            **{each: table[each].where(table["risk"] != "total", -table[each]) for each in figures}
        )
        gaps = signed.groupby(keys_of(table, figures, "risk"), observed=True)[figures].sum()
        np.testing.assert_allclose(gaps, 0, atol=1e-6)
    for measure in ("var", "es"):
        shares, alone = (figure(found, name, measure, level=0.99) for name in ("contributions", "tail"))
        assert shares["total"] == pytest.approx(alone["total"], rel=1e-9)
        assert (shares.drop("total") != 0).all()
    moved = {name: table.copy() for name, table in data.items()}
    for name, size in (("govt", 1.5), ("swap", 1.5), ("corp", 150), ("cds", 150)):
        moved[name].iloc[-1, 1:] += size
    unpriced = book[book["price"].isna()]
    before, after = (
        figure(run(unpriced, each, **REQUEST), "values", "value", "id", "group") for each in (data, moved)
    )
    pnl = figure(found, "scenarios", "pnl", "id", "group", scenario="all", risk="total")
    np.testing.assert_allclose(pnl[before.index], after - before, atol=1e-5)


def test_no_total_depends_on_a_fit(case):
    data, book, found = case
    bare = run(book, data, scenarios=SCENARIOS, **REQUEST)
    for name, table in found.tables.items():
        kept = ~table["risk"].isin(["credit", "liquidity", "other"]) if "risk" in table else slice(None)
        same(table.loc[kept], bare.tables[name].loc[kept], 1e-3 if name in ("scenarios", "moves") else 1e-6)
    assert (figure(bare, "attribution", "pnl")[["credit", "liquidity"]] == 0).all()
    assert (found.diagnostics["split_trusted"], bare.diagnostics["split_trusted"]) == (False, False)


def test_a_position_and_its_short_cancel(case):
    data, book, _ = case
    both = pd.concat([book, book.assign(notional=-book["notional"], desk="hedge")])
    found = run(both, data, scenarios=SCENARIOS[:3], **REQUEST)
    for name, figures in {**ADDITIVE, "tail": ["var", "es"]}.items():
        np.testing.assert_allclose(found.tables[name].query("by in ('book', 'id')")[figures], 0, atol=1e-5)
    assert figure(found, "tail", "var", "desk", "group", risk="total", level=0.99)["hedge"] > 1e4
    assert found.diagnostics["calibrated"]


@pytest.mark.parametrize("par", [False, True])
def test_data_after_the_date_change_nothing(par):
    whole, day = market(5, days=190, end="2024-05-23"), pd.Timestamp(DAY)
    whole["govt"].loc[[40, 129, 130], "5Y"] = np.nan
    whole["corp"] = whole["corp"].drop(index=129)
    for table in whole.values():
        table.loc[table["date"] > day, table.columns[1:]] *= 3
    cut = {name: table[table["date"] <= day] for name, table in whole.items()}
    split = fitted(whole, 0)
    rates = {"dataset": "govt", "unit": "percent", "quote": "annual", "par": par}
    request = {
        **REQUEST,
        "curves": {**split["curves"], "govt": {"rates": rates}},
        "scenarios": [],
        "date": DAY,
    }
    earlier = {
        name: type(fit)(fit.totals[fit.totals["date"] <= day], True, True, day)
        for name, fit in split["fits"].items()
    }
    first, second = run(book_of(5), whole, split["fits"], **request), run(book_of(5), cut, earlier, **request)
    for name, table in first.tables.items():
        pd.testing.assert_frame_equal(table, second.tables[name], check_exact=True)
    assert [each.code for each in first.cautions if each not in second.cautions] == ["later_parameters"]


def test_neither_the_order_of_rows_nor_their_blocks_change_a_figure(case, monkeypatch):
    data, book, found = case
    monkeypatch.setattr(valuation, "POSITIONS_AT_ONCE", 7)
    bare = run(book[::-1], data, scenarios=SCENARIOS[:3], **REQUEST)
    for name in ("values", "sensitivities", "backtest"):
        same(bare.tables[name], found.tables[name])


def test_pnl_is_the_change_in_value_and_the_cash_received():
    data, since = market(days=200), "2023-11-15"
    book = pd.concat(
        [
            one(id="bond", maturity="2029-01-15", curve="corp", price=97.0, price_since=95.0),
            one(id="cds", type="cds", curve="cds", coupon=1.0, maturity="2028-12-20"),
            one(id="deposit", type="deposit", start="2024-01-02", maturity="2024-07-02"),
            one(id="floater", type="floater", coupon=0.0, maturity="2027-01-15", frequency=2),
        ]
    )
    rates = {"dataset": "govt", "unit": "percent", "quote": "annual", "par": True}
    request = {"by": ["id"], "curves": {**with_fit(fit=None), "govt": {"rates": rates}}}
    now = run(book, data, since=since, **request)
    then = run(book.assign(price=book["price_since"], price_since=np.nan), data, date=since, **request)
    fixing = data["govt"].set_index("date").loc["2023-07-14", "12M"] / 100
    cash = 1e6 * np.array([0.04, 0.01 * 91 / 360, -1, (1 + fixing) ** (184 / 365) - 1])
    change = figure(now, "values", "value", "id", "group") - figure(then, "values", "value", "id", "group")
    np.testing.assert_allclose(
        figure(now, "attribution", "pnl", "id", "group", risk="total"), change + cash, atol=1e-5
    )


@pytest.mark.parametrize(
    ("moved", "risk"),
    [(None, "carry"), ("govt", "rates"), ("corp", "other"), ("fx", "fx"), ("price", "specific")],
)
def test_each_cause_is_booked_to_its_own_risk(moved, risk):
    data = market()
    for name, table in data.items():
        table.iloc[-1, 1:] = table.iloc[-2, 1:] * (1.05 if name == moved else 1)
    prices = {"price_since": 95.0, "price": 96.0} if moved == "price" else {}
    book = one(curve="corp", currency="USD", **prices)
    pnl = figure(run(book, data, currency="EUR", fx={"dataset": "fx"}), "attribution", "pnl")
    assert set(pnl.index[pnl.abs() > 1e-6]) == {"total", "carry", risk}
    assert 90 < pnl["carry"] < 150  # a day's interest at about 5% on about 850,000


def test_a_floater_that_reset_higher_books_the_rise_to_rates():
    data = market()
    data["govt"].iloc[-60:, 1:] = 3.0
    book, request = one(type="floater", coupon=0, frequency=2), {"since": "2023-12-11"}
    calm = figure(run(book, data, **request), "attribution", "pnl")
    data["govt"].loc[data["govt"]["date"] > "2023-12-11", list(data["govt"])[1:]] = 5.0
    risen = figure(run(book, data, **request), "attribution", "pnl")
    assert risen["carry"] == pytest.approx(calm["carry"], abs=1e-6)
    assert risen["rates"] == pytest.approx(1e6 * 0.02 * 76 / 365, rel=0.05)
