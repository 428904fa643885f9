"""Matrices that are singular on purpose."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from spreadlens.inference import linalg

ONES, REGULAR = np.ones((2, 2)), np.array([[4.0, 2.0], [2.0, 2.0]])


def test_a_singular_system_gets_its_shortest_solution():
    assert_allclose(linalg.solve(ONES, np.array([2.0, 2.0])), [1, 1])
    assert_allclose(linalg.solve(np.zeros((2, 2)), np.ones(2)), 0)


def test_one_singular_matrix_does_not_spoil_its_stack():
    stack = np.array([ONES, REGULAR])
    assert_allclose(linalg.inverse(stack), [ONES / 4, [[0.5, -0.5], [-0.5, 1]]])
    assert_allclose(linalg.cholesky(stack), [[[1, 0], [1, 0]], [[2, 0], [1, 1]]], atol=1e-5)


@pytest.mark.parametrize("matrix", [ONES, 0 * ONES, np.diag([1.0, -1e-9]), np.array([[1, 0], [0, -np.inf]])])
def test_a_covariance_that_is_not_positive_has_a_root_that_can_be_inverted(matrix):
    root = linalg.cholesky(matrix)
    assert (np.diag(root) > 0).all()
    assert_allclose(root @ root.T, matrix.clip(min=0), atol=1e-9)


def test_the_inverse_root_is_exact_where_it_can_be_and_else_finite():
    root = linalg.inverse_root(REGULAR)
    assert_allclose(root @ root.T @ REGULAR, np.eye(2), atol=1e-12)
    for matrix in (ONES, 0 * ONES, np.nan * ONES):
        assert np.isfinite(linalg.inverse_root(matrix)).all()
