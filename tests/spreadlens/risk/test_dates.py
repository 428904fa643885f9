import numpy as np
import pandas as pd
import pytest

from spreadlens.errors import InputError
from spreadlens.risk.dates import latest_row

DATES, USABLE = pd.bdate_range("2020-01-06", periods=4), np.array([False, True, True, False])


def test_a_date_with_a_gap_falls_back_and_says_so():
    assert latest_row(DATES, USABLE, 1) == (1, [])
    row, (caution,) = latest_row(DATES, USABLE, -1)
    assert row == 2
    assert "2020-01-08" in caution.message


def test_a_date_before_any_price_is_refused():
    with pytest.raises(InputError, match="first date that can is 2020-01-07"):
        latest_row(DATES, USABLE, 0)
