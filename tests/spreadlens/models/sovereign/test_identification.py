"""A split is identified only if its drivers have to do with the yields, and no option turns it."""

from dataclasses import replace

import numpy as np
import pytest

from spreadlens.errors import InputError
from spreadlens.intake.panel import Column, Panel
from spreadlens.models.sovereign.fit import fit
from spreadlens.models.sovereign.sample import sample_of
from spreadlens.models.sovereign.settings import Settings
from spreadlens.models.sovereign.simulate import simulate

QUICK = Settings("ar1", starts=1, rank=0)


@pytest.fixture(scope="module")
def small():
    return simulate(np.random.default_rng(5), 400, ["a", "b"], dynamics=["ar1"])


def reasons(world, settings=QUICK, **drivers):
    sample = sample_of(world.sample.yields, "daily", {"credit": world.drivers["credit"], **drivers})
    return " ".join(fit(sample, np.random.default_rng(0), settings).verdict.not_identified)


def walk(world, seed):
    steps = np.random.default_rng(seed).normal(0, 2e-4, (400, 1))
    return Panel.of(world.sample.yields.dates, [Column("walk")], 0.02 + steps.cumsum(axis=0))


@pytest.mark.parametrize("role", ["credit", "market_credit", "market_liquidity", "macro"])
def test_a_random_walk_fails_the_placebo_test_in_any_role(small, role):
    failures = [
        f"`{role}` input fails the placebo" in reasons(small, **{role: walk(small, s)}) for s in range(4)
    ]
    assert sum(failures) >= 3


def test_true_drivers_pass_and_one_whose_effects_are_pinned_is_not_tested(small):
    pins = {f"{country}.{f}_on_macro_walk": 0.0 for country in "ab" for f in ("level", "slope", "curvature")}
    assert not reasons(small, replace(QUICK, fixed=pins), macro=walk(small, 0))


def test_negative_cds_are_not_identified_and_huge_ones_are_refused(small):
    credit = small.drivers["credit"]
    assert "negative on every date" in reasons(small, credit=replace(credit, values=-credit.values))
    with pytest.raises(InputError, match="'credit a 5Y', 'credit b 5Y' has values over"):
        reasons(small, credit=replace(credit, values=1e200 * credit.values))


def test_a_part_whose_sign_differs_from_the_plainest_models_is_not_identified(small):
    wrong = replace(QUICK, fixed={"b.level_on_credit_b": -1.0})
    assert "The sign of the credit part of 'b 10Y'" in reasons(small, wrong)
