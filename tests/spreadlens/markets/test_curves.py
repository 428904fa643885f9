"""Zero curves, and the bootstrap against QuantLib's."""

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

from spreadlens.errors import InputError
from spreadlens.intake.columns import as_rates, to_panel
from spreadlens.markets.curves import ZeroCurves, bootstrap, interpolation, zero_panel

TENORS = np.array([0.5, 1, 2, 3, 5, 7, 10, 20, 30])
RISING = np.array([1.07, 1.16, 1.28, 1.45, 1.76, 2.02, 2.21, 2.6, 2.87]) / 100


def panel(rows):
    table = pd.DataFrame(rows, columns=["1Y", "5Y", "10Y", "30Y"])
    return as_rates(
        to_panel(table.assign(date=pd.bdate_range("2024-01-01", periods=len(rows))), "c"), "percent"
    )


@pytest.mark.parametrize("par", [RISING, RISING[::-1], RISING - 0.02], ids=["rising", "inverted", "negative"])
def test_the_bootstrap_is_quantlibs(par):
    today, basis = ql.Date(15, 1, 2024), ql.Thirty360(ql.Thirty360.BondBasis)
    helpers = []
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = today
        for years, rate in zip(TENORS, par, strict=True):
            schedule = ql.MakeSchedule(today, today + ql.Period(int(12 * years), ql.Months), ql.Period("6M"))
            price = ql.QuoteHandle(ql.SimpleQuote(100))
            helpers.append(ql.FixedRateBondHelper(price, 0, 100, schedule, [rate], basis, ql.Unadjusted))
        peer, years = ql.PiecewiseLogLinearDiscount(today, helpers, basis), np.linspace(0.1, 30, 77)
        expected = [peer.discount(float(t)) for t in years]
    np.testing.assert_allclose(
        ZeroCurves(TENORS, bootstrap(TENORS, par[None])).discount(0, years), expected, atol=1e-9
    )


def test_flat_annual_par_yields_are_a_flat_curve():
    np.testing.assert_allclose(bootstrap(TENORS[1:], np.full((1, 8), 0.05), 1), np.log(1.05))


def test_par_yields_that_no_curve_fits_are_refused():
    with pytest.raises(InputError, match="30 years"):
        bootstrap(np.array([10.0, 30.0]), np.array([[0.01, 0.5]]))


def test_a_negative_curve_discounts_above_one():
    np.testing.assert_allclose(ZeroCurves.flat(-0.006).discount(0, TENORS), np.exp(0.006 * TENORS))


def test_the_matrix_and_the_discount_factors_interpolate_alike():
    years = np.array([0.1, 0.5, 1.7, 10, 25, 40])
    rates = RISING @ interpolation(TENORS, years)
    np.testing.assert_allclose(ZeroCurves(TENORS, RISING[None]).discount(0, years), np.exp(-rates * years))
    assert rates[[0, -1]].tolist() == RISING[[0, -1]].tolist()


def test_a_gap_is_filled_at_a_flat_forward_rate():
    zeros = zero_panel(panel([[1, np.nan, 3, 4]])).values[0]
    assert 5 * zeros[1] == pytest.approx(0.01 + 4 / 9 * (0.3 - 0.01))


def test_a_missing_end_keeps_its_last_slope():
    zeros = zero_panel(panel([[1, 2, 3, 4], [np.nan, 2.5, 3.5, np.nan], [1.5, 2.5, 3.6, np.nan]])).values
    np.testing.assert_allclose(100 * zeros[1:], [[1.5, 2.5, 3.5, 4.5], [1.5, 2.5, 3.6, 4.6]])
