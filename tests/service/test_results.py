"""The contract that all models share, checked over HTTP on each one's own example."""

import numpy as np
import pandas as pd
import pytest

from spreadlens import __version__
from spreadlens.schemas.registry import NAMES
from tests.support.api import expect
from tests.support.desk import assert_adds_up
from tests.support.requests import FIT

COLUMNS = {
    "fit": {
        "parameters": "name value std_error low high fixed",
        "states": "date state value low high",
        "fitted": "date series tenor years observed_bp fitted_bp",
    },
    "decompose": {
        "components": "date series tenor years risk component value_bp low_bp high_bp",
        "totals": "date series tenor years observed_bp model_bp credit_bp liquidity_bp other_bp residual_bp",
    },
    "stress": {
        "impact": "scenario series tenor years base_bp stressed_bp change_bp",
        "portfolio": "scenario portfolio base_value stressed_value return_pct",
        "tail": "scenario portfolio variant horizon_days level var_pct es_pct std_error_pct",
    },
}
every_model = pytest.mark.parametrize("model", NAMES)


def test_all_six_models_are_on_offer(live):
    offered = {model["name"] for model in live.read("/v1/models")["rows"]}
    assert offered >= {"quadratic", "cds_panel", "afns", "cds_premium", "sovereign", "hawkes"}


@every_model
def test_each_job_has_the_shared_tables_a_verdict_and_its_provenance(live, examples_done, model):
    described = live.read(f"/v1/models/{model}")
    for kind, job in examples_done(model).items():
        result = live.result(job)
        assert result["diagnostics"]["converged"] is result["diagnostics"]["identified"] is True
        assert result["provenance"]["software_version"] == __version__
        for dataset in result["provenance"]["datasets"]:
            assert (
                dataset["sha256"]
                == live.read(f"/v1/datasets/{dataset['name']}@{dataset['version']}")["sha256"]
            )
        for table, columns in COLUMNS[kind].items():
            first = live.read(f"/v1/jobs/{job}/tables/{table}", limit=1)["rows"][0]
            assert set(columns.split()) <= set(first), table
        shared = {*COLUMNS[kind], "totals", "events", "regressions", "unit_roots", "revisions"}
        assert set(result["tables"]) - shared <= set(described["tables"])
    assert {"log_likelihood", "rmse_bp"} <= set(live.result(examples_done(model)["fit"])["diagnostics"])


@every_model
def test_the_split_adds_up(live, examples_done, model):
    job = examples_done(model)["decompose"]
    components, totals = (pd.DataFrame(live.rows(job, table)) for table in ("components", "totals"))
    assert_adds_up(components, totals)
    assert set(components["risk"]) <= {"credit", "liquidity", "other"}
    figures = totals[["observed_bp", "model_bp", "residual_bp"]].astype(float).dropna(subset="model_bp")
    np.testing.assert_allclose(
        figures["model_bp"] + figures["residual_bp"], figures["observed_bp"], atol=1e-8
    )


@every_model
def test_a_bare_stress_runs_the_usual_scenarios_and_a_zero_shock_changes_nothing(live, examples_done, model):
    request = {"fit": examples_done(model)["fit"], "paths": 500}
    tail = pd.DataFrame(live.rows(live.run("stress", request), "tail"))
    assert {"base", "credit"} <= set(tail["scenario"])
    assert (tail["es_pct"] >= tail["var_pct"]).all()
    calm = live.run(
        "stress", {**request, "scenarios": [{"name": "calm", "shocks": [{"risk": "credit", "sd": 0}]}]}
    )
    assert [row["change_bp"] for row in live.rows(calm, "impact")] == pytest.approx(
        [0] * len(live.rows(calm, "impact")), abs=1e-6
    )


@every_model
def test_events_and_explain_work_on_any_split(live, examples_done, model):
    fit = examples_done(model)["fit"]
    dates = sorted({row["date"] for row in live.rows(fit, "totals")})
    noise = np.random.default_rng(0).normal(size=len(dates))
    live.upload(f"driver-{model}", pd.DataFrame({"date": dates, "noise": noise}).to_csv(index=False))
    event = {"name": "middle", "date": dates[len(dates) // 2], "windows": [2]}
    job = live.run("decompose", {"fit": fit, "events": [event], "explain": [{"dataset": f"driver-{model}"}]})
    assert all(0 <= row["percentile"] <= 100 for row in live.rows(job, "events"))
    assert live.rows(job, "regressions")
    assert live.rows(job, "unit_roots")


def test_the_resolved_request_gives_the_same_numbers_again_even_beside_another_job(live):
    first = live.run("fit", {**FIT, "options": {"starts": 12}})
    request = live.result(first)["provenance"]["request"]
    assert request["inputs"]["spreads"]["dataset"].endswith("@1")
    for again in [live.submit("fit", request) for _ in range(2)]:
        assert live.finished(again)["status"] == "succeeded"
        assert live.rows(again, "parameters") == live.rows(first, "parameters")


def test_splits_can_be_compared_but_a_stress_cannot(live, examples_done):
    done = examples_done("quadratic")
    assert live.read("/v1/compare", jobs=f"{done['fit']},{done['decompose']}")["rows"]
    expect(422, live.get("/v1/compare", params={"jobs": f"{done['fit']},{done['stress']}"}))
    assert "'totals'" in expect(404, live.get(f"/v1/jobs/{done['fit']}/tables/total"))["detail"]
