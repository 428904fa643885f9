import numpy as np
import pandas as pd
import pytest

from spreadlens.errors import InputError
from spreadlens.risk.dates import latest_row, short_history

DATES, USABLE = pd.bdate_range("2020-01-06", periods=4), np.array([False, True, True, False])


def test_a_date_with_a_gap_falls_back_and_says_so():
    assert latest_row(DATES, USABLE, 1) == (1, [])
    row, (caution,) = latest_row(DATES, USABLE, -1)
    assert row == 2
    assert "2020-01-08" in caution.message


def test_a_date_before_any_price_is_refused():
    with pytest.raises(InputError, match="first date that can is 2020-01-07"):
        latest_row(DATES, USABLE, 0)


@pytest.mark.parametrize(
    ("days", "horizon", "short"), [(1, 1, True), (100, 10, True), (130, 10, False), (130, 60, True)]
)
def test_a_history_must_span_half_a_year_and_several_horizons(days, horizon, short):
    assert bool(short_history(pd.bdate_range("2020-01-06", periods=days), horizon)) == short
