import numpy as np
import pytest

from spreadlens.archive import pack, unpack
from spreadlens.errors import InputError
from spreadlens.intake.appending import append
from tests.spreadlens.intake.reading_aids import plain, read, series, walk

RATES = "date,IT 1Y,IT 10Y\n2024-01-15,3.25,4.5\n2024-01-17,3.75,4.25\n"
TRADES = "date,time,bond,price,size,side,status\n"
TRADE = "2019-01-14,10:00:00,A,99.5,1000,B,T\n"


def appended(old, new):
    """As the service does it: on top of the stored form."""
    table = append(unpack(pack(read(old).frame)), read(new).frame)
    return plain(unpack(pack(table.frame))), " ".join(table.notes)


def test_rows_are_added_in_order_and_revised_by_date():
    rows, notes = appended(
        RATES, "date,IT 1Y,IT 10Y\n2024-01-17,3.8,\n2024-01-16,3.5,4.4\n2024-01-15,3.25,4.5"
    )
    assert rows == {
        "date": ["2024-01-15", "2024-01-16", "2024-01-17"],
        "IT 1Y": [3.25, 3.5, 3.8],
        "IT 10Y": [4.5, 4.4, 4.25],
    }
    assert "1 added, 1 revised and 1 unchanged" in notes


def test_columns_are_matched_by_meaning_and_new_or_absent_ones_are_noted():
    rows, notes = appended(RATES, "Datum;it_12m;DE 1Y\n18.01.2024;3,9;2,5")
    assert list(rows) == ["date", "IT 1Y", "IT 10Y", "DE 1Y"]
    assert [cells[-1] for cells in rows.values()] == ["2024-01-18", 3.9, None, 2.5]
    assert "blank in the other rows: 'DE 1Y'" in notes
    assert "blank in any added rows: 'IT 10Y'" in notes


def test_overlapping_parts_in_any_order_give_the_whole():
    whole = series(a=walk(60), b=walk(60, seed=1))
    frame = whole[20:30]
    for start in np.random.default_rng(0).permutation(6) * 10:
        frame = append(frame, whole[start : start + 15]).frame
    assert plain(frame) == plain(whole)


def test_prices_are_revised_by_date_and_bond():
    rows, _ = appended(
        "date,bond,price\n2019-01-14,007,99\n2019-01-14,B,98",
        "Trade Date,CUSIP,Price\n2019-01-14,007,97\n2019-01-15,007,96",
    )
    assert (rows["bond"], rows["price"]) == (["007", "B", "007"], [97, 98, 96])


def test_bonds_are_revised_by_name():
    header = "bond,coupon,maturity\n"
    rows, _ = appended(f"{header}A,5,2030-01-15\nB,6,2031-01-15", f"{header}B,6.5,2032-01-15\nC,7,2033-01-15")
    assert rows["coupon"] == [5, 6.5, 7]
    assert rows["maturity"] == ["2030-01-15", "2032-01-15", "2033-01-15"]


@pytest.mark.parametrize(
    ("new", "prices"),
    [
        (TRADE, [99.5]),
        (TRADE * 2, [99.5, 99.5]),
        (TRADE.replace("99.5", "99.6"), [99.6]),
        (TRADE.replace("99.5", "99.6") + TRADE, [99.5, 99.6]),
        (TRADE.replace(",T", ",Cancel"), [99.5, 99.5]),
        (TRADE.replace("1000", "2000"), [99.5, 99.5]),
    ],
    ids=["again", "twice", "revised", "another price beside it", "cancelled", "another size"],
)
def test_trades_of_one_second_are_neither_lost_nor_doubled(new, prices):
    assert appended(TRADES + TRADE, TRADES + new)[0]["price"] == prices


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (RATES, TRADES + TRADE, "is a time series .* a table of records"),
        (RATES, "2024-01-18,3.9,4.4", "needs a header"),
        (TRADES + TRADE, "date,bond,price\n2019-01-15,A,99", "no column 'time', 'side', 'size'"),
        ("bond,coupon,issued\nA,5,2020-01-15", "bond,coupon,issued\nB,5,soon", "dates in only one"),
    ],
)
def test_a_file_of_another_shape_is_refused(old, new, words):
    with pytest.raises(InputError, match=words):
        appended(old, new)


@pytest.mark.parametrize("factor", [100, 0.01])
def test_new_values_in_another_unit_are_pointed_out(factor):
    whole = series(a=walk(40), b=walk(40, seed=1))
    notes = " ".join(append(whole[:30], whole[30:].assign(b=whole["b"] * factor)).notes)
    assert "Check the unit of 'b':" in notes
    assert "unit" not in " ".join(append(whole[:30], whole[30:]).notes)
