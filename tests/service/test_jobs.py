import json
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta

import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.support.api import expect
from tests.support.bookkeeping import at_once
from tests.support.requests import FIT


def test_a_submission_answers_with_the_job_and_where_to_poll(api):
    reply = api.post("/v1/jobs/fit", content=json.dumps(FIT))  # with no Content-Type
    job = expect(202, reply)
    assert api.read(reply.headers["location"]) == job
    assert (job["kind"], job["model"], job["status"], job["attempts"]) == ("fit", "quadratic", "queued", 0)
    for part in ("result", "tables/totals", "report"):
        assert "queued" in expect(409, api.get(f"/v1/jobs/{job['id']}/{part}"))["detail"]


def test_unknown_things_get_problem_documents(api):
    for path in ("jobs/none", "jobs/none/result", "fits/none", "schedules/none", "models/none", "nothing"):
        expect(404, api.get(f"/v1/{path}"))
    expect(405, api.patch("/v1/jobs"))


def test_a_plain_poll_gets_the_same_reply_as_one_that_waits(api):
    for job, status in ((api.submit("fit", FIT), 200), ("none", 404), ("no such", 422)):
        plain, waiting = (
            api.get(f"/v1/jobs/{job}{query}", headers={"X-Request-ID": "same"}) for query in ("", "?wait=0")
        )
        assert expect(status, plain) == expect(status, waiting)
        assert {**plain.headers, "date": ""} == {**waiting.headers, "date": ""}


def test_concurrent_repeats_with_one_key_make_one_job(api, name):
    def post(request):
        return api.post("/v1/jobs/fit", json=request, headers={"Idempotency-Key": name})

    request = {**FIT, "name": name}
    (job,) = {expect(202, reply)["id"] for reply in at_once(lambda _: post(request), 8)}
    assert expect(202, post(dict(reversed(request.items()))))["id"] == job
    assert "different request" in expect(422, post({**request, "seed": 2}))["detail"]
    assert api.read(f"/v1/fits/{name}")["history"] == [job]


def test_pages_stay_right_while_jobs_arrive(api, name):
    submitted = [api.submit("fit", {**FIT, "name": name}) for _ in range(5)]
    page = api.read("/v1/jobs", name=name, limit=2)
    seen = page["rows"]
    api.submit("fit", {**FIT, "name": name})
    while page["next_cursor"]:
        page = api.read("/v1/jobs", name=name, limit=2, cursor=page["next_cursor"])
        seen += page["rows"]
    assert [job["id"] for job in seen] == submitted[::-1]


def test_filters(api, name):
    fit = api.submit("fit", {**FIT, "name": name})
    split, stress = api.submit("decompose", {"fit": name}), api.submit("stress", {"fit": fit})
    api.post(f"/v1/jobs/{stress}/cancel")

    def listed(**filters):
        return [job["id"] for job in api.read("/v1/jobs", **filters)["rows"]]

    assert listed(fit=fit) == [stress, split]
    assert listed(fit=fit, kind="decompose") == listed(fit=fit, status="queued") == [split]
    assert listed(fit=fit, model="hawkes") == listed(since="2199-01-01T00:00:00Z") == []
    assert listed(since=api.job(fit)["created_at"], model="quadratic")[:3] == [stress, split, fit]


def test_wait_ends_with_the_job_or_its_own_time(api):
    job = api.submit("fit", FIT)
    assert api.read(f"/v1/jobs/{job}", wait=0.1)["status"] == "queued"
    with ThreadPoolExecutor(3) as threads:
        waiting = [threads.submit(api.read, f"/v1/jobs/{job}", wait=3600) for _ in range(3)]
        api.read(f"/v1/jobs/{job}", wait=0.2)
        api.post(f"/v1/jobs/{job}/cancel")
        assert {call.result()["status"] for call in waiting} == {"cancelled"}


def test_a_job_is_deleted_once_it_has_ended_and_nothing_uses_it(api):
    fit = api.submit("fit", FIT)
    split = api.submit("decompose", {"fit": fit})
    assert "Cancel it first" in expect(409, api.delete(f"/v1/jobs/{fit}"))["detail"]
    for _ in range(2):
        assert expect(200, api.post(f"/v1/jobs/{fit}/cancel"))["status"] == "cancelled"
    assert "already failed" in expect(409, api.post(f"/v1/jobs/{split}/cancel"))["detail"]
    assert "cancelled" in expect(422, api.post("/v1/jobs/stress", json={"fit": fit}))["detail"]
    assert split in expect(409, api.delete(f"/v1/jobs/{fit}"))["detail"]
    for job in (split, fit):
        expect(204, api.delete(f"/v1/jobs/{job}"))
        expect(404, api.get(f"/v1/jobs/{job}"))


def test_a_schedule_is_stored_run_by_hand_and_deleted(api, name):
    path = f"/v1/schedules/{name}"
    request = {"cron": "30 2 1 1 *", "timezone": "Europe/Paris", "fit": FIT, "stress": {"paths": 1000}}
    schedule = expect(200, api.put(path, json=request))
    assert schedule["next_fire_at"].endswith("-01-01T01:30:00Z")
    assert schedule in api.read("/v1/schedules")["rows"]
    run = expect(202, api.post(f"{path}/run"))
    assert api.job(run["jobs"]["stress"])["fit"] == run["jobs"]["fit"]
    assert api.read(f"{path}/runs")["rows"] == [run] == [api.read(path)["last_run"]]
    expect(204, api.delete(path))
    expect(404, api.get(path))
    assert api.job(run["jobs"]["fit"])["schedule"] == name


@pytest.mark.parametrize(
    ("cron", "pattern", "longest_days"),
    [
        ("@hourly", ":00:00", 1 / 24),
        ("@daily", "00:00:00", 1),
        ("@WEEKLY", "Sun", 7),
        ("@yearly", "01 Jan 00:00", 366),
    ],
)
def test_a_schedule_takes_crontabs_nicknames(api, name, cron, pattern, longest_days):
    before = datetime.now(UTC)
    schedule = expect(200, api.put(f"/v1/schedules/{name}", json={"cron": cron, "fit": FIT}))
    due = datetime.fromisoformat(schedule["next_fire_at"])
    assert schedule["cron"] == cron
    assert before < due <= datetime.now(UTC) + timedelta(days=longest_days)
    assert pattern in f"{due:%a %d %b %H:%M:%S}"


def test_metrics_follow_the_queue_and_outlive_deleted_jobs(api):
    def read(metric, **labels):
        samples = [
            s for family in text_string_to_metric_families(api.get("/metrics").text) for s in family.samples
        ]
        return sum(
            s.value
            for s in samples
            if s.name == f"spreadlens_{metric}" and labels.items() <= s.labels.items()
        )

    depth, failures = read("queue_depth"), read("job_failures_total", code="fit_failed")
    fit = api.submit("fit", FIT)
    split = api.submit("decompose", {"fit": fit})
    assert read("queue_depth") == depth + 2
    assert read("oldest_wait_seconds") > 0 == read("live_workers")
    api.post(f"/v1/jobs/{fit}/cancel")
    expect(204, api.delete(f"/v1/jobs/{split}"))
    assert (read("queue_depth"), read("job_failures_total", code="fit_failed")) == (depth, failures + 1)
