import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from spreadlens.archive import unpack
from spreadlens.errors import InputError
from spreadlens.jobs.checks import parse_fit, prepare_fit
from tests.spreadlens.models.sovereign.real_case import (
    CURVES,
    DIEBOLD_LI,
    DIEBOLD_LI_FILE,
    FILES,
    FRANCE,
    MONTHS,
    REQUEST,
)
from tests.spreadlens.models.sovereign.twins import FACTORS, by_name, peer
from tests.support.data import real_file
from tests.support.desk import Desk


@pytest.fixture(scope="module")
def desk():
    return Desk(US=real_file(DIEBOLD_LI_FILE), **{name: real_file(path) for name, path in FILES.items()})


@pytest.fixture(scope="module")
def done(desk):
    return desk.fit(REQUEST)


def with_inputs(**inputs):
    return {**REQUEST, "inputs": {**REQUEST["inputs"], **inputs}}


def test_diebold_li_reaches_matlabs_estimates_and_states(desk):
    done = desk.fit(DIEBOLD_LI)
    matlab = json.loads(real_file("reference/diebold_li_estimates.json").read_text())["yields_only"]
    ours = by_name(done.tables["parameters"])
    assert done.diagnostics["log_likelihood"] >= 3184.553
    assert (done.diagnostics["converged"], done.diagnostics["identified"]) == (True, True)
    assert ours["US.decay"] / 12 == pytest.approx(matlab["lam"], abs=1e-5)
    assert_allclose([100 * ours[f"US.mean_{factor}"] for factor in FACTORS], matlab["mu"], atol=2e-3)
    assert_allclose([[ours[f"US.{f}_on_{g}_lag1"] for g in FACTORS] for f in FACTORS], matlab["A"], atol=1e-4)
    sds = [value for name, value in ours.items() if "error_sd" in name]
    assert len(sds) == len(MONTHS)
    assert_allclose(100 * np.array(sds), matlab["measurement_sd"], atol=1e-4)
    states = pd.read_csv(real_file("reference/diebold_li_matlab_smoothed_states.csv"))[list(FACTORS)]
    assert_allclose(100 * done.tables["states"]["value"], states.to_numpy().ravel(), atol=1e-3)


def test_three_countries_converge_and_their_faults_are_named(done):
    assert (done.diagnostics["converged"], done.diagnostics["identified"]) == (True, True)
    assert done.diagnostics["rmse_bp"] < 15
    assert {"false_zero", "stale_run", "persistent_errors"} <= done.codes


def test_likelihood_and_states_equal_statsmodels_through_real_gaps(desk, done):
    sample = prepare_fit(parse_fit(REQUEST), lambda ref: unpack(desk.datasets[ref])).sample
    named, states = by_name(done.tables["parameters"]), done.tables["states"]["value"].to_numpy()
    theirs = peer(named, sample, "US").smooth()
    in_per_cent = theirs.llf - np.log(100) * np.isfinite(sample.yields.only("US").values).sum()
    assert done.tables["countries"]["log_likelihood"][2] == pytest.approx(in_per_cent, rel=1e-8)
    factors = theirs.smoothed_state[:3].T + [named[f"US.mean_{factor}"] for factor in FACTORS]
    assert_allclose(states.reshape(-1, 3, 3)[:, 2], factors, atol=1e-8 * np.abs(factors).max())


def test_a_french_credit_shock_lowers_the_german_ten_year_yield(desk, done):
    impact = desk.stress(done, scenarios=FRANCE, paths=100).tables["impact"].set_index(["series", "tenor"])
    german = impact.loc["DE", "10Y"]
    assert german["high_bp"] < 0
    yields, cds = (pd.read_csv(real_file(FILES[name]), index_col="date") for name in ("yields", "cds"))
    x, y = (
        pd.concat([cds["FR_5Y"], 100 * yields["DE_10Y"]], axis=1)["2008-11-11":"2014-02-28"]
        .diff()
        .dropna()
        .T.values
    )
    assert german["low_bp"] < 100 * (x @ y) / (x @ x) < german["high_bp"]


