from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import linalg
from statsmodels.tsa.statespace.kalman_filter import KalmanFilter

from spreadlens.filters.quadratic import Dynamics, System, log_likelihoods, run_filter, terms
from tests.spreadlens.filters.quadratic_twin import plain_filter
from tests.support.data import real_file


def random_systems(rng, count, factors=2, measured=4):
    """Stationary systems whose factors are mostly positive."""
    transition = rng.uniform(-0.1, 0.1, (count, factors, factors)) + 0.7 * np.eye(factors)
    roots = rng.normal(0, 0.15, (count, factors, factors)) + 0.4 * np.eye(factors)
    dynamics = Dynamics(rng.uniform(0.4, 0.8, (count, factors)), transition, roots @ roots.transpose(0, 2, 1))
    loadings = rng.uniform(0, 0.5, (count, measured, terms(np.zeros(factors)).size))
    return System(dynamics, loadings, rng.uniform(0.05, 0.3, (count, measured)))


def members(system, rows):
    dynamics = Dynamics(*(part[rows] for part in vars(system.dynamics).values()))
    return replace(
        system, dynamics=dynamics, loadings=system.loadings[rows], variances=system.variances[rows]
    )


def measure(system, rng, dates=40, missing=0.2):
    """Measurements of the first system, with scattered gaps and one blank date."""
    drift, transition, noise = (part[0] for part in vars(system.dynamics).values())
    path = rng.multivariate_normal(drift, noise, dates)
    path[0] = system.dynamics.stationary()[0][0]
    for date in range(1, dates):
        path[date] += transition @ path[date - 1]
    observed = rng.normal(terms(path) @ system.loadings[0].T, np.sqrt(system.variances[0]))
    observed[rng.random(observed.shape) < missing] = observed[7] = np.nan
    return observed


def test_the_authors_own_result():
    observed = pd.read_csv(real_file("reference/qkf_measurements.csv")).to_numpy()
    theirs = pd.read_csv(real_file("reference/qkf_filtered.csv"))
    dynamics = Dynamics(
        np.array([[0.1, 0.2]]), np.array([[[0.5, 0.1], [0.1, 0.3]]]), np.array([[[0.09, 0.03], [0.03, 0.05]]])
    )
    loadings = np.array([[[0, 1, 0, 0.2, 0.2, 0], [0, 0, 1, 0, 0.2, 0.2]]])
    found = run_filter(System(dynamics, loadings, np.full((1, 2), 0.04)), observed, "clip")
    assert found.log_likelihood[0] == pytest.approx(-66.11789861493833, abs=1e-9)
    np.testing.assert_allclose(
        found.states[0], theirs[["x1", "x2", "x1x1", "x1x2", "x2x2"]], atol=1e-9, rtol=0
    )


@pytest.mark.parametrize(
    ("factors", "correction", "softness"),
    [(1, "clip", 0), (2, "clip", 0), (3, "clip", 0), (2, "square_root", 0), (2, "square_root", 0.5)],
)
def test_the_kernel_equals_its_plain_twin(factors, correction, softness):
    rng = np.random.default_rng(factors)
    system = replace(random_systems(rng, 2, factors), softness=softness)
    observed = measure(system, rng)
    found = run_filter(system, observed, correction)
    for member in range(2):
        heights, states, covariances = plain_filter(system, member, observed, correction)
        assert found.log_likelihood[member] == pytest.approx(heights.sum(), rel=1e-9)
        np.testing.assert_allclose(found.states[member], states, atol=1e-8)
        np.testing.assert_allclose(found.covariances[member], covariances, atol=1e-8)


def test_with_no_quadratic_loading_it_is_the_kalman_filter():
    rng = np.random.default_rng(0)
    system = random_systems(rng, 1)
    system.loadings[:, :, 3:] = 0
    observed = measure(system, rng)
    drift, transition, noise = (part[0] for part in vars(system.dynamics).values())
    peer = KalmanFilter(4, 2, design=system.loadings[0, :, 1:3], obs_cov=np.diag(system.variances[0]))
    peer.bind(observed - system.loadings[0, :, 0])
    peer["state_intercept"], peer["transition"] = drift, transition
    peer["selection"], peer["state_cov"] = np.eye(2), noise
    peer.initialize_stationary()
    theirs, ours = peer.filter(), run_filter(system, observed, "clip", keep=2)
    assert ours.log_likelihood[0] == pytest.approx(theirs.llf_obs.sum(), rel=1e-10)
    np.testing.assert_allclose(ours.states[0], theirs.filtered_state.T, atol=1e-10)


