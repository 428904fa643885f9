"""A stress beside the market's own history, and results that are not to be trusted."""

import numpy as np
import pandas as pd
import pytest

from spreadlens.intake.panel import Column, Panel
from spreadlens.markets.tenors import parse_tenor
from spreadlens.models.registry import register
from spreadlens.risk.plausibility import implausible_results
from spreadlens.risk.portfolios import Portfolio, Position
from spreadlens.risk.realised import realised_pnl
from tests.spreadlens.models import toy
from tests.support.desk import Desk

register(toy.Toy())
WEEKS = pd.date_range("2012-01-06", periods=300, freq="W-FRI")
REQUEST = {"model": "toy", "inputs": {role: {"dataset": role, "unit": "bp"} for role in ("spread", "cds")}}


def desk_of(steps):
    spread = 200 + steps.cumsum()
    return Desk(
        spread=pd.DataFrame({"date": WEEKS, "x 5Y": spread}),
        cds=pd.DataFrame({"date": WEEKS, "x 5Y": spread / 2}),
    )


def test_a_book_gains_what_its_cash_flows_do_and_a_gap_is_bridged():
    columns = [Column("x", parse_tenor(label)) for label in ("1Y", "3Y")]
    quotes = np.array([[0.01, 0.03], [0.02, 0.05], [np.nan, np.nan], [np.nan, 0.04]])
    book = Portfolio("book", (Position("x", 2, 300.0), Position("x", 10, -100.0)))
    expected = [np.nan, 300 * np.expm1(-0.015 * 2) - 100 * np.expm1(-0.02 * 10), np.nan]
    expected.append(300 * np.expm1(0.01 * 2) - 100 * np.expm1(0.01 * 10))
    np.testing.assert_allclose(
        realised_pnl(book, Panel.of(WEEKS[:4], columns, quotes)), np.array(expected) / 4
    )


def test_a_constant_var_is_doubted_only_once_the_market_has_left_it():
    signs = np.random.default_rng(0).choice([-1.0, 1.0], len(WEEKS))
    calm, wild = desk_of(signs), desk_of(signs * np.where(np.arange(len(WEEKS)) < 290, 1, 10))
    fit = calm.fit(REQUEST)
    done = calm.stress(fit, paths=5000)
    assert done.tables["tail"]["historical_var_pct"][0] == pytest.approx(5 * 0.01 * np.sqrt(2), rel=1e-3)
    done = desk_of(np.random.default_rng(0).normal(size=len(WEEKS))).stress(fit, paths=5000)
    assert "model_var_doubtful" not in done.codes
    assert "model_var_doubtful" in wild.stress(fit, paths=5000).codes


@pytest.mark.parametrize(("jump", "stale"), [(0, False), (150, True), (-150, True)])
def test_a_fit_is_stale_once_the_quotes_leave_its_range(jump, stale):
    desk = desk_of(np.diff(20 * np.sin(np.arange(301) / 10)) + jump * (np.arange(300) == 280))
    fit = desk.fit({**REQUEST, "end": f"{WEEKS[250]:%Y-%m-%d}"})
    newer = {"inputs": REQUEST["inputs"]}
    assert ("stale_fit" in desk.stress(fit, paths=500, **newer).codes) == stale
    assert ("stale_fit" in desk.decompose(fit, **newer).codes) == stale
    assert "stale_fit" not in desk.stress(fit, paths=500, date=f"{WEEKS[270]:%Y-%m-%d}", **newer).codes


def test_an_absurd_return_is_not_trusted():
    desk = desk_of(np.random.default_rng(0).normal(size=len(WEEKS)))
    fit, shock = desk.fit(REQUEST), {"name": "boom", "shocks": [{"risk": "credit", "bp": -40_000}]}
    done = desk.stress(fit, paths=500, scenarios=[shock])
    assert (fit.diagnostics["identified"], done.diagnostics["identified"]) == (True, False)
    assert any("which no market gives" in each["message"] for each in done.warnings)


@pytest.mark.parametrize(
    ("scenario", "level", "faults"), [("base", 0.95, 1), ("base", 0.5, 0), ("up", 0.95, 0), ("up", 0.99, 1)]
)
def test_a_var_that_is_a_gain_is_not_trusted_at_a_high_level(scenario, level, faults):
    row = {
        "scenario": scenario,
        "portfolio": "book",
        "variant": "full",
        "level": level,
        "var_pct": -10.8,
        "es_pct": -9.0,
    }
    tables = {"tail": pd.DataFrame([row]), "portfolio": pd.DataFrame({"return_pct": [1.0]})}
    assert len(implausible_results(tables)) == faults
