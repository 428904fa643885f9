"""The client against the real service."""

import re
from contextlib import suppress

import httpx
import pandas as pd
import pytest

from spreadlens.client import Client, ConflictError, NotFoundError, RefusedError
from spreadlens.examples import example_file
from spreadlens.schemas.risk import example_request


class Wire(httpx.HTTPTransport):
    """Notes each request, and loses the next answer when told to."""

    def __init__(self):
        super().__init__()
        self.calls, self.lose_next = set(), False

    def handle_request(self, request):
        self.calls.add((request.method.lower(), request.url.path))
        response = super().handle_request(request)
        if self.lose_next:
            self.lose_next = False
            response.read()
            raise httpx.ReadError("the answer was lost")
        return response


@pytest.fixture
def wire():
    return Wire()


@pytest.fixture
def client(live, wire):
    with Client(live.url, progress=False, transport=wire) as opened:
        yield opened


def test_a_lost_answer_makes_neither_a_second_version_nor_a_second_job(client, wire):
    wire.lose_next = True
    assert client.upload("client-lost", b"date,x\n2020-01-03,1\n2020-01-10,2\n").version == 1
    request = {**client.models()["cds_premium"]["example"], "name": "client-lost"}
    wire.lose_next = True
    job = client.submit("fit", request)
    assert [found.id for found in client.jobs(name="client-lost")] == [job.id]


def test_a_refusal_points_at_its_field(client):
    with pytest.raises(RefusedError) as refused:
        client.fit("quadratic", {"spreads": {"dataset": "anything"}})
    assert any(field.endswith("spreads.unit") for field in refused.value.errors)
    assert "unit" in str(refused.value)


def test_a_whole_cycle_with_dataframes_reaches_every_route(client, wire, live, tmp_path):
    request = client.model("cds_premium")["example"]
    assert client.models()["cds_premium"]["example"] == request
    quotes = pd.read_csv(example_file(request["inputs"]["cds"]["dataset"]), index_col=0, parse_dates=True)
    inputs = {**request["inputs"], "cds": {**request["inputs"]["cds"], "dataset": "client.cds"}}
    client.upload("client.cds", quotes.iloc[:-1])
    first = client.fit("cds_premium", inputs, name="client")
    assert client.upload("client.cds", quotes.iloc[-1:], append=True).ref == client.dataset("client.cds").ref
    assert [dataset.version for dataset in client.datasets("client.cds")] == [2, 1]
    back = client.rows("client.cds").set_index("date")
    pd.testing.assert_frame_equal(back, quotes, check_index_type=False)
    assert list(client.rows("client.cds", start="2100-01-01")) == ["date", *quotes]

    client.put_schedule("client", "0 0 29 2 *", {"model": "cds_premium", "inputs": inputs}, decompose={})
    fired = client.run_schedule("client")
    refit, split = (client.wait(job) for job in fired.jobs.values())
    assert client.schedule_runs("client") == [fired] == [client.schedule("client").last_run]
    assert "client" in [schedule.name for schedule in client.schedules()]
    assert client.named_fit("client").history == [refit.id, first.id]
    assert client.result(refit).summary["revisions"]["new_dates"] == 1
    assert client.table(split, "totals", start=quotes.index[-1])["date"].unique() == [quotes.index[-1]]
    assert client.table_file(split, "totals").startswith(b"date,series,tenor")
    assert client.compare([first, split])["date"].max() == quotes.index[-2]
    assert "The splits agree" in client.comparison([first, split])
    assert client.report(refit, tmp_path / "r.html") == (tmp_path / "r.html").read_text(encoding="utf-8")

    assert client.promote("client", first).current == first.id
    again, stress = client.decompose(first), client.stress("client", paths=100)
    assert [job.id for job in client.jobs(fit=first, since=first.created_at)] == [stress.id, again.id]
    with pytest.raises(NotFoundError):
        client.webhook(stress)
    with pytest.raises(ConflictError):
        client.cancel(stress)
    with pytest.raises(ConflictError):
        client.delete_dataset("client.cds@1")

    checked = client.validate(first, checks=["sub_samples"])
    assert checked.verdicts["validated"]
    assert client.result(client.risk(**example_request())).summary["value"]
    batch = client.submit_batch({"model": "cds_premium", "inputs": request["inputs"]}, series=["issuer_1"])
    assert client.batch(batch.id, wait=200).status == "succeeded"
    assert client.batch_table(batch.id)["series"].unique().tolist() == ["issuer_1"]
    assert [each.id for each in client.batches(limit=1)] == [batch.id]
    with suppress(ConflictError):
        client.cancel_batch(batch.id)
    client.delete_batch(batch.id)
    assert client.audit(target=checked)

    client.delete_schedule("client")
    client.retire("client")
    assert {fit.name: fit.current for fit in client.named_fits()}.get("client") is None
    for job in (checked, stress, again, first):
        client.delete_job(job)
    client.delete_dataset("client.cds@1")
    assert client.ready() == live.read("/healthz")["version"]

    routes = live.read("/openapi.json")["paths"]
    unused = {
        (method, path)
        for path in routes
        for method in routes[path]
        if path.startswith("/v1")
        and routes[path][method].get("tags") != ["shared tables"]  # one route serves them all
        and not any(
            method == verb and re.fullmatch(re.sub(r"{\w+}", "[^/]+", path), called)
            for verb, called in wire.calls
        )
    }
    assert not unused
