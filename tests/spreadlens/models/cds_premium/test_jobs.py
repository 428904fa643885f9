"""Recovery of simulated truth, and the three verbs through the service's own checks."""

import copy

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from spreadlens.errors import InputError
from spreadlens.examples import example_file
from spreadlens.markets.units import BP
from spreadlens.models.cds_premium.decompose import decompose
from spreadlens.models.cds_premium.fit import fit
from spreadlens.models.cds_premium.shares import ordered_shares
from spreadlens.models.cds_premium.simulate import simulate
from spreadlens.models.cds_premium.stress import CdsPremiumStress
from spreadlens.risk import engine
from spreadlens.risk.scenarios import Plan, Scenario
from spreadlens.schemas.models.cds_premium import CONTRACT
from tests.support.data import real_file
from tests.support.desk import Desk

EXAMPLE = CONTRACT.examples["fit"]


@pytest.fixture(scope="module")
def fitted():
    return Desk().fit(EXAMPLE)


def example(role):
    return pd.read_csv(example_file(f"simulated-cds_premium-{role}"))


def changed(role, **changes):
    request = copy.deepcopy(EXAMPLE)
    request["inputs"][role] |= changes
    return request


def doubts(done):
    return [warning["message"] for warning in done.warnings if warning["code"] == "not_identified"]


def stress(fitted, *shocks, **request):
    return Desk().stress(
        fitted, **{"scenarios": [{"name": "s", "shocks": list(shocks)}], "paths": 2000, **request}
    )


def test_simulated_components_and_shares_come_back():
    rng = np.random.default_rng(0)
    truth = simulate(rng, dates=3000)
    tables = decompose(truth.sample, fit(truth.sample).estimate, rng, horizons=[1, 13], draws=200).tables
    expected = np.stack([truth.expected_loss, truth.risk_premium], axis=-1).ravel() / BP
    np.testing.assert_allclose(tables["components"]["value_bp"], expected)
    shares = tables["variance_shares"]
    miss = np.abs(shares["share"] - ordered_shares(truth.var, [1, 13]).ravel())
    assert (miss < shares["high"] - shares["low"]).all()  # about four standard errors
    assert miss.max() < 0.06
    np.testing.assert_allclose(shares.groupby("horizon")["share"].sum(), 1)


def test_the_price_of_risk_by_hand():
    dates = pd.bdate_range("2020-01-06", periods=3)
    desk = Desk(
        cds=pd.DataFrame({"date": dates, "x": [150.0, 20, 30]}),
        pd=pd.DataFrame({"date": dates, "edf": [1.0, 1, 0]}),
    )
    inputs = {
        "cds": {"dataset": "cds", "unit": "bp"},
        "default_probability": {"dataset": "pd", "unit": "percent"},
    }
    done = desk.decompose(desk.fit({"model": "cds_premium", "inputs": inputs, "options": {"recovery": 0.5}}))
    np.testing.assert_allclose(done.tables["components"]["value_bp"], [50, 100, 50, -30, 0, 30])
    np.testing.assert_allclose(done.tables["price_of_risk"]["price_of_risk"], [2, -0.6, np.nan])
    assert {"tenor_assumed", "negative_risk_premium", "not_identified"} <= done.codes
    assert "variance_shares" not in done.tables


def test_monthly_probabilities_serve_daily_premia_until_they_stop():
    days = pd.bdate_range("2020-01-01", "2020-12-31")
    chances = pd.DataFrame(
        {"date": pd.date_range("2019-12-31", periods=9, freq="ME"), "x": np.arange(1.0, 10) / 10}
    )
    desk = Desk(cds=pd.DataFrame({"date": days, "x 1Y": 100 + np.sin(np.arange(len(days)) / 9)}), pd=chances)
    inputs = {
        "cds": {"dataset": "cds", "unit": "bp"},
        "default_probability": {"dataset": "pd", "unit": "percent"},
    }
    done = desk.decompose(desk.fit({"model": "cds_premium", "inputs": inputs}))
    loss = done.tables["price_of_risk"].set_index("date")["expected_loss_bp"]
    np.testing.assert_allclose(
        loss[["2020-01-02", "2020-02-28", "2020-03-02"]], [6, 12, 18]
    )  # 29 February is a Saturday
    assert loss["2020-10-15":].isna().all()
    assert "held_between_quotes" in done.codes


@pytest.mark.parametrize(
    ("request_", "message"),
    [
        (changed("cds", columns={"issuer_1 5Y": "issuer_1 1Y"}), "no 1Y column for 'issuer_1', only '5Y'"),
        (
            changed("default_probability", columns=["issuer_1 1Y", "issuer_2 1Y"]),
            "no series 'issuer_3', 'issuer_4'",
        ),
        (changed("default_probability", unit="bp"), "'percent' or 'decimal'"),
        (changed("default_probability", unit="decimal"), "percent"),
    ],
)
def test_refusals_name_their_cause(request_, message):
    with pytest.raises(InputError, match=message):
        Desk().fit(request_)


