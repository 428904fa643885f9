import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad_vec

from spreadlens.markets.nelson_siegel import decay_derivatives, loadings


@pytest.mark.parametrize("years", [1e-9, 0.25, 30.0])
def test_loadings_are_the_means_of_the_forward_curves_shapes(years):
    forwards = quad_vec(lambda t: np.array([1, np.exp(-0.7 * t), 0.7 * t * np.exp(-0.7 * t)]), 0, years)[0]
    assert_allclose(loadings(0.7, np.array([years]))[0], forwards / years, atol=1e-14)


def test_the_short_rate_is_level_plus_slope():
    assert loadings(0.7, np.zeros(1)).tolist() == [[1, 1, 0]]


def test_derivatives_equal_central_differences():
    years = np.array([0.1, 2.0, 30.0])
    expected = (loadings(0.7 + 1e-6, years) - loadings(0.7 - 1e-6, years)) / 2e-6
    assert_allclose(decay_derivatives(0.7, years), expected, atol=1e-8)
