import numpy as np
import pytest
from scipy import stats

from spreadlens.archive import pack, unpack
from spreadlens.inference.hessian import Batched, hessian
from spreadlens.inference.parameters import Parameter, Space
from spreadlens.inference.search import Optimum, maximise
from spreadlens.inference.uncertainty import (
    Uncertainty,
    assess,
    convergence_faults,
    draw_values,
    estimates_table,
)

PLANE = Space([Parameter("a"), Parameter("b"), Parameter("c")], {})


def bowl(information, centre=0.0):
    information = np.array(information, dtype=float)
    return lambda x: (-(x - centre) @ information @ (x - centre) / 2, -information @ (x - centre))


def faults(objective, space, point):
    return convergence_faults(Optimum(point, objective(point)[0], True, 1), assess(objective, space, point))


def test_a_normal_sample_gets_the_textbook_errors():
    data = np.random.default_rng(0).normal(3.0, 2.0, 400)
    space = Space([Parameter("mean", scale=10), Parameter("sd", low=0, log=True), Parameter("x")], {"x": 7})

    def objective(point):
        mean, sd, _ = space.values(point)
        z = (data - mean) / sd
        slope = np.array([z.sum(), (z**2 - 1).sum()]) / sd
        return stats.norm.logpdf(data, mean, sd).sum(), slope * space.slopes(point)

    optimum = maximise(objective, space, np.zeros(2), tolerance=1e-9)
    uncertainty = unpack(pack(assess(objective, space, optimum.point)), Uncertainty)
    table = estimates_table(space, uncertainty)
    assert not convergence_faults(optimum, uncertainty)
    assert table.std_error[:2].tolist() == pytest.approx(data.std() / np.sqrt([400, 800]), rel=1e-4)
    assert table.low[1] * table.high[1] == pytest.approx(table.value[1] ** 2)
    assert table.fixed.tolist() == [False, False, True]
    assert table.loc[2, ["std_error", "low", "high"]].isna().all()


def test_a_flat_direction_is_named_and_spares_the_other_parameters():
    uncertainty = assess(bowl([[1, 1, 0], [1, 1, 0], [0, 0, 4]]), PLANE, np.zeros(3))
    assert uncertainty.flat == ("a", "b")
    np.testing.assert_allclose(estimates_table(PLANE, uncertainty).std_error, [np.nan, np.nan, 0.5])


def test_a_saddle_is_not_a_maximum():
    (fault,) = faults(bowl(np.diag([1, -1, 1])), PLANE, np.zeros(3))
    assert "curves upwards along 'b'" in fault


def test_the_gain_is_what_a_search_left_unclaimed():
    objective, point = bowl(np.diag([1, 4, 9])), np.ones(3)
    assert assess(objective, PLANE, point).gain == pytest.approx(-objective(point)[0])
    assert "stopped short" in faults(objective, PLANE, point)[0]


@pytest.mark.parametrize(("centre", "converged"), [(-1.0, True), (1.0, False)])
def test_a_bound_excuses_only_a_gradient_that_points_at_it(centre, converged):
    space = Space([Parameter("a", low=0.0), Parameter("b")], {})
    objective = bowl(np.eye(2), np.array([centre, 0.0]))
    assert assess(objective, space, np.zeros(2)).on_bound == ("a",)
    assert (not faults(objective, space, np.zeros(2))) == converged


def test_a_cut_off_or_failed_search_says_so():
    fine = assess(bowl(np.eye(3)), PLANE, np.zeros(3))
    assert "cut off after 5" in convergence_faults(Optimum(np.zeros(3), 0.0, False, 5), fine)[0]
    assert "No start" in convergence_faults(Optimum(np.zeros(3), -np.inf, False, 0), fine)[0]
    assert "cannot be evaluated" in faults(lambda x: (0.0, x * np.nan), PLANE, np.zeros(3))[0]


def test_draws_have_the_covariance_and_follow_the_truncated_normal_at_a_bound():
    rng, information = np.random.default_rng(1), np.array([[2.0, 1, 0], [1, 2, 0], [0, 0, 1]])
    space = Space([Parameter("a"), Parameter("b"), Parameter("c", low=-0.5)], {})
    draws = draw_values(space, assess(bowl(information), space, np.zeros(3)), 40_000, rng)
    np.testing.assert_allclose(np.cov(draws[:, :2].T), np.linalg.inv(information)[:2, :2], atol=0.02)
    assert draws[:, 2].min() > -0.5
    assert draws[:, 2].mean() == pytest.approx(stats.truncnorm.mean(-0.5, np.inf), abs=0.015)


def test_with_everything_pinned_there_is_nothing_to_draw():
    space = Space([Parameter("a")], {"a": 2.0})
    uncertainty = assess(lambda x: (0.0, x), space, np.zeros(0))
    assert draw_values(space, uncertainty, 3, np.random.default_rng(0)).tolist() == [[2.0]] * 3
    assert estimates_table(space, uncertainty).value.tolist() == [2.0]


@pytest.mark.parametrize(
    ("information", "flat", "saddle"),
    [
        ([[1e8, 9999.99], [9999.99, 1.0]], (), ()),
        ([[1.0, 1.0], [1.0, 1.0]], ("a", "b"), ()),
        ([[1.0, 0.0], [0.0, -1.0]], (), ("b",)),
    ],
)
def test_rough_information_tells_a_narrow_ridge_from_a_flat_one_and_a_saddle(information, flat, saddle):
    space = Space([Parameter("a"), Parameter("b")], {})
    found = assess(bowl(information, 1.0), space, np.ones(2), 3 * np.abs(information))
    assert (found.flat, found.saddle) == (flat, saddle)
    if not flat + saddle:
        np.testing.assert_allclose(found.covariance, np.linalg.inv(information), rtol=1e-5)


@pytest.mark.parametrize("central", [True, False])
def test_the_hessian_steps_neither_past_a_bound_nor_where_the_model_fails(central):
    information, space = np.array([[4.0, 1], [1, 2]]), Space([Parameter("a", high=0.0), Parameter("b")], {})

    def objective(point):
        assert point[0] <= 0
        return (np.nan, 0 * point) if point[1] > 0 else bowl(information)(point)

    found = hessian(objective, space, np.zeros(2), 0.1 * np.eye(2), central=central)
    np.testing.assert_allclose(found, -0.01 * information)


@pytest.mark.parametrize("central", [True, False])
def test_a_batched_objective_gives_its_hessian_in_a_call_a_side_even_beside_a_bound(central):
    curvature, calls = np.array([[2.0, 0.5, 0.0], [0.5, 1.0, 0.2], [0.0, 0.2, 3.0]]), []

    def at_rows(points):
        calls.append(len(points))
        return -np.einsum("ni,ij,nj->n", points, curvature, points) / 2, -points @ curvature

    space = Space([Parameter("a"), Parameter("b"), Parameter("c", high=1.0)], {})
    found = hessian(Batched(at_rows), space, np.ones(3), 0.01 * np.eye(3), central=central)
    np.testing.assert_allclose(found / 0.01**2, -curvature, atol=1e-10)
    assert calls == [1, 2, 3 if central else 1]
