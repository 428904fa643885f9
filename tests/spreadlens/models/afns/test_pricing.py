"""Yields against quadrature and simulation, the likelihood against statsmodels, and its gradient."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad_vec, solve_ivp
from scipy.linalg import expm

from spreadlens.inference.parameters import Space
from spreadlens.models.afns.dynamics import step
from spreadlens.models.afns.likelihood import StateSpace
from spreadlens.models.afns.parameters import FACTORS, INTERBANK
from spreadlens.models.afns.pricing import curve_yields
from spreadlens.models.afns.simulate import simulate
from tests.spreadlens.filters.linear_twin import peer, with_gaps

LINKED = {
    "kappa_interbank_on_credit_level": -0.8,
    "kappa_slope_on_level": 0.4,
    "kappa_curvature_on_slope": 0.3,
}


def case(changes=None, dates=60):
    truth = simulate(np.random.default_rng(0), dates=dates, classes=("aa", "a"), changes=changes)
    return truth, np.array(list(truth.values.values()))


def pricing_dynamics(named):
    """Eq. 30, with the interbank factor's constant drift."""
    drift = np.diag(
        [0, -named["credit_decay"], 0, -named["decay"], -named["decay"], 0, -named["interbank_decay"]]
    )
    drift[3, 4] = named["decay"]
    return (
        drift,
        np.eye(7)[6] * named["interbank_drift"],
        np.array([named[f"sigma_{name}"] for name in FACTORS]),
    )


def short_rates(named):
    """Eqs. 21, 24, 26 and 28, by curve: the constant, and the loadings."""

    def corporate(name):
        level, slope, convenience = (
            1 + named[f"{name}.{part}"] for part in ("level", "slope", "convenience")
        )
        credit = named[f"{name}.credit_level"], named[f"{name}.credit_slope"]
        return named[f"{name}.constant"], np.array([*credit, level, slope, 0, convenience, 0])

    constant, anchor = corporate("aa")
    free = [(0.0, np.array([0, 0, 1, 1, 0, convenience, 0.0])) for convenience in (0, 1)]
    return [*free, (constant, anchor + np.eye(7)[6]), corporate("a"), corporate("aa")]


def by_quadrature(named, curve, years):
    """The yield's intercept and loadings, from the moments of the short rate's integral."""
    (drift, push, sigma), (constant, rate) = pricing_dynamics(named), short_rates(named)[curve]

    def slopes(_, y):
        return np.append(rate + y[:7] @ drift, y[:7] @ push - (y[:7] ** 2 @ sigma**2) / 2)

    integrals = solve_ivp(slopes, (0, years), np.zeros(8), "DOP853", rtol=1e-12, atol=1e-16).y[:, -1] / years
    return constant + integrals[7], integrals[:7]


@pytest.mark.parametrize("decay", [0.01, 0.55, 12.0])
@pytest.mark.parametrize("curve", range(5))
def test_yields_agree_with_quadrature(decay, curve):
    loud = {f"sigma_{name}": 0.01 + 0.005 * i for i, name in enumerate(FACTORS)}
    truth, values = case(
        {
            "decay": decay,
            "credit_decay": 1.3 * decay,
            "interbank_decay": 2 * decay,
            "aa.constant": 0.001,
            **loud,
        }
    )
    years = np.array([7 / 365, 0.25, 2, 10, 30])
    found = curve_yields(truth.layout.model(values), curve, years)
    intercepts, loadings = zip(*(by_quadrature(truth.values, curve, each) for each in years), strict=True)
    np.testing.assert_allclose(found.intercept, intercepts, rtol=1e-9, atol=1e-12)
    np.testing.assert_allclose(found.loadings, loadings, atol=1e-10)


