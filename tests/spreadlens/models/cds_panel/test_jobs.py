"""The three verbs, through the service's own checks and stored forms."""

import copy

import numpy as np
import pandas as pd
import pytest

from spreadlens.errors import InputError
from spreadlens.examples import example_file
from spreadlens.schemas.models.cds_panel import CONTRACT
from tests.spreadlens.models.cds_panel.real_case import FILES, REQUEST
from tests.support.data import real_file
from tests.support.desk import Desk, example_jobs

pytestmark = pytest.mark.slow

EXAMPLE = CONTRACT.examples["fit"]


@pytest.fixture(scope="module")
def fitted():
    return example_jobs("cds_panel")["fit"]


def example(role):
    return pd.read_csv(example_file(f"simulated-cds_panel-{role}"))


def changed(role, **changes):
    request = copy.deepcopy(EXAMPLE)
    request["inputs"][role] |= changes
    return request


def stress(fitted, *shocks, **request):
    return Desk().stress(
        fitted, **{"scenarios": [{"name": "s", "shocks": list(shocks)}], "paths": 2000, **request}
    )


def test_default_probabilities_follow_the_premia(fitted):
    table = Desk().decompose(fitted, options={"draws": 10}).tables["default_probabilities"]
    one_year = table.query("series == 'bank_2' and years == 1")
    np.testing.assert_allclose(
        one_year["probability"], -np.expm1(-example("cds")["bank_2 1Y"] / 0.6e4), rtol=0.01
    )
    assert (table["low"] <= table["probability"]).all()
    assert (table["probability"] <= table["high"]).all()


def test_more_prime_banks_mean_more_credit(fitted):
    done = Desk().decompose(fitted, tenors=["1Y"], options={"draws": 0})
    credit = done.tables["prime_sensitivity"].set_index("prime_banks")["credit_bp"]
    assert credit.is_monotonic_increasing
    assert credit[4] == pytest.approx(done.tables["totals"]["credit_bp"].mean())


def test_tenors_are_refused_by_name(fitted):
    with pytest.raises(InputError, match="'6M', which `risk_free` lacks"):
        Desk().fit(changed("risk_free", columns=["ois 3M", "ois 12M"]))
    with pytest.raises(InputError, match="'2Y'"):
        Desk().decompose(fitted, tenors=["2Y"])


def test_unusable_columns_are_refused_with_the_cure():
    with pytest.raises(InputError, match="must be one curve"):
        Desk().fit(changed("unsecured", columns={"a 3M": "interbank 3M", "b 6M": "interbank 6M"}))
    with pytest.raises(InputError, match="No tenor can be read"):
        Desk().fit(changed("cds", columns={"bank": "bank_1 1Y"}))
    with pytest.raises(InputError, match="cannot be called 'liquidity'"):
        Desk().fit(changed("cds", columns={"liquidity 1Y": "bank_1 1Y"}))


def test_an_act360_premium_is_scaled_and_not_compounded():
    request = {**changed("cds", quote="act360", columns=["bank_1 5Y"]), "end": "2021-02-26"}
    observed = Desk().fit(request).tables["fitted"].query("series == 'bank_1'")["observed_bp"]
    np.testing.assert_allclose(observed, example("cds")["bank_1 5Y"][: len(observed)] * 365 / 360)


def test_a_credit_shock_is_the_split_of_shocked_quotes(fitted):
    cds = example("cds")
    cds.iloc[:, 1:] += 50
    totals = [
        Desk(moved=cds).decompose(fitted, inputs=inputs, options={"draws": 0}).tables["totals"].tail(3)
        for inputs in (None, {"cds": {"dataset": "moved", "unit": "bp"}})
    ]
    done = stress(fitted, {"risk": "credit", "bp": 50})
    impact = done.tables["impact"]
    np.testing.assert_allclose(impact["base_bp"], totals[0]["observed_bp"])
    np.testing.assert_allclose(impact["change_bp"], totals[1]["credit_bp"] - totals[0]["credit_bp"])
    np.testing.assert_allclose(done.tables["cds_impact"].query("years == 1")["change_bp"], 50)
    expected = 100 * np.expm1(-impact["change_bp"] / 1e4 * impact["years"]).mean()
    assert done.tables["portfolio"]["return_pct"][0] == pytest.approx(expected)


def test_a_bank_in_trouble_leaves_the_prime_average(fitted):
    book = [{"name": "own", "positions": [{"series": "bank_4", "years": 5, "coupon": 4, "value": 1}]}]
    bad, worse = (
        stress(fitted, {"risk": "credit", "bp": bp, "series": ["bank_4"]}, portfolios=book)
        for bp in (300, 3000)
    )
    assert (bad.tables["impact"]["change_bp"] > 0).all()
    np.testing.assert_allclose(bad.tables["impact"]["change_bp"], worse.tables["impact"]["change_bp"])
    assert -60 < worse.tables["portfolio"]["return_pct"][0] < bad.tables["portfolio"]["return_pct"][0] < -3


def test_a_liquidity_shock_moves_its_tenors_and_no_cds(fitted):
    done = stress(fitted, {"risk": "liquidity", "bp": 25, "tenors": ["6M"]})
    np.testing.assert_allclose(done.tables["impact"]["change_bp"], [0, 25, 0], atol=1e-9)
    np.testing.assert_allclose(done.tables["cds_impact"]["change_bp"], 0, atol=1e-9)


