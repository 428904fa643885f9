import numpy as np
import pytest
from scipy.stats import binom, chi2, chi2_contingency

from spreadlens.risk.backtests import backtest, historical_var


def test_var_is_the_quantile_of_the_window_that_ends_on_each_date():
    losses = np.random.default_rng(0).normal(size=(60, 2))
    losses[45, 0], losses[30:, 1] = np.nan, np.nan
    limits = historical_var(losses, 0.9, 20)
    assert np.isnan(limits[:19]).all()
    assert limits[50, 0] == pytest.approx(np.nanquantile(losses[31:51, 0], 0.9))
    assert np.isnan(limits[50, 1])


def test_p_values_equal_likelihood_ratios_by_other_routes():
    breached = np.zeros(500, dtype=bool)
    breached[[10, 11, 12, 100, 200, 201, 300, 400, 450]] = True
    found = backtest(1.0 * breached, np.full(500, 0.5), 0.99)
    coverage = 2 * (binom.logpmf(9, 500, 9 / 500) - binom.logpmf(9, 500, 0.01))
    clustering = chi2_contingency([[484, 6], [6, 3]], correction=False, lambda_="log-likelihood").statistic
    assert (found.days, found.breaches) == (500, 9)
    assert found.kupiec_p == pytest.approx(chi2.sf(coverage, 1))
    assert found.independence_p == pytest.approx(chi2.sf(clustering, 1))
    assert found.christoffersen_p == pytest.approx(chi2.sf(coverage + clustering, 2))


def test_no_breach_and_no_day_are_both_answered():
    none = backtest(np.zeros(500), np.ones(500), 0.99)
    assert none.kupiec_p == pytest.approx(chi2.sf(-1000 * np.log(0.99), 1))
    assert none.independence_p == 1
    assert np.isnan(backtest(np.zeros(5), np.full(5, np.nan), 0.99).kupiec_p)