@pytest.mark.parametrize("method", ["response", "paper"])
def test_a_zero_shock_changes_nothing(desk, done, method):
    nothing = [{"name": "nothing", "shocks": [{"risk": "credit", "sd": 0}]}]
    tables = desk.stress(done, scenarios=nothing, paths=100, options={"method": method}).tables
    assert not tables["impact"]["change_bp"].any()
    assert not tables["portfolio"]["return_pct"].any()


def test_the_order_of_countries_changes_nothing(desk, done):
    """Columns are sorted on the way in, so the countries are renamed to reverse that order too."""
    names = {"DE": "c", "FR": "b", "US": "a"}
    columns = {names[label[:2]] + label[2:]: label for label in reversed(CURVES)}
    turned = desk.fit(with_inputs(yields={**REQUEST["inputs"]["yields"], "columns": columns}))
    assert turned.diagnostics["log_likelihood"] == pytest.approx(done.diagnostics["log_likelihood"], abs=1e-6)
    for method in ("response", "paper"):
        first, second = (
            desk.stress(fit, scenarios=FRANCE, paths=100, options={"method": method}).tables["impact"]
            for fit in (done, turned)
        )
        backwards = second["change_bp"].to_numpy().reshape(3, 6)[::-1].ravel()
        assert_allclose(first["change_bp"], backwards, rtol=0.01 * (method == "paper"), atol=1e-3)


def test_a_smoothed_curve_is_fitted_loosely_unless_errors_are_equal_as_the_warning_says():
    desk = Desk(aaa=real_file("interbank/aaa_government_daily.csv"))
    request = {
        "model": "sovereign",
        "inputs": {"yields": {"dataset": "aaa", "unit": "percent"}},
        "start": "2012-01-01",
    }
    usual, equal = (
        desk.fit({**request, "options": {"dynamics": "ar1", "starts": 3, "errors": errors}})
        for errors in ("ar1", "equal")
    )
    assert "loose_fit" in usual.codes - equal.codes
    assert (equal.diagnostics["converged"], equal.diagnostics["identified"]) == (True, True)
    assert equal.diagnostics["rmse_bp"] < usual.diagnostics["rmse_bp"] / 2


def test_left_to_itself_a_smoothed_curve_gets_equal_errors_and_can_be_stressed():
    desk = Desk(aaa=real_file("interbank/aaa_government_daily.csv"))
    inputs = {"yields": {"dataset": "aaa", "unit": "percent"}}
    fit = desk.fit({"model": "sovereign", "inputs": inputs, "frequency": "weekly"})
    assert "equal_errors" in fit.codes
    assert fit.diagnostics["converged"] is True
    assert fit.diagnostics["rmse_bp"] < 13  # what the benchmark yields leave
    stress = desk.stress(fit, paths=1000)
    assert "fewer_scenarios" in stress.codes
    assert set(stress.tables["tail"]["scenario"]) == {"base", "other"}


def test_countries_with_one_tenor_are_refused_as_curves(desk):
    with pytest.raises(InputError, match="'ES', 'IT', 'UK' has fewer"):
        desk.fit(with_inputs(yields={"dataset": "yields", "unit": "percent"}))


def test_macro_drivers_daily_and_monthly_can_be_shocked(desk):
    macro = [
        {"dataset": "drivers", "columns": ["EURUSD", "ECB_MRO"]},
        {"dataset": "inflation", "columns": ["EA_INFL"]},
    ]
    done = desk.fit({**with_inputs(macro=macro), "frequency": "weekly", "suspect_values": "missing"})
    assert (done.diagnostics["converged"], done.diagnostics["identified"]) == (True, True)
    scenarios = [{"name": "euro", "shocks": [{"risk": "macro", "series": ["EURUSD"], "sd": 1}]}]
    stressed = desk.stress(done, scenarios=scenarios, paths=100)
    assert stressed.tables["impact"].query("series == 'DE' and tenor == '2Y'")["low_bp"].item() > 0
    assert "not_daily" in stressed.codes
    assert desk.decompose(done, options={"benchmark": "DE"}).tables["totals"]["model_bp"].notna().all()
