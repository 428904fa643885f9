"""The three verbs, through the service's own checks and stored forms."""

import copy

import numpy as np
import pytest

from spreadlens.errors import InputError
from spreadlens.schemas.models.afns import CONTRACT
from tests.spreadlens.models.afns.real_case import REQUEST, datasets
from tests.support.data import real_file
from tests.support.desk import Desk

EXAMPLE = {**CONTRACT.examples["fit"], "options": {**CONTRACT.examples["fit"]["options"], "starts": 1}}


@pytest.fixture(scope="module")
def fitted():
    return Desk().fit(EXAMPLE)


def changed(role, **changes):
    request = copy.deepcopy(EXAMPLE)
    (request["options"] if role == "options" else request["inputs"][role]).update(changes)
    return request


def changes(fitted, shock):
    done = Desk().stress(fitted, scenarios=[{"name": "s", "shocks": [shock]}], paths=500)
    return done.tables["impact"].set_index(["series", "years"])["change_bp"].sort_index()


def test_components_are_differences_of_the_fitted_curves(fitted):
    table = Desk().decompose(fitted, options={"draws": 0}).tables["components"].query("years == 0.5")
    parts = table.pivot(index="date", columns=["series", "component"], values="value_bp")
    curve = (
        fitted.tables["fitted"]
        .query("years == 0.5")
        .pivot(index="date", columns="series", values="fitted_bp")
    )
    for series in ("interbank-repo", "interbank-government"):
        np.testing.assert_allclose(parts[series, "credit"], curve["bank_aa"] - curve["repo"], atol=1e-9)
        np.testing.assert_allclose(
            parts[series, "liquidity"], curve["interbank"] - curve["bank_aa"], atol=1e-9
        )
    np.testing.assert_allclose(
        parts["interbank-government", "convenience"], curve["repo"] - curve["government"], atol=1e-9
    )
    assert not parts["interbank-repo", "convenience"].any()


def test_the_counterfactual_holds_liquidity_at_its_calm_mean(fitted):
    tables = Desk().decompose(fitted, tenors=["12M"], options={"draws": 0}).tables
    totals, held = (tables[name].query("series == 'interbank-repo'") for name in ("totals", "counterfactual"))
    calm = totals.query("date <= '2016-12-30'")["liquidity_bp"].mean()
    np.testing.assert_allclose(held["counterfactual_bp"], totals["credit_bp"] + calm)


def test_a_decompose_may_stop_before_the_calm_period_does_and_price_other_tenors(fitted):
    done = Desk().decompose(fitted, end="2015-02-06", tenors=["9M", "2Y"], options={"draws": 20})
    assert done.tables["totals"]["observed_bp"].isna().all()
    assert done.tables["totals"]["credit_high_bp"].notna().all()
    assert {"extrapolated", "few_draws"} <= done.codes


def test_classes_may_leave_but_not_join(fitted):
    def split(columns):
        corporate = {**EXAMPLE["inputs"]["corporate"], "columns": columns}
        return Desk().decompose(fitted, inputs={"corporate": corporate}, options={"draws": 0})

    assert split(["bank_aa 3M", "bank_aa 5Y"]).tables["totals"]["credit_bp"].notna().all()
    with pytest.raises(InputError, match="no class 'insurer'"):
        split({"bank_aa 3M": "bank_aa 3M", "insurer 3M": "bank_a 3M"})


@pytest.mark.parametrize(
    ("request_", "message"),
    [
        (changed("options", anchor="AAA"), "no class 'AAA'.*'bank_a', 'bank_aa'"),
        (changed("options", baseline_end="2007-08-09"), "2007-08-09 is outside the sample"),
        (changed("secured", columns=["repo 3M", "repo 12M"]), "'6M', which `secured` lacks"),
        (
            changed("corporate", columns={"bank_aa 3M": "bank_aa 3M", "repo 3M": "bank_a 3M"}),
            "cannot be called 'repo'",
        ),
        ({**EXAMPLE, "end": "2015-02-06"}, "has 6 dates"),
        ({**EXAMPLE, "fixed": {"kappa_level": -0.5}}, "kappa_level cannot be -0.5"),
    ],
)
def test_refusals_name_their_cause(request_, message):
    with pytest.raises(InputError, match=message):
        Desk().fit(request_)


def test_a_credit_shock_moves_each_class_by_its_loading(fitted):
    moved, values = (
        changes(fitted, {"risk": "credit", "bp": 50}),
        fitted.tables["parameters"].set_index("name")["value"],
    )
    for series, expected in {
        "government": 0,
        "repo": 0,
        "bank_aa": 50,
        "interbank-repo": 50,
        "bank_a": 50 * values["bank_a.credit_level"],
    }.items():
        np.testing.assert_allclose(moved[series], expected, atol=1e-9)


def test_a_credit_shock_in_sd_is_sized_by_the_credit_part(fitted):
    credit = fitted.tables["totals"].query("series == 'interbank-repo' and years == 0.25")["credit_bp"]
    moved = changes(fitted, {"risk": "credit", "sd": 2})
    np.testing.assert_allclose(moved["interbank-repo"], 2 * credit.std(ddof=0))


def test_a_liquidity_shock_moves_only_the_interbank_curve_and_fades(fitted):
    moved = changes(fitted, {"risk": "liquidity", "bp": 30})
    assert moved["interbank", 0.25] == pytest.approx(30)
    assert 0 < moved["interbank", 1.0] < 30
    assert not moved[["government", "repo", "bank_a", "bank_aa"]].any()


def test_a_shock_may_name_its_factor(fitted):
    moved = changes(fitted, {"risk": "liquidity", "sd": 2, "series": ["convenience"]})
    size = fitted.tables["states"].query("state == 'convenience'")["value"].std(ddof=0)
    np.testing.assert_allclose(moved["repo"], 2e4 * size)
    assert not moved["government"].any()


def test_the_tail_matches_the_curves_own_history(fitted):
    book = [{"name": "zero", "positions": [{"series": "bank_aa", "years": 5, "value": 1}]}]
    done = Desk().stress(fitted, portfolios=book, horizon_days=5, levels=[0.8413], paths=20_000)
    moves = fitted.tables["fitted"].query("series == 'bank_aa' and years == 5")["fitted_bp"].diff()
    assert done.tables["tail"]["var_pct"][0] == pytest.approx(5 * moves.std() / 100, rel=0.2)


def test_real_stand_in_curves_fit_within_the_papers_error():
    done = Desk(**datasets(real_file)).fit({**REQUEST, "options": {**REQUEST["options"], "starts": 2}})
    assert done.diagnostics["converged"]
    assert done.diagnostics["identified"]
    assert done.tables["curves"]["rmse_bp"].max() < 27
    assert "persistent_errors" in done.codes
