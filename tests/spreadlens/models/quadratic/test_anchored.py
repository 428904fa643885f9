"""The variant whose credit is tied to the price of CDS."""

import numpy as np
import pandas as pd
import pytest

from spreadlens.errors import InputError
from spreadlens.examples import SEED
from spreadlens.models.quadratic.simulate import TYPICAL, simulate
from tests.spreadlens.models.quadratic.examples import QUICK, estimates, example, reasons
from tests.support.desk import Desk

pytestmark = pytest.mark.slow
CDS = example("cds").set_index("date")
INPUTS = QUICK["inputs"] | {"credit_proxy": {"dataset": "cds", "unit": "bp"}}
REQUEST = {"model": "quadratic", "inputs": INPUTS, "options": {"variant": "anchored", "starts": 4}}


def fit_to(cds, previous=None, **request):
    return Desk(cds=cds.reset_index()).fit(REQUEST | request, previous)


def longest(table, column):
    return table.query("years == 1")[column].to_numpy()


@pytest.fixture(scope="module")
def anchored():
    return fit_to(CDS)


def test_the_true_credit_is_recovered_in_bands_that_carry_betas_interval(anchored):
    truth = simulate(np.random.default_rng(SEED)).components
    credit = (truth["credit_expected"] + truth["credit_premium"])[:, -1] * 1e4
    beta = anchored.tables["parameters"].set_index("name").loc["beta"]
    assert anchored.diagnostics["converged"] is anchored.diagnostics["identified"] is True
    assert beta["low"] < TYPICAL["anchored"]["beta"] < beta["high"]
    assert not beta["fixed"]
    split = Desk().decompose(anchored, options={"draws": 128}).tables["totals"]
    low, value, high = (longest(split, f"credit{end}_bp") for end in ("_low", "", "_high"))
    assert np.mean((low < credit) & (credit < high)) > 0.95
    assert np.corrcoef(value, credit)[0, 1] > 0.95
    assert low.mean() < beta["low"] * CDS.mean(axis=None) < beta["high"] * CDS.mean(axis=None) < high.mean()


def test_beta_is_that_of_pass_through_on_the_longest_tenor(anchored):
    spreads = INPUTS["spreads"] | {"columns": ["interbank 12M"]}
    inputs = {
        "spreads": spreads,
        "credit": INPUTS["credit_proxy"],
        "liquidity_proxy": INPUTS["liquidity_proxy"],
    }
    other = Desk(cds=CDS.reset_index()).fit({"model": "pass_through", "inputs": inputs})
    assert estimates(anchored)["beta"] == pytest.approx(other.tables["parameters"]["value"][0])


def test_credit_is_a_fixed_beta_times_the_cds_nearest_one_year():
    with_5y = CDS.join((3 * CDS).rename(columns=lambda label: label.replace("1Y", "5Y")))
    done = fit_to(with_5y, fixed={"beta": 0.25})
    np.testing.assert_allclose(done.tables["cds"]["observed_bp"], CDS.mean(axis=1))
    credit = longest(done.tables["totals"], "credit_bp")
    np.testing.assert_allclose(credit, 0.25 * done.tables["cds"]["fitted_bp"])
    assert credit.mean() == pytest.approx(0.25 * CDS.mean(axis=None), rel=0.05)


def test_a_refit_starts_warm_though_beta_has_moved(anchored):
    done = fit_to(CDS, anchored, end="2020-12-31", options={"variant": "anchored"})
    assert done.diagnostics["warm_start"]
    assert estimates(done)["beta"] != estimates(anchored)["beta"]


def test_a_shock_in_bp_and_the_stress_work_as_in_separate(anchored):
    scenario = {"name": "s", "shocks": [{"risk": "credit", "bp": 20}]}
    impact = Desk().stress(anchored, scenarios=[scenario], paths=500).tables["impact"]
    assert impact["change_bp"][0] == pytest.approx(20)


def test_an_unrelated_or_a_safer_cds_is_not_identified():
    walk = pd.DataFrame({"x 1Y": 100 + np.random.default_rng(0).normal(size=len(CDS)).cumsum()}, CDS.index)
    assert "does not clearly pass into" in reasons(fit_to(walk), "not_identified")
    assert {"not_identified", "credit_mismatch"} <= fit_to(CDS / 20).codes


@pytest.mark.parametrize(
    ("cds", "window", "cause"),
    [(-CDS, {}, "positive price of credit"), (CDS, {"end": "2015-10-01"}, "give `beta` in `fixed`")],
)
def test_cds_that_cannot_anchor_are_refused(cds, window, cause):
    with pytest.raises(InputError, match=cause):
        fit_to(cds, **window)