def test_a_bond_is_worth_its_simulated_discount():
    truth, values = case({"sigma_level": 0.03, "sigma_curvature": 0.08, "sigma_interbank": 0.05})
    (drift, push, sigma), (_, rate) = pricing_dynamics(truth.values), short_rates(truth.values)[INTERBANK]
    rng, paths, steps, dt = np.random.default_rng(0), 4000, 250, 5 / 250
    factors, integral = np.tile(truth.factors[0], (2 * paths, 1)), np.zeros(2 * paths)
    for _ in range(steps):
        shocks = rng.standard_normal((paths, 7)) * sigma * np.sqrt(dt)
        later = factors + (factors @ drift.T + push) * dt + np.vstack([shocks, -shocks])
        integral, factors = integral + (factors + later) @ rate * dt / 2, later
    discounts = np.exp(-integral).reshape(2, paths).mean(axis=0)
    price = np.exp(
        -5 * curve_yields(truth.layout.model(values), INTERBANK, np.array([5.0])).at(truth.factors[0])
    )
    assert abs(price[0] - discounts.mean()) < 4 * discounts.std() / np.sqrt(paths)


@pytest.mark.parametrize("changes", [None, LINKED])
@pytest.mark.parametrize("years", [1 / 260, 3.0])
def test_a_step_agrees_with_quadrature(changes, years):
    truth, values = case(changes)
    model = truth.layout.model(values)
    found = step(model, years)
    expected = quad_vec(
        lambda s: (root := expm(-model.kappa * s) * model.sigma) @ root.T, 0, years, epsrel=1e-12
    )[0]
    np.testing.assert_allclose(found.innovations, expected, atol=1e-11 * expected.max())
    np.testing.assert_allclose(found.transition, expm(-model.kappa * years), atol=1e-13)
    np.testing.assert_allclose(found.drift + found.transition @ model.mean, model.mean)


@pytest.mark.parametrize("changes", [None, LINKED])
def test_likelihood_and_factors_are_statsmodels(changes):
    truth, values = case(changes)
    holed = with_gaps(np.random.default_rng(0), truth.sample.corporate.values)
    sample = replace(truth.sample, corporate=replace(truth.sample.corporate, values=holed))
    states, model = StateSpace.of(sample, truth.layout), truth.layout.model(values)
    expected = peer(states.system(model), sample.yields.values, tolerance=0).smooth()
    assert states.log_likelihood(values) == pytest.approx(expected.llf_obs.sum(), rel=1e-10)
    np.testing.assert_allclose(states.smooth(model).smoothed, expected.smoothed_state.T, atol=1e-9)


@pytest.mark.parametrize("changes", [None, LINKED])
def test_the_gradient_is_the_likelihoods_slope(changes):
    truth, values = case(changes)
    states, space = StateSpace.of(truth.sample, truth.layout), Space(truth.layout.parameters, {})
    point = space.point(values) + 0.05 * np.random.default_rng(1).standard_normal(len(values))
    expected = [
        (
            states.log_likelihood(space.values(point + bump))
            - states.log_likelihood(space.values(point - bump))
        )
        / 2e-4
        for bump in 1e-4 * np.eye(len(point))
    ]
    np.testing.assert_allclose(
        states.scores(space.values(point[None]))[1][0] * space.slopes(point), expected, rtol=1e-5, atol=1e-3
    )


def test_covariances_stay_positive_on_a_long_persistent_and_nearly_exact_sample():
    slow = {f"kappa_{name}": 0.0052 for name in FACTORS}  # a weekly persistence of 0.9999
    exact = {f"{curve}.noise": 1e-6 for curve in ("government", "secured", "interbank", "a", "aa")}
    truth, values = case(slow | exact, dates=5000)
    found = StateSpace.of(truth.sample, truth.layout).smooth(truth.layout.model(values))
    for covariances in (found.filtered_covariances, found.smoothed_covariances):
        np.testing.assert_allclose(covariances, covariances.swapaxes(1, 2), rtol=0, atol=1e-20)
        assert np.linalg.eigvalsh(covariances).min() > 0
    np.testing.assert_allclose(found.smoothed, truth.factors, atol=1e-4)