def test_a_fall_that_no_intensity_can_give_is_named(fitted):
    assert "shock_capped" not in stress(fitted, {"risk": "credit", "bp": -5}).codes
    (warning,) = stress(fitted, {"risk": "credit", "bp": -500, "series": ["bank_2"]}).warnings
    assert warning["code"] == "shock_capped"
    assert "CDS of 'bank_2' less" in warning["message"]


def test_a_long_tenor_that_a_vendor_repeats_does_not_spoil_the_verdict():
    cds = example("cds").assign(
        **{f"bank_1 {years}Y": lambda table: table["bank_1 5Y"] + 3 for years in (20, 30)}
    )
    assert Desk(long=cds).fit(changed("cds", dataset="long")).diagnostics["identified"]


def test_a_zero_shock_changes_nothing(fitted):
    done = stress(fitted, {"risk": "credit", "sd": 0})
    assert not done.tables["impact"]["change_bp"].any()
    assert done.tables["tail"]["var_pct"].nunique() == 1


@pytest.mark.parametrize("recent", [0.3, 1.0, 2.0])
def test_the_tail_follows_the_spreads_recent_moves(fitted, recent):
    tables = {role: example(role).set_index("date") for role in EXAMPLE["inputs"]}
    for table in tables.values():
        table.iloc[340:] = table.iloc[339] + recent * (table.iloc[340:] - table.iloc[339])
    steps = (tables["unsecured"]["interbank 12M"] - tables["risk_free"]["ois 12M"]).diff()
    book = [{"name": "year", "positions": [{"series": "interbank", "years": 1, "value": 1}]}]
    inputs = {role: {**given, "dataset": role} for role, given in EXAMPLE["inputs"].items()}
    done = Desk(**{role: table.reset_index() for role, table in tables.items()}).stress(
        fitted, inputs=inputs, portfolios=book, horizon_days=1, paths=20_000, levels=[0.95]
    )
    size = np.sqrt((steps**2).ewm(alpha=0.03).mean().iloc[-1])
    assert done.tables["tail"]["var_pct"][0] == pytest.approx(1.645 * size, rel=0.1)


def test_cds_that_are_quoted_once_a_week_give_much_the_same_tail(fitted):
    inputs = {"cds": {"dataset": "weekly", "unit": "bp"}}
    done = Desk(weekly=example("cds").iloc[4::5]).stress(fitted, inputs=inputs, paths=10_000)
    daily = example_jobs("cds_panel")["stress"].tables["tail"]["var_pct"][0]
    assert done.tables["tail"]["var_pct"][0] == pytest.approx(daily, rel=0.2)


def test_a_stress_starts_from_the_quotes():
    table = example_jobs("cds_panel")["stress"].tables["cds_impact"].query("scenario == 'freeze'")
    np.testing.assert_allclose(table["base_bp"], example("cds").iloc[-1, 1:].astype(float))


def test_a_stress_at_a_past_date_ignores_what_came_after(fitted):
    tables = {role: example(role).head(200) for role in EXAMPLE["inputs"]}
    inputs = {role: {**given, "dataset": role} for role, given in EXAMPLE["inputs"].items()}
    whole = Desk().stress(fitted, date=tables["cds"]["date"][199], paths=500)
    cut = Desk(**tables).stress(fitted, inputs=inputs, paths=500)
    for name in ("impact", "portfolio", "tail", "cds_impact"):
        pd.testing.assert_frame_equal(whole.tables[name], cut.tables[name])


def test_a_stress_early_in_the_sample_says_that_it_knows_little(fitted):
    done = Desk().stress(fitted, date=example("cds")["date"][3], paths=500)
    assert "short_history" in done.codes
    assert (done.tables["tail"]["var_pct"] > 0).all()


def test_a_stress_on_a_date_with_gaps(fitted):
    cds = example("cds")
    cds.iloc[-1, 1:] = cds.iloc[-2, 1:4] = np.nan
    request = {"inputs": {"cds": {"dataset": "gaps", "unit": "bp"}}, "paths": 1000}
    done = Desk(gaps=cds).stress(fitted, **request)
    assert "earlier_date" in done.codes
    assert done.summary["date"] == cds["date"].iloc[-2]
    assert (done.tables["tail"]["var_pct"] > 0).all()
    book = [{"name": "gone", "positions": [{"series": "bank_1", "years": 2, "value": 1}]}]
    with pytest.raises(InputError, match="'bank_1' has no CDS quote"):
        Desk(gaps=cds).stress(fitted, **request, portfolios=book)


def test_real_credit_at_12m_is_the_prime_banks_premium():
    desk = Desk(**{name: real_file(file) for name, file in FILES.items()})
    done = desk.fit({**REQUEST, "frequency": "weekly", "options": {"prime_banks": 5}})
    totals = desk.decompose(done, tenors=["12M"], options={"draws": 0}).tables["totals"]
    quotes = done.tables["fitted"].query("series != 'euribor' and years == 1")
    prime = quotes.groupby("date")["observed_bp"].apply(lambda day: day.nsmallest(5).mean())
    assert done.diagnostics["converged"]
    assert np.abs(totals.set_index("date")["credit_bp"] - prime).mean() < 3
    assert not done.diagnostics["identified"]  # the paper's credit is a third of this
    crisis, calm = (
        desk.stress(done, date=day, paths=5000).tables["tail"].iloc[0] for day in ("2008-11-14", "2013-11-15")
    )
    assert crisis["var_pct"] > 3 * calm["var_pct"]
    assert 0.5 < crisis["var_pct"] / crisis["historical_var_pct"] < 2
