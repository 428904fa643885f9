"""Encodings, workbooks, Parquet, JSON and archives, and the limits on each."""

import datetime
import decimal
import gzip
import io
import json
import sys
import zipfile

import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from spreadlens.errors import TooLargeError
from spreadlens.intake.reading import ReadLimits, read_table
from tests.spreadlens.intake.reading_aids import columns, noted, read, refusal, series
from tests.spreadlens.intake.writers import ods, saved, swollen_xlsx, xls, xlsx

DAYS = [datetime.date(2024, 1, day) for day in (15, 16, 17)]
CLEAN = {"date": [str(day) for day in DAYS], "IT 2Y": [3.125, None, 4.7]}
ROWS = [list(CLEAN), *map(list, zip(DAYS, CLEAN["IT 2Y"], strict=True))]
FRAME = series("2024-01-15", **{"IT 2Y": CLEAN["IT 2Y"]})
CSV = FRAME.to_csv(index=False)
RECORDS = [dict(zip(CLEAN, row, strict=True)) for row in zip(*CLEAN.values(), strict=True)]


def zipped(**files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return buffer.getvalue()


def with_part(workbook, name, change):
    with zipfile.ZipFile(io.BytesIO(workbook)) as archive:
        parts = {part: archive.read(part) for part in archive.namelist()}
    return zipped(**{**parts, name: change(parts[name])})


@pytest.mark.parametrize(
    ("label", "encoding"),
    [
        *[("Société Générale", name) for name in ("utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-32")],
        *[("Société Générale", name) for name in ("utf-16-le", "utf-16-be")],
        ("Доходность облигаций", "cp1251"),
        ("国債の利回り", "cp932"),
        ("中债国债收益率", "gbk"),
    ],
)
def test_an_encoding_is_found(label, encoding):
    assert list(columns(CSV.replace("IT 2Y", label).encode(encoding))) == ["date", label]


def test_a_code_page_that_cannot_be_told_needs_the_option():
    data = CSV.replace("IT 2Y", "국고채 금리").encode("cp949")
    assert "`encoding`" in refusal(data)
    assert list(columns(data, encoding="cp949")) == ["date", "국고채 금리"]
    assert "not valid 'utf-8'" in refusal(data, encoding="utf-8")


def test_a_guessed_code_page_is_noted():
    assert "cp1252" in noted(CSV.replace("IT", "Öl").encode("cp1252"))


def test_labels_can_be_stored_anywhere():
    assert list(columns('[{"date": "2024-01-15", "a\\u0000b\\ud800": 1}]')) == ["date", "ab\ufffd"]


def test_a_wide_row_far_down_is_still_read():
    frame = series(rate=range(1500))
    assert len(read(frame.to_csv(index=False) + "Source: a bank, its desk, and others\n").frame) == 1500


@pytest.mark.parametrize("write", [xlsx, xls, ods])
def test_a_workbook_gives_its_one_table(write):
    data = write(About=[["Made on", DAYS[0]], ["Rows", 3]], Yields=[["Title"], [None], *ROWS])
    assert columns(data) == CLEAN
    assert "'Yields'" in noted(data)


def test_a_csv_that_a_spreadsheet_left_in_one_column():
    assert columns(xlsx(One=[[line] for line in CSV.splitlines()])) == CLEAN


def test_two_tables_need_a_sheet():
    data = xlsx(Italy=ROWS, Spain=[["date", "ES 2Y"], *ROWS[1:]])
    assert "'Italy', 'Spain'. Choose one with `sheet`" in refusal(data)
    assert list(columns(data, sheet="spain")) == list(columns(data, sheet="2")) == ["date", "ES 2Y"]
    assert "It has 'Italy', 'Spain'" in refusal(data, sheet="France")


def test_a_workbooks_numbers_ignore_the_decimal_mark_of_its_text():
    data = xlsx(One=[["date", "rate"], [DAYS[0], 1.234], [DAYS[1], "1,5"]])
    assert columns(data)["rate"] == [1.234, 1.5]


def test_a_workbooks_times_and_numeric_names_become_text():
    rows = [["date", "time", "bond", "price"], [DAYS[0], datetime.time(9, 30, 1), 123456789, 99.5]]
    read_as = columns(xlsx(Trades=rows))
    assert (read_as["time"], read_as["bond"]) == (["09:30:01"], ["123456789"])


@pytest.mark.parametrize(
    "text",
    [
        *(
            FRAME.to_json(orient=orient, date_format="iso")
            for orient in ("records", "columns", "index", "split")
        ),
        *(
            FRAME.set_index("date").to_json(orient=o, date_format="iso")
            for o in ("columns", "index", "split")
        ),
        FRAME.to_json(orient="table", index=False),
        FRAME.to_json(orient="records", lines=True, date_format="iso"),
        json.dumps({"IT 2Y": {"1705276800000": 3.125, "1705363200000": None, "1705449600000": 4.7}}),
        json.dumps(CLEAN),
        json.dumps({"rows": RECORDS}),
        json.dumps({"count": 3, "result": {"observations": RECORDS, "links": [{"next": None}]}}),
        json.dumps([{"d": row["date"], "IT": {"2Y": row["IT 2Y"]}} for row in RECORDS]),
        json.dumps({"about": {name: {"label": "text"} for name in "abcdef"}, "observations": RECORDS}),
        json.dumps(ROWS, default=str),
    ],
)
def test_each_shape_of_json(text):
    assert columns(text) == CLEAN


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('{"2024-01-15": 1, "2024-01-15": 2}', "'2024-01-15' twice"),
        ('[{"date": "2024-01-15", "rate": 1},]', "line 1, column"),
        ('{"date": ["2024-01-15"], "rate": [1, 2]}', "differ in length"),
        (json.dumps({"a": RECORDS, "b": RECORDS}), "several tables"),
        ('{"rows": []}', "no table"),
    ],
)
def test_faulty_json_is_refused(text, words):
    assert words in refusal(text)


