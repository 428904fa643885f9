"""Bonds, prices and trades."""

import pytest

from spreadlens.errors import InputError
from spreadlens.intake.columns import to_panel, to_records
from tests.spreadlens.intake.reading_aids import columns, plain, read, refusal

TRADES = {
    "date": ["2019-01-14", "2019-01-14", "2019-01-14"],
    "time": ["14:05:09", "09:30:00", "09:30:00"],
    "bond": ["012345678", "12345E670", "12345E670"],
    "price": [99.5, 101.25, 101.25],
    "size": [5e6, 25000, 25000],
    "side": ["B", "s", "s"],
    "status": ["T", "Cancel", "Cancel"],
}


def trades(header, first, second):
    return f"{header}\n{first}\n{second}\n{second}\n"


@pytest.mark.parametrize(
    "text",
    [
        trades(
            "TRD_EXCTN_DT,TRD_EXCTN_TM,CUSIP_ID,RPTD_PR,ASCII_RPTD_VOL_TX,RPT_SIDE_CD,TRC_ST",
            "20190114,14:05:09,012345678,99.5,5MM+,B,T",
            "20190114,9:30:00,12345E670,101.25,25000,s,Cancel",
        ),
        trades(
            "Execution Date,Execution Time,CUSIP,Price ($),Quantity,Reporting Party Side,Trade Status",
            '01/14/2019,2:05:09 PM,="012345678",$99.50,"5,000,000",B,T',
            '01/14/2019,9:30 AM,="12345E670",$101.25,"25,000",s,Cancel',
        ),
        trades(
            "timestamp;bond;price;size;side;status",
            "2019-01-14T14:05:09.250;012345678;99,5;5.000.000;B;T",
            "2019-01-14T09:30:00.000;12345E670;101,25;25.000;s;Cancel",
        ),
        trades(
            "date,time,bond,price,size,side,status",
            "43479,140509,012345678,99.5,5e6,B,T",
            "43479,93000,12345E670,101.25,25K,s,Cancel",
        ),
        trades(
            "date,time,bond,price,size,side,status",
            "2019-01-14,0.586909722,012345678,99.5,5e6,B,T",
            "2019-01-14,0.395833333,12345E670,101.25,25000,s,Cancel",
        ),
    ],
)
def test_trades_keep_their_order_repeats_and_codes(text):
    assert columns(text) == TRADES


def test_the_best_of_several_names_is_the_standard_one():
    read_as = columns("bond_sym_id,cusip_id,trd_rpt_dt,trd_exctn_dt,rptd_pr\nF.GA,1,20190115,20190114,99")
    assert read_as == {
        "bond_sym_id": ["F.GA"],
        "bond": ["1"],
        "trd_rpt_dt": ["2019-01-15"],
        "date": ["2019-01-14"],
        "price": [99],
    }


def test_a_bond_with_no_maturity_is_kept_wherever_it_stands():
    text = "Bonds\nISIN,Coupon (%),Maturity Date\nA,5,\nB,6,2030-01-15\nC,7,perpetual\nTotal,18,\nSource: us"
    assert columns(text) == {"bond": list("ABC"), "coupon": [5, 6, 7], "maturity": [None, "2030-01-15", None]}


def test_prices_of_one_bond_stay_records():
    assert list(columns("date,bond,price\n2019-01-14,A,99\n2019-01-15,A,98")) == ["date", "bond", "price"]


def test_a_yield_called_bond_is_a_time_series():
    assert columns("date,bond,bill\n2019-01-14,2.5,1.5")["bond"] == [2.5]


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("2019-01-14,25:00:00,A,99,1,B,T", "'25:00:00' in row 3"),
        (",10:00:00,A,99,1,B,T", "no date in row 3"),
        ("2019-01-14,10:00:00,A,9x9,1,B,T", "'9x9' in row 3"),
        ("2019-01-14,10:00:00,A,99,1,000,B,T", "more cells"),
    ],
)
def test_a_faulty_trade_is_refused(row, words):
    assert words in refusal(f"date,time,bond,price,size,side,status\n2019-01-14,10:00:00,A,99,1,B,T\n{row}")


PRICES = {"date": ["2019-01-14", "2019-01-14", "2019-01-15"], "bond": ["A", "B", "A"], "price": [99, 98, 97]}


@pytest.mark.parametrize(
    "names",
    [
        ("Trade Date", "CUSIP", "rptd_pr"),
        ("when", "paper", "level"),
        ("day", "id", "px"),
        ("Date", "Ticker", "Close"),
    ],
)
@pytest.mark.parametrize("extra", ["", ",turnover"])
def test_columns_are_renamed_by_the_files_own_labels_in_any_case(names, extra):
    rows = [",".join(map(str, row)) + (extra and ",5") for row in zip(*PRICES.values(), strict=True)]
    table = read("\n".join([",".join(names) + extra, *rows])).frame
    renamed = to_records(table, "prices", dict(zip(PRICES, map(str.swapcase, names), strict=True)))
    assert plain(renamed.sort_values(["date", "bond"])[list(PRICES)]) == PRICES


@pytest.mark.parametrize("count", [1, 2])
@pytest.mark.parametrize("name", ["B", "00"])
def test_bonds_under_names_of_their_own_can_be_renamed(name, count):
    rows = [f"{name}{i},5,203{i}-01-15" for i in range(count)]
    table = read("\n".join(["paper,rate,ends", *rows])).frame
    renamed = plain(to_records(table, "bonds", {"bond": "paper", "coupon": "rate", "maturity": "ends"}))
    assert (renamed["bond"][0], renamed["coupon"][0], renamed["maturity"][0]) == (f"{name}0", 5, "2030-01-15")


def test_an_unknown_label_lists_the_known_ones():
    with pytest.raises(InputError, match=r"no column 'pricey'.*'price'"):
        to_records(read("date,bond,price\n2019-01-14,A,99").frame, "prices", {"price": "pricey"})


def test_prices_can_serve_as_a_time_series():
    panel = to_panel(
        read("date,bond,price\n2019-01-14,A,99\n2019-01-14,B,98\n2019-01-15,A,97").frame, "prices"
    )
    assert panel.series == ("A", "B")
    assert panel.values[:, 0].tolist() == [99, 97]
