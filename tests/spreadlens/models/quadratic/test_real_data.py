"""EURIBOR less the EONIA swap rate."""

import numpy as np
import pytest

from tests.spreadlens.models.quadratic.examples import reasons
from tests.spreadlens.models.quadratic.real_case import FILES, POOR_PROXY_REQUEST, REQUEST
from tests.support.data import real_file
from tests.support.desk import Desk


@pytest.fixture(scope="module")
def desk():
    return Desk(**{name: real_file(path) for name, path in FILES.items()})


@pytest.fixture(scope="module")
def real(desk):
    return desk.fit(REQUEST)


def test_it_fits_closely_and_is_identified(real):
    assert real.diagnostics["log_likelihood"] >= 645
    assert real.diagnostics["rmse_bp"] < 8
    assert real.codes == {"on_bound", "persistent_errors", "steady_component"}


def test_liquidity_is_most_of_the_spread_and_less_of_it_at_longer_tenors(real):
    means = real.tables["totals"].groupby("years")[["liquidity_bp", "model_bp"]].mean()
    shares = means["liquidity_bp"] / means["model_bp"]
    assert shares.is_monotonic_decreasing
    np.testing.assert_allclose(shares[[0.25, 1.0]], [0.77, 0.59], atol=0.02)


def test_another_seed_finds_the_same_maximum(desk, real):
    again = desk.fit(REQUEST | {"seed": 1})
    assert again.diagnostics["log_likelihood"] == pytest.approx(real.diagnostics["log_likelihood"], abs=0.01)


def test_monthly_dates_give_the_same_split(desk, real):
    monthly = desk.fit(REQUEST | {"frequency": "monthly"})
    assert monthly.diagnostics["identified"]
    assert monthly.summary["credit_share"] == pytest.approx(real.summary["credit_share"], abs=0.03)


def test_a_poor_proxy_hands_the_spread_to_credit_and_is_not_identified(desk):
    poor = desk.fit(POOR_PROXY_REQUEST | {"options": {"starts": 24}})
    assert poor.summary["credit_share"] > 0.7
    assert "credit component's correlation with its own proxy" in reasons(poor, "not_identified")
    assert "liquidity proxy's monthly changes" in reasons(poor, "unrelated_proxy")


def test_pooled_fits_and_says_that_one_factor_makes_the_spread(desk):
    done = desk.fit(REQUEST | {"options": {"variant": "pooled", "starts": 12}})
    assert done.diagnostics["converged"]
    assert done.diagnostics["rmse_bp"] < 8
    assert "one_factor_spread" in done.codes
