"""Each formula against simulation, or against the whole path's joint normal distribution."""

import numpy as np
import pytest
from scipy import linalg, stats

from spreadlens.filters.quadratic import terms
from spreadlens.markets.units import BP
from spreadlens.models.quadratic.components import component_loadings, hazard_loadings, risk_loadings
from spreadlens.models.quadratic.horizon import forecast
from spreadlens.models.quadratic.parameters import Specification
from spreadlens.models.quadratic.simulate import TYPICAL
from spreadlens.models.quadratic.system import MEASURES, Model

STATE = np.array([9.0, 6.0])
YEARS = np.array([0.25, 0.5, 0.75, 1.0])
DISTRESSED = {"lambda_c": 0.3, "lambda_l": 0.5, "lambda_sum": 0.2, "phi_lc": 0.01}
"""Spreads of thousands of basis points, at which convexity is far beyond a simulation's error."""


def model_of(variant="separate", frequency="weekly", **values):
    return Model.of(Specification(variant, frequency), TYPICAL[variant] | values)


def paths(dynamics, periods, count=100_000):
    rng, factors = np.random.default_rng(0), np.tile(STATE, (count, 1))
    for _ in range(periods):
        shocks = rng.standard_normal(factors.shape) * np.sqrt(np.diag(dynamics.noise[0]))
        factors = dynamics.drift[0] + factors @ dynamics.transition[0].T + shocks
        yield factors


def assert_mean(samples, expected):
    assert abs(samples.mean() - expected) < 4 * stats.sem(samples)


def exact_exponent(dynamics, intensity, periods):
    """-log E[exp(-sum of the intensity)], as one Gaussian integral over the whole path."""
    drift, phi, noise = dynamics.drift[0], dynamics.transition[0], dynamics.noise[0]
    lagged = np.eye(2 * periods) - np.kron(np.eye(periods, k=-1), phi)
    mean = np.linalg.solve(lagged, np.concatenate([drift + phi @ STATE, np.tile(drift, periods - 1)]))
    root = np.linalg.solve(lagged, np.kron(np.eye(periods), np.sqrt(noise)))
    constant, *linear, cc, cl, ll = intensity
    square, linear = np.kron(np.eye(periods), [[cc, cl / 2], [cl / 2, ll]]), np.tile(linear, periods)
    slope, curvature = root.T @ (linear + 2 * square @ mean), np.eye(2 * periods) + 2 * root.T @ square @ root
    at_mean = periods * constant + linear @ mean + mean @ square @ mean
    return at_mean + (np.linalg.slogdet(curvature)[1] - slope @ linalg.solve(curvature, slope)) / 2


@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize("variant", TYPICAL)
def test_prices_agree_with_simulation(variant, measure):
    model = model_of(variant, **DISTRESSED)
    given = {name: value[0] for name, value in model.values.items()}
    lost = 0.0
    for factors in paths(getattr(model, measure), 26):
        if variant == "pooled":
            lost += (
                given["lambda_floor"] + given["lambda_sum"] * (factors.sum(1) + given["lambda_shift"]) ** 2
            )
        else:
            lost += factors**2 @ [given["lambda_c"], given["lambda_l"]]
    spread = model.spreads(np.array([0.5]), measure)[0, 0] @ terms(STATE)
    assert_mean(np.exp(-lost / 5200), np.exp(-spread * 0.5))


@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize(("variant", "frequency"), [("separate", "weekly"), ("pooled", "monthly")])
def test_the_recursion_equals_one_integral_over_the_path(variant, frequency, measure):
    model = model_of(variant, frequency, **DISTRESSED)
    a_year, periods = model.specification.periods_a_year, np.array([40, 1, 13])
    exact = [exact_exponent(getattr(model, measure), model.intensity[0] / a_year, count) for count in periods]
    spreads = model.spreads(periods / a_year, measure)[0] @ terms(STATE)
    np.testing.assert_allclose(spreads * periods / a_year, exact, rtol=1e-11)


