"""Whatever can be known to be wrong gets a 422 that names the cause, and queues nothing."""

import json

import pytest

from spreadlens.schemas.registry import contract
from tests.support.api import expect
from tests.support.requests import FIT, INPUTS, with_spreads


def refused(api, kind, **body):
    newest = api.read("/v1/jobs", limit=1)["rows"]
    problem = expect(422, api.post(f"/v1/jobs/{kind}", **body))
    assert api.read("/v1/jobs", limit=1)["rows"] == newest
    return problem


@pytest.fixture(scope="module")
def fit(api):
    api.upload("long-ago", "date,x\n1980-01-04,1\n1980-01-11,2\n")
    api.upload("in-percent", "date,r_3m,r_6m\n2020-01-03,4.25,4.5\n2020-01-10,4.3,4.6\n")
    return api.submit("fit", FIT)


@pytest.mark.parametrize(
    ("request_", "field", "cause"),
    [
        (with_spreads(dataset="nowhere"), "inputs.spreads.dataset", "no dataset 'nowhere'"),
        (with_spreads(columns=["euribor_7m"]), "inputs.spreads", "no column 'euribor_7m'"),
        (with_spreads(unit=None), "inputs.spreads.unit", "need a unit"),
        (with_spreads(unit="pct"), "inputs.spreads.unit", "'percent'"),
        (
            {**FIT, "inputs": {**INPUTS, "spreads": {"dataset": "in-percent", "unit": "decimal"}}},
            "inputs.spreads",
            "'percent'",
        ),
        (
            {**FIT, "inputs": {**INPUTS, "credit_proxy": {"dataset": "long-ago"}}},
            "inputs.credit_proxy",
            "no overlap",
        ),
        ({**FIT, "start": "2190-01-01"}, "inputs.spreads", "no observations"),
        ({**FIT, "start": "2020-01-02", "end": "2020-01-01"}, "body", "after end"),
        ({**FIT, "start": 20200101}, "start", "YYYY-MM-DD"),
        ({**FIT, "model": "cubic"}, "model", "there is no 'cubic'"),
        ({"inputs": INPUTS}, "model", "quadratic"),
        ({**FIT, "sed": 1}, "sed", "no such field"),
        ({**FIT, "options": {"starts": 10**6}}, "options.starts", "1000"),
        ({**FIT, "fixed": {"phi": 1}}, "fixed.phi", "no parameter 'phi'"),
        ({**FIT, "fixed": {"var_spread": -1}}, "fixed.var_spread", "cannot be -1"),
        ({**FIT, "name": "a/b"}, "name", "letters"),
        ({**FIT, "webhook": "http://127.0.0.1:1/hook"}, "webhook", "SPREADLENS_WEBHOOK_HOSTS"),
    ],
)
def test_a_bad_fit(api, fit, request_, field, cause):
    problem = refused(api, "fit", json=request_)
    assert cause in problem["detail"]
    assert field in [error["field"] for error in problem["errors"]]


def test_too_few_dates(api, fit):
    start = api.read(f"/v1/datasets/{INPUTS['spreads']['dataset']}/rows", limit=5)["rows"]
    assert "dates" in refused(api, "fit", json={**FIT, "end": start[-1]["date"]})["detail"]


def shock(**fields):
    return {"scenarios": [{"name": "s", "shocks": [{"risk": "credit", **fields}]}]}


def holding(**fields):
    return {"portfolios": [{"name": "p", "positions": [{"years": 1, "value": 1, **fields}]}]}


