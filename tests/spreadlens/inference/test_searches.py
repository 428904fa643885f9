"""One search at a time with exact gradients, and many in lockstep with none."""

import numpy as np
import pytest
from scipy.optimize import rosen, rosen_der

from spreadlens.inference.batch_search import derivatives, search_together
from spreadlens.inference.parameters import Parameter, Space
from spreadlens.inference.search import maximise


def box(size, low=-5, high=5):
    return Space([Parameter(f"x{i}", low, high) for i in range(size)], {})


def valley(points):
    return -rosen(points.T)


def valley_slope(point):
    return -rosen_der(point)


@pytest.fixture(params=["alone", "in lockstep"])
def search(request):
    def alone(likelihoods, space, starts, max_iterations=1000):
        def objective(point):
            return likelihoods(point[None])[0], valley_slope(point)

        return [maximise(objective, space, start, max_iterations, tolerance=1e-9) for start in starts]

    return alone if request.param == "alone" else search_together


def test_a_curved_valley_is_followed_to_its_top(search):
    for found in search(valley, box(3), np.random.default_rng(0).uniform(-2, 2, (9, 3))):
        assert found.settled
        np.testing.assert_allclose(found.point, 1, atol=2e-3)


def test_a_maximum_on_a_bound_is_reached_from_outside_the_bounds(search):
    (found,) = search(valley, box(2, high=0.5), np.array([[-9.0, 9.0]]))
    np.testing.assert_allclose(found.point, [0.5, 0.25], atol=1e-4)


def test_a_region_where_the_model_fails_is_stepped_back_from(search):
    def walled(points):
        return np.where(points[:, 1] > 1.2, np.nan, valley(points))

    lost, found = search(walled, box(2), np.array([[0.0, 2.0], [1.8, 0.0]]))
    assert (lost.log_likelihood, lost.settled) == (-np.inf, False)
    np.testing.assert_allclose(found.point, 1, atol=2e-3)


def test_a_search_that_is_cut_off_says_so(search):
    (found,) = search(valley, box(2), np.array([[-1.2, 1.0]]), 3)
    assert (found.settled, found.iterations) == (False, 3)


def test_a_search_does_not_depend_on_its_companions_or_the_threads(monkeypatch):
    starts = np.random.default_rng(0).uniform(-2, 2, (7, 4))
    monkeypatch.setenv("SPREADLENS_THREADS", "3")
    together = search_together(valley, box(4), starts)
    for start, found in zip(starts, together, strict=True):
        np.testing.assert_array_equal(search_together(valley, box(4), start[None])[0].point, found.point)


def test_a_batch_goes_on_where_no_information_matrix_can_be_inverted(monkeypatch):
    def singular(*_):
        raise np.linalg.LinAlgError

    def ridge(points):
        return -((points[:, 0] + points[:, 1] - 1) ** 2)

    monkeypatch.setattr(np.linalg, "solve", singular)
    monkeypatch.setattr(np.linalg, "inv", singular)
    for found in search_together(ridge, box(3), np.random.default_rng(0).uniform(-2, 2, (4, 3))):
        assert found.settled
        assert found.point[:2].sum() == pytest.approx(1, abs=1e-3)


def test_with_nothing_free_the_likelihood_is_only_evaluated():
    space = Space([Parameter("x")], {"x": 1})
    (found,) = search_together(lambda points: np.full(len(points), 3.0), space, np.empty((1, 0)))
    assert (found.log_likelihood, found.settled) == (3.0, True)


@pytest.mark.parametrize("point", [[0.3, -0.2], [1.0, 0.0]], ids=["inside", "on a bound"])
def test_derivatives_are_right_and_never_look_past_a_bound(point):
    information, space, point = np.array([[400.0, 30.0], [30.0, 9.0]]), box(2, -1, 1), np.array(point)

    def bowl(points):
        assert (np.abs(points) <= 1).all()
        return -((points @ information) * points).sum(axis=1) / 2

    gradient, hessian = derivatives(bowl, space, point)
    np.testing.assert_allclose(gradient, -information @ point, rtol=1e-6)
    np.testing.assert_allclose(hessian, -information, rtol=1e-6)


SINGULAR = {
    "none": None,
    "ones": np.ones((3, 3)),
    "zero": np.zeros((3, 3)),
    "not finite": np.array([[np.inf, 0, 0], [0, np.nan, 0], [0, 0, 1]]),
    "indefinite": np.diag([1.0, -1.0, 0.0]),
}


@pytest.mark.parametrize("rough", SINGULAR.values(), ids=SINGULAR)
def test_a_singular_information_does_not_end_a_search_that_is_held_by_two_bounds(rough):
    space = Space([Parameter("a", low=0.0), Parameter("b", low=0.0), Parameter("c")], {})

    def ridge(point):
        total, gap = point[0] + point[1] + 1, point[2] - 2
        return -(total**2 + gap**2) / 2, -np.array([total, total, gap])

    found = maximise(
        ridge, space, np.array([0.0, 0.0, 5.0]), information=None if rough is None else lambda _: rough
    )
    assert found.settled
    np.testing.assert_allclose(found.point, [0, 0, 2], atol=5e-3)


def test_a_search_slides_along_the_bound_that_holds_it():
    space, information = Space([Parameter("a", low=0.0), Parameter("b")], {}), np.array([[2.0, 1], [1, 2]])

    def bowl(point):
        gap = np.array([-1.0, 1.0]) - point
        return -gap @ information @ gap / 2, information @ gap

    found = maximise(bowl, space, np.array([3.0, 3.0]), information=lambda _: np.eye(2))
    assert found.settled
    np.testing.assert_allclose(found.point, [0, 0.5], atol=3e-3)
