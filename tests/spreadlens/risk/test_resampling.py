import numpy as np
import pytest

from spreadlens.risk.resampling import FilteredChanges


@pytest.mark.parametrize("days", [2, 10, 500])
def test_draws_grow_with_the_root_of_time_and_keep_each_columns_size_and_their_correlation(days):
    rng = np.random.default_rng(days)
    path = rng.permutation(np.resize([1.0, -1.0], 400)).cumsum()
    levels = np.column_stack([path, -3 * path, np.where(np.arange(400) < 200, np.nan, path), np.ones(400)])
    drawn = FilteredChanges.of(levels, days_a_period=5).draw(days, rng, 20_000)
    np.testing.assert_allclose(drawn.std(axis=0), np.array([1, 3, 1, 0]) * np.sqrt(days / 5), rtol=0.03)
    np.testing.assert_allclose(drawn[:, 1], -3 * drawn[:, 0], atol=1e-9)


def test_the_first_move_after_stale_quotes_is_not_blown_up():
    steps = np.concatenate([np.resize([1.0, -1.0], 50), np.zeros(200), np.resize([1.0, -1.0], 50)])
    assert np.abs(FilteredChanges.of(steps.cumsum()[:, None], 5).changes).max() < 10.5