@pytest.mark.parametrize(
    ("kind", "changes", "cause"),
    [
        ("decompose", {"fit": "nothing"}, "no fit with the id or name 'nothing'"),
        ("decompose", {"tenors": ["soon"]}, "'soon' is not a tenor"),
        ("decompose", {"options": {"draw": 1}}, "options.draw"),
        ("decompose", {"options": {"draws": 10**9}}, "options.draws"),
        ("decompose", {"inputs": {"spread": INPUTS["spreads"]}}, "inputs.spread"),
        ("decompose", {"inputs": {"spreads": {"dataset": ["a"], "unit": "bp"}}}, "inputs.spreads.dataset"),
        ("decompose", {"events": [{"name": "e", "date": "1950-01-01"}]}, "1950-01-01 is outside the sample"),
        ("decompose", {"explain": [{"dataset": "long-ago"}]}, "no overlap"),
        ("stress", {"date": "1950-01-01"}, "outside the sample"),
        ("stress", {"paths": 10**9}, "paths"),
        ("stress", {"levels": [99]}, "levels.0"),
        ("stress", shock(), "exactly one"),
        ("stress", shock(sd=1, bp=1), "exactly one"),
        ("stress", shock(jumps=1), "no shock size 'jumps'"),
        ("stress", shock(sd=1, risk="macro"), "no risk 'macro'"),
        ("stress", shock(sd=1, series=["Atlantis"]), "'Atlantis'"),
        ("stress", {"scenarios": [{"name": "base", "shocks": []}]}, "'base' is taken"),
        ("stress", holding(series="Atlantis"), "'Atlantis'"),
        ("stress", holding(years=5745), "years"),
        ("stress", holding(value=0), "value of zero"),
    ],
)
def test_a_bad_follow_up_is_refused_before_its_fit_has_even_run(api, fit, kind, changes, cause):
    assert cause in refused(api, kind, json={"fit": fit, **changes})["detail"]


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (json.dumps({**FIT, "fixed": {"phi_cc": float("nan")}}), "fixed.phi_cc: NaN"),
        ('{"seed": 1e999}', "seed: NaN and infinity"),
        ('{"model": "quadratic", "model": "hawkes"}', "'model' twice"),
        ('{"name": "\\ud800"}', "surrogate"),
        ('{"fixed": {"\\u0000": 1}}', "NUL"),
        ("[" * 40 + "]" * 40, "32 levels"),
        ("[" * 200_000, "32 levels"),
        ('{"model": ', "not valid JSON"),
        (b"\xff\xfe\xfa", "not valid JSON"),
        ("", "required"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_bad_body(api, body, cause):
    assert cause in refused(api, "fit", content=body)["detail"]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"cron": "nightly"}, "cron"),
        ({"cron": "0 0 31 2 *"}, "cron"),
        ({"timezone": "Europe/Atlantis"}, "no time zone"),
        ({"timezone": "../etc"}, "no time zone"),
        ({"fit": with_spreads(unit=None)}, "fit.inputs.spreads.unit"),
        ({"fit": with_spreads(dataset="nowhere")}, "fit.inputs.spreads.dataset"),
        ({"stress": shock(sd=1, series=["Atlantis"])}, "stress.scenarios.0.shocks.0.series"),
    ],
)
def test_a_bad_schedule(api, changes, cause):
    reply = api.put("/v1/schedules/bad", json={"cron": "0 0 * * *", "fit": FIT, **changes})
    assert cause in expect(422, reply)["detail"]
    expect(404, api.get("/v1/schedules/bad"))


def test_newer_data_with_a_bank_that_the_fit_lacks_are_refused_at_once(api):
    example = contract("cds_panel").examples["fit"]
    every_bank = example["inputs"]["cds"]
    one_bank = {**every_bank, "columns": ["bank_1 1Y", "bank_1 5Y"]}
    narrow, wide = (
        api.submit("fit", {"model": "cds_panel", "inputs": {**example["inputs"], "cds": cds}})
        for cds in (one_bank, every_bank)
    )
    reply = api.post("/v1/jobs/decompose", json={"fit": narrow, "inputs": {"cds": every_bank}})
    assert "bank_2.alpha" in expect(422, reply)["detail"]
    api.submit("decompose", {"fit": wide, "inputs": {"cds": one_bank}})


@pytest.mark.parametrize(
    ("model", "role", "change", "cause"),
    [
        ("sovereign", "credit", {"columns": ["core 5Y", "middle 5Y"]}, "needs the driver 'periphery 5Y'"),
        ("sovereign", "macro", {"unit": "percent"}, "must have a `unit` if, and only if"),
        ("quadratic", "credit_proxy", {"columns": ["bank_a", "bank_b"]}, "weighs 'bank_c'"),
        ("cds_premium", "drivers", {"other": None}, "The fit's drivers are"),
    ],
)
@pytest.mark.parametrize("kind", ["decompose", "stress"])
def test_newer_data_without_what_the_fit_needs_are_refused_at_once(api, kind, model, role, change, cause):
    inputs = contract(model).examples["fit"]["inputs"]
    fit = api.submit("fit", {"model": model, "inputs": inputs})
    problem = refused(api, kind, json={"fit": fit, "inputs": {role: inputs[role] | change}})
    assert cause in problem["detail"]
    api.submit(kind, {"fit": fit, "inputs": {role: inputs[role]}})
