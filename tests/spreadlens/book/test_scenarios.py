"""Splits, scenarios and limits."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from spreadlens.book.scenarios import ModelStress
from spreadlens.errors import InputError
from spreadlens.risk.historical import scales_to_today
from tests.spreadlens.book.cases import (
    CURVES,
    DAY,
    figure,
    fit_of,
    market,
    one,
    random_book,
    run,
    said,
    with_fit,
)

SPREAD_RISKS = ["credit", "liquidity", "other"]
ZERO = one(curve="corp", coupon=0, maturity="2034-02-26")
"""It pays once, 3,650 days ahead, so only the 10Y quotes move it."""


def shares(found, table="attribution", column="pnl", **keys):
    parts = figure(found, table, column, **keys)[SPREAD_RISKS]
    return (parts / parts.sum()).tolist()


def test_a_daily_fit_gives_each_days_own_parts():
    data = market()
    whole = data["corp"].set_index("date")
    credit = 0.5 * whole
    credit.iloc[-1] = credit.iloc[-2] + 2 * whole.diff().iloc[-1]
    found = run(ZERO, data, {"fit": fit_of(data["corp"], credit, 0.25)}, curves=with_fit())
    assert shares(found) == pytest.approx([2, 0.25, -1.25])
    assert found.diagnostics["split_trusted"]


@pytest.mark.parametrize("rows", [slice(None, None, 5), slice(None, -10)], ids=["weekly", "earlier"])
def test_a_fit_with_fewer_dates_or_tenors_shares_moves_by_covariance(rows):
    data = market()
    spreads = data["corp"][rows][["date", "2Y"]]
    whole = spreads.set_index("date")
    credit = 0.7 * whole + np.random.default_rng(0).normal(0, 1, whole.shape)
    slope = np.polyfit(np.diff(whole["2Y"]), np.diff(credit["2Y"]), 1)[0]
    found = run(ZERO, data, {"fit": fit_of(spreads, credit, 0.1)}, curves=with_fit())
    for table in ({}, {"table": "contributions", "column": "es", "level": 0.99}):
        assert shares(found, **table) == pytest.approx([slope, 0.1, 0.9 - slope])


@pytest.mark.parametrize(
    ("verdicts", "code"),
    [
        ({"converged": False}, "not_converged"),
        ({"identified": False}, "not_identified"),
        ({"end": pd.Timestamp("2023-10-02")}, "stale_fit"),
        ({}, "fit_mismatch"),
    ],
)
def test_a_split_is_only_as_good_as_its_fit(verdicts, code):
    spreads = market(0 if verdicts else 9)["corp"]
    found = run(ZERO, market(), {"fit": fit_of(spreads, 0.6, 0.4, **verdicts)}, curves=with_fit())
    assert "'corp'" in said(found, code)
    assert not found.diagnostics["split_trusted"]


@pytest.mark.parametrize("benchmark", ["govt", "elsewhere"])
def test_a_fit_of_whole_yields_splits_their_difference(benchmark):
    data = market()
    base, spread = 100 * data["govt"].set_index("date")[["2Y", "10Y"]], data["corp"].set_index("date")
    shared = 0.2 * base if benchmark == "govt" else 0 * base
    upper = fit_of((base + spread).reset_index(), shared + 0.7 * spread, 0.1 * spread)
    lower = fit_of(base.reset_index(), shared, 0.0, benchmark)
    fit = replace(upper, totals=pd.concat([upper.totals, lower.totals]), of_yields=True)
    found = run(
        ZERO,
        data,
        {"fit": fit},
        curves=with_fit(),
        scenarios=[{"name": "up", "moves": [{"curve": "corp", "bp": 9}]}],
    )
    assert shares(found, "scenarios") == pytest.approx([0.7, 0.1, 0.2])
    assert found.diagnostics["split_trusted"]


def test_a_stress_of_whole_yields_moves_the_base_curve_too():
    impact = pd.DataFrame(
        {"scenario": "flight", "series": ["corp", "govt"], "years": 10.0, "change_bp": [50.0, -20.0]}
    )
    stress = ModelStress("fit", impact, {"flight": {"credit"}}, trusted=True, yields={"corp", "govt"})
    found = run(ZERO, stresses={"job": stress}, scenarios=[{"name": "flight", "stress": "job"}])
    pnl = figure(found, "scenarios", "pnl")
    assert pnl["total"] == pytest.approx(found.summary["value"] * np.expm1(-0.05))
    assert (pnl[["rates", "credit"]] / pnl["total"]).tolist() == pytest.approx([-0.4, 1.4])


def test_with_no_fit_a_spread_is_other_unless_its_risk_is_given():
    bare, given = run(ZERO), run(ZERO, curves=with_fit(fit=None, risk="liquidity"))
    assert (shares(bare), bare.diagnostics["split_trusted"]) == ([0, 0, 1], False)
    assert "'corp'" in said(bare, "no_fit")
    assert shares(given) == pytest.approx([0, 1, 0])
    assert given.diagnostics["split_trusted"]


def test_scenarios_move_a_zero_coupon_bond_as_its_formula_says():
    data = market()
    scenarios = [
        {"name": "past", "from": "2023-10-01", "to": "2023-12-01"},
        {
            "name": "twist",
            "moves": [
                {"curve": "govt", "bp": {"2Y": 100, "30Y": -40}},
                {"curve": "corp", "bp": 150, "risk": "credit"},
            ],
        },
    ]
    found = run(ZERO, data, scenarios=scenarios)
    quotes = 100 * data["govt"].set_index("date")["10Y"] + data["corp"].set_index("date")["10Y"]
    moves = np.array([quotes["2023-12-01"] - quotes["2023-09-29"], 60 + 150])
    pnl = figure(found, "scenarios", "pnl", index="scenario", risk="total")
    np.testing.assert_allclose(pnl, 1e6 * np.exp(-quotes[DAY] / 1e3) * np.expm1(-moves / 1e3))
    twist = found.tables["moves"].query("scenario == 'twist' and curve == 'govt'")
    assert twist["bp"].tolist() == [100, 100, 85, 60, -40]
    assert shares(found, "scenarios", scenario="twist") == [1, 0, 0]
    coarse = [{"name": "hump", "moves": [{"curve": "corp", "bp": {"2Y": 0, "5Y": 50, "10Y": 0}}]}]
    assert said(run(ZERO, scenarios=coarse), "coarse_move")


def test_the_default_scenarios_are_the_worst_windows_and_standard_moves():
    data = market()
    found = run(ZERO, data, scenarios=[])
    quotes = 100 * data["govt"].set_index("date")["10Y"] + data["corp"].set_index("date")["10Y"]
    names = found.tables["moves"]["scenario"].unique().tolist()
    assert names[0].endswith(f"{quotes.diff(10).idxmax():%F}")
    windows = sorted(name.split(" to ") for name in names[:3])
    assert (windows[0][1] <= windows[1][0], windows[1][1] <= windows[2][0]) == (True, True)
    assert sorted(names[3:]) == sorted(f"{name} {bp} bp" for name in CURVES for bp in ("+100", "-100"))


def test_a_models_stress_moves_the_curves_that_have_its_fit():
    data = market()
    impact = pd.DataFrame(
        {"scenario": "freeze", "series": "corp", "years": [5.0, 15.0], "change_bp": [40.0, 60.0]}
    )
    stresses = {"job": ModelStress("fit", impact, {"freeze": {"liquidity"}}, trusted=False)}
    request = {"stresses": stresses, "scenarios": [{"name": "freeze", "stress": "job"}]}
    found = run(ZERO, data, {"fit": fit_of(data["corp"], 0.6, 0.4)}, curves=with_fit(), **request)
    pnl = figure(found, "scenarios", "pnl")
    assert pnl["liquidity"] == pnl["total"] == pytest.approx(found.summary["value"] * np.expm1(-0.05))
    assert said(found, "untrusted_stress")
    with pytest.raises(InputError, match="none of them is a spread here"):
        run(one(), curves={"govt": CURVES["govt"]}, **request)


def test_the_reverse_scenario_is_the_regression_of_every_quote_on_the_loss():
    data = market()
    found = run(ZERO, data, scenarios=[{"name": "bad", "loses": 50_000}, {"name": "absurd", "loses": 1e7}])
    value = found.summary["value"]
    moves = pd.concat(
        {"govt": 100 * data["govt"].set_index("date"), "corp": data["corp"].set_index("date")}, axis=1
    )
    moves = moves.diff().dropna()
    own = moves["govt", "10Y"] + moves["corp", "10Y"]
    scales = scales_to_today(value * np.expm1(-own.to_numpy() / 1e3)[None])[0]
    needed, moves, own = -1e3 * np.log1p(-50_000 / value), moves.mul(scales, axis=0), own * scales
    table = found.tables["moves"].set_index(["curve", "tenor"])["bp"]
    np.testing.assert_allclose(table[moves.columns], needed * (own @ moves) / (own @ own), rtol=1e-5)
    assert figure(found, "scenarios", "pnl")["total"] == pytest.approx(-50_000)
    assert found.summary["reverse"][0]["distance_sd"] == pytest.approx(needed / np.sqrt((own**2).mean()))
    assert "'absurd'" in said(found, "unreachable_loss")


def test_limits_are_of_each_group_alone():
    book = random_book(4, 20)
    credit = book[book["desk"] == "credit"]
    scenarios = [
        {"name": name, "moves": [{"curve": curve, "bp": bp}]}
        for name, curve, bp in (("up", "corp", 80), ("down", "corp", -80), ("one", "govt", 1))
    ]
    alone = run(credit, levels=[0.95], scenarios=scenarios)
    pnl = figure(alone, "scenarios", "pnl", index="scenario", risk="total")
    desk = {"by": "desk", "group": "credit"}
    limits = [
        {**desk, "level": 0.95, "max": alone.summary["var"] / 1.25},
        *({**desk, "measure": measure, "max": 1e9} for measure in ("pv01", "scenario_loss")),
        {"by": "desk", "measure": "es", "max": 1e9},
    ]
    found = run(book, limits=limits, scenarios=scenarios)
    table = found.tables["limits"]
    np.testing.assert_allclose(table["value"][:3], [alone.summary["var"], abs(pnl["one"]), -pnl.min()])
    assert table["breach"].tolist() == [True] + [False] * 5
    assert "desk 'credit', the 95% VaR" in said(found, "limit_breach")
    assert [breach["use"] for breach in found.summary["breaches"]] == [pytest.approx(1.25)]
