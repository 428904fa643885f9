"""From a request's inputs to a panel: picks, units, `minus`, lists, windows and frequencies."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from pydantic import TypeAdapter, ValidationError

from spreadlens.errors import InputError
from spreadlens.inputs import panel_of
from spreadlens.intake.columns import require_tenors
from spreadlens.intake.dates import natural_frequency, periods_in
from spreadlens.intake.source import Source
from spreadlens.schemas.inputs import RatesInput, SeriesInput
from tests.spreadlens.intake.reading_aids import read, series, walk

NAN = np.nan
TABLES = {
    "euribor": series(euribor_12m=[4.5, 4.6, 4.7], euribor_3m=[4, NAN, 4.2]),
    "ois": series("2012-01-03", **{"1W": [290] * 3, "3M": [300, 310, 320], "1Y": [350, 360, 370]}),
    "banks": series(**{"A 1Y": [100, 110], "B 1Y": [200, 220], "empty 1Y": [NAN, NAN]}),
    "vix": series(Close=[20, 21, 22]),
    "later": series("2020-01-06", **{"3M": [1, 2], "12M": [1, 2]}),
    "bonds": read("bond,coupon,maturity\nA,5,2030-01-15").frame,
}
EURIBOR = {"dataset": "euribor", "unit": "percent"}


def panel(given, source=None):
    return panel_of(TypeAdapter(SeriesInput).validate_python(given), source or Source(TABLES.__getitem__))


def labels(found):
    return [str(column) for column in found.columns]


def days(found):
    return list(found.dates.strftime("%m-%d"))


def led(table, usual="weekly", **window):
    source = Source(lambda _: table, **window)
    return source.lead(source.panel("data@2", None), usual), source


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        (EURIBOR, ["euribor 3M", "euribor 12M"]),
        ({**EURIBOR, "columns": ["EURIBOR 12M"]}, ["euribor 12M"]),
        ({**EURIBOR, "columns": {"EUR 1Y": "euribor_12m"}}, ["EUR 1Y"]),
        ({"dataset": "ois"}, ["ois 1W", "ois 3M", "ois 1Y"]),
        ({"dataset": "banks"}, ["A 1Y", "B 1Y"]),
        ([{"dataset": "vix"}, EURIBOR], ["Close", "euribor 3M", "euribor 12M"]),
    ],
)
def test_columns_are_picked_named_and_sorted(given, expected):
    assert labels(panel(given)) == expected


def test_minus_converts_each_side_and_subtracts_tenor_by_tenor_on_shared_dates():
    spreads = panel({**EURIBOR, "quote": "act360", "minus": {"dataset": "ois", "unit": "bp"}})
    year = 365 / 360
    expected = [
        [NAN, NAN],
        [NAN, np.log(1 + 0.046 * year) - 0.035],
        [4 * np.log(1 + 0.042 * year / 4) - 0.031, np.log(1 + 0.047 * year) - 0.036],
    ]
    np.testing.assert_allclose(spreads.values, expected, rtol=1e-12)


def test_one_curve_is_taken_from_several_series():
    spreads = panel({"dataset": "banks", "unit": "bp", "minus": {"dataset": "ois", "unit": "bp"}})
    np.testing.assert_allclose(spreads.values[1], [-0.024, -0.013])


def test_a_list_is_joined_on_every_date_with_gaps_left_missing():
    joined = panel([{"dataset": "vix"}, {"dataset": "ois", "columns": ["3M"]}])
    assert days(joined) == ["01-02", "01-03", "01-04", "01-05"]
    np.testing.assert_array_equal(joined.values.T, [[20, 21, 22, NAN], [NAN, 300, 310, 320]])


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({**EURIBOR, "columns": ["euribor_6m"]}, "no column 'euribor_6m'. It has .*'euribor_3m'"),
        ({**EURIBOR, "unit": "decimal"}, "probably 'percent'"),
        ({"dataset": "euribor", "quote": "act360"}, "needs a `unit`"),
        ({"dataset": "vix", "unit": "bp", "quote": "act360"}, '"columns": {"Close 3M": "Close"}'),
        ({**EURIBOR, "minus": {"dataset": "ois"}}, "Both sides"),
        ({"dataset": "ois", "unit": "bp", "minus": EURIBOR}, "no single column to take from 'ois 1W'"),
        ({**EURIBOR, "minus": {"dataset": "later", "unit": "percent"}}, "no date in common"),
        ([EURIBOR, EURIBOR], "More than one column reads as 'euribor 12M', 'euribor 3M'"),
        ({"dataset": "banks", "columns": ["empty 1Y"]}, "no values in those columns"),
        ({"dataset": "bonds"}, "not a time series"),
    ],
)
def test_a_faulty_input_is_refused_by_name(given, words):
    with pytest.raises(InputError, match=words):
        panel(given)


def test_rates_need_a_unit():
    with pytest.raises(ValidationError, match="unit"):
        TypeAdapter(RatesInput).validate_python({"dataset": "euribor"})


def test_maturities_in_days_called_years_are_refused():
    with pytest.raises(InputError, match="probably days"):
        require_tenors(panel({"dataset": "vix", "columns": {"5745Y": "Close"}}))


def test_a_week_takes_each_cells_last_quote_and_is_dated_on_friday():
    table = read("date,a,b\n2012-01-02,1,5\n2012-01-05,2,\n2012-01-07,3,6\n2012-01-23,4,7").frame
    weekly, _ = led(table, frequency="weekly")
    assert days(weekly) == ["01-06", "01-13", "01-20", "01-27"]
    np.testing.assert_array_equal(weekly.values.T, [[2, 3, NAN, 4], [5, 6, NAN, 7]])


def test_the_window_is_cut_before_the_periods_are_formed():
    table = series(a=np.arange(100) + 10)
    monthly, _ = led(table, frequency="monthly", start=date(2012, 2, 1), end=date(2012, 3, 14))
    assert days(monthly) == ["02-29", "03-31"]
    assert (
        monthly.values[:, 0].tolist() == table.set_index("date")["a"][["2012-02-29", "2012-03-14"]].tolist()
    )
    with pytest.raises(InputError, match=r"no observations from 2013-01-01.*from 2012-01-02"):
        led(table, start=date(2013, 1, 1))


def test_a_deleted_week_is_a_blank_week():
    table = series(a=walk(30))
    blank, deleted = table.assign(a=table["a"].mask(table.index // 5 == 2)), table[table.index // 5 != 2]
    first, second = (led(one, "daily")[0] for one in (blank, deleted))
    assert len(first.dates) == len(second.dates) == 30
    np.testing.assert_array_equal(first.values, second.values)


@pytest.mark.parametrize(
    ("step", "natural", "settled"), [("B", "daily", "weekly"), ("MS", "monthly", "monthly")]
)
def test_the_frequency_is_the_models_unless_the_data_are_sparser(step, natural, settled):
    table = series(freq=step, a=walk(30))
    assert natural_frequency(pd.DatetimeIndex(table["date"])) == natural
    assert led(table)[1].frequency == settled
    assert (periods_in(10, "weekly"), periods_in(10, "daily")) == (2, 10)


def test_a_follower_is_put_on_the_samples_dates_and_carried_only_forward():
    sample, source = led(series(a=walk(25)))
    other = read("date,x\n2012-01-10,1\n2012-01-24,2").frame
    follower = Source(lambda _: other).panel("other", None)
    np.testing.assert_array_equal(source.follow(follower, sample.dates).values[:, 0], [NAN, 1, NAN, 2, NAN])
    np.testing.assert_array_equal(
        source.follow(follower, sample.dates, carry=True).values[:, 0], [NAN, 1, 1, 2, 2]
    )
    with pytest.raises(InputError, match="no overlap"):
        source.follow(panel({"dataset": "later"}), sample.dates)


def test_suspect_values_are_reported_inside_the_sample_and_left_out_on_request():
    quotes = walk()
    quotes[14] = 0  # a Friday
    kept, source = led(series(a=quotes))
    assert (kept.values[2, 0], [caution.code for caution in source.cautions]) == (0, ["false_zero"])
    cleaned, source = led(series(a=quotes), suspect_values="missing")
    assert cleaned.values[2, 0] == quotes[13]
    assert "treated as missing" in source.cautions[0].message
    assert not led(series(a=quotes), start=date(2012, 2, 1))[1].cautions
