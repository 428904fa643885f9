import numpy as np

from spreadlens.inference.reversion import Reversion, covariance_root, fit_reversion

TRUTH = Reversion(np.array([1.0, -2.0]), np.array([2.0, 8.0]), np.array([[0.09, -0.06], [-0.06, 0.16]]))


def euler(rng, start, steps, dt, paths):
    values = [np.tile(start, (paths, 1))]
    for shocks in rng.standard_normal((steps, paths, 2)) @ np.linalg.cholesky(TRUTH.covariance * dt).T:
        values.append(values[-1] + TRUTH.speed * (TRUTH.mean - values[-1]) * dt + shocks)
    return np.array(values)


def test_one_draw_is_many_small_steps():
    rng, start = np.random.default_rng(0), np.array([1.5, -1.0])
    stepped, drawn = euler(rng, start, 200, 0.25 / 200, 10_000)[-1], TRUTH.draw(start, 0.25, rng, 10_000)
    np.testing.assert_allclose(drawn.mean(axis=0), stepped.mean(axis=0), atol=0.007)
    np.testing.assert_allclose(np.cov(drawn.T), np.cov(stepped.T), atol=0.001)


def test_a_history_with_gaps_gives_back_its_motion():
    rng = np.random.default_rng(0)
    values = euler(rng, TRUTH.mean, 40_000, 1 / 260, 1)[:, 0]
    values[rng.random(values.shape) < 0.1] = np.nan
    found = fit_reversion(values, "daily")
    np.testing.assert_allclose(found.speed, TRUTH.speed, rtol=0.3)
    np.testing.assert_allclose(found.covariance, TRUTH.covariance, rtol=0.1)


def test_a_newcomer_moves_like_the_others():
    values = euler(np.random.default_rng(0), TRUTH.mean, 500, 1 / 52, 1)[:, 0, [0, 0, 0]]
    values[:-2, 2] = np.nan
    np.testing.assert_allclose(*fit_reversion(values, "weekly").covariance[[0, 2]])


def test_the_root_of_a_singular_covariance():
    covariance = np.outer([1.0, 2.0], [1.0, 2.0])
    np.testing.assert_allclose(covariance_root(covariance) @ covariance_root(covariance), covariance)


def test_a_short_sample_does_not_invent_reversion():
    rng, kept = np.random.default_rng(0), np.exp(-2 / 52)
    values = rng.standard_normal((156, 400))
    values[0] /= np.sqrt(1 - kept**2)
    for row in range(1, len(values)):
        values[row] += kept * values[row - 1]
    speeds = fit_reversion(values, "weekly").speed
    assert abs(speeds.mean() - 2) < 0.4  # plain least squares averages 3.5
