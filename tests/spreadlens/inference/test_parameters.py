import numpy as np
import pytest

from spreadlens.errors import InputError
from spreadlens.inference.parameters import Parameter, Space

PARAMETERS = [Parameter("decay", 0, 1, 0.02), Parameter("level"), Parameter("variance", 0, 9, log=True)]


def test_values_come_back_from_their_point_with_the_fixed_ones_in_place():
    space = Space(PARAMETERS, {"level": 7})
    values = np.array([[0.5, 7, 2.0], [0.1, 7, 1e-9]])
    np.testing.assert_allclose(space.point(values), [[25, np.log(2)], [5, np.log(1e-9)]])
    np.testing.assert_allclose(space.values(space.point(values)), values)
    np.testing.assert_allclose([space.low, space.high], [[0, -np.inf], [50, np.log(9)]])


def test_a_value_on_its_bound_can_be_fixed_there():
    rng = np.random.default_rng(0)
    parameters = [
        Parameter(f"x{i}", low, low * rng.uniform(1, 1e3), rng.uniform(), log=i % 2 == 1)
        for i, low in enumerate(np.geomspace(1e-12, 10, 200))
    ]
    space = Space(parameters, {})
    for edge, limits in (
        (space.low, [p.low for p in parameters]),
        (space.high, [p.high for p in parameters]),
    ):
        pinned = Space(parameters, dict(zip(space.names, space.values(edge), strict=True)))
        np.testing.assert_allclose(pinned.values(np.empty(0)), limits, rtol=1e-13)


def test_slopes_are_the_values_derivatives():
    space, point = Space(PARAMETERS, {}), np.array([3.0, -1.0, 0.4])
    differences = (space.values(point + 1e-6) - space.values(point - 1e-6)) / 2e-6
    np.testing.assert_allclose(space.slopes(point), differences, rtol=1e-7)


def test_parameters_on_a_bound_are_named():
    space = Space(PARAMETERS, {})
    assert space.on_bound(space.point(np.array([0.0, 1e9, 9.0]))) == ["decay", "variance"]
    assert space.on_bound(space.point(np.array([0.5, 0.0, 1e-30]))) == []


@pytest.mark.parametrize(
    ("fixed", "cause"),
    [
        ({"speed": 1}, "no parameter 'speed'"),
        ({"decay": 2}, "from 0 to 1"),
        ({"level": np.nan}, "cannot be nan"),
    ],
)
def test_a_bad_fixed_value_is_refused_by_name(fixed, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        Space(PARAMETERS, fixed)
    assert refusal.value.field == f"fixed.{next(iter(fixed))}"
