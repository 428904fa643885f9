import numpy as np
import pytest
from scipy.signal import lfilter

from spreadlens.inference.regressions import newey_west, unit_root


def test_errors_equal_the_sandwich_written_out():
    rng = np.random.default_rng(0)
    shocks = lfilter([1], [1, -0.7], rng.normal(size=(3, 300)))
    regressors, response = shocks[:2].T, 1 + 2 * shocks[0] + shocks[2]
    fit = newey_west(response, regressors)
    design = np.column_stack([np.ones(300), regressors])
    bread = np.linalg.inv(design.T @ design)
    coefficients = bread @ design.T @ response
    scores = design * (response - design @ coefficients)[:, None]
    apart = np.abs(np.subtract.outer(np.arange(300), np.arange(300)))
    meat = scores.T @ np.maximum(1 - apart / (fit.lags + 1), 0) @ scores
    assert fit.lags == 5
    np.testing.assert_allclose(fit.coefficients, coefficients)
    np.testing.assert_allclose(fit.std_errors, np.sqrt(np.diag(bread @ meat @ bread)))


def test_the_unit_root_test_has_its_size_and_some_power():
    shocks = np.random.default_rng(0).normal(size=(200, 250))
    walks = np.mean([unit_root(path).p_value < 0.05 for path in shocks.cumsum(axis=1)])
    reverting = np.mean([unit_root(path).p_value < 0.05 for path in lfilter([1], [1, -0.7], shocks[:30])])
    assert walks == pytest.approx(0.05, abs=3 * np.sqrt(0.05 * 0.95 / 200))
    assert reverting > 0.9


@pytest.mark.parametrize("values", [np.zeros(50), np.full(50, 3.0), np.arange(50.0)])
def test_a_flat_or_straight_series_has_no_test(values):
    assert np.isnan(unit_root(values).p_value)
