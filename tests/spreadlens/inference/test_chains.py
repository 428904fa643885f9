"""R-hat, effective size and frozen chains."""

import numpy as np
import pytest
from scipy import signal

from spreadlens.inference.chains import mixing


def chains(persistence=0.0, count=4, draws=1000):
    shocks = np.random.default_rng(0).normal(size=(count, draws))
    return signal.lfilter([1], [1, -persistence], shocks)


@pytest.mark.parametrize("count", [1, 4])
def test_independent_draws_have_converged(count):
    assert not mixing({"a": chains(count=count)}).faults


def test_the_effective_size_is_an_autoregressions():
    assert mixing({"a": chains(0.8, draws=20_000)}).ess_min == pytest.approx(80_000 * 0.2 / 1.8, rel=0.1)


def test_slow_chains_are_named():
    [fault] = mixing({"quick": chains(), "slow": chains(0.9)}).faults
    assert "'slow'" in fault
    assert "quick" not in fault


def test_chains_in_different_places_disagree():
    assert "disagree on 'a'" in mixing({"a": chains() + np.array([[0], [0], [0], [1.5]])}).faults[0]


def test_one_drifting_chain_disagrees_with_itself():
    assert mixing({"a": chains(count=1) + np.linspace(0, 3, 1000)}).rhat_max > 1.05


@pytest.mark.parametrize("count", [1, 4], ids=["alone", "among three good ones"])
@pytest.mark.parametrize("since", [0, 500])
def test_a_frozen_chain_has_not_converged(count, since):
    draws = chains(count=count)
    draws[0, since:] = 0.0
    assert "frozen" in mixing({"a": draws}).faults[0]


@pytest.mark.parametrize(
    "draws", [chains(draws=4), np.where(chains() > 3, np.nan, chains())], ids=["short", "NaN"]
)
def test_chains_that_cannot_be_judged_have_not_converged(draws):
    assert mixing({"a": draws}).faults
