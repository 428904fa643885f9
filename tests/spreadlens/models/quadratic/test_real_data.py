"""EURIBOR less the EONIA swap rate."""

import numpy as np
import pytest

from tests.spreadlens.models.quadratic.examples import reasons
from tests.spreadlens.models.quadratic.real_case import (
    ANCHORED,
    FILES,
    MORE_FILES,
    OTHER_PROXIES,
    POOR_PROXY_REQUEST,
    RECENT_SPREADS,
    REQUEST,
)
from tests.support.data import real_file
from tests.support.desk import Desk

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def desk():
    return Desk(**{name: real_file(path) for name, path in (FILES | MORE_FILES).items()})


@pytest.fixture(scope="module")
def real(desk):
    return desk.fit(REQUEST)


def test_it_fits_closely_but_its_credit_is_a_constant_that_no_proxy_informs(real):
    assert real.diagnostics["log_likelihood"] >= 645
    assert real.diagnostics["rmse_bp"] < 8
    assert real.codes == {
        "not_identified",
        "on_bound",
        "persistent_errors",
        "steady_component",
        "unrelated_proxy",
    }
    assert "does not inform the level of credit" in reasons(real, "not_identified")
    assert real.diagnostics["liquidity_placebo_p"] < 0.01 < 0.3 < real.diagnostics["credit_placebo_p"]


@pytest.mark.parametrize("case", OTHER_PROXIES)
def test_nor_is_it_identified_with_other_proxies(desk, case):
    done = desk.fit(OTHER_PROXIES[case] | {"options": {"starts": 3}})
    assert "fails the placebo test" in reasons(done, "not_identified")


def test_anchored_credit_follows_the_cds_in_bands_that_hold_the_papers_means(desk):
    done = desk.fit(ANCHORED | {"options": {"variant": "anchored", "starts": 6}})
    totals = desk.decompose(done, options={"draws": 128}).tables["totals"]
    means = totals.groupby("years")[["credit_low_bp", "credit_high_bp"]].mean()
    assert means.loc[0.25, "credit_low_bp"] < 5.4 < means.loc[0.25, "credit_high_bp"]
    assert means.loc[1.0, "credit_low_bp"] < 20.8 < means.loc[1.0, "credit_high_bp"]
    credit = totals.query("years == 1")["credit_bp"]
    assert np.corrcoef(credit, done.tables["cds"]["observed_bp"])[0, 1] > 0.95
    assert credit.std() > 0.4 * credit.mean()


@pytest.mark.parametrize(
    ("beta", "expected"), [(0.15, [6.9, 11.5]), (0.23, [9.9, 17.6]), (0.31, [13.3, 23.7])]
)
def test_a_given_beta_gives_the_credit_of_a_separate_implementation(desk, beta, expected):
    done = desk.fit(ANCHORED | {"options": {"variant": "anchored", "starts": 3}, "fixed": {"beta": beta}})
    means = done.tables["totals"].groupby("years")["credit_bp"].mean()
    np.testing.assert_allclose(means[[0.25, 1.0]], expected, atol=0.15)


def test_todays_negative_spreads_are_sent_to_pass_through(desk):
    index = {"dataset": "stress_index"}
    proxies = {
        "credit_proxy": index | {"columns": ["credit"]},
        "liquidity_proxy": index | {"columns": ["funding"]},
    }
    done = desk.fit(
        {"model": "quadratic", "inputs": {"spreads": RECENT_SPREADS, **proxies}, "options": {"starts": 3}}
    )
    assert "44% of its dates" in reasons(done, "not_identified")
    assert "Use `pass_through`" in reasons(done, "not_identified")


def test_liquidity_is_most_of_the_spread_and_less_of_it_at_longer_tenors(real):
    means = real.tables["totals"].groupby("years")[["liquidity_bp", "model_bp"]].mean()
    shares = means["liquidity_bp"] / means["model_bp"]
    assert shares.is_monotonic_decreasing
    np.testing.assert_allclose(shares[[0.25, 1.0]], [0.77, 0.59], atol=0.02)


def test_another_seed_finds_the_same_maximum(desk, real):
    again = desk.fit(REQUEST | {"seed": 1, "options": {"starts": 24}})
    assert again.diagnostics["log_likelihood"] == pytest.approx(real.diagnostics["log_likelihood"], abs=0.01)


def test_monthly_dates_give_the_same_split(desk, real):
    monthly = desk.fit(REQUEST | {"frequency": "monthly", "options": {"starts": 24}})
    assert monthly.diagnostics["converged"]
    assert monthly.summary["credit_share"] == pytest.approx(real.summary["credit_share"], abs=0.03)


def test_a_poor_proxy_hands_the_spread_to_credit_and_is_not_identified(desk):
    poor = desk.fit(POOR_PROXY_REQUEST | {"options": {"starts": 12}})
    assert poor.summary["credit_share"] > 0.7
    assert "credit component's correlation with its own proxy" in reasons(poor, "not_identified")
    assert "does not inform the level of liquidity" in reasons(poor, "not_identified")


def test_pooled_fits_and_says_that_one_factor_makes_the_spread(desk):
    done = desk.fit(REQUEST | {"options": {"variant": "pooled", "starts": 12}})
    assert done.diagnostics["converged"]
    assert done.diagnostics["rmse_bp"] < 8
    assert "one_factor_spread" in done.codes
