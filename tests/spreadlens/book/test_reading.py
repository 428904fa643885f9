"""Books and curves as people have them: what is recognised, what is assumed aloud, and what is refused."""

import numpy as np
import pandas as pd
import pytest

from spreadlens.errors import InputError
from spreadlens.intake.reading import read_table
from tests.spreadlens.book.cases import CURVES, DAY, figure, market, one, planned, run, said
from tests.support.data import real_file

FUND = """Example Bond Fund
Fund Holdings as of,"Feb 29, 2024"

Name,Sector,Asset Class,Market Value,Notional Value,Par Value,ISIN,Price,Coupon (%),Maturity,Market Currency
ALDER MOTORS,Industrial,Fixed Income,"1,236,000.00","1,236,000.00","1,250,000.00",US012345AB61,96.84,4.38,"Mar 15, 2027",USD
NORTHLAND (CPI) NOTE,Treasury,Fixed Income,"510,000.00","510,000.00","500,000.00",US912345AA11,98.0,0.125,"Jan 15, 2030",USD
POOL 1234,MBS Pass-Through,Fixed Income,"230,000.00","230,000.00","250,000.00",US314000AA10,92.0,3.0,"Jan 01, 2050",USD
FEDERAL MORTGAGE ASSOCIATION,Agency,Fixed Income,"990,000.00","990,000.00","1,000,000.00",US313000AA12,99.0,0,"Jun 14, 2024",USD
USD CASH,Cash and/or Derivatives,Cash,"70,000.00","70,000.00","70,000.00",-,100.00,0.00,-,USD
GBP CASH,Cash and/or Derivatives,Cash,"1,260.00","1,260.00","1,000.00",-,126.00,0.00,-,GBP

"Holdings are subject to change."
"""  # noqa: E501
ONE_CURVE = {"govt": CURVES["govt"]}


def refusal(book, data=None, **request):
    with pytest.raises(InputError) as caught:
        planned(book, data, **request)
    return caught.value


def test_a_funds_export_is_read_as_it_stands():
    book = read_table(FUND.encode()).frame
    found = run(book, curves=ONE_CURVE, skip_unpriced=True, by=["id", "Sector"])
    values = figure(found, "values", "value", "id", "group")
    accrued = 4.38 * 351 / 366
    expected = {
        "GBP CASH": 1260,
        "US012345AB61": 12500 * (96.84 + accrued),
        "US313000AA12": 990_000,
        "USD CASH": 70_000,
    }
    assert values.to_dict() == pytest.approx(expected)
    unpriced = found.tables["unpriced"]
    assert unpriced["row"].tolist() == [2, 3]
    assert ["inflation" in unpriced["reason"][0], "mortgages" in unpriced["reason"][1]] == [True, True]
    assert "24.4% of the USD notional" in said(found, "unpriced")
    for assumed in ("`frequency`", "`day_count`", "`curve`", "foreign cash"):
        assert assumed in said(found, "assumed_terms")
    assert found.summary["currency"] == "USD"
    assert "Row 2 ('US912345AA11'): it is inflation-linked" in str(refusal(book, curves=ONE_CURVE))


def test_a_position_systems_spellings_give_the_same_book():
    text = (
        "Trade ID;Product Type;Discount Curve;Nominal;Fixed Rate;End Date;Freq;Day "
        "Count;Pay/Receive;Trading Book\n17;Interest Rate "
        "Swap;GOVT;1.000.000,00;4,0;15.06.2029;6M;Actual/365 (Fixed);Pay;=1+1\n"
    )
    found = run(read_table(text.encode()).frame, by=["id", "trading book"])
    plain = run(one(type="swap", notional=-1e6, frequency=2, day_count="ACT/365"))
    assert found.tables["values"]["group"].tolist() == ["all", "17", "=1+1"]
    assert found.summary["value"] == plain.summary["value"] != 0
    assert "side" in said(found, "assumed_terms")


def test_columns_rename_defaults_fill_and_lots_are_one_holding():
    book = pd.DataFrame(
        {
            "ISIN": ["X", "X"],
            "Held": [4e5, 6e5],
            "Book": "a",
            "coupon": [4.0, np.nan],
            "maturity": "2029-06-15",
        }
    )
    defaults = {"curve": "govt", "coupon": 4, "frequency": 1, "day_count": "ACT/ACT", "desk": "one"}
    given = {"columns": {"notional": "Held", "portfolio": "Book"}, "defaults": defaults}
    values = run(book, given=given, by=["id", "portfolio", "desk"]).tables["values"]
    assert values["group"].tolist() == ["all", "X", "a", "one"]
    np.testing.assert_allclose(values["value"], run(one()).summary["value"])
    assert refusal(one(), given={"defaults": {"frequncy": 2}}).field == "book.defaults"


