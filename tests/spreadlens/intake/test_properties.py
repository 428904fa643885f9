"""Any table reads back equal from any supported form, and any bytes are read or refused."""

import contextlib
import csv
import gzip
import io
import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from spreadlens.archive import pack
from spreadlens.errors import InputError
from spreadlens.export import to_csv, to_json, to_parquet
from spreadlens.intake.reading import ReadLimits, ReadOptions, read_table
from tests.spreadlens.intake.reading_aids import plain, read
from tests.spreadlens.intake.test_formats import CSV, FRAME, RECORDS, ROWS
from tests.spreadlens.intake.test_layouts import LAYOUTS
from tests.spreadlens.intake.writers import ods, xls, xlsx

LABELS = ["IT 10Y", "euribor_3m", "3 Mo", "Société 5Y", "a,b;c", 'the "long" end', "=1+1", "<script>", "VIX"]
DATE_FORMATS = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%d-%b-%y", "%B %d, %Y", "%Y%m%d"]


def seeded(examples):
    return settings(
        max_examples=examples, derandomize=True, deadline=None, database=None, phases=[Phase.generate]
    )


@st.composite
def tables(draw):
    labels = draw(st.lists(st.sampled_from(LABELS), min_size=1, max_size=4, unique=True))
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    start = pd.Timestamp("1990-01-01") + pd.Timedelta(days=int(rng.integers(12_000)))
    dates = pd.date_range(start, periods=rng.integers(1, 30), freq=rng.choice(["B", "W-FRI", "ME", "MS"]))
    values = (rng.normal(2, 3, (len(dates), len(labels))) * rng.choice([1, 1000])).round(rng.integers(0, 7))
    values[1:][rng.random(values[1:].shape) < 0.15] = np.nan
    return pd.DataFrame({"date": dates, **dict(zip(labels, values.T, strict=True))})


@st.composite
def laid_out(draw, table, spell_date, spell_number):
    labels = list(table.columns[1:])
    rows = [[spell_date(day), *map(spell_number, values)] for day, *values in table.itertuples(index=False)]
    rows = rows[:: draw(st.sampled_from([1, -1]))]
    shape = draw(st.sampled_from(["down", "across", "long"]))
    if shape == "long":
        cells = [[row[0], label, cell] for row in rows for label, cell in zip(labels, row[1:], strict=True)]
        rows = [["Date", "Series", "Value"], *cells]
    else:
        rows = [[draw(st.sampled_from(["date", "DATE", "Datum"])), *labels], *rows]
    if shape == "across":
        rows = [list(row) for row in zip(*rows, strict=True)]
    margin = [None] * draw(st.integers(0, 1))
    above = draw(st.sampled_from([[], [["Market data"], [None]], [["Source", "A bank"], ["Rows", "12"]]]))
    below = draw(st.sampled_from([[], [[None], ["Figures are provisional."]]]))
    return [margin + row for row in [*above, *rows, *below]]


def assert_same(frame, table):
    assert plain(frame) == plain(table)


@pytest.mark.slow
@seeded(300)
@given(tables(), st.data())
def test_any_text_form_reads_back_equal_or_asks_for_the_option_that_settles_it(table, data):
    def choose(*choices):
        return data.draw(st.sampled_from(choices))

    pattern, mark, blank = choose(*DATE_FORMATS), choose(".", ","), choose("", ".", "ND", "#N/A N/A", "-")
    separator, suffix = choose(",", ";", "\t", "|"), choose("", "%")

    def spell(value):
        return blank if np.isnan(value) else repr(value).replace(".", mark) + suffix

    text = io.StringIO()
    rows = data.draw(laid_out(table, lambda day: day.strftime(pattern), spell))
    style = {
        "quoting": choose(csv.QUOTE_MINIMAL, csv.QUOTE_ALL),
        "lineterminator": choose("\n", "\r\n", "\r"),
    }
    csv.writer(text, delimiter=separator, **style).writerows(rows)
    written = text.getvalue().encode(choose("utf-8", "utf-8-sig", "utf-16", "cp1252"))
    assert_same(read(written, date_format=pattern, decimal=mark).frame, table)
    try:
        frame = read(written).frame
    except InputError as error:
        frame, asked = None, error.field
    if frame is not None:
        assert_same(frame, table)
    elif asked == "date_format":
        assert (table["date"].dt.day <= 12).all()
    else:
        assert (asked, mark) == ("decimal", ",")


