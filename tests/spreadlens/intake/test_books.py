"""Holdings and position files. Every name and number here is made up."""

import io

import pandas as pd
import pytest

from spreadlens.intake.appending import append
from tests.spreadlens.intake.reading_aids import columns, noted, read, refusal
from tests.support.data import real_file

FUND = """Northland Bond Fund
Fund Holdings as of,"Jun 14, 2021"
Shares Outstanding,"1,300,000.00"
Cash,-

Name,Market Value,Par Value,CUSIP,ISIN,Price,Maturity,Coupon (%),Effective Date
MONEY FUND,"1,000.00","1,000.00",011111111,US0111111110,1.00,-,0.1,-
TOTAL,"968,400.00","1,000,000.00",022222AB2,US022222AB20,96.84,"Mar 15, 2027",4.38,"Mar 15, 2017"
TOTAL,"48,000.00","50,000.00",-,XS0333333330,96.00,-,5.00,-
FIR POWER,"(9,999.00)","-9,999.00",044444CD4,US044444CD40,100.00,"Jun 20, 2066",6.75,"Jun 20, 2016"
USD CASH,"70,000.00","70,000.00",-,-,100.00,-,0.00,"Jan 01, 1989"
Net Other Assets,"1,200.00",,,,100.00,,,
,"1,078,601.00","1,111,001.00",,,,,,

"Holdings may change.
Values as of 06/14/2021"
Figures are unaudited, may be restated, and date from 2021, unless stated
"""
SYSTEM = """Positions;;;;;;
As of;15.03.2023;;;;;
id;type;desk;notional;coupon;maturity;Trade Date
C0;cash;treasury;12.000;;;
Credit 1-3Y
1001;bond;credit;1.000.000;2,5;15.08.2030;14.01.2022
1002;bond;credit;;;;
Subtotal credit;;;1.000.000;2,5;;
id;type;desk;notional;coupon;maturity;Trade Date
Rates 5Y
1003;swap;rates;-5.000.000;3,125;01.02.2028;30.01.2023
;;rates total;-5.000.000;;;
1004;bond;Total SE;250.000;3;;28.12.2022
Total portfolio;;;-3.738.000;;;
Number of positions;;;5;;;
Printed;16.03.2023;;;;;
"""


def test_a_funds_export_keeps_every_holding_and_nothing_else():
    book = columns(FUND)
    assert book["size"] == [1000, 1e6, 50_000, -9999, 70_000, None]
    assert book["bond"] == ["US0111111110", "US022222AB20", "XS0333333330", "US044444CD40", None, None]
    assert book["maturity"] == [None, "2027-03-15", None, "2066-06-20", None, None]
    assert "date" not in book
    assert book["Effective Date"][1] == "2017-03-15"


def test_a_position_report_loses_its_headings_and_totals_but_not_its_faulty_rows():
    book = columns(SYSTEM)
    assert book["id"] == ["C0", "1001", "1002", "1003", "1004"]
    assert book["size"] == [12_000, 1e6, None, -5e6, 250_000]
    assert book["Trade Date"] == [None, "2022-01-14", None, "2023-01-30", "2022-12-28"]
    assert "8 rows, starting with 'Credit 1-3Y' in row 5" in noted(SYSTEM)


def test_a_second_table_of_holdings_is_refused():
    text = "Name,Nominal,Maturity\nA,100,2030-01-15\nISIN,Par Value,Maturity\nB,200,2031-01-15"
    assert "second table seems to start in row 3" in refusal(text)


@pytest.mark.parametrize("label", ["Nominal", "Face Amount", "Nennwert", "PAR VALUE"])
def test_the_face_amount_is_the_size(label):
    assert columns(f"Name,{label},Maturity\nA,100,2030-01-15")["size"] == [100]


@pytest.mark.parametrize("spoilt", ["2.22E+47", "2,22E+47", "22222Feb2", "22222222"])
def test_identifiers_that_a_spreadsheet_spoilt_give_way_to_whole_ones(spoilt):
    rows = (
        f"CUSIP;ISIN;Coupon;Maturity\n011111AB1;US011111AB10;2;2030-01-15\n{spoilt};US0222222220;3;2031-01-15"
    )
    assert columns(rows)["bond"] == ["US011111AB10", "US0222222220"]
    assert f"{spoilt!r} in row 3, so 'ISIN'" in noted(rows)
    assert "export that column again" in noted(rows.replace("ISIN", "Name"))


def test_an_effective_date_still_dates_a_history_of_prices():
    rows = "".join(f"2019-01-1{day},A,99,2030-01-15\n" for day in (4, 5))
    assert columns("Effective Date,CUSIP,Price,Maturity\n" + rows)["date"] == ["2019-01-14", "2019-01-15"]


@pytest.mark.parametrize("name", ["soma_2022-02-16", "ishares_IBTM_2016-08-04", "ecb_cspp_2021-04-16"])
def test_published_holdings_lose_no_row(name):
    data = real_file(f"holdings/{name}.csv").read_bytes()
    plain = pd.read_csv(io.BytesIO(data), encoding="cp1252")
    book = read(data).frame
    assert len(book) == len(plain)
    for label in {"Par Value", "Nominal"} & set(plain):
        assert book["size"].sum() == pytest.approx(plain[label].sum(), rel=1e-14)


def test_a_book_that_was_stored_under_its_own_labels_is_continued():
    old = read("ISIN,Nominal,Maturity\nA,100,2030-01-15").frame.rename(columns={"size": "Nominal"})
    new = read("ISIN,Nominal,Maturity\nB,200,2031-01-15").frame
    assert append(old, new).frame["Nominal"].tolist() == [100, 200]
