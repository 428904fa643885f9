import csv
import io
import json

import numpy as np
import pandas as pd
import pytest

from spreadlens.export import to_csv, to_json, to_parquet

FRAME = pd.DataFrame(
    {
        "date": pd.to_datetime(["2024-01-15", None]),
        "series": pd.Categorical(['Société "A", 5Y', None]),
        "value": [-0.1 - 0.2, np.inf],
        "count": [1, -2],
        "fixed": [True, False],
    }
)


def cells(frame):
    return list(csv.reader(io.StringIO(to_csv(frame).decode(), newline="")))


def test_json_has_iso_dates_nulls_and_exact_floats():
    assert json.loads(to_json(FRAME))["rows"] == [
        {"date": "2024-01-15", "series": 'Société "A", 5Y', "value": -0.1 - 0.2, "count": 1, "fixed": True},
        {"date": None, "series": None, "value": None, "count": -2, "fixed": False},
    ]


def test_csv_has_blanks_and_leaves_negative_numbers_alone():
    assert cells(FRAME)[1:] == [
        ["2024-01-15", 'Société "A", 5Y', "-0.30000000000000004", "1", "True"],
        ["", "", "", "-2", "False"],
    ]


def test_parquet_keeps_each_type():
    pd.testing.assert_frame_equal(pd.read_parquet(io.BytesIO(to_parquet(FRAME))), FRAME)


@pytest.mark.parametrize("text", ["=1+1", "+1", "-A1", "@SUM(A1)", "\t=1", "'=1"])
def test_no_text_in_a_csv_is_a_formula(text):
    assert cells(pd.DataFrame({text: [text]})) == [[f"'{text}"], [f"'{text}"]]


@pytest.mark.parametrize("count", [0, 45_000])
def test_an_empty_table_and_one_of_several_batches(count):
    frame = pd.DataFrame({"value": np.arange(count, dtype=float)})
    assert [row["value"] for row in json.loads(to_json(frame))["rows"]] == list(range(count))
    assert cells(frame) == [["value"], *([f"{number}.0"] for number in range(count))]