def test_between_whole_periods_the_log_price_is_linear():
    periods = np.array([0.25, 1, 4, 4.5, 5])
    exponents = model_of().spreads(periods / 52)[0] @ terms(STATE) * periods
    np.testing.assert_allclose(exponents[[0, 3]], [exponents[1] / 4, exponents[[2, 4]].mean()], rtol=1e-12)


def test_the_longest_maturity_has_a_price_however_large_the_intensity():
    model = model_of(frequency="daily", lambda_c=100.0, lambda_l=100.0)
    exponents = (
        model.spreads(np.array([10, 11, 99.001, 100.001]))[0] @ terms(STATE) * [10, 11, 99.001, 100.001]
    )
    assert exponents[3] - exponents[2] == pytest.approx(exponents[1] - exponents[0], rel=1e-9)


def test_the_papers_units_give_its_mean_credit_parts():
    model = model_of(lambda_c=8.889e-5, mu_q_c=1.097, phi_q_c=1.0)
    moments = np.array([1, 15.706, 0, 15.706**2 + 6.325**2, 0, 0])
    credit = risk_loadings(model, YEARS)["credit"][0] @ moments / BP
    np.testing.assert_allclose(credit, [5.43, 9.35, 14.49, 20.82], atol=0.01)


def test_the_drifts_leave_each_factor_negative_one_time_in_forty_unless_they_are_given():
    dynamics = model_of(phi_lc=0.01).physical
    mean = np.linalg.solve(np.eye(2) - dynamics.transition[0], dynamics.drift[0])
    variances = np.diag(linalg.solve_discrete_lyapunov(dynamics.transition[0], np.eye(2)))
    np.testing.assert_allclose(stats.norm.cdf(0, mean, np.sqrt(variances)), 0.025)
    assert model_of(phi_lc=0.01, mu_l=0.7).physical.drift.tolist() == [[dynamics.drift[0, 0], 0.7]]


@pytest.mark.parametrize("variant", TYPICAL)
def test_components_add_up_to_the_spread(variant):
    model = model_of(variant, **DISTRESSED)
    np.testing.assert_allclose(
        sum(component_loadings(model, YEARS).values()), model.spreads(YEARS), atol=1e-15
    )


def test_there_is_no_premium_where_the_two_measures_agree():
    same = {"phi_cl": 0.0, "phi_cc": 0.99, "phi_ll": 0.985, "mu_c": 0.6, "mu_l": 0.15}
    parts = component_loadings(model_of(**same), YEARS)
    np.testing.assert_allclose([parts["credit_premium"], parts["liquidity_premium"]], 0, atol=1e-15)


def test_pooled_components_are_the_terms_of_one_square():
    model = model_of("pooled")
    constant, linear, _, square, _, _ = model.spreads(YEARS)[0].T
    expected = [*(linear * x + square * x**2 for x in STATE), 2 * square * STATE.prod(), constant]
    found = [loadings[0] @ terms(STATE) for loadings in component_loadings(model, YEARS).values()]
    np.testing.assert_allclose(found, expected, rtol=1e-10)


@pytest.mark.parametrize("measure", MEASURES)
def test_default_probabilities_agree_with_simulated_defaults(measure):
    model, rng = model_of(lambda_c=0.02), np.random.default_rng(1)
    hazards = sum(
        0.02 * factors[:, 0] ** 2 / 5200 / (1 - 0.9125) for factors in paths(getattr(model, measure), 26)
    )
    rate = hazard_loadings(model, np.array([0.5]), measure)[0, 0] @ terms(STATE)
    assert_mean(rng.exponential(size=len(hazards)) < hazards, 1 - np.exp(-rate * 0.5))


def test_a_forecast_has_the_moments_of_simulated_paths():
    dynamics = model_of(phi_cl=0.2).physical
    *_, factors = paths(dynamics, 8)
    mean, covariance = forecast(dynamics, STATE, 8)
    for i in range(2):
        assert_mean(factors[:, i], mean[i])
        for j in range(2):
            assert_mean((factors[:, i] - mean[i]) * (factors[:, j] - mean[j]), covariance[i, j])
    np.testing.assert_allclose(forecast(dynamics, STATE, 0.2)[1], 0.2 * np.eye(2))
