import numpy as np
import pandas as pd
import pytest

from spreadlens.analysis.revisions import revisions
from spreadlens.archive import pack, unpack
from tests.spreadlens.analysis.splits import totals


def codes(outcome):
    return {caution.code for caution in outcome.cautions}


def flat(dates, credit=20.0, liquidity=30.0, **labels):
    return totals(np.full(dates, credit), np.full(dates, liquidity), **labels)


def test_the_past_and_the_news_are_each_split_into_data_and_parameters():
    credit, liquidity = np.r_[np.full(9, 20.0), 20.5, 27], np.full(11, 30.0)
    outcome = revisions(flat(10), totals(credit, liquidity), totals(credit + 1, liquidity - 1))
    table = unpack(pack(outcome.tables["revisions"]))
    rows = table[table["risk"] == "credit"]
    assert rows["data_bp"].tolist() == pytest.approx([0] * 9 + [0.5, 7])
    assert rows["parameters_bp"].tolist() == pytest.approx([1] * 11)
    assert rows["before_date"].iloc[-1] == rows["date"].iloc[-2] == pd.Timestamp("2020-03-06")
    np.testing.assert_allclose(table["data_bp"] + table["parameters_bp"], table["change_bp"])
    summary = outcome.summary["revisions"]
    assert summary["new_dates"] == 1
    assert [row["change_bp"] for row in summary["latest"]] == pytest.approx([8, -1])
    assert summary["history"]["largest"]["change_bp"] == pytest.approx(1.5)
    assert not outcome.cautions


@pytest.mark.parametrize(("carried", "cause"), [(flat(11), "parameters"), (flat(11, 35, 15), "data")])
def test_a_rewritten_past_is_named_with_its_cause(carried, cause):
    (caution,) = revisions(flat(10), carried, flat(11, 35, 15)).cautions
    assert caution.code == "history_rewritten"
    assert "euribor 3M moved by 15.0 bp" in caution.message
    assert f"from the new {cause}" in caution.message


def test_a_large_move_on_the_new_date_is_news_not_a_rewrite():
    after = totals(np.r_[np.full(10, 20.0), 200], np.full(11, 30.0))
    assert not revisions(flat(10), after, after).cautions


@pytest.mark.parametrize("dates", [10, 8])
def test_data_that_stood_still_or_went_back_get_a_warning(dates):
    assert codes(revisions(flat(10), flat(dates), flat(dates))) == {"data_not_advanced"}


def test_newer_quotes_within_the_last_week_are_an_advance():
    after = totals(np.r_[np.full(9, 20.0), 21], np.full(10, 30.0))
    assert not revisions(flat(10), after, after).cautions


def test_without_the_old_parameters_the_change_is_not_split():
    table = revisions(flat(10), None, flat(11, 21)).tables["revisions"]
    assert table["change_bp"].max() == pytest.approx(1)
    assert table[["data_bp", "parameters_bp"]].isna().all(axis=None)


def test_tenors_match_by_length_and_new_series_are_left_out():
    after = flat(11, series=("euribor", "libor"), tenors=("1Y", "2Y"))
    table = revisions(flat(10, tenors=("12M",)), None, after).tables["revisions"]
    assert table[["series", "tenor"]].drop_duplicates().to_numpy().tolist() == [["euribor", "1Y"]]


def test_fits_with_nothing_in_common_say_so():
    outcome = revisions(flat(10), None, flat(11, series=("libor",)))
    assert unpack(pack(outcome.tables["revisions"])).empty
    assert codes(outcome) == {"revisions_unmatched"}
