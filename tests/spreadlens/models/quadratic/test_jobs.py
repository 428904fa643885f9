"""Decompose and stress, through the service's own checks and stored forms."""

import numpy as np
import pytest

from spreadlens.errors import InputError
from spreadlens.examples.tables import example_table
from spreadlens.filters.quadratic import terms
from spreadlens.markets.units import BP
from spreadlens.models.quadratic.parameters import Specification
from spreadlens.models.quadratic.simulate import TYPICAL, simulate
from spreadlens.models.quadratic.system import Model
from tests.spreadlens.models.quadratic.examples import estimates, example, fit_with, reasons
from tests.support.desk import Desk

pytestmark = pytest.mark.slow
NO_BANDS = {"draws": 0}
NEWER = {"spreads": {"dataset": "newer", "unit": "bp"}}
ROLES = ("spreads", "credit_proxy", "liquidity_proxy")
SPLIT = ["credit_bp", "liquidity_bp"]


def stress(fit, *shocks, desk=None, **request):
    scenarios = [{"name": "s", "shocks": list(shocks)}]
    return (desk or Desk()).stress(fit, **{"scenarios": scenarios, "paths": 1000, **request})


def book(*positions):
    return [{"name": "book", "positions": list(positions)}]


def test_bands_hold_their_values_and_repeat_on_any_threads(fitted, monkeypatch):
    tables = Desk().decompose(fitted, options={"draws": 100}).tables
    parts, chances = tables["components"], tables["default_probabilities"]
    assert parts["value_bp"].between(parts["low_bp"] - 1e-9, parts["high_bp"] + 1e-9).all()
    assert chances["probability"].between(chances["low"] - 1e-12, chances["high"] + 1e-12).all()
    monkeypatch.setenv("SPREADLENS_THREADS", "3")
    assert Desk().decompose(fitted, options={"draws": 100}).tables["components"].equals(parts)


def test_default_probabilities_are_the_credit_parts_over_the_loss(fitted):
    done = fit_with({"fixed": estimates(fitted), "options": {"recovery": 0.4}})
    tables = Desk().decompose(done, tenors=["3M"], options=NO_BANDS).tables
    chances = tables["default_probabilities"]
    assert set(chances["horizon"]) == {"3M", "12M"}
    expected = tables["components"].query("component == 'credit_expected'")["value_bp"]
    for measure, spread in (("physical", expected), ("risk_neutral", tables["totals"]["credit_bp"])):
        found = chances[(chances["horizon"] == "3M") & (chances["measure"] == measure)]["probability"]
        np.testing.assert_allclose(found, spread / 1e4 * 0.25 / 0.6, rtol=0.005)


def test_pooled_has_its_own_components_and_a_term_premium(pooled):
    tables = Desk().decompose(pooled, options={"draws": 40}).tables
    assert set(tables["components"]["component"]) == {"credit", "liquidity", "interaction", "constant"}
    assert set(tables) == {"components", "totals", "term_premium"}
    premium = tables["term_premium"]
    np.testing.assert_allclose(premium["expected_bp"] + premium["premium_bp"], tables["totals"]["model_bp"])
    assert premium["premium_bp"].mean() == pytest.approx(pooled.tables["optima"]["premium_bp"][0])


def test_other_tenors_are_priced_and_far_ones_get_a_warning(fitted):
    done = Desk().decompose(fitted, tenors=["10Y", "2W", "6M"], options=NO_BANDS)
    assert done.tables["totals"]["observed_bp"][:3].notna().tolist() == [False, True, False]
    assert (done.tables["totals"][SPLIT] > 0).all(axis=None)
    assert "out to 10 years" in reasons(done, "extrapolated")


