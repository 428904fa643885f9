import numpy as np
import pytest
from scipy.stats import norm

from spreadlens.risk.historical import filtered_tail


def test_the_tail_follows_the_latest_volatility_and_the_root_of_the_horizon():
    rng = np.random.default_rng(0)
    samples = rng.normal(size=(60, 1000)) * np.where(np.arange(1000) < 800, 1.0, 3.0)
    found = np.mean([filtered_tail(pnl, 4, 0.975).value_at_risk for pnl in samples])
    assert found == pytest.approx(3 * 2 * norm.ppf(0.975), rel=0.07)


def test_no_history_gives_no_figure():
    assert np.isnan(filtered_tail(np.array([np.nan]), 1, 0.99).value_at_risk)
