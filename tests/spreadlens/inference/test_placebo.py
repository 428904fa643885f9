import numpy as np
import pytest
from statsmodels.regression.linear_model import OLS

from spreadlens.inference.placebo import LEVEL, placebo_test


def walks(rng, dates, columns=1):
    return rng.standard_normal((dates, columns)).cumsum(axis=0)


def with_gaps(rng, values):
    values = np.where(rng.random(values.shape) < 0.15, np.nan, values)
    values[: len(values) // 5, 0] = np.nan
    return values


@pytest.mark.slow
@pytest.mark.parametrize(("dates", "periods_a_year"), [(300, 52), (251, 260), (72, 12)])
def test_unrelated_walks_have_uniform_p_values_through_gaps(dates, periods_a_year):
    rng, samples = np.random.default_rng(dates), 100
    found = np.array(
        [
            placebo_test(
                with_gaps(rng, walks(rng, dates, 3)),
                with_gaps(rng, walks(rng, dates, 2)),
                periods_a_year,
                walks(rng, dates),
            ).p_value
            for _ in range(samples)
        ]
    )
    assert abs(found.mean() - 0.5) < 3 * np.sqrt(1 / 12 / samples)
    assert np.mean(found < LEVEL) < LEVEL + 3 * np.sqrt(LEVEL * (1 - LEVEL) / samples)


def test_the_share_is_the_partial_r_squared_of_13_week_changes_of_4_week_averages():
    spread, other, own = walks(np.random.default_rng(1), 300, 3).T
    proxy = spread + other + own

    def changes(levels):
        averages = np.convolve(levels, np.ones(4) / 4, "valid")
        return averages[13:] - averages[:-13]

    design = np.column_stack([np.ones(284), changes(other), changes(spread)])
    short, full = (OLS(changes(proxy), design[:, :k]).fit().ssr for k in (2, 3))
    found = placebo_test(spread, proxy, 52, other)
    assert found.explained == pytest.approx(1 - full / short)
    assert found.passed
    assert not found.reasons("The proxy", "Try another.")
    assert placebo_test(spread * 1e200, proxy * 1e-200, 52, other).explained == pytest.approx(found.explained)


def test_a_proxy_that_only_repeats_the_other_fails():
    spread, noise = walks(np.random.default_rng(2), 300, 2).T
    other = spread + noise / 3
    assert placebo_test(spread, other, 52).passed
    (reason,) = placebo_test(spread, 2 * other + 1, 52, other).reasons("The proxy", "Try another.")
    assert reason.startswith("The proxy fails the placebo test: 100%")


@pytest.mark.parametrize(
    "proxy", [np.ones(100), np.arange(100.0), np.full(100, np.nan), np.r_[1.0, 2, 4, np.full(97, np.nan)]]
)
def test_a_proxy_with_nothing_to_say_fails(proxy):
    assert placebo_test(walks(np.random.default_rng(3), 100), proxy, 52).p_value == 1