def test_parquet_in_its_many_types():
    assert columns(FRAME.set_index("date").rename_axis(None).to_parquet()) == CLEAN
    assert columns(FRAME.astype({"IT 2Y": "float32"}).to_parquet()) == CLEAN
    assert columns(FRAME.assign(date=FRAME["date"].dt.tz_localize("Asia/Tokyo")).to_parquet()) == CLEAN
    buffer = io.BytesIO()
    exact = [value and decimal.Decimal(str(value)) for value in CLEAN["IT 2Y"]]
    pq.write_table(pa.table({"date": DAYS, "IT 2Y": exact}), buffer, row_group_size=1)
    assert columns(buffer.getvalue()) == CLEAN
    assert "flat table" in refusal(pd.DataFrame({"a": [[1]]}).to_parquet())


def test_parquet_without_pyarrow_says_how_to_get_it(monkeypatch):
    data = FRAME.to_parquet()
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    assert "spreadlens[parquet]" in refusal(data)


def test_a_compressed_file_is_opened():
    assert columns(gzip.compress(CSV.encode())) == columns(zipped(one=CSV)) == CLEAN
    assert columns(zipped(book=xlsx(One=ROWS))) == CLEAN
    assert "'one', 'two'" in refusal(zipped(one=CSV, two=CSV))


def far_corner():
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    return saved(book)


def endless_rows():
    repeated = b'<table:table-row table:number-rows-repeated="900000000"'
    return with_part(ods(One=ROWS), "content.xml", lambda part: part.replace(b"<table:table-row", repeated))


@pytest.mark.parametrize(
    "make",
    [
        lambda: swollen_xlsx(megabytes=2),
        lambda: gzip.compress(b" " * 2**21),
        lambda: zipped(one=b" " * 2**21),
        lambda: b"," * 2000 + b"\n" * 2000 + b"1",
        lambda: json.dumps([{f"key{i}": 1} for i in range(1000)]).encode(),
        lambda: pd.DataFrame({"a": [0] * 200_000}).to_parquet(),
        lambda: b"[" * 40 + b"]" * 40,
        lambda: b"[" * 1_000_000,
        far_corner,
        endless_rows,
    ],
)
def test_a_small_file_that_unpacks_past_the_limit_is_refused(make):
    with pytest.raises(TooLargeError):
        read_table(make(), limits=ReadLimits(unpacked_bytes=2**20))


def test_the_limits_on_rows_and_columns_are_exact():
    assert read_table(CSV.encode(), limits=ReadLimits(rows=3, columns=2)).frame.shape == (3, 2)
    for limits, words in ((ReadLimits(rows=2), "2 rows"), (ReadLimits(columns=1), "1 columns")):
        with pytest.raises(TooLargeError, match=words):
            read_table(CSV.encode(), limits=limits)
