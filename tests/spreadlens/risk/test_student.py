import numpy as np
import pytest
from scipy.stats import norm

from spreadlens.risk.student import StudentChanges


def rng():
    return np.random.default_rng(0)


def drawn(changes, days=1, frequency="daily"):
    return StudentChanges.of(changes.cumsum(axis=0), frequency, days).draw(rng(), 50_000)


@pytest.mark.parametrize(
    ("frequency", "days", "periods"), [("daily", 1, 1), ("daily", 10, 10), ("weekly", 10, 2)]
)
@pytest.mark.parametrize("degrees", [4, 1000])
def test_one_change_in_a_hundred_passes_the_99th_percentile(frequency, days, periods, degrees):
    """Many independent series stand in for many dates."""
    random = rng()
    found = StudentChanges.of(random.standard_t(degrees, (400, 300)).cumsum(axis=0), frequency, days)
    limits = np.quantile(found.draw(random, 4000), 0.99, axis=0)
    later = random.standard_t(degrees, (periods, 500, 300)).sum(axis=0)
    assert 0.007 < (later > limits).mean() < 0.014


def test_a_hedge_stays_a_hedge_when_one_leg_turns_volatile():
    common, own = rng().standard_normal((2, 500))
    common[-40:] *= 20
    paths = drawn(np.column_stack([common, common + own]))
    assert np.quantile(paths[:, 0], 0.95) > 20
    assert np.quantile(paths[:, 1] - paths[:, 0], 0.95) < 2.5


def test_a_long_horizon_does_not_count_on_calm_to_last():
    changes = rng().standard_normal((1000, 5)) * np.repeat([1.0, 0.1], [800, 200])[:, None]
    assert drawn(changes, 250).std() / np.sqrt(250) > 3 * drawn(changes).std()


@pytest.mark.parametrize(("days", "share_moving", "size"), [(1, 0.2, 5**0.5), (10, 1.0, 10**0.5)])
def test_series_that_are_quoted_weekly_on_a_daily_grid_keep_their_tail(days, share_moving, size):
    levels = rng().standard_normal((401, 200)).cumsum(axis=0)
    levels[np.arange(401) % 5 > 0] = levels[1:, 0] = np.nan
    lone, *limits = np.quantile(StudentChanges.of(levels, "daily", days).draw(rng(), 4000), 0.99, axis=0)
    assert lone == pytest.approx(0, abs=1e-5)
    assert 0.005 < share_moving * norm.sf(np.array(limits) / size).mean() < 0.015


@pytest.mark.parametrize("dates", [1, 2, 15, 21, 22])
def test_any_history_however_short_gives_finite_paths(dates):
    assert np.isfinite(drawn(rng().standard_normal((dates, 2)), days=10)).all()
