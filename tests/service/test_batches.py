"""One request for many issuers. Each member must give what its own single request would."""

import io

import pandas as pd
import pytest

from spreadlens.client import Client
from spreadlens.examples import example_file
from spreadlens.schemas.registry import contract
from tests.support.api import expect
from tests.support.bookkeeping import at_once

FIT = {"model": "cds_premium", "inputs": contract("cds_premium").examples["fit"]["inputs"]}
ISSUERS = ["issuer_1", "issuer_2", "issuer_3", "issuer_4"]


def example(role):
    return pd.read_csv(example_file(FIT["inputs"][role]["dataset"]))


def with_inputs(**changes):
    return {
        **FIT,
        "inputs": FIT["inputs"] | {role: FIT["inputs"][role] | new for role, new in changes.items()},
    }


def submit(api, **request):
    return expect(202, api.post("/v1/batches", json={"fit": FIT, **request}))


def test_a_batch_is_queued_once_cancelled_and_deleted(api, name):
    request = {"fit": {**FIT, "name": name}, "stress": {}, "series": ["ISSUER_3", "issuer_1"]}
    replies = at_once(lambda _: api.post("/v1/batches", json=request, headers={"Idempotency-Key": name}), 2)
    batch, again = (expect(202, reply) for reply in replies)
    path = replies[0].headers["location"]
    assert batch == again == api.read(path, wait=0.05)
    assert (batch["status"], batch["counts"]) == ("queued", {"queued": 2})
    assert batch["over"] == ["cds", "default_probability"]
    assert batch["id"] == api.read("/v1/batches", limit=1)["rows"][0]["id"]
    jobs = batch["members"][0]["jobs"]
    assert (
        api.read(f"/v1/fits/{name}-issuer_3")["history"] == [jobs["fit"]] == [api.job(jobs["stress"])["fit"]]
    )
    assert "queued" in expect(409, api.get(f"{path}/tables/totals"))["detail"]
    expect(409, api.delete(path))
    assert expect(200, api.post(f"{path}/cancel"))["counts"] == {"cancelled": 2}
    assert api.job(jobs["stress"])["status"] == "cancelled"
    expect(204, api.delete(path))
    for gone in (path, f"/v1/jobs/{jobs['fit']}"):
        expect(404, api.get(gone))


@pytest.mark.parametrize(
    ("request_", "cause"),
    [
        ({"series": ["Atlantis"]}, "no series 'Atlantis'"),
        ({"over": ["bonds"]}, "'drivers.credit'"),
        ({"over": ["cds", "drivers.credit"]}, "no column for 'issuer_1'"),
        ({"stress": {"date": "1950-01-01"}}, "stress.date: 1950-01-01 is outside the sample"),
        ({"stress": {"inputs": FIT["inputs"]}}, "leave `inputs` out"),
        ({"fit": with_inputs(cds={"dataset": "nowhere"})}, "fit.inputs.cds.dataset"),
        ({"fit": {**FIT, "webhook": "http://127.0.0.1:1/"}}, "fit.webhook"),
        ({"fit": {**FIT, "name": "n" * 99}}, "share a fit's name"),
        ({"fit": contract("hawkes").examples["fit"]}, "records, not series"),
    ],
)
def test_a_batch_that_is_wrong_as_a_whole_queues_nothing(api, request_, cause):
    newest = api.read("/v1/jobs", limit=1)["rows"]
    assert cause in expect(422, api.post("/v1/batches", json={"fit": FIT, **request_}))["detail"]
    assert api.read("/v1/jobs", limit=1)["rows"] == newest


@pytest.fixture(scope="module")
def finished(live):
    """From a long table of premia. Issuer 2 has no default probabilities, and issuer 4's premia end early."""
    premia = example("cds").melt("date", var_name="issuer", value_name="premium")
    premia = premia[(premia["issuer"] != "issuer_4 1Y") | (premia["date"] <= "2020-01-03")]
    premia = premia.assign(issuer=premia["issuer"].str.removesuffix(" 1Y"), tenor="1Y")
    live.upload("batch-cds", premia.to_csv(index=False))
    live.upload("batch-edf", example("default_probability").drop(columns="issuer_2 1Y").to_csv(index=False))
    fit = with_inputs(cds={"dataset": "batch-cds"}, default_probability={"dataset": "batch-edf"})
    batch = submit(live, fit=fit, decompose={"options": {"draws": 0}})
    return live.read(f"/v1/batches/{batch['id']}", wait=280)


@pytest.mark.slow
def test_one_bad_issuer_stops_no_other_and_is_never_hidden(live, finished):
    assert (finished["status"], finished["counts"]) == ("failed", {"succeeded": 3, "refused": 1})
    latest = live.read(f"/v1/batches/{finished['id']}/tables/latest")["rows"]
    assert [(row["member"], row["credit_bp"] is None) for row in latest] == [
        (one, one == "issuer_2") for one in ISSUERS
    ]
    assert "default_probability" in latest[1]["error"]
    assert [row["sample_end"] for row in latest] == [
        end := example("cds")["date"].max(),
        None,
        end,
        "2020-01-03",
    ]


@pytest.mark.slow
def test_the_combined_table_has_what_a_single_request_gives(live, finished):
    own = {"columns": ["issuer_3 1Y"]}
    single = live.run("fit", with_inputs(cds=own, default_probability=own))
    path, member = f"/v1/batches/{finished['id']}/tables", finished["members"][2]
    verdicts = {name: live.job(single)[name] for name in ("converged", "identified")}
    dates = example("cds")["date"]
    labels = {"member": "issuer_3", "sample_start": dates.min(), "sample_end": dates.max(), "validated": None}
    for table, kind, query in (("parameters", "fit", "member"), ("totals", "decompose", "series")):
        expected = [
            {**labels, **verdicts, "job": member["jobs"][kind], **row} for row in live.rows(single, table)
        ]
        assert live.read(f"{path}/{table}", **{query: "issuer_3"})["rows"] == expected
    whole = pd.read_csv(io.StringIO(live.get(f"{path}/totals?format=csv&kind=fit&date=2019-01-04").text))
    assert whole["job"].tolist() == [one["jobs"]["fit"] for one in finished["members"] if one["jobs"]]
    assert (
        pd.read_parquet(io.BytesIO(live.get(f"{path}/latest?format=parquet").content))["member"].tolist()
        == ISSUERS
    )
    assert "'components'" in expect(404, live.get(f"{path}/tail"))["detail"]
    assert "issuer_1" in expect(422, live.get(f"{path}/totals?member=isuer"))["detail"]


@pytest.mark.slow
def test_each_issuer_can_have_a_driver_of_its_own(live):
    drivers = pd.read_csv(example_file(FIT["inputs"]["drivers"]["credit"]["dataset"]))
    live.upload(
        "batch-drivers", drivers.rename(columns={"leverage": "issuer_1_leverage"}).to_csv(index=False)
    )
    own = {"credit": {"dataset": "batch-drivers", "columns": {"leverage": "{series}_leverage"}}}
    with Client(live.url) as client:
        batch = client.submit_batch(with_inputs(drivers=own), series=ISSUERS[:2])
        first, second = client.batch(batch.id, wait=280).members
        assert client.batch_table(batch.id, status="succeeded")["job"].tolist() == [first["jobs"]["fit"]]
    assert "no column 'issuer_2_leverage'" in second["error"]
    assert live.finished(first["jobs"]["fit"])["status"] == "succeeded"
