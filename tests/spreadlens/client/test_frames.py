import numpy as np
import pandas as pd
import pytest

from spreadlens.client.frames import file_of, frame_of
from spreadlens.intake.reading import read_table

DATES = pd.date_range("2020-01-31", periods=3, freq="ME")
RATES = pd.DataFrame({"IT 10Y": [1 / 3, np.nan, -2.125]}, index=DATES)


@pytest.mark.parametrize(
    "data",
    [
        RATES,
        RATES["IT 10Y"],
        RATES.rename_axis("Date"),
        RATES.reset_index(names="date"),
        RATES.reset_index(names="date").set_axis([7, 8, 11]),
        RATES.tz_localize("Asia/Tokyo"),
        RATES.to_period("M"),
        RATES.set_axis(DATES.date),
        RATES.set_axis(pd.MultiIndex.from_tuples([("IT", "10Y")]), axis=1),
    ],
)
def test_a_frame_is_read_the_same_wherever_it_keeps_its_dates(data):
    table = read_table(file_of(data)).frame.set_index("date")
    pd.testing.assert_series_equal(
        table["IT 10Y"].dropna(),
        RATES["IT 10Y"].dropna(),
        check_names=False,
        check_index_type=False,
        check_freq=False,
    )
    assert list(table) == ["IT 10Y"]


def test_a_path_is_sent_as_it_is(tmp_path):
    (tmp_path / "rates.xlsx").write_bytes(b"PK\x03")
    assert file_of(tmp_path / "rates.xlsx") == file_of(str(tmp_path / "rates.xlsx")) == b"PK\x03"


def test_rows_get_real_dates_and_text_stays_text():
    row = {"date": "2020-01-03", "series": "2020-01-03", "end": "soon", "low_bp": None}
    frame = frame_of([row, {**row, "date": None}])
    assert frame["date"].tolist() == [pd.Timestamp("2020-01-03"), pd.NaT]
    assert frame.loc[0, ["series", "end"]].tolist() == ["2020-01-03", "soon"]
    assert frame["low_bp"].dtype == float
