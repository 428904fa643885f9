from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy.stats import percentileofscore

from spreadlens.analysis.events import events_table
from spreadlens.archive import pack, unpack
from tests.spreadlens.analysis.splits import fridays, split


def stepped():
    """Liquidity falls by 30 bp in the week that ends on 2020-03-13."""
    return split(np.full(30, 10.0), np.where(np.arange(30) < 10, 50.0, 20.0))["components"]


@pytest.mark.parametrize("day", [date(2020, 3, 7), date(2020, 3, 12), date(2020, 3, 13)])
def test_a_window_starts_before_the_event_and_so_holds_its_move(day):
    table = events_table(stepped(), [("LTRO", day, [1])], "weekly").set_index("component")
    assert table["change_bp"].to_dict() == pytest.approx({"credit": 0, "liquidity": -30})
    assert table["percentile"].to_dict() == pytest.approx({"credit": 50, "liquidity": 100 * 0.5 / 29})
    assert (table["start"] == "2020-03-06").all()
    assert (table["end"] == "2020-03-13").all()


def test_changes_and_percentiles_agree_with_scipy_in_every_cell():
    credit, liquidity = np.random.default_rng(0).normal(size=(2, 80, 4)).cumsum(axis=1)
    components = split(credit, liquidity, series=("DE", "IT"), tenors=("2Y", "10Y"))["components"]
    table = events_table(components.sample(frac=1, random_state=0), [("x", date(2020, 6, 3), None)], "weekly")
    assert len(table) == 3 * 4 * 2
    assert set(table["window"]) == {1, 4, 13}
    for row in table.itertuples():
        cell = components.query("series == @row.series & tenor == @row.tenor & component == @row.component")
        changes = cell.set_index("date")["value_bp"].diff(row.window).dropna()
        assert row.change_bp == pytest.approx(changes[row.end])
        assert row.percentile == pytest.approx(percentileofscore(changes, changes[row.end], kind="mean"))


@pytest.mark.parametrize(("row", "window"), [(0, 1), (28, 4), (5, 1000)])
def test_a_window_that_leaves_the_sample_is_missing(row, window):
    table = unpack(pack(events_table(stepped(), [("x", fridays(30)[row].date(), [window])], "weekly")))
    assert len(table) == 2
    assert table[["change_bp", "percentile", "start", "end"]].isna().all(axis=None)


def test_a_missing_value_is_left_out_of_the_ranking():
    credit = np.arange(10.0) ** 2
    credit[2] = np.nan
    table = events_table(split(credit, credit)["components"], [("x", date(2020, 3, 6), [1])], "weekly")
    assert table["percentile"].tolist() == pytest.approx([100 * 6.5 / 7] * 2)
    assert table["date"].tolist() == [pd.Timestamp("2020-03-06")] * 2