def test_a_probability_out_of_range_is_refused_by_date():
    chances = example("default_probability")
    chances.iloc[3, 2] = -0.2
    with pytest.raises(InputError, match=r"'issuer_2' is -0\.2% on 2014-01-24"):
        Desk(bad=chances).fit(changed("default_probability", dataset="bad"))


def test_decimals_declared_as_per_cent_are_not_identified():
    chances = example("default_probability")
    chances.iloc[:, 1:] /= 100
    done = Desk(small=chances).fit(changed("default_probability", dataset="small"))
    assert "Check the `unit`" in done.warnings[0]["message"]
    assert not done.diagnostics["identified"]


def test_one_driver_given_as_both_risks_is_not_identified():
    done = Desk().fit(changed("drivers", liquidity=EXAMPLE["inputs"]["drivers"]["credit"]))
    assert not done.diagnostics["identified"]
    split = Desk().decompose(done, options={"draws": 20})
    assert "order_matters" in split.codes
    assert split.tables["variance_shares"].query("driver == 'leverage (credit)'")["share_min"].max() < 1e-6
    assert np.isfinite(Desk().stress(done, paths=500).tables["tail"]["var_pct"]).all()


def test_an_explosive_var_is_not_converged():
    assert (
        not Desk()
        .fit({**EXAMPLE, "fixed": {"leverage.leverage.lag1": 1.2, "leverage.leverage.lag2": 0}})
        .diagnostics["converged"]
    )


def test_other_drivers_are_refused_by_name(fitted):
    drivers = {"credit": {"dataset": "simulated-cds_premium-drivers", "columns": {"debt": "leverage"}}}
    with pytest.raises(InputError, match="these inputs have 'debt'"):
        Desk().decompose(fitted, inputs={"drivers": drivers})


def test_a_drivers_shock_has_its_true_effect_and_then_fades(fitted):
    done = stress(fitted, {"risk": "credit", "sd": 1, "series": ["leverage"]})
    path = done.tables["responses"]["change_bp"]
    assert path[0] == pytest.approx(done.tables["impact"]["change_bp"].mean())
    assert path[0] == pytest.approx(3.3 * example("drivers")["leverage"].std(), rel=0.12)
    assert path.iloc[-1] < path.max()


def test_shocks_in_bp_add_that_to_the_average_premium(fitted):
    done = stress(fitted, {"risk": "credit", "bp": 40}, {"risk": "liquidity", "bp": -15})
    assert done.tables["impact"]["change_bp"].mean() == pytest.approx(25)


def test_a_smooth_expected_loss_is_shocked_only_by_name_and_then_with_a_warning():
    chances = example("default_probability")
    chances.iloc[:, 1:] = example("cds").iloc[:, 1:].ewm(span=50).mean() / 200
    desk = Desk(smooth=chances)
    done = desk.fit(changed("default_probability", dataset="smooth"))
    shock = {"risk": "credit", "sd": 1, "series": ["expected_loss"]}
    assert "outsized_response" not in desk.stress(done, paths=200).codes
    assert (
        "outsized_response"
        in desk.stress(done, scenarios=[{"name": "s", "shocks": [shock]}], paths=200).codes
    )


def test_quarterly_probabilities_are_held_for_a_quarter():
    desk = Desk(quarterly=example("default_probability")[::13])
    assert (
        desk.fit(changed("default_probability", dataset="quarterly"))
        .tables["totals"]["model_bp"]
        .notna()
        .all()
    )


def test_a_driver_with_no_effect_cannot_be_sized_in_bp():
    drivers = example("drivers").assign(volatility=1.0)
    desk = Desk(still=drivers)
    done = desk.fit(changed("drivers", other={"dataset": "still", "columns": ["volatility"]}))
    assert "constant_driver" in done.codes
    with pytest.raises(InputError, match="Size it in `sd`"):
        desk.stress(done, scenarios=[{"name": "s", "shocks": [{"risk": "other", "bp": 10}]}])


def test_with_no_drivers_the_shock_is_to_expected_loss():
    request = copy.deepcopy(EXAMPLE)
    del request["inputs"]["drivers"]
    done = Desk().stress(Desk().fit(request), paths=500)
    assert set(done.tables["impact"]["scenario"]) == {"credit"}
    assert (done.tables["impact"]["change_bp"] > 0).all()


