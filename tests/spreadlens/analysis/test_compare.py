import numpy as np
import pandas as pd
import pytest

from spreadlens.analysis.compare import compare
from spreadlens.errors import InputError
from tests.spreadlens.analysis.splits import fridays, totals

MODELS = {"a": "quadratic", "b": "cds_panel"}


def flat(dates, credit=20.0, liquidity=30.0, **labels):
    return totals(np.tile(credit, (len(dates), 1)), np.tile(liquidity, (len(dates), 1)), dates, **labels)


def test_a_weekly_and_a_daily_split_meet_on_fridays_and_on_tenors_of_one_length():
    weekly = flat(fridays(10), tenors=("3M", "12M"))
    daily = flat(pd.bdate_range("2020-02-01", "2020-06-01"), 45, 5, series=("spread",), tenors=("1Y", "2Y"))
    rows = compare({"a": weekly, "b": daily}, MODELS)
    assert rows["date"].tolist() == fridays(10)[5:].repeat(2).tolist()
    assert rows[["spread", "tenor", "job", "model", "series"]][:2].to_numpy().tolist() == [
        ["euribor", "12M", "a", "quadratic", "euribor"],
        ["euribor", "12M", "b", "cds_panel", "spread"],
    ]
    assert rows["credit_bp"].tolist() == pytest.approx([20, 45] * 5)
    np.testing.assert_allclose(rows[["credit_gap_bp", "liquidity_gap_bp"]], 25)


def test_shared_names_are_matched_by_name_whatever_their_values():
    first = flat(fridays(3), [10, 90], series=("DE", "IT"))
    second = flat(fridays(3), [90, 50, 10], series=("DE", "FR", "IT"))
    rows = compare({"a": first, "b": second}, MODELS)
    assert (rows["spread"] == rows["series"]).all()
    assert set(rows["series"]) == {"DE", "IT"}


def test_without_a_shared_name_the_nearest_series_is_taken():
    several = flat(fridays(3), [70, 22], series=("over government", "over secured"))
    rows = compare({"a": several, "b": flat(fridays(3))}, MODELS)
    assert rows["series"].tolist() == ["over secured", "euribor"] * 3


@pytest.mark.parametrize("other", [flat(fridays(3, "2021-01-01")), flat(fridays(3), tenors=("5Y",))])
def test_jobs_with_nothing_in_common_are_refused_with_what_each_covers(other):
    with pytest.raises(InputError, match="a runs from 2020-01-03 to 2020-01-17 at '3M'"):
        compare({"a": flat(fridays(3)), "b": other}, MODELS)


def test_one_job_is_not_a_comparison():
    with pytest.raises(InputError, match="two or more"):
        compare({"a": flat(fridays(3))}, MODELS)
