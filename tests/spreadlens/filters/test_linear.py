import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import solve_discrete_lyapunov

from spreadlens.filters import linear
from spreadlens.filters.linear import Observations, System
from tests.spreadlens.filters.linear_twin import conditioned, peer, random_case, with_gaps

SHAPES = {
    "diagonal noise": {"series": 6, "loaded": 3},
    "full noise and inputs": {"series": 6, "loaded": 3, "full_noise": True, "inputs": True},
    "lags": {"series": 5, "loaded": 3, "lags": 2, "full_noise": True, "inputs": True},
    "fewer series than states": {"series": 2, "loaded": 3},
}


@pytest.fixture(params=SHAPES)
def case(request):
    rng = np.random.default_rng(1)
    system, values = random_case(rng, 100, **SHAPES[request.param])
    return system, with_gaps(rng, values)


def assert_close(ours, theirs, relative=1e-8):
    assert_allclose(ours, theirs, rtol=0, atol=relative * np.abs(theirs).max())


def assert_equals_twin(system, values):
    states = linear.smooth(system, Observations.of(values))
    value, means, covariances = conditioned(system, values)
    assert states.log_likelihood == pytest.approx(value, rel=1e-10)
    assert_close(states.smoothed, means)
    assert_close(states.smoothed_covariances, covariances)


def test_equals_conditioning_the_joint_gaussian(case):
    assert_equals_twin(*case)


def test_singular_loadings_lose_nothing():
    system, values = random_case(np.random.default_rng(2), 40, 6, 3)
    first = system.loadings[:, 0]
    assert_equals_twin(system._replace(loadings=np.column_stack([first, 0 * first, 2 * first])), values)


def test_equals_statsmodels(case):
    system, values = case
    ours, theirs = linear.smooth(system, Observations.of(values)), peer(system, values, tolerance=0).smooth()
    assert linear.log_likelihood(system, Observations.of(values)) == pytest.approx(theirs.llf, rel=1e-10)
    assert_close(ours.filtered, theirs.filtered_state.T)
    assert_close(ours.filtered_covariances, theirs.filtered_state_cov.T)
    assert_close(ours.smoothed, theirs.smoothed_state.T)
    assert_close(ours.smoothed_covariances, theirs.smoothed_state_cov.T)


@pytest.mark.parametrize("lags", [1, 2])
def test_gaps_that_recur_reuse_their_steps_and_still_equal_statsmodels(lags):
    rng = np.random.default_rng(10)
    system, values = random_case(rng, 1500, 6, 3, lags, full_noise=True, inputs=True)
    values[30::40], values[rng.random(1500) < 0.01, 2], values[600:900, 0] = np.nan, np.nan, np.nan
    ours, theirs = linear.smooth(system, Observations.of(values)), peer(system, values, tolerance=0).smooth()
    assert len(np.unique(ours.filtered_covariances, axis=0)) < 400
    assert ours.log_likelihood == pytest.approx(theirs.llf, rel=1e-10)
    assert_close(ours.smoothed, theirs.smoothed_state.T)
    assert_close(ours.smoothed_covariances, theirs.smoothed_state_cov.T)


@pytest.mark.parametrize("name", System._fields)
def test_score_equals_central_differences(case, name):
    system, data = case[0], Observations.of(case[1])
    matrix = getattr(system, name)
    step = 1e-5 * np.abs(matrix).mean() * np.random.default_rng(3).normal(size=matrix.shape)
    if name in ("noise", "innovations", "start_covariance"):
        step = step + step.T
    up, down = (linear.log_likelihood(system._replace(**{name: matrix + s}), data) for s in (step, -step))
    slopes = getattr(linear.score(system, data)[1], name)
    assert (slopes * step).sum() == pytest.approx((up - down) / 2, rel=1e-5)


def test_score_through_a_stationary_start(case):
    system, data = case[0], Observations.of(case[1])
    steps = 1e-6 * np.random.default_rng(4).normal(size=system.transition.shape), 1e-5 * system.innovations

    def moved(sign):
        transition, innovations = system.transition + sign * steps[0], system.innovations + sign * steps[1]
        start = solve_discrete_lyapunov(transition, innovations)
        changed = system._replace(transition=transition, innovations=innovations, start_covariance=start)
        return linear.log_likelihood(changed, data)

    slopes = linear.through_stationary_start(system, linear.score(system, data)[1])
    expected = sum((slope * step).sum() for slope, step in zip(slopes, steps, strict=True))
    assert expected == pytest.approx((moved(1) - moved(-1)) / 2, rel=1e-5)


def test_an_explosive_system_has_no_stationary_likelihood():
    system, values = random_case(np.random.default_rng(5), 20, 4, 3)
    start = linear.stationary_covariance(1.001 * np.eye(3), system.innovations)
    assert np.isnan(linear.log_likelihood(system._replace(start_covariance=start), Observations.of(values)))


def test_steady_gains_do_not_depend_on_the_unit():
    system, values = random_case(np.random.default_rng(6), 300, 6, 3)
    unit = 1e-6
    powers = {"loadings": 0, "transition": 0, "intercept": 1, "drift": 1, "start_mean": 1}
    small = System(*(part * unit ** powers.get(name, 2) for name, part in system._asdict().items()))
    plain = linear.smooth(system, Observations.of(values)).smoothed
    assert_close(linear.smooth(small, Observations.of(values * unit)).smoothed / unit, plain, 1e-11)


@pytest.mark.parametrize("lags", [1, 2])
def test_covariances_stay_sound_with_high_persistence_and_almost_no_noise(lags):
    rng = np.random.default_rng(7)
    system, values = random_case(rng, 5000, 6, 3, lags)
    transition = np.eye(3 * lags, k=-3)
    transition[:3, :3] = 0.9999 * np.eye(3)
    start = linear.stationary_covariance(transition, system.innovations)
    system = system._replace(noise=np.full(6, 1e-12), transition=transition, start_covariance=start)
    states = linear.smooth(system, Observations.of(with_gaps(rng, values)))
    assert np.isfinite(states.log_likelihood)
    for covariances in (states.filtered_covariances, states.smoothed_covariances):
        assert np.array_equal(covariances, covariances.transpose(0, 2, 1))
        assert np.linalg.eigvalsh(covariances).min() >= 0


def test_shapes_that_do_not_fit_are_refused():
    system, values = random_case(np.random.default_rng(9), 20, 4, 3)
    with pytest.raises(ValueError, match="do not fit 3 series"):
        linear.log_likelihood(system, Observations.of(values[:, :3]))