@pytest.mark.parametrize(
    ("terms", "reason"),
    [
        ({"maturity": None}, "no `maturity`"),
        ({"maturity": DAY}, "matured"),
        ({"maturity": "soon"}, "'soon', is no date"),
        ({"maturity": "2199-12-31"}, "150 years"),
        ({"curve": "gvt"}, "'gvt', is not one of `curves`"),
        ({"notional": np.nan}, "no `notional`"),
        ({"notional": np.inf}, "not a finite number"),
        ({"coupon": np.nan}, "no `coupon`"),
        ({"coupon": "FLOATING"}, "not a number"),
        ({"type": "cds", "curve": "cds", "coupon": 100}, "in bp"),
        ({"type": "cds"}, "a base curve"),
        ({"type": "cds", "curve": "cds", "recovery": 40}, "a share"),
        ({"type": "cds", "curve": "cds", "side": "long"}, "unclear"),
        ({"type": "deposit"}, "no `start`"),
        ({"type": "swaption"}, "'swaption'"),
        ({"type": "bond future"}, "'bond future'"),
        ({"type": "inflation swap"}, "inflation"),
        ({"type": "bond", "Security Type": "TIPS"}, "inflation"),
        ({"Index Ratio": 1.21}, "inflation"),
        ({"Name": "FNMA 30YR UMBS"}, "mortgages"),
        ({"Asset Class": "Equity"}, "'Equity'"),
        ({"Name": "BANK FRN 2029"}, "no `margin`"),
        ({"start": "2030-01-01"}, "not before"),
        ({"frequency": 5}, "payments a year"),
        ({"day_count": "BUS/252"}, "'BUS/252'"),
        ({"price": 0}, "per 100"),
        ({"currency": "JPY"}, "JPYEUR"),
    ],
)
def test_a_row_that_cannot_be_priced_is_named_with_its_reason(terms, reason):
    book = pd.concat([one(id="good", currency="EUR"), one(**{"id": "bad", "currency": "EUR", **terms})])
    error = refusal(book, currency="EUR")
    assert (error.field, "Row 2 ('bad')" in str(error), reason in str(error)) == ("book", True, True), error
    skipped = planned(book, currency="EUR", skip_unpriced=True).book
    assert (skipped.positions.ids.tolist(), skipped.unpriced["id"].tolist()) == (["good"], ["bad"])


@pytest.mark.parametrize(
    ("changes", "field", "words"),
    [
        ({"by": ["dsk"]}, "by", "no column 'dsk'"),
        ({"date": "2023-10-02"}, "curves", "at least 100 daily moves"),
        ({"date": "2024-06-03"}, "date", "past the curves"),
        ({"since": DAY}, "since", "before `date`"),
        ({"backtest": {"start": "2025-01-01"}}, "backtest.start", "after `date`"),
        ({"curves": {"govt": {**CURVES["govt"], "over": "govt"}}}, "curves.govt.over", "over each other"),
        ({"curves": {"govt": {**CURVES["govt"], "over": "bund"}}}, "curves.govt.over", "no curve 'bund'"),
        (
            {"curves": {"govt": {"rates": {"dataset": "govt", "unit": "decimal"}}}},
            "curves.govt.rates",
            "'percent'",
        ),
        ({"fx": {"dataset": "corp"}}, "fx", "EURUSD"),
        (
            {"scenarios": [{"name": "a", "from": "2020-01-01", "to": DAY}]},
            "scenarios.0.from",
            "history starts",
        ),
        ({"scenarios": [{"name": "a", "from": "2024-01-01", "to": "2024-03-01"}]}, "scenarios.0.to", "after"),
        (
            {"scenarios": [{"name": "a", "moves": [{"curve": "x", "bp": 1}]}]},
            "scenarios.0.moves.0",
            "no curve",
        ),
        ({"limits": [{"by": "id", "group": "B", "max": 1}]}, "limits.0.group", "There are 'A'"),
    ],
)
def test_a_request_that_its_data_cannot_meet_is_refused_at_its_field(changes, field, words):
    error = refusal(one(), **changes)
    assert (error.field, words in str(error)) == (field, True), error


def test_currencies_are_never_simply_added():
    assert refusal(pd.concat([one(currency="EUR"), one(currency="USD")])).field == "currency"
    three = pd.concat([one(currency="EUR"), one(currency="USD"), one()])
    assert "no `currency`" in str(refusal(three, currency="EUR", fx={"dataset": "fx"}))


