"""Awkward data and requests, through the service's own checks and stored forms."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from spreadlens.archive import unpack
from spreadlens.errors import InputError
from spreadlens.examples import SEED, example_file
from spreadlens.jobs.checks import parse_fit, plan_split, plan_stress, prepare_fit
from spreadlens.models.sovereign.simulate import example_tables
from spreadlens.schemas.models.sovereign import CONTRACT
from spreadlens.schemas.requests import DecomposeRequest, StressRequest
from tests.support.desk import Desk, example_jobs

INPUTS = {
    "yields": {"dataset": "yields", "unit": "percent"},
    "credit": {"dataset": "credit", "unit": "bp"},
    "liquidity": {"dataset": "liquidity", "unit": "bp"},
    "macro": {"dataset": "macro"},
}
SHIFT = [{"name": "shift", "shocks": [{"risk": "other", "bp": 50}]}]


def example(role, rows=200):
    table = pd.read_csv(example_file(f"simulated-sovereign-{role}"), nrows=rows)
    return table.filter(regex="date|^(core|periphery) (12M|2Y|5Y|10Y|30Y)") if role == "yields" else table


def desk_of(**tables):
    return Desk(**{**{role: example(role) for role in INPUTS}, **tables})


def request(inputs=None, options=None, **more):
    options = {"dynamics": "ar1", "starts": 2, **(options or {})}
    return {"model": "sovereign", "inputs": {**INPUTS, **(inputs or {})}, "options": options, **more}


def plain(**more):
    return request(dict.fromkeys(("credit", "liquidity", "macro")), **more)


def prepared(desk, fit):
    return prepare_fit(parse_fit(fit), lambda ref: unpack(desk.datasets[ref]))


def cycle(desk, fit, **stress):
    """All three jobs, which must give finite figures."""
    done = desk.fit(fit)
    split, stressed = desk.decompose(done), desk.stress(done, paths=200, **stress)
    assert np.isfinite(split.tables["components"][["value_bp", "low_bp", "high_bp"]]).all(axis=None)
    assert np.isfinite(stressed.tables["impact"]["change_bp"]).all()
    assert np.isfinite(stressed.tables["tail"]["es_pct"]).all()
    return done, split, stressed


def assert_same(first, second):
    assert first.diagnostics["log_likelihood"] == pytest.approx(
        second.diagnostics["log_likelihood"], abs=1e-4
    )
    assert_allclose(first.tables["totals"]["credit_bp"], second.tables["totals"]["credit_bp"], atol=0.02)


def reasons(done, code):
    return " ".join(warning["message"] for warning in done.warnings if warning["code"] == code)


@pytest.fixture(scope="module")
def usual():
    return desk_of().fit(request())


@pytest.mark.slow
def test_the_examples_run_and_every_table_has_a_guide():
    done, split, stressed = example_jobs("sovereign").values()
    assert (done.diagnostics["converged"], done.diagnostics["identified"], done.warnings) == (True, True, [])
    shared = {
        "parameters",
        "states",
        "fitted",
        "totals",
        "components",
        "impact",
        "portfolio",
        "tail",
        "adverse_scenarios",
    }
    shared |= {"adverse_scenarios"}
    assert {*done.tables, *split.tables, *stressed.tables} - shared == set(CONTRACT.tables) - {
        "missing_yields"
    }


def test_the_example_files_are_the_simulators():
    for name, table in example_tables(np.random.default_rng(SEED)).items():
        assert_allclose(
            pd.read_csv(example_file(name), index_col="date"), table.set_index("date"), atol=0.011
        )


@pytest.mark.parametrize(("unit", "scale"), [("decimal", 0.01), ("bp", 100)])
def test_units_change_nothing(usual, unit, scale):
    yields, credit = (
        (example(role).set_index("date") * by).reset_index()
        for role, by in (("yields", scale), ("credit", scale / 100))
    )
    inputs = {role: {"dataset": role, "unit": unit} for role in ("yields", "credit")}
    assert_same(desk_of(yields=yields, credit=credit).fit(request(inputs)), usual)


def test_the_order_of_rows_and_columns_and_an_empty_column_change_nothing(usual):
    yields = example("yields").iloc[::-1, ::-1].assign(**{"core 15Y": np.nan})
    assert_same(
        desk_of(yields=yields, credit=example("credit").iloc[::-1, ::-1].assign(none=np.nan)).fit(request()),
        usual,
    )


def test_a_deleted_week_is_a_blank_week():
    blank = example("yields")
    blank.iloc[50:55, 1:] = np.nan
    assert_same(desk_of(yields=blank).fit(request()), desk_of(yields=blank.dropna()).fit(request()))


def test_one_missing_cell_leaves_the_rest_of_its_date(usual):
    yields = example("yields")
    yields.loc[100, "core 5Y"] = np.nan
    fitted = desk_of(yields=yields).fit(request()).tables["fitted"]
    assert fitted["observed_bp"].isna().sum() == 1
    assert_allclose(fitted["fitted_bp"], usual.tables["fitted"]["fitted_bp"], atol=1.5)


def test_frozen_quotes_and_a_false_zero_are_named():
    yields = example("yields")
    yields.loc[30:70, "core 2Y"], yields.loc[120, "periphery 5Y"] = yields.loc[30, "core 2Y"], 0.0
    done = cycle(desk_of(yields=yields), request())[0]
    assert "core 2Y" in reasons(done, "stale_run")
    assert yields["date"][120] in reasons(done, "false_zero")


def test_identical_columns_are_not_identified():
    yields = example("yields").assign(**{"core 7Y": lambda table: table["core 5Y"]})
    assert "identical" in reasons(cycle(desk_of(yields=yields), request())[0], "not_identified")


def test_one_driver_as_both_credit_and_liquidity_is_not_identified():
    done = cycle(desk_of(), request({"liquidity": INPUTS["credit"]}))[0]
    assert "'credit_core', 'credit_middle'" in reasons(done, "not_identified")


def test_white_noise_is_not_identified():
    yields = example("yields", 60)
    yields.iloc[:, 1:] = np.random.default_rng(0).normal(3, 0.2, (60, 10))
    done = cycle(desk_of(yields=yields), request(options={"dynamics": "auto"}))[0]
    assert "look like noise" in reasons(done, "not_identified")


@pytest.mark.parametrize("noise", [0.0, 0.01])
def test_a_flat_negative_curve_is_priced_and_its_decay_is_not_identified(noise):
    yields = example("yields")
    yields.iloc[:, 1:] = -0.6 + np.random.default_rng(0).normal(0, noise, (200, 10))
    done, _, stressed = cycle(desk_of(yields=yields), plain(), scenarios=SHIFT)
    assert not done.diagnostics["identified"]
    assert_allclose(stressed.tables["impact"]["base_bp"], 100 * yields.iloc[-1, 1:].astype(float))
    assert stressed.tables["portfolio"]["return_pct"][0] < -5


def test_distressed_drivers_and_an_inverted_curve_are_used_as_given():
    yields, credit = example("yields"), example("credit")
    yields["periphery 12M"] += 25
    credit["periphery 5Y"] *= 8
    done = cycle(desk_of(yields=yields, credit=credit), request())[0]
    assert_allclose(done.tables["fitted"]["observed_bp"], 100 * yields.iloc[:, 1:].to_numpy().ravel())


def test_two_fits_at_once_equal_one_alone(usual):
    with ThreadPoolExecutor(2) as pool:
        assert {done.as_fit.estimate for done in pool.map(desk_of().fit, [request()] * 2)} == {
            usual.as_fit.estimate
        }


def test_one_country_with_no_drivers_is_plain_nelson_siegel():
    desk = desk_of(yields=example("yields").filter(regex="date|core"))
    _, split, stressed = cycle(desk, plain(), scenarios=SHIFT)
    assert not split.tables["totals"][["credit_bp", "liquidity_bp"]].any(axis=None)
    assert_allclose(stressed.tables["impact"]["change_bp"], 50)
    assert stressed.tables["correlations"].empty


@pytest.mark.parametrize("method", ["response", "paper"])
def test_countries_may_differ_in_tenors_dates_and_spelling(method):
    yields = pd.read_csv(example_file("simulated-sovereign-yields"), nrows=200)
    yields = yields.drop(columns=["core 12M", "core 3Y", "middle 30Y", "periphery 3Y"])
    yields.loc[:80, yields.columns.str.startswith("middle")] = np.nan
    yields.loc[190:, yields.columns.str.startswith("core")] = np.nan
    yields.loc[10:, "periphery 20Y"] = np.nan
    yields.columns = yields.columns.str.replace("core", "<script>").str.replace("middle", "=1+1")
    book = {"name": "book", "positions": [{"series": "=1+1", "years": 27.3, "coupon": 4, "value": -1e6}]}
    done, _, stressed = cycle(
        desk_of(yields=yields), request(), portfolios=[book], options={"method": method}
    )
    assert set(done.tables["fitted"]["series"]) == {"<script>", "=1+1", "periphery"}
    assert {"constant_variance", "unquoted_date", "extrapolated"} <= stressed.codes


def test_a_shock_at_one_tenor_moves_the_nearest_driver():
    credit = example("credit").rename(columns={"middle 5Y": "periphery 2Y"})
    desk = desk_of(credit=credit)
    scenarios = [
        {"name": "short", "shocks": [{"risk": "credit", "series": ["periphery"], "tenors": ["1Y"], "bp": 10}]}
    ]
    moves = desk.stress(desk.fit(request()), scenarios=scenarios, paths=100).tables["driver_moves"]
    assert moves[moves["shocked"]][["series", "tenor"]].to_numpy().tolist() == [["periphery", "2Y"]]


def test_monthly_drivers_are_carried_forward_unless_a_spline_is_asked_for():
    monthly = example("macro", 400).iloc[::21]
    desk = desk_of(macro=monthly)
    carried, splined = (
        prepared(desk, request(options={"interpolation": how})).sample.levels[:, -1]
        for how in ("carry", "spline")
    )
    assert_allclose(carried, monthly["exchange_rate"].repeat(21)[:200])
    assert_allclose(splined[::21], carried[::21])
    assert np.diff(splined).all()


def test_a_driver_that_begins_late_is_named():
    assert "'exchange_rate' begins late" in reasons(
        desk_of(macro=example("macro")[100:]).fit(request()), "driver_gap"
    )


def test_newer_data_keep_the_fitted_parameters_and_a_refit_explains_its_revisions(usual):
    desk = desk_of(**{f"new-{role}": example(role, 220) for role in INPUTS})
    newer = {role: {**given, "dataset": f"new-{role}"} for role, given in INPUTS.items()}
    totals, before = desk.decompose(usual, inputs=newer).tables["totals"], usual.tables["totals"]
    assert totals["date"].nunique() == 220
    assert_allclose(totals["credit_bp"][: len(before)], before["credit_bp"])
    assert desk.fit(request(newer), usual).tables["revisions"]["parameters_bp"].notna().all()


def test_follow_ups_run_on_a_few_dates_and_fewer_tenors_but_need_every_driver(usual):
    desk, fewer = desk_of(), {"yields": {**INPUTS["yields"], "columns": list(example("yields"))[2:]}}
    assert len(desk.decompose(usual, inputs=fewer, end="2015-01-07").tables["totals"]) == 30
    assert np.isfinite(desk.stress(usual, end="2015-01-05", paths=100).tables["tail"]["var_pct"]).all()
    with pytest.raises(InputError, match="needs the driver 'middle 5Y'"):
        desk.decompose(usual, inputs={"credit": {**INPUTS["credit"], "columns": ["core 5Y", "periphery 5Y"]}})


def late(table):
    return table.assign(late=table.iloc[:, 1].where(table.index > 150))


@pytest.mark.parametrize(
    ("tables", "fit", "words"),
    [
        (
            {"yields": example("yields").iloc[:, :-2]},
            request(),
            "4 or more tenors, and 'periphery' has fewer",
        ),
        ({"yields": example("yields", 20)}, request(), "'core' has 4 or more tenors on only 20 dates"),
        ({"macro": example("macro", 50)}, request(start="2015-06-01"), "'exchange_rate' has no overlap"),
        ({"macro": late(example("macro"))}, request(end="2015-06-01"), "'late' has no overlap"),
        ({"macro": example("macro").assign(peg=1.0)}, request(), "'macro peg' never changes"),
        ({}, request({"yields": {"dataset": "yields", "unit": "decimal"}}), "probably 'percent'"),
        ({}, request({"market_credit": INPUTS["credit"]}), "both have a series 'core'"),
        ({}, request(fixed={"core.level_on_slope_lag1": 0}), "no parameter 'core.level_on_slope_lag1'"),
    ],
)
def test_a_fit_that_cannot_work_is_refused_at_submission(tables, fit, words):
    with pytest.raises(InputError, match=words):
        prepared(desk_of(**tables), fit)


def shocking(**shock):
    return {"scenarios": [{"name": "shock", "shocks": [shock]}]}


@pytest.mark.parametrize(
    ("stress", "words"),
    [
        (shocking(risk="credit", series=["atlantis"], sd=1), "no credit series 'atlantis'"),
        (shocking(risk="credit", tenors=["4Y"], sd=1), "no credit tenor '4Y'"),
        (shocking(risk="macro", bp=10), "no `unit`"),
        ({"options": {"method": "paper"}}, "two that share a tenor"),
        ({"options": {"tenors": ["4Y"]}}, "no tenor '4Y'"),
    ],
)
def test_a_stress_that_cannot_work_is_refused_at_submission(stress, words):
    data = prepared(desk_of(yields=example("yields").filter(regex="date|core")), request())
    with pytest.raises(InputError, match=words):
        plan_stress(StressRequest(fit="fit", **stress), data)


def test_an_unknown_benchmark_is_refused_at_submission():
    with pytest.raises(InputError, match="no country 'middle'"):
        plan_split(
            DecomposeRequest(fit="fit", options={"benchmark": "middle"}), prepared(desk_of(), request())
        )
