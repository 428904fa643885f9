"""The three verbs, through the service's own checks and stored forms."""

import copy

import numpy as np
import pandas as pd
import pytest

from spreadlens.errors import InputError
from spreadlens.examples import example_file
from spreadlens.schemas.models.afns import CONTRACT
from tests.spreadlens.models.afns.real_case import REQUEST, datasets
from tests.support.data import real_file
from tests.support.desk import Desk, example_jobs

pytestmark = pytest.mark.slow

EXAMPLE = {**CONTRACT.examples["fit"], "options": {**CONTRACT.examples["fit"]["options"], "starts": 1}}


@pytest.fixture(scope="module")
def fitted():
    return example_jobs("afns")["fit"]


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
    with pytest.raises(InputError, match=r"'insurer\.constant'"):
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


def example(role):
    return pd.read_csv(example_file(f"simulated-afns-{role}"))


def test_a_stress_starts_from_the_quotes(fitted):
    base = example_jobs("afns")["stress"].tables["impact"].groupby(["series", "tenor"])["base_bp"].first()
    last = {role: 100 * example(role).iloc[-1, 1:] for role in ("corporate", "interbank", "secured")}
    assert base["bank_a", "5Y"] == pytest.approx(last["corporate"]["bank_a 5Y"])
    spread = last["interbank"]["interbank 3M"] - last["secured"]["repo 3M"]
    assert base["interbank-repo", "3M"] == pytest.approx(spread)


def test_a_stress_at_a_past_date_ignores_what_came_after(fitted):
    tables = {role: example(role).head(150) for role in EXAMPLE["inputs"]}
    inputs, day = (
        {role: {"dataset": role, "unit": "percent"} for role in tables},
        tables["secured"]["date"][149],
    )
    whole, cut = (
        Desk().stress(fitted, date=day, paths=500),
        Desk(**tables).stress(fitted, inputs=inputs, paths=500),
    )
    for name in ("impact", "portfolio", "tail"):
        pd.testing.assert_frame_equal(whole.tables[name], cut.tables[name])


def test_a_stress_early_in_the_sample_says_that_it_knows_little(fitted):
    done = Desk().stress(fitted, date=example("secured")["date"][0], paths=500)
    assert "short_history" in done.codes
    assert (done.tables["tail"]["var_pct"] > 0).all()


def test_real_stand_in_curves_fit_closely_but_are_not_the_spreads_credit():
    desk = Desk(**datasets(real_file))
    done = desk.fit({**REQUEST, "options": {**REQUEST["options"], "starts": 2}})
    assert done.diagnostics["converged"]
    assert done.tables["curves"]["rmse_bp"].max() < 27
    assert "persistent_errors" in done.codes
    assert not done.diagnostics["identified"]
    assert any("is larger than the spread" in warning["message"] for warning in done.warnings)
    crisis, calm = (
        desk.stress(done, date=day, paths=5000).tables["tail"].query("scenario == 'base'")
        for day in ("2008-11-14", "2013-11-15")
    )
    assert crisis["var_pct"].iloc[0] > 3 * calm["var_pct"].iloc[0]
    for tail in (crisis, calm):
        assert (tail["var_pct"] / tail["historical_var_pct"]).between(0.5, 2).all()
