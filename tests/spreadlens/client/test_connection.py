"""Retries, errors and encoding, against a scripted transport."""

import dataclasses
import json
import pickle
import subprocess
import sys
from datetime import UTC, date, datetime, timedelta
from email.utils import format_datetime

import httpx
import numpy as np
import pandas as pd
import pytest

from spreadlens import client as sl
from spreadlens.client import records
from spreadlens.schemas import responses, schedules

JOB = {
    **dict.fromkeys(
        ("name", "fit", "schedule", "converged", "identified", "started_at", "finished_at", "error")
    ),
    "id": "j1",
    "kind": "fit",
    "model": "quadratic",
    "status": "queued",
    "progress": {"fraction": 0, "stage": "queued"},
    "attempts": 0,
    "created_at": "2020-01-01T00:00:00Z",
    "added_by_a_newer_service": 1,
}


def job(**changes):
    return httpx.Response(200, json={**JOB, **changes})


def problem(status, detail="No.", errors=(), **headers):
    return httpx.Response(status, json={"detail": detail, "errors": list(errors)}, headers=headers)


def scripted(*answers, **options):
    """A client whose service gives these answers in turn, and the list of the requests that it got."""
    sent, script = [], iter(answers)

    def answer(request):
        sent.append(request)
        if isinstance(reply := next(script), Exception):
            raise reply
        return reply

    options = {"url": "http://service.test", "progress": False, **options}
    return sl.Client(transport=httpx.MockTransport(answer), **options), sent


@pytest.fixture(autouse=True)
def pauses(monkeypatch):
    taken = []
    monkeypatch.setattr("spreadlens.client.connection.time.sleep", taken.append)
    return taken


def test_a_retry_repeats_its_idempotency_key_and_a_new_call_does_not(pauses):
    client, sent = scripted(
        httpx.ConnectError("refused"), httpx.ReadTimeout("lost"), problem(503), job(), job()
    )
    assert client.submit("fit", {}).id == client.submit("fit", {}).id == "j1"
    keys = [request.headers["Idempotency-Key"] for request in sent]
    assert len(set(keys[:4])) == 1
    assert keys[4] != keys[0]
    assert pauses == pytest.approx([0.25, 0.5, 1], rel=0.25)


def test_retry_after_is_obeyed_in_seconds_or_as_a_date_up_to_a_minute(pauses):
    soon = format_datetime(datetime.now(UTC) + timedelta(seconds=30), usegmt=True)
    client, _ = scripted(*(problem(429, **{"Retry-After": ask}) for ask in ("7", soon, "86400", "?")), job())
    client.job("j1")
    assert pauses[:3] == [7, pytest.approx(25, abs=5), 60]
    assert pauses[3] == pytest.approx(2, rel=0.25)


@pytest.mark.parametrize(
    ("answer", "error"), [(httpx.ConnectError("refused"), sl.UnreachableError), (problem(429), sl.BusyError)]
)
def test_retries_end(answer, error):
    client, sent = scripted(*[answer] * 3, retries=2)
    with pytest.raises(error):
        client.job("j1")
    assert len(sent) == 3


@pytest.mark.parametrize(
    ("status", "error"),
    [
        (401, sl.AccessError),
        (403, sl.AccessError),
        (404, sl.NotFoundError),
        (409, sl.ConflictError),
        (413, sl.RefusedError),
        (422, sl.RefusedError),
        (500, sl.ServiceError),
    ],
)
def test_a_problem_becomes_its_own_error_with_no_retry(status, error):
    client, sent = scripted(
        problem(status, "Bad request.", [{"field": "inputs.unit", "message": "Required"}])
    )
    with pytest.raises(error, match=r"Bad request\.\n  inputs\.unit: Required") as raised:
        client.submit("fit", {})
    copy = pickle.loads(pickle.dumps(raised.value))
    assert (type(copy), copy.status, copy.errors, len(sent)) == (
        error,
        status,
        {"inputs.unit": "Required"},
        1,
    )


@pytest.mark.parametrize("status", [200, 302, 404])
def test_a_web_page_in_place_of_the_service_says_to_check_the_url(status):
    client, _ = scripted(httpx.Response(status, text="<html>"))
    with pytest.raises(sl.ClientError, match="Check the URL"):
        client.jobs()