def test_a_column_called_book_is_not_taken_for_the_whole_book():
    assert "rename it" in str(refusal(one(Book="a"), by=["book"]))


@pytest.mark.parametrize(
    ("terms", "code"),
    [
        ({"coupon": 0.04}, "doubtful_unit"),
        ({"price": 0.97}, "doubtful_price"),
        ({"price": 97.0, "Market Value": 970.0}, "market_value_gap"),
        ({"maturity": "2074-01-01"}, "extrapolated"),
        ({"As Of Date": "2024-01-31"}, "book_date"),
        ({"type": "swap", "price": 3.0}, "ignored_terms"),
        ({"type": "floater", "margin": 0.5}, "ignored_terms"),
    ],
)
def test_doubtful_terms_are_warned_of(terms, code):
    assert said(run(one(**terms)), code)


def test_a_complete_book_on_a_whole_history_has_no_warning():
    assert not planned(one(Name="CPI PROPERTY GROUP"), window_days=100).cautions


def test_a_holiday_carries_the_last_quote_and_is_warned_of_on_the_date():
    data, book = market(), one(curve="corp")
    carried = {**data, "corp": data["corp"].copy()}
    carried["corp"].iloc[-1, 1:] = carried["corp"].iloc[-2, 1:]
    data["corp"] = data["corp"][:-1]
    found = run(book, data, date=DAY)
    assert found.summary == run(book, carried).summary
    assert "'corp' has no quote on 2024-02-29" in said(found, "stale_quote")
    assert f"{run(book, data).summary['date']:%F}" == "2024-02-28"


def test_a_missing_tenor_moves_with_its_neighbours():
    data = market()
    rates = data["govt"].set_index("date")
    data["govt"].loc[[0, 1, 60], "5Y"] = np.nan
    plan = planned(one(), data)
    moves = np.diff(plan.market.at_tenors(0, plan.market.history), axis=0)[[0, 1, 59]] * 100
    np.testing.assert_allclose(moves[:, 2], moves[:, [1, 3]] @ [5 / 8, 3 / 8], atol=1e-12)
    np.testing.assert_allclose(moves[:, 3], rates["10Y"].diff().iloc[[1, 2, 60]], atol=1e-12)


def test_units_order_and_stray_weekend_quotes_change_nothing():
    data, usual = market(), run(one()).summary
    table = data["govt"].set_index("date")
    table.loc[pd.Timestamp("2024-02-25")] = table.iloc[-5] + 0.05
    data["govt"] = (100 * table.sort_index()).iloc[::-1, ::-1].reset_index()
    found = run(
        one(), data, curves={**CURVES, "govt": {"rates": {"dataset": "govt", "unit": "bp", "par": False}}}
    )
    assert [found.summary[name] for name in ("value", "var")] == pytest.approx([usual["value"], usual["var"]])


def test_weekly_curves_are_refused():
    data = {name: table[::5] for name, table in market(days=600).items()}
    assert "weekly" in str(refusal(one(), data))


@pytest.mark.slow
def test_the_feds_and_a_funds_holdings_as_published():
    fed, fund, curve = (
        read_table(real_file(name).read_bytes()).frame
        for name in (
            "holdings/soma_2022-02-16.csv",
            "holdings/ishares_IBTM_2016-08-04.csv",
            "exports/fed_h15.csv",
        )
    )
    curves = {"govt": {"rates": {"dataset": "govt", "unit": "percent", "quote": "semiannual", "par": True}}}
    request = {"curves": curves, "given": {"defaults": {"frequency": 2}}}
    data = {"govt": curve[curve["date"] > "2015"]}
    found = run(fund, data, date="2016-08-04", **request)
    assert found.summary["value"] == pytest.approx(fund["Market Value"].sum(), rel=5e-4)
    modelled = run(fund.drop(columns="price"), data, date="2016-08-04", **request)
    assert modelled.summary["value"] == pytest.approx(fund["Market Value"].sum(), rel=5e-3)
    pv01 = found.tables["sensitivities"]["pv01"].sum()
    assert -1e4 * pv01 == pytest.approx(fund["Duration"] @ fund["Market Value"], rel=0.02)

    found = run(fed, data, date="2022-02-16", skip_unpriced=True, by=["Security Type", "type"], **request)
    left_out = fed.iloc[found.tables["unpriced"]["row"] - 1]["Security Type"].astype(str).value_counts()
    assert left_out.to_dict() == {"CMBS": 652, "TIPS": 48}
    values = figure(found, "values", "value", "Security Type", "group")
    prices = values / fed.groupby("Security Type")["size"].sum()
    assert prices[["Bills", "FRNs"]].tolist() == pytest.approx([1, 1], abs=0.003)
