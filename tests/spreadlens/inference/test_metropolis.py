import numpy as np
import pytest
from scipy import stats

from spreadlens.inference.metropolis import walk
from spreadlens.inference.parameters import Parameter, Space

DRAWS = 1000
LEAST_P = 1e-4
"""A walker's draws are not quite independent, so a test that takes them to be is strict."""


def test_draws_follow_a_correlated_normal_of_mixed_scales():
    scales = np.geomspace(0.001, 3, 16)
    correlation = 0.9 ** np.abs(np.subtract.outer(np.arange(16), np.arange(16)))
    normal = stats.multivariate_normal(np.zeros(16), correlation)
    space = Space([Parameter(f"x{i}") for i in range(16)], {})
    points = walk(lambda x: normal.logpdf(x / scales), space, np.zeros(16), DRAWS, np.random.default_rng(0))
    assert points.shape == (DRAWS, 16)
    np.testing.assert_allclose(np.cov((points / scales).T), correlation, atol=0.25)
    assert points.std(axis=0) / scales == pytest.approx(1, abs=0.12)


def test_draws_leave_a_bound_that_holds_the_maximum():
    space = Space([Parameter("held", 0), Parameter("free")], {})
    points = walk(
        lambda x: -20 * x[:, 0] - x[:, 1] ** 2 / 2, space, np.zeros(2), DRAWS, np.random.default_rng(0)
    )
    assert stats.kstest(points[:, 0], stats.expon(scale=1 / 20).cdf).pvalue > LEAST_P


def test_draws_stay_on_a_curved_ridge_and_out_of_where_the_model_fails():
    def ridge(x):
        return np.where(x[:, 0] < -1, np.nan, -(x[:, 0] ** 2) / 2 - ((x[:, 1] - x[:, 0] ** 2) / 0.3) ** 2 / 2)

    space = Space([Parameter("along"), Parameter("across")], {})
    along, across = walk(ridge, space, np.zeros(2), DRAWS, np.random.default_rng(0)).T
    assert along.min() >= -1
    assert stats.kstest(across - along**2, stats.norm(scale=0.3).cdf).pvalue > LEAST_P
