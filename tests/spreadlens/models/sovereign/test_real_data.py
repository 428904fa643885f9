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
    RECENT,
    RECENT_FILE,
    REQUEST,
)
from tests.spreadlens.models.sovereign.twins import FACTORS, by_name, peer
from tests.support.data import real_file
from tests.support.desk import Desk

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def desk():
    return Desk(
        **{
            name: real_file(path)
            for name, path in {"US": DIEBOLD_LI_FILE, "recent": RECENT_FILE, **FILES}.items()
        }
    )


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
    assert done.diagnostics["rmse_bp"] < 7.5
    assert {"false_zero", "stale_run", "persistent_errors", "equal_errors"} <= done.codes
    fitted = done.tables["fitted"]
    misses = (fitted["observed_bp"] - fitted["fitted_bp"]).groupby([fitted["series"], fitted["tenor"]]).std()
    assert misses.between(1.5, 13).all()


def french_peak(desk, done):
    split = desk.decompose(done, tenors=["10Y"], options={"benchmark": "DE"})
    return split, split.tables["totals"].query("series == 'FR'").set_index("date").loc["2011-11-16"]


def test_the_french_split_agrees_with_a_regression_and_says_how_little_it_explains(desk, done):
    yields, cds = (pd.read_csv(real_file(FILES[name]), index_col="date") for name in ("yields", "cds"))
    both = cds.assign(spread=100 * (yields["FR_10Y"] - yields["DE_10Y"]))["2008-11-11":"2014-02-28"]
    steps = both.diff().dropna().to_numpy()
    slopes = np.linalg.lstsq(steps[:, :-1], steps[:, -1])[0]
    lasting = slopes @ (cds.loc["2011-11-16"] - cds.loc["2008-11-11"])
    split, peak = french_peak(desk, done)
    assert 0 < peak["credit_low_bp"] < peak["credit_bp"] < lasting < 2 * peak["credit_bp"]
    assert "mostly_own" in split.codes


@pytest.mark.parametrize("dynamics", ["ar1", "var2"])
def test_the_dynamics_hardly_change_the_french_split(desk, done, dynamics):
    other = desk.fit({**REQUEST, "options": {"dynamics": dynamics, "rank": 0, "starts": 1}})
    usual, found = french_peak(desk, done)[1], french_peak(desk, other)[1]
    for risk in ("credit", "liquidity"):
        assert usual[f"{risk}_low_bp"] < found[f"{risk}_bp"] < usual[f"{risk}_high_bp"]


def test_equal_errors_with_two_lags_turn_the_split_and_are_not_identified(desk):
    done = desk.fit({**REQUEST, "options": {"errors": "equal", "dynamics": "var2", "rank": 0, "starts": 2}})
    assert not done.diagnostics["identified"]
    assert any("part of 'DE 10Y'" in warning["message"] for warning in done.warnings)


@pytest.mark.parametrize(
    ("options", "seed"), [({"dynamics": "var1"}, 0), ({"errors": "equal"}, 1), ({"errors": "equal"}, 2)]
)
def test_searches_that_meet_singular_matrices_end(desk, options, seed):
    options = {"errors": "ar1", "rank": 0, "starts": 2, **options}
    done = desk.fit({**REQUEST, "end": "2009-12-31", "seed": seed, "options": options})
    assert np.isfinite(done.diagnostics["log_likelihood"])


def test_var_starts_from_the_quotes_and_follows_the_market(desk, done):
    crisis, calm = (
        desk.stress(done, scenarios=FRANCE, paths=5000, date=day) for day in ("2011-11-16", "2014-02-28")
    )
    yields = pd.read_csv(real_file(FILES["yields"]), index_col="date")
    assert_allclose(calm.tables["impact"]["base_bp"], 100 * yields.loc["2014-02-28", CURVES])
    wild, quiet = (
        each.tables["tail"].query("portfolio == 'FR long'")["var_pct"].iloc[0] for each in (crisis, calm)
    )
    moves = yields["FR_20Y"].diff()
    assert wild / quiet == pytest.approx(
        moves[:"2011-11-16"][-45:].std() / moves[:"2014-02-28"][-45:].std(), rel=0.3
    )


def test_a_fit_from_before_rates_rose_expects_no_gain_from_their_fall(desk):
    done = desk.fit({**RECENT, "end": "2021-12-31", "options": {"dynamics": "ar1"}})
    stressed = desk.stress(done, end="2022-10-03", levels=[0.5, 0.99], paths=20_000)
    median, tail = stressed.tables["tail"].query("portfolio == 'DE long'")["var_pct"][:2]
    assert abs(median) < 0.05 * tail
    assert "stale_fit" in stressed.codes


def test_the_papers_method_moves_no_yield_further_than_a_day_ever_did(desk, done):
    tables = desk.stress(done, scenarios=FRANCE, paths=100, options={"method": "paper"}).tables
    worst = tables["change_distribution"].query("scenario == 'base' and quantile == 1")["absolute_change_bp"]
    assert 5 < tables["impact"]["change_bp"].max() < worst.median()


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


def test_a_smoothed_curve_is_fitted_loosely_unless_by_least_squares_as_the_warning_says():
    desk = Desk(aaa=real_file("interbank/aaa_government_daily.csv"))
    request = {
        "model": "sovereign",
        "inputs": {"yields": {"dataset": "aaa", "unit": "percent"}},
        "start": "2012-01-01",
    }
    usual, equal = (
        desk.fit({**request, "options": {"dynamics": "ar1", "starts": 3, "errors": errors}})
        for errors in ("ar1", "least_squares")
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
    assert done.diagnostics["converged"]
    # Week by week, the TED spread says nothing about these curves that the other drivers do not.
    assert [role for role, p in done.diagnostics["placebo_p"].items() if p > 0.04] == ["market_liquidity"]
    scenarios = [{"name": "euro", "shocks": [{"risk": "macro", "series": ["EURUSD"], "sd": 1}]}]
    stressed = desk.stress(done, scenarios=scenarios, paths=100)
    assert stressed.tables["impact"].query("series == 'DE' and tenor == '2Y'")["low_bp"].item() > 0
    assert "not_daily" in stressed.codes
    assert desk.decompose(done, options={"benchmark": "DE"}).tables["totals"]["model_bp"].notna().all()