@pytest.mark.parametrize("write", [xlsx, xls, ods])
@seeded(12)
@given(tables(), st.data())
def test_any_workbook_reads_back_equal(write, table, data):
    rows = data.draw(laid_out(table, pd.Timestamp.date, lambda value: None if np.isnan(value) else value))
    rows = [["1+1" if cell == "=1+1" else cell for cell in row] for row in rows]
    assert_same(read(write(Data=rows)).frame, table.rename(columns={"=1+1": "1+1"}))


@pytest.mark.parametrize("write", [to_csv, to_json, to_parquet])
@seeded(40)
@given(tables(), st.floats(allow_nan=False, allow_infinity=False, min_value=-90))
def test_our_own_exports_read_back_exactly(write, table, awkward):
    table.iloc[0, 1] = awkward
    assert_same(read(write(table)).frame, table)


def read_or_refuse(data, options=None):
    """Only `InputError` may be raised, and what is read must be fit to store."""
    with contextlib.suppress(InputError):
        table = read_table(data, options or ReadOptions(), ReadLimits(unpacked_bytes=2**24))
        assert table.frame.columns.is_unique
        assert not np.isinf(table.frame.select_dtypes("number").to_numpy(dtype=float)).any()
        assert b"\0" not in "".join([*table.frame.columns, *table.notes]).encode()
        assert pack(table.frame)
        assert len(json.loads(to_json(table.frame))["rows"]) == len(table.frame) > 0


CELLS = [
    *[
        "",
        "",
        "date",
        "time",
        "bond",
        "price",
        "side",
        "series",
        "value",
        "tenor",
        "maturity",
        "year",
        "month",
    ],
    *[
        "2024-01-15",
        "2024-01-16",
        "03/04/2012",
        "13/04/12",
        "45306",
        "Jan-12",
        "2024-01-15 10:00",
        "10:00:00",
    ],
    *["1", "1.5", "1,234", "-", "5%", "1e999", "2Y", "A", "Total", '"', "\0", "²", "٣", "true", "0000-00-00"],
]


def random_cells(rng):
    """Columns that mostly keep to one kind of cell, so that the reader gets far before it finds a fault."""
    pools = [rng.choice(CELLS, rng.integers(1, 4)) for _ in range(rng.integers(1, 6))]
    rows = [
        [rng.choice(CELLS if rng.random() < 0.1 else pool) for pool in pools] for _ in range(rng.integers(6))
    ]
    return [list(rng.choice(CELLS[:13], len(pools))), *rows]


def damaged(data, rng):
    data = bytearray(data)
    for _ in range(rng.integers(1, 4)):
        at = rng.integers(len(data) + 1)
        patch = rng.bytes(rng.integers(3)) if rng.random() < 0.5 else rng.choice([*CELLS, ",", "\n"]).encode()
        data[at : at + rng.choice([0, len(patch), 7])] = patch
    return bytes(data)


@seeded(200)
@given(
    st.sampled_from([b"", b"PK\x03\x04", b"PAR1", b"\x1f\x8b", b"\xff\xfe", b"[", b"date,a\n"]), st.binary()
)
def test_arbitrary_bytes_are_read_or_refused(start, rest):
    read_or_refuse(start + rest)


@seeded(150)
@given(
    st.recursive(
        st.sampled_from([*CELLS, None, 1.5, True]),
        lambda part: (
            st.lists(part) | st.dictionaries(st.sampled_from([*CELLS, "data", "columns", "index"]), part)
        ),
        max_leaves=12,
    )
)
def test_arbitrary_json_is_read_or_refused(document):
    read_or_refuse(json.dumps(document).encode())


@seeded(100)
@given(
    st.sampled_from(["sheet", "date_format", "decimal", "encoding"]),
    st.text("%dmYyb/-utf816\0\ud800", max_size=8),
)
def test_arbitrary_options_are_used_or_refused(option, value):
    read_or_refuse(CSV.encode(), ReadOptions(**{option: value}))


def test_random_grids_are_read_or_refused():
    rng = np.random.default_rng(0)
    for _ in range(600):
        read_or_refuse("\n".join(map(";".join, random_cells(rng))).encode())


@pytest.mark.slow
def test_damaged_files_are_read_or_refused():
    rng = np.random.default_rng(0)
    texts = [text.encode() for text in (*LAYOUTS.values(), json.dumps(RECORDS))]
    binaries = [FRAME.to_parquet(), gzip.compress(CSV.encode()), xlsx(A=ROWS), xls(A=ROWS), ods(A=ROWS)]
    for data in [*texts * 8, *binaries * 12]:
        read_or_refuse(damaged(data, rng))
