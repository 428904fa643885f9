"""The reference figures come from a separate implementation of the same regressions."""

import numpy as np
import pytest

from tests.spreadlens.models.pass_through.real_case import BBB, EURIBOR, FILES, RECENT_EURIBOR, over_germany
from tests.support.data import real_file
from tests.support.desk import Desk

pytestmark = pytest.mark.slow
BETAS = ["beta_alone", "beta_given_liquidity"]


@pytest.fixture(scope="module")
def desk():
    return Desk(**{name: real_file(path) for name, path in FILES.items()})


def test_euribors_bands_hold_the_papers_mean_credit(desk):
    done = desk.fit(EURIBOR)
    betas = done.tables["pass_through"].set_index("tenor").loc[["3M", "12M"], BETAS]
    np.testing.assert_allclose(betas, [[0.23, -0.03], [0.32, 0.0]], atol=0.005)
    means = done.tables["totals"].groupby("years")[["credit_low_bp", "credit_high_bp"]].mean()
    assert means.loc[0.25, "credit_low_bp"] < 5.4 < means.loc[0.25, "credit_high_bp"]
    assert means.loc[1.0, "credit_low_bp"] < 20.8 < means.loc[1.0, "credit_high_bp"]


@pytest.mark.parametrize(
    ("window", "expected"), [({"end": "2009-12-31"}, [0.16, -0.04]), ({"start": "2010-01-01"}, [0.45, 0.41])]
)
def test_euribor_had_a_liquidity_crisis_and_then_a_credit_one(desk, window, expected):
    betas = desk.fit(EURIBOR | window).tables["pass_through"].set_index("tenor").loc["12M", BETAS]
    assert betas.tolist() == pytest.approx(expected, abs=0.005)


def test_italy_over_germany_is_two_thirds_credit(desk):
    done = desk.fit(over_germany("IT"))
    assert done.diagnostics["identified"]
    assert "no_liquidity_proxy" in done.codes
    assert done.summary["mean"][0]["credit_share"] == pytest.approx(2 / 3, abs=0.05)
    three = desk.fit(over_germany("ES", "FR", "IT")).tables["pass_through"]
    assert three["beta_alone"].tolist() == pytest.approx([0.79, 0.70, 0.79], abs=0.015)


def test_todays_euribor_is_split_though_it_is_often_negative(desk):
    done = desk.fit(RECENT_EURIBOR)
    assert done.diagnostics["identified"]
    assert "negative_non_credit" in done.codes
    shortest = done.summary["mean"][0]
    assert shortest["liquidity_bp"] < shortest["model_bp"] < 0 < shortest["credit_bp"]


def test_an_investment_grade_index_is_not_the_credit_of_bbb_bonds(desk):
    done = desk.fit(BBB)
    assert done.tables["pass_through"].loc[0, BETAS].tolist() == pytest.approx([2.78, 1.90], abs=0.01)
    assert not done.diagnostics["identified"]
    assert "credit_mismatch" in done.codes
