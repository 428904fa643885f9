"""Labels, layouts, calendars and typing slips that give a plausible wrong reading. All are made up."""

import io
import json

import openpyxl
import pandas as pd
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from spreadlens.errors import InputError
from spreadlens.intake.appending import append
from spreadlens.intake.columns import to_panel
from spreadlens.intake.source import Source
from spreadlens.markets.tenors import split_label
from tests.spreadlens.intake.reading_aids import columns, noted, read, refusal, series, walk

DAYS = pd.bdate_range("2021-06-07", periods=12)
ISO = list(DAYS.strftime("%F"))


def meanings(text):
    return [str(column) for column in to_panel(read(text).frame, "d").columns]


def workbook(sheets, epoch=None):
    book, out = openpyxl.Workbook(write_only=True), io.BytesIO()
    book.epoch = epoch or book.epoch
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(out)
    return out.getvalue()


@pytest.mark.parametrize(
    ("tenor", "labels"),
    [
        ("10Y", ["10J", "Bund 10 J.", "10 ans", "BTP 10A", "10 anni", "10 años", "10 jaar", "year_10"]),
        ("18M", ["year_1_month_6", "1 year 6 months", "18 mesi", "18 maanden", "month_18"]),
        ("90D", ["90J", "90 giorni", "90 días"]),
        ("None", ["AVG.1YTO3Y.AVG", "3 to 5 years", "1 bis 2 Jahre", "1-3J", "ABCD250D", "Rule 144A"]),
    ],
)
def test_a_label_gives_its_true_tenor_or_none(tenor, labels):
    assert {label: str(split_label(label)[1]) for label in labels} == dict.fromkeys(labels, tenor)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("months:,3,20.999999999999996\n2021-06-07,1,2", ["d 3M", "d 21M"]),
        ("Date;7J;3M;1A\n2021-06-07;1;2;3", ["d 7D", "d 3M", "d 1Y"]),
        ("Data;Scadenza;Valore\n2021-06-07;2 anni;1\n2021-06-07;6 mesi;2", ["d 6M", "d 2Y"]),
    ],
)
def test_a_file_gives_its_true_tenors(text, expected):
    assert meanings(text) == expected


def test_words_win_over_codes_that_disagree_on_a_tenor():
    text = "Title,Zero 0.5 yrs,Zero 2 yrs\nSeries ID,ZR50D,ZR200D\n2021-06-07,1.1,1.2\n2021-06-08,1.1,1.3"
    assert meanings(text) == ["Zero 6M", "Zero 2Y"]
    assert "disagree on a tenor: 'ZR50D' is 50D, but 'Zero 0.5 yrs' is 6M" in noted(text)


@pytest.mark.parametrize(("label", "day"), [("Tier", "07"), ("Tier", "08"), ("Class", "07")])
def test_a_rare_second_contract_is_a_series_of_its_own(label, day):
    rows = [f"2021-06-07,{name},SNR,0.5" for name in "ABCDEFG"] + [f"2021-06-{day},A,SUB,1.5"]
    table = read("\n".join([f"Date,Ticker,{label},5Y", *rows])).frame
    assert (table["A SNR 5Y"].max(), table["A SUB 5Y"].max()) == (0.5, 1.5)


def test_a_table_for_each_day_is_one_time_series():
    def day(corner, rate):
        return [[corner, "Spot Week", "3 Month"], ["Oak", 1.0, rate], ["Elm", 1.1, 1.3]]

    stacked = "\n".join(",".join(map(str, row)) for row in day("14/06/2021", 1.2) + day("15/06/2021", 1.4))
    for data in (stacked, workbook({"a": day("14/06/2021", 1.2), "2021-06-15": day("Bank", 1.4)})):
        table = columns(data)
        assert (table["date"], table["Oak 3M"], table["Elm 1W"]) == (ISO[5:7], [1.2, 1.4], [1.1, 1.1])


@pytest.mark.parametrize("zone", ["Asia/Tokyo", "Asia/Kolkata", "Europe/Paris", "America/New_York"])
@pytest.mark.parametrize("write", [lambda at: at.strftime("%FT%T.000Z"), lambda at: at.value // 10**6])
def test_a_local_midnight_in_utc_is_its_local_day(zone, write):
    rows = [{"date": write(at), "5Y": 1.5} for at in DAYS.tz_localize(zone).tz_convert("UTC")]
    assert columns(json.dumps(rows))["date"] == ISO


def test_an_afternoon_in_utc_keeps_its_day():
    assert columns(json.dumps([{"date": f"{day}T15:00:00Z", "5Y": 1.5} for day in ISO]))["date"] == ISO


def test_serial_dates_may_count_from_1904():
    serials = list((DAYS - pd.Timestamp("1904-01-01")).days)
    for cells in (serials, DAYS.date):
        rows = [["date", "5Y"], *([cell, 1.5] for cell in cells)]
        assert columns(workbook({"a": rows}, CALENDAR_MAC_1904))["date"] == ISO
    text = "date,5Y\n" + "".join(f"{serial},1.5\n" for serial in serials)
    assert "'1904'" in refusal(text)
    assert columns(text, date_format="1904")["date"] == ISO


def test_a_mistyped_year_is_quoted():
    old, future, past = series(a=walk(30)), series("2131-02-13", a=[1.4]), series("2021-02-15", a=[1.4])
    with pytest.raises(InputError, match="'2131-02-13', in the future"):
        append(old, future)
    appended = append(old, past)
    assert "far from the rest, which run from 2012-01-02 to 2012-02-10: '2021-02-15'" in appended.notes[-1]
    source = Source(lambda _: appended.frame)
    source.quoted("d", None)
    assert [caution.code for caution in source.cautions] == ["stray_date"]
    whole = pd.concat([old, future])
    assert "in the future: '2131-02-13'" in noted(whole.to_csv(index=False))
    with pytest.raises(InputError, match=r"'2131-02-13'.*set `end`"):
        source.lead(to_panel(whole, "d"), "daily")