def test_newer_data_leave_the_past_and_need_not_repeat_it():
    done, spreads = fit_with({"end": "2019-12-31", "options": {"starts": 3}}), example("spreads")

    def totals(table):
        return Desk(newer=table).decompose(done, inputs=NEWER, options=NO_BANDS).tables["totals"][SPLIT]

    whole, past = totals(spreads), done.tables["totals"][SPLIT]
    np.testing.assert_allclose(whole[: len(past)], past)
    for first in (200, len(past) // 5):
        np.testing.assert_allclose(totals(spreads[first:]), whole[5 * first :])
    np.testing.assert_allclose(totals(spreads[300:]), whole[5 * 300 :], atol=4)


def test_a_fit_runs_on_one_date_of_one_tenor(fitted):
    desk = Desk(newer=example("spreads")[["date", "interbank 3M"]][-1:])
    (row,) = desk.decompose(fitted, inputs=NEWER, options={"draws": 40}).tables["totals"].itertuples()
    assert row.credit_low_bp < fitted.tables["totals"]["credit_bp"].iloc[-4] < row.credit_high_bp
    sizes = [
        stress(fitted, {"risk": "credit", "sd": 1}, **given).tables["shocked_states"].eval("stressed - base")
        for given in ({}, {"desk": desk, "inputs": NEWER})
    ]
    np.testing.assert_allclose(*sizes)


def test_newer_data_that_the_fit_misses_get_a_warning(fitted):
    spreads = example("spreads")
    spreads["interbank 1M"] += 60
    assert "stale_fit" in Desk(newer=spreads).decompose(fitted, inputs=NEWER, options=NO_BANDS).codes


def test_a_single_draw_gives_bands_and_a_warning(fitted):
    done = Desk().decompose(fitted, options={"draws": 1})
    assert done.tables["components"]["low_bp"].notna().all()
    assert "few_draws" in done.codes


@pytest.mark.parametrize("risk", ["credit", "liquidity"])
@pytest.mark.parametrize("bp", [50, -3])
def test_a_shock_in_bp_moves_the_shortest_tenor_by_that_much(fitted, risk, bp):
    impact = stress(fitted, {"risk": risk, "bp": bp}, date="2019-07-05").tables["impact"]
    assert impact["change_bp"][0] == pytest.approx(bp)
    np.testing.assert_allclose(impact["base_bp"], example("spreads").set_index("date").loc["2019-07-05"])


def test_a_past_stress_knows_nothing_later_but_the_parameters(fitted):
    day, shock = "2017-01-06", {"risk": "credit", "sd": 2}
    later_changed = example("spreads").set_index("date")
    later_changed.loc["2017-01-07":] *= 3
    desk = Desk(newer=later_changed.reset_index())
    whole, other = stress(fitted, shock, date=day), stress(fitted, shock, date=day, desk=desk, inputs=NEWER)
    for name, table in whole.tables.items():
        assert table.equals(other.tables[name]), name
    known = fitted.tables["states"].query("state == 'credit' and date <= @day")["value"]
    assert whole.tables["shocked_states"].eval("stressed - base")[0] == pytest.approx(2 * known.std(ddof=0))


def test_a_pooled_shock_also_moves_the_interaction(pooled):
    assert stress(pooled, {"risk": "liquidity", "bp": 50}).tables["impact"]["change_bp"][0] > 50


def test_a_shock_in_sd_moves_its_own_factor_alone(fitted):
    moved = stress(fitted, {"risk": "credit", "sd": 2}).tables["shocked_states"].eval("stressed - base")
    deviation = fitted.tables["states"].query("state == 'credit'")["value"].std(ddof=0)
    np.testing.assert_allclose(moved, [2 * deviation, 0])


@pytest.mark.parametrize("size", [{"sd": -20}, {"bp": -5000}])
def test_a_fall_stops_at_zero_with_a_warning(fitted, size):
    done = stress(fitted, {"risk": "liquidity", **size})
    assert done.tables["shocked_states"]["stressed"][1] == 0
    assert "shock_cut_short" in done.codes


@pytest.mark.parametrize(
    "shock", [{"jumps": 1}, {"quantile": 0.9}, {"sd": 1, "tenors": ["3M"]}, {"sd": 1, "risk": "macro"}]
)
def test_a_shock_that_the_model_lacks_is_refused(fitted, shock):
    with pytest.raises(InputError) as refusal:
        stress(fitted, {"risk": "credit", **shock})
    assert refusal.value.field.startswith("scenarios.0.shocks.0")


def test_a_book_is_repriced_on_the_shocked_curve(fitted):
    held = book({"years": 1, "coupon": 4, "value": 300}, {"years": 0.25, "value": -100})
    tables = stress(fitted, {"risk": "liquidity", "sd": 3}, portfolios=held).tables
    curves = tables["impact"].set_index("years")[["base_bp", "stressed_bp"]]
    discounts = np.exp(-curves.mul(curves.index, axis=0) / 1e4)
    bond, loan = 2 * discounts.loc[0.5] + 102 * discounts.loc[1.0], discounts.loc[0.25]
    worth = 300 * bond.iloc[1] / bond.iloc[0] - 100 * loan.iloc[1] / loan.iloc[0]
    assert tables["portfolio"]["return_pct"][0] == pytest.approx(100 * (worth - 200) / 400)


@pytest.mark.parametrize(("days", "least", "most"), [(5, 0.85, 1.15), (65, 1.0, 1.25)])
def test_on_its_own_data_value_at_risk_is_near_that_of_the_true_model(days, least, most):
    """On average over dates. Over a quarter it is too high, by 16%: noisy weekly changes add up."""
    rng, held = np.random.default_rng(days), book({"years": 1, "value": 1})
    truth, values = simulate(rng, periods=1000), TYPICAL["separate"]
    sample, model = truth.sample, Model.of(Specification(), values)
    desk = Desk(
        **{role: example_table(getattr(sample, role), BP if role == "spreads" else 1) for role in ROLES}
    )
    inputs = {role: {"dataset": role} for role in ROLES} | {"spreads": {"dataset": "spreads", "unit": "bp"}}
    done = desk.fit({"model": "quadratic", "inputs": inputs, "options": {"starts": 4}})
    dynamics, ratios = model.physical, []
    for row in range(300, 1000, 50):
        paths = np.tile(truth.factors[row], (4000, 1))
        for _ in range(days // 5):
            paths = dynamics.drift + paths @ dynamics.transition[0].T + rng.standard_normal(paths.shape)
        quotes = rng.normal(
            terms(paths) @ model.spreads(np.ones(1))[0, 0], np.sqrt(values["var_spread"]) / 100
        )
        expected = 100 * np.quantile(-np.expm1(sample.spreads.values[row, -1] - quotes), 0.95)
        when = {"date": f"{sample.spreads.dates[row]:%Y-%m-%d}", "horizon_days": days, "levels": [0.95]}
        found = stress(done, desk=desk, portfolios=held, paths=4000, **when).tables["tail"]["var_pct"][0]
        ratios.append([found, expected])
    found, expected = np.mean(ratios, axis=0)
    assert least < found / expected < most


def test_value_at_risk_rises_when_quotes_turn_volatile(fitted):
    wild = example("spreads")
    wild.iloc[-12:, 1:] += np.resize([60.0, 0.0], 12)[:, None]
    calm, found = (
        stress(fitted, horizon_days=5, **given)
        .tables["tail"]
        .query("portfolio == 'longest'")["var_pct"]
        .iloc[0]
        for given in ({}, {"desk": Desk(newer=wild), "inputs": NEWER})
    )
    assert calm < 0.3 < 0.6 < found  # a one-year loan has been losing 0.6% every other week


def test_the_usual_stress_has_three_scenarios_and_two_books(fitted):
    table = (
        Desk()
        .stress(fitted, paths=1000)
        .tables["portfolio"]
        .set_index(["portfolio", "scenario"])["return_pct"]
    )
    for name in ("ladder", "longest"):
        assert table[name]["combined"] < min(table[name]["credit"], table[name]["liquidity"]) < 0
