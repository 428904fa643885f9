"""The VAR, its shares and its forecasts, against statsmodels and brute force."""

from itertools import permutations

import numpy as np
import pytest
from statsmodels.regression.linear_model import OLS
from statsmodels.tsa.api import VAR

from spreadlens.models.cds_premium.autoregression import Design, Regression, forecast, impulses
from spreadlens.models.cds_premium.fit import fit
from spreadlens.models.cds_premium.parameters import Var
from spreadlens.models.cds_premium.sample import linked_average
from spreadlens.models.cds_premium.shares import ordered_shares, share_ranges
from spreadlens.models.cds_premium.simulate import simulate


@pytest.fixture(scope="module")
def case():
    sample = simulate(np.random.default_rng(0)).sample
    estimate = fit(sample).estimate
    history = estimate.standardised(sample)
    return estimate.var, history, VAR(history).fit(2)


def test_coefficients_and_responses_are_statsmodels(case):
    var, _, peer = case
    np.testing.assert_allclose(var.coefficients, peer.params.T, atol=1e-10)
    np.testing.assert_allclose(var.covariance, peer.sigma_u, atol=1e-12)
    np.testing.assert_allclose(impulses(var, 12), peer.ma_rep(12), atol=1e-10)


def test_shares_are_statsmodels(case):
    var, _, peer = case
    np.testing.assert_allclose(
        ordered_shares(var, [1, 4, 20]), peer.fevd(20).decomp[-1, [0, 3, 19]], atol=1e-10
    )


def test_ranges_are_those_of_every_ordering(case):
    var, history, _ = case
    orders = [[*order, 4] for order in permutations(range(4))]
    shares = [
        VAR(history[:, order]).fit(2).fevd(8).decomp[-1, [0, 7]][:, np.argsort(order)] for order in orders
    ]
    np.testing.assert_allclose(
        share_ranges(var, [1, 8]), [np.min(shares, axis=0), np.max(shares, axis=0)], atol=1e-10
    )


def test_forecasts_are_statsmodels(case):
    var, history, peer = case
    change, covariance = forecast(var, history[:-3:-1], 6.0)
    np.testing.assert_allclose(history[-1] + change, peer.forecast(history, 6)[-1], atol=1e-10)
    np.testing.assert_allclose(covariance, peer.mse(6)[-1], atol=1e-10)
    np.testing.assert_allclose(forecast(var, history[:-3:-1], 0.4)[1], 0.4 * peer.sigma_u, atol=1e-12)


def test_a_pinned_coefficient_and_gaps_give_restricted_least_squares(case):
    history = case[1].copy()
    history[[30, 200], [0, 3]] = np.nan
    design, pinned = Design.of(history, 2), np.full((5, 11), np.nan)
    pinned[4, 1] = 0.25
    regression = Regression.of(design, pinned)
    var, others = regression.estimate(), np.arange(11) != 1
    peer = OLS(design.responses[:, 4] - 0.25 * design.regressors[:, 1], design.regressors[:, others]).fit(
        cov_type="HC0"
    )
    assert len(design.responses) == 520 - 2 - 2 * 3
    assert var.coefficients[4, 1] == 0.25
    np.testing.assert_allclose(var.coefficients[4, others], peer.params, atol=1e-10)
    np.testing.assert_allclose(regression.std_errors(var)[4, others], peer.bse)


def test_draws_scatter_as_the_standard_errors_say(case):
    var, history, _ = case
    regression = Regression.of(Design.of(history, 2), np.full((5, 11), np.nan))
    drawn = [each.coefficients for each in regression.draws(var, 1000, np.random.default_rng(0))]
    np.testing.assert_allclose(np.std(drawn, axis=0), regression.std_errors(var), rtol=4 / np.sqrt(2000))


def test_a_variable_that_never_moves_explains_nothing():
    var = Var(
        np.column_stack([np.zeros(3), 0.5 * np.eye(3)]), np.array([[0, 0, 0], [0, 1, 0.6], [0, 0.6, 1]])
    )
    np.testing.assert_allclose(ordered_shares(var, [3]), [[0, 0.36, 0.64]], atol=1e-12)


def test_the_average_does_not_step_when_a_name_joins():
    values = np.column_stack([np.arange(6.0), 100 + np.arange(6.0)])
    values[:3, 1] = np.nan
    np.testing.assert_allclose(np.diff(linked_average(values)), 1)
