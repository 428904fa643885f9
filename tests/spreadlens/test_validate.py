"""The validate job, on data whose truth is known."""

import numpy as np
import pandas as pd
import pytest

from spreadlens.jobs.validation.altered import Alterations
from spreadlens.models.registry import register
from tests.spreadlens.models import toy
from tests.spreadlens.models.quadratic import real_case
from tests.support.data import real_file
from tests.support.desk import Desk

register(toy.Toy())
WEEKS = pd.date_range("2012-01-06", periods=400, freq="W-FRI")
REQUEST = {
    "model": "pass_through",
    "inputs": {"spreads": {"dataset": "spreads", "unit": "bp"}, "credit": {"dataset": "cds", "unit": "bp"}},
}
TOY = {"model": "toy", "inputs": {"spread": REQUEST["inputs"]["spreads"], "cds": REQUEST["inputs"]["credit"]}}


def world(beta=0.6, later_volatility=1.0, bad_bank=0.0):
    """Three banks' CDS on one random walk, of which `beta` passes into a spread."""
    rng = np.random.default_rng(0)
    steps = rng.normal(size=(2, len(WEEKS))) * np.where(np.arange(len(WEEKS)) < 200, 1.0, later_volatility)
    common, rest = 300 + 5 * steps[0].cumsum(), 60 + steps[1].cumsum()
    banks = {f"bank_{i} 5Y": common + rng.normal(0, 0.5, len(WEEKS)) for i in range(3)}
    banks["bank_2 5Y"] += bad_bank
    spread = 180 + np.cumsum(beta * np.diff(common, prepend=300)) + rest
    return Desk(
        spreads=pd.DataFrame({"date": WEEKS, "index 5Y": spread}), cds=pd.DataFrame({"date": WEEKS, **banks})
    )


def validated(desk, request=REQUEST, **asked):
    done = desk.validate(desk.fit(request), **asked)
    return done, done.tables["checks"].set_index("check")


@pytest.mark.slow
def test_a_true_model_passes_every_check_that_applies():
    done, checks = validated(world())
    assert done.diagnostics["validated"], done.warnings
    assert checks["passed"].isna().tolist() == [False, False, False, True, False]
    assert "CDS" in checks["detail"]["challenger"]
    alternatives = done.tables["alternatives"]
    assert list(alternatives)[:6] == ["alternative", "series", "tenor", "years", "credit_bp", "liquidity_bp"]
    assert len(alternatives) == done.diagnostics["refits"] == 4 + 2 + 3 + 4
    page = done.result.report()
    assert page.index("<svg") < page.index("Leave one out") < page.index("A dot above a line")


def test_a_pass_through_that_changes_halfway_fails_on_sub_samples():
    done, checks = validated(world(beta=np.repeat([0.1, 0.9], 200)), checks=["sub_samples"])
    assert (checks["passed"]["sub_samples"], done.diagnostics["validated"]) == (False, False)
    assert "not_validated" in done.codes


def test_one_bank_that_sets_the_level_of_credit_is_named():
    _, checks = validated(world(beta=0.3, bad_bank=900.0), checks=["leave_one_out"])
    assert not checks["passed"]["leave_one_out"]
    assert "without 'bank_2'" in checks["detail"]["leave_one_out"]


def test_a_model_that_takes_any_series_for_credit_fails_the_placebo(monkeypatch):
    monkeypatch.setattr(toy.Toy, "proxies", [("credit", "cds")])
    _, checks = validated(world(), TOY, checks=["placebo"])
    assert (checks["passed"]["placebo"], checks["value"]["placebo"]) == (False, 1.0)


def test_a_model_that_passes_all_of_the_cds_through_fails_the_challenger(monkeypatch):
    def challenger(self, request):
        return {"spreads": request.inputs.spread.model_dump(), "credit": request.inputs.cds.model_dump()}

    monkeypatch.setattr(toy.Toy, "challenger", challenger)
    for beta, agrees in ((0.4, False), (1.0, True)):
        assert validated(world(beta), TOY, checks=["challenger"])[1]["passed"]["challenger"] == agrees


@pytest.mark.slow
@pytest.mark.parametrize(("volatility", "holds"), [(1.0, True), (4.0, False), (0.2, False)])
def test_a_constant_var_fails_out_of_sample_once_volatility_moves(volatility, holds):
    desk = world(later_volatility=volatility)
    done, checks = validated(desk, TOY, checks=["out_of_sample"], refits=2)
    assert checks["passed"]["out_of_sample"] == holds
    rows = done.tables["backtest"].query("level == 0.99").set_index("date")
    quotes = desk.fit(TOY).tables["totals"].set_index("date")["observed_bp"] / 1e4
    np.testing.assert_allclose(rows["loss_pct"], -100 * np.expm1(-5 * quotes.diff()[rows.index]), atol=1e-9)
    first = 100 * 5 * 2.326 * quotes[: rows.index[0]].iloc[:-1].diff().std()
    assert rows["var_pct"].iloc[0] == pytest.approx(first, rel=0.06)  # four errors of 10,000 paths


def test_a_fit_that_nothing_can_test_is_not_validated():
    done, checks = validated(world(), TOY, checks=["placebo", "challenger"])
    assert checks["passed"].isna().all()
    assert not done.diagnostics["validated"]


def test_a_placebo_keeps_the_steps_of_its_proxy_and_loses_their_dates():
    steps = np.random.default_rng(1).normal(size=len(WEEKS))
    table = pd.DataFrame({"date": WEEKS, "x": steps.cumsum()})
    altered = Alterations({"proxy": {"dataset": "x@1"}}, lambda ref: table)
    moved = altered.table(altered.shifted(["proxy"], WEEKS, 0.3)["proxy"]["dataset"])["x"].diff().dropna()
    assert np.isin(moved.abs().round(9), [0, *np.abs(steps).round(9)]).all()
    assert abs(np.corrcoef(moved, steps[1:])[0, 1]) < 4 / np.sqrt(len(WEEKS))


@pytest.mark.slow
def test_the_default_fit_of_euribor_is_rejected():
    desk = Desk(**{name: real_file(path) for name, path in real_case.FILES.items()})
    done, checks = validated(desk, real_case.REQUEST, checks=["placebo", "leave_one_out"])
    assert (checks["passed"]["leave_one_out"], done.diagnostics["validated"]) == (False, False)
    credit = done.tables["alternatives"].query("tenor == '12M'").set_index("alternative")["credit_bp"]
    assert credit.filter(like="credit placebo").median() == pytest.approx(34.1, rel=0.2)  # as with the CDS