def test_with_nothing_observed_the_moments_are_those_of_simulated_factors():
    rng = np.random.default_rng(0)
    system = random_systems(rng, 1)
    found = run_filter(system, np.full((5, 4), np.nan), "clip")
    drift, transition, noise = (part[0] for part in vars(system.dynamics).values())
    factors = np.zeros((100_000, 2))
    for _ in range(60):
        factors = factors @ transition.T + rng.multivariate_normal(drift, noise, len(factors))
    states = terms(factors)[:, 1:]
    errors = (states.mean(axis=0) - found.states[0, -1]) / (states.std(axis=0) / np.sqrt(len(states)))
    assert found.log_likelihood[0] == 0
    assert np.abs(errors).max() < 4
    scale = np.outer(states.std(axis=0), states.std(axis=0))
    np.testing.assert_allclose(found.covariances[0, -1] / scale, np.cov(states.T) / scale, atol=0.03)


def test_a_members_result_does_not_depend_on_its_batch():
    rng = np.random.default_rng(0)
    system = random_systems(rng, 19)
    observed = measure(system, rng)
    together = run_filter(system, observed, "square_root")
    for member in (0, 8, 18):
        alone = run_filter(members(system, [member]), observed, "square_root")
        assert alone.log_likelihood[0] == together.log_likelihood[member]
        np.testing.assert_array_equal(alone.states[0], together.states[member])


def test_a_blank_column_is_the_same_as_no_column():
    rng = np.random.default_rng(0)
    system = random_systems(rng, 3)
    observed = measure(system, rng)
    observed[:, 0] = np.nan
    fewer = replace(system, loadings=system.loadings[:, 1:], variances=system.variances[:, 1:])
    np.testing.assert_array_equal(
        log_likelihoods(system, observed, "square_root"),
        log_likelihoods(fewer, observed[:, 1:], "square_root"),
    )


def test_an_explosive_member_has_no_likelihood_and_spoils_no_other():
    rng = np.random.default_rng(0)
    system = random_systems(rng, 5)
    observed = measure(system, rng)
    system.dynamics.transition[1], system.dynamics.transition[3] = np.eye(2), [[0.6, 0.5], [0.5, 0.6]]
    assert np.isnan(log_likelihoods(system, observed, "square_root")).tolist() == [0, 1, 0, 1, 0]


def test_stationary_moments_solve_their_equations():
    dynamics = random_systems(np.random.default_rng(0), 9).dynamics
    dynamics.transition[8] = [[0.99999, 0.1], [0, 0.999]]
    for drift, phi, noise, mean, covariance in zip(
        *vars(dynamics).values(), *dynamics.stationary(), strict=True
    ):
        np.testing.assert_allclose(mean, np.linalg.solve(np.eye(2) - phi, drift), rtol=1e-9)
        np.testing.assert_allclose(covariance, linalg.solve_discrete_lyapunov(phi, noise), rtol=1e-8)


@pytest.mark.parametrize("correction", ["clip", "square_root"])
def test_covariances_stay_sound_near_a_unit_root_with_almost_no_noise(correction):
    rng = np.random.default_rng(0)
    dynamics = Dynamics(np.full((1, 2), 0.02), 0.9999 * np.eye(2)[None], np.eye(2)[None])
    system = replace(random_systems(rng, 1), dynamics=dynamics, variances=np.full((1, 4), 1e-12))
    found = run_filter(system, measure(system, rng, 5000), correction)
    covariances = found.covariances[0]
    assert np.isfinite(found.log_likelihood[0])
    np.testing.assert_array_equal(covariances, covariances.transpose(0, 2, 1))
    sizes = np.linalg.eigvalsh(covariances)
    assert (sizes[:, 0] >= -1e-14 * sizes[:, -1]).all()


def test_loadings_of_the_wrong_shape_are_refused():
    with pytest.raises(ValueError, match="3 variances and rows of 6 loadings"):
        log_likelihoods(random_systems(np.random.default_rng(0), 1), np.zeros((9, 3)), "clip")
