"""The contract that all models share, checked over HTTP on each one's own example."""

import numpy as np
import pandas as pd
import pytest
from jsonschema import Draft202012Validator

from spreadlens import __version__
from spreadlens.examples import example_file
from spreadlens.schemas.registry import NAMES, contract
from spreadlens.schemas.results import ROWS
from tests.support.api import expect
from tests.support.desk import assert_adds_up
from tests.support.requests import FIT

pytestmark = pytest.mark.slow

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
QUOTED = {
    "quadratic": ("interbank", "12M", 1, {"spreads": "interbank"}),
    "afns": ("interbank-government", "12M", 1, {"interbank": "interbank", "government": "government"}),
    "cds_panel": ("interbank", "12M", 1, {"unsecured": "interbank", "risk_free": "ois"}),
    "cds_premium": ("issuer_2", "1Y", 1, {"cds": "issuer_2"}),
    "pass_through": ("issuer_2", "5Y", 5, {"spreads": "issuer_2"}),
    "sovereign": ("periphery", "5Y", 5, {"yields": "periphery"}),
}
"""A series, tenor and years that each model splits, and the columns of its example's files that quote it."""
every_model = pytest.mark.parametrize("model", NAMES)


def quoted_bp(model):
    """Straight from the example's files: the first column, less the second where there is one."""
    _, tenor, _, columns = QUOTED[model]
    first, *less = (
        pd.read_csv(example_file(given["dataset"]), index_col="date")[f"{series} {tenor}"]
        * {"bp": 1, "percent": 100}[given["unit"]]
        for role, series in columns.items()
        for given in [contract(model).examples["fit"]["inputs"][role]]
    )
    return (first - sum(less)).dropna()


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
        shared = {
            *COLUMNS[kind],
            "totals",
            "events",
            "regressions",
            "unit_roots",
            "revisions",
            "adverse_scenarios",
        }
        assert set(result["tables"]) - shared <= set(described["tables"])
    assert {"log_likelihood", "rmse_bp"} <= set(live.result(examples_done(model)["fit"])["diagnostics"])


@every_model
def test_the_split_adds_up(live, examples_done, model):
    job = examples_done(model)["decompose"]
    components, totals = (pd.DataFrame(live.rows(job, table)) for table in ("components", "totals"))
    assert_adds_up(components, totals.astype({name: float for name in totals if name.endswith("_bp")}))
    assert set(components["risk"]) <= {"credit", "liquidity", "other"}
    if model in QUOTED:
        series, _, years, _ = QUOTED[model]
        if model == "sovereign":  # whose example splits the spreads over one country, and its fit the yields
            totals = pd.DataFrame(live.rows(examples_done(model)["fit"], "totals"))
        split = totals[(totals["series"] == series) & (totals["years"] == years)].set_index("date")
        whole = split[["credit_bp", "liquidity_bp", "other_bp", "residual_bp"]].astype(float).sum(axis=1)
        quoted = quoted_bp(model)
        assert quoted.index.isin(whole.index).mean() > 0.95
        np.testing.assert_allclose(*whole.align(quoted, join="inner"), atol=1e-6)
    else:  # no zero-coupon bond is quoted
        assert totals["observed_bp"].isna().all()


@every_model
def test_a_bare_stress_runs_the_usual_scenarios_and_a_zero_shock_changes_nothing(live, examples_done, model):
    request = {"fit": examples_done(model)["fit"], "paths": 500}
    tail = pd.DataFrame(live.rows(live.run("stress", request), "tail"))
    assert {"base", "credit"} <= set(tail["scenario"])
    calm = live.run(
        "stress", {**request, "scenarios": [{"name": "calm", "shocks": [{"risk": "credit", "sd": 0}]}]}
    )
    assert [row["change_bp"] for row in live.rows(calm, "impact")] == pytest.approx(
        [0] * len(live.rows(calm, "impact")), abs=1e-6
    )


@pytest.mark.parametrize("model", QUOTED)
def test_the_tail_is_as_wide_as_the_quotes_own_moves(live, examples_done, model):
    """The data are simulated from the model, so a zero bond's month must look like their recent months."""
    series, _, years, _ = QUOTED[model]
    book = {"name": "zero", "positions": [{"series": series, "years": years, "value": 1}]}
    request = {
        "fit": examples_done(model)["fit"],
        "portfolios": [book],
        "scenarios": [{"name": "calm", "shocks": []}],
    }
    job = live.run("stress", {**request, "horizon_days": 20, "levels": [0.95], "paths": 5000})
    tail = live.rows(job, "tail")[0]
    quotes = quoted_bp(model).rename(pd.Timestamp)
    moves = (quotes - quotes.shift(28, freq="D")).dropna()[quotes.index[-1] - pd.Timedelta(days=730) :]
    normal = 1.645 * years * moves.std() / 100
    assert 1 / 1.7 < tail["var_pct"] / normal < 1.7
    assert 1.15 < tail["es_pct"] / tail["var_pct"] < 1.6  # 1.25 for a normal tail


@every_model
def test_results_have_the_types_that_openapi_gives_them(live, examples_done, model):
    document = live.read("/openapi.json")
    for job in examples_done(model).values():
        for part in (
            "result",
            *(f"tables/{name}?limit=20" for name in live.result(job)["tables"] if name in ROWS),
        ):
            replies = document["paths"][f"/v1/jobs/{{job_id}}/{part.partition('?')[0]}"]["get"]["responses"]
            schema = {
                **replies["200"]["content"]["application/json"]["schema"],
                "components": document["components"],
            }
            Draft202012Validator(schema).validate(live.get(f"/v1/jobs/{job}/{part}").json())
    types = document["components"]["schemas"]
    assert {"type": "number"} in types["TotalsRow"]["properties"]["credit_bp"]["anyOf"]
    assert types["Result"]["properties"]["diagnostics"] == {"$ref": "#/components/schemas/Diagnostics"}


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
    first = live.run("fit", {**FIT, "options": {"starts": 2}})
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