@pytest.mark.parametrize(
    "url", ["localhost:8000", "ftp://service.test", "http://", "http://service.test:port"]
)
def test_a_malformed_url_is_refused_with_an_example(url):
    with pytest.raises(sl.ClientError, match="Write it like"):
        scripted(url=url)


def test_a_deletion_whose_answer_was_lost_is_not_an_error():
    client, sent = scripted(httpx.ReadError("lost"), problem(404), problem(404))
    client.delete_job("j1")
    with pytest.raises(sl.NotFoundError):
        client.delete_job("j1")
    assert len(sent) == 3


def test_the_url_and_key_come_from_the_environment_and_a_name_stays_one_step(monkeypatch):
    monkeypatch.setenv("SPREADLENS_URL", "http://service.test/risk/")
    monkeypatch.setenv("SPREADLENS_API_KEY", "secret\n")
    client, sent = scripted(job(), url=None)
    client.job("../a?b")
    assert sent[0].url.raw_path == b"/risk/v1/jobs/%2E%2E%2Fa%3Fb"
    assert sent[0].headers["Authorization"] == "Bearer secret"


def test_a_request_may_hold_dates_arrays_and_a_frame_of_positions():
    client, sent = scripted(job())
    book = {"positions": pd.DataFrame({"years": [10], "value": [1e6]})}
    days = {"date": date(2011, 11, 11), "end": pd.Timestamp("2012-01-06")}
    client.submit(
        "stress", {**days, "levels": np.array([0.99]), "paths": np.int64(100), "portfolios": [book]}
    )
    assert json.loads(sent[0].content) == {
        "date": "2011-11-11",
        "end": "2012-01-06T00:00:00",
        "levels": [0.99],
        "paths": 100,
        "portfolios": [{"positions": [{"years": 10, "value": 1e6}]}],
    }


def test_pages_are_fetched_only_as_far_as_the_limit():
    pages = [httpx.Response(200, json={"rows": [JOB] * 2, "next_cursor": cursor}) for cursor in "abc"]
    client, sent = scripted(*pages)
    assert len(client.jobs(kind="fit", limit=3)) == 3
    asked = {"kind": "fit", "all_kinds": "true"}
    assert [dict(request.url.params) for request in sent] == [asked, {**asked, "cursor": "a"}]


def test_a_wait_shows_the_stages_and_raises_the_jobs_own_error(capsys):
    running = job(status="running", progress={"fraction": 0.4, "stage": "[/searching]"})
    failed = job(status="failed", error={"code": "bad_input", "message": "Too few dates."})
    client, _ = scripted(job(), running, failed, progress=True)
    with pytest.raises(sl.JobFailedError, match="The fit j1 failed: Too few dates") as raised:
        client.wait("j1")
    assert raised.value.job.error.code == "bad_input"
    printed = capsys.readouterr()
    assert ("failed" in printed.err, printed.out) == (True, "")


def test_a_wait_can_give_up():
    client, _ = scripted(job())
    with pytest.raises(sl.WaitTimeoutError, match="still queued"):
        client.wait("j1", timeout=0)


def test_an_untrusted_fit_warns_with_its_reasons():
    warnings = [{"code": "not_identified", "message": "The proxies are twins."}]
    result = {"summary": {}, "diagnostics": {}, "warnings": warnings, "tables": [], "provenance": {}}
    done = job(status="succeeded", converged=True, identified=False)
    client, _ = scripted(job(), done, httpx.Response(200, json=result))
    with pytest.warns(sl.UntrustedFitWarning, match="The proxies are twins") as caught:
        assert not client.fit("quadratic", {}).trusted
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    "reply",
    [
        *(responses.Dataset, responses.Job, responses.JobProgress, responses.Result, responses.NamedFit),
        *(responses.WebhookDelivery, schedules.Schedule, schedules.ScheduleRun),
    ],
)
def test_each_record_has_the_fields_of_the_reply_that_it_reads(reply):
    fields = dataclasses.fields(getattr(records, reply.__name__))
    assert {field.name for field in fields} == {
        each.alias or name for name, each in reply.model_fields.items()
    }


def test_importing_the_client_loads_nothing_heavy():
    code = "import sys, spreadlens.client; print(*{'numba', 'pandas', 'schemas'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout.strip() == b""