def true_tail(truth, level):
    """Of the loss of a one-year zero over two weeks, from the simulation's own VAR."""
    constant, transition = truth.var.coefficients[:, 0], truth.var.coefficients[:, 1:]
    now, ones = truth.sample.history[-1], np.array([0, 0, 0, 1, 1])
    mean = ones @ (constant + transition @ (constant + transition @ now) - now)
    variance = ones @ (truth.var.covariance + transition @ truth.var.covariance @ transition.T) @ ones
    return 100 * (mean + stats.norm.ppf(level) * np.sqrt(variance))


@pytest.mark.slow
def test_the_tail_is_on_average_that_of_the_true_dynamics():
    """One date's volatility is a noisy estimate, so the ratio is judged in its standard errors."""
    ratios = []
    for rng in np.random.default_rng(0).spawn(25):
        truth = simulate(rng, names=1)
        model = CdsPremiumStress(truth.sample, fit(truth.sample).estimate, rng)
        tail = engine.stress(model, Plan((Scenario("none", ()),), paths=5000), rng).tables["tail"]
        ratios.append(tail["var_pct"][0] / true_tail(truth, 0.99))
    assert stats.sem(ratios) < 0.05
    assert np.mean(ratios) == pytest.approx(1, abs=3 * stats.sem(ratios))


def test_the_tail_follows_the_state_of_the_market(fitted):
    cds = example("cds")
    calm, rough = cds.copy(), cds.copy()
    calm.iloc[-20:, 1:] = cds.iloc[-21, 1:] + 0.2 * (cds.iloc[-20:, 1:] - cds.iloc[-21, 1:])
    rough.iloc[-20:, 1:] += 25 * np.random.default_rng(0).normal(size=(20, 1)).cumsum(axis=0).clip(-2)
    desk = Desk(calm=calm, rough=rough)
    low, high = (
        desk.stress(fitted, inputs={"cds": {"dataset": name, "unit": "bp"}}, paths=5000).tables["tail"]
        for name in ("calm", "rough")
    )
    assert high["var_pct"][0] > 3 * low["var_pct"][0] > 0


def test_a_past_stress_is_the_same_whether_or_not_the_premia_go_on(fitted):
    desk = Desk(short=example("cds")[:300])
    first, second = (
        desk.stress(fitted, date=example("cds")["date"][299], paths=1000, **inputs).tables
        for inputs in ({}, {"inputs": {"cds": {"dataset": "short", "unit": "bp"}}})
    )
    for name in ("impact", "tail", "responses"):
        pd.testing.assert_frame_equal(first[name], second[name])
    np.testing.assert_allclose(first["impact"]["base_bp"][:4], example("cds").iloc[299, 1:].astype(float))


def test_an_unrelated_driver_or_cds_is_named(fitted):
    walks = np.random.default_rng(0).normal(size=(520, 4)).cumsum(axis=0)
    cds = example("cds")
    cds.iloc[:, 1:] = 120 * np.exp(0.02 * walks)
    desk = Desk(walk=example("drivers").assign(volatility=walks[:, 0]), cds=cds)
    assert fitted.diagnostics["identified"]
    (doubt,) = doubts(desk.fit(changed("drivers", other={"dataset": "walk", "columns": ["volatility"]})))
    assert doubt.startswith("The driver 'volatility' fails the placebo test")
    assert "`default_probability` fails" in " ".join(doubts(desk.fit(changed("cds", dataset="cds"))))


@pytest.mark.parametrize(("factor", "words"), [(-1.0, "negative"), (0.2, "negative on average"), (1e200, "")])
def test_nonsense_premia_are_refused_or_not_identified(factor, words):
    cds = example("cds")
    cds.iloc[:, 1:] *= factor
    try:
        reasons = doubts(Desk(cds=cds).fit(changed("cds", dataset="cds")))
    except InputError as error:
        reasons = [str(error)]
    assert any(words in reason for reason in reasons)


def test_real_premia_and_drivers():
    """No real default frequencies are public, so a constant stands in for them."""
    cds = real_file("interbank/bank_cds_term_structure_daily.csv")
    quotes = pd.read_csv(cds).filter(regex="^date$|_1y$")
    chances = quotes.assign(**dict.fromkeys(quotes.columns[1:], 0.2))
    desk = Desk(cds=cds, chances=chances, vstoxx=real_file("interbank/vstoxx_daily.csv"))
    inputs = {
        "cds": {"dataset": "cds", "unit": "bp"},
        "default_probability": {"dataset": "chances", "unit": "percent"},
        "drivers": {"other": {"dataset": "vstoxx"}},
    }
    done = desk.fit({"model": "cds_premium", "inputs": inputs, "frequency": "weekly"})
    shares = (
        desk.decompose(done, options={"draws": 100})
        .tables["variance_shares"]
        .query("horizon == 1")
        .set_index("driver")
    )
    assert done.diagnostics["converged"]
    assert done.diagnostics["identified"]
    assert shares["low"]["vstoxx"] > 0.05
    assert shares["share"]["expected_loss"] == 0
