"""Whichever process dies or freezes, each job ends, with at most one result. In both ways to run."""

import json
import signal
import sqlite3
import time
from contextlib import closing

import psutil
import pytest

from tests.support.api import expect
from tests.support.deployment import COMMAND, is_gone
from tests.support.requests import LONG_FIT, QUICK_FIT, bonds
from tests.support.servers import eventually, spare_port
from tests.workers.rig import LEASE_SECONDS, signal_all

pytestmark = pytest.mark.slow


def start_long_fit(rig):
    """A job that is well inside its search, and the child that runs it."""
    job = rig.api.submit("fit", LONG_FIT)
    eventually(lambda: rig.api.job(job)["progress"]["fraction"] > 0)
    return job, eventually(lambda: [child for child in rig.children() if child.cpu_percent(0.2) > 5])


def test_a_killed_compute_child(rig):
    job, children = rig.hold()
    signal_all(children, signal.SIGKILL)
    rig.assert_succeeds_once(job, attempts=2)


def test_a_job_that_outlasts_its_lease_runs_once(rig):
    job, children = rig.hold()
    time.sleep(LEASE_SECONDS + 2)
    signal_all(children, signal.SIGCONT)
    rig.assert_succeeds_once(job, attempts=1)


def test_a_job_that_crashes_every_time_fails_in_the_end(rig):
    job = rig.api.submit("fit", LONG_FIT)
    follower = rig.api.submit("decompose", {"fit": job})
    eventually(lambda: signal_all(rig.children(), signal.SIGKILL) or rig.api.job(job)["status"] == "failed")
    failed = rig.api.job(job)
    assert (failed["attempts"], failed["error"]["code"]) == (4, "crashed")
    assert rig.api.finished(follower)["error"]["code"] == "fit_failed"
    rig.assert_succeeds_once(rig.api.submit("fit", QUICK_FIT), attempts=1)


def test_cancel_racing_with_completion(rig):
    started = time.monotonic()
    rig.api.run("fit", QUICK_FIT)
    lasts = time.monotonic() - started
    for share in (0.0, 0.7, 0.9, 1.0, 1.2):
        job = rig.api.submit("fit", QUICK_FIT)
        time.sleep(share * lasts)
        won = {200: "cancelled", 409: "succeeded"}[rig.api.post(f"/v1/jobs/{job}/cancel").status_code]
        rig.api.run("fit", QUICK_FIT)  # with one place for fits, the raced attempt is over by now
        assert rig.api.job(job)["status"] == won
        expect(200 if won == "succeeded" else 409, rig.api.get(f"/v1/jobs/{job}/result"))


@pytest.mark.parametrize("rig", ["embedded"], indirect=True)
def test_a_quick_job_passes_long_fits_and_cancel_stops_the_kernel(rig):
    done = rig.api.run("fit", QUICK_FIT)
    long, busy = start_long_fit(rig)
    next_in_line = rig.api.submit("fit", LONG_FIT)
    rig.api.run("stress", {"fit": done, "paths": 1000})
    assert [rig.api.job(job)["status"] for job in (long, next_in_line)] == ["running", "queued"]
    for job in (next_in_line, long):
        expect(200, rig.api.post(f"/v1/jobs/{job}/cancel"))
    eventually(lambda: any(map(is_gone, busy)), seconds=30)


@pytest.mark.parametrize("rig", ["embedded"], indirect=True)  # both modes share the pool
def test_a_fit_passes_long_stresses(rig):
    slow = {"fit": rig.api.run("fit", QUICK_FIT), "paths": 200_000, **bonds(2000, "issuer_1")}
    stresses = [rig.api.submit("stress", slow) for _ in range(2)]
    rig.api.run("fit", QUICK_FIT)
    assert sorted(rig.api.job(job)["status"] for job in stresses) == ["queued", "running"]
    for job in reversed(stresses):
        expect(200, rig.api.post(f"/v1/jobs/{job}/cancel"))
    rig.api.run("stress", {"fit": slow["fit"], "paths": 100})  # so the cancelled one has left its place


@pytest.mark.parametrize("rig", ["celery"], indirect=True)  # embedded, that is the next test
def test_a_killed_worker_takes_its_busy_child_with_it(rig):
    job, busy = start_long_fit(rig)
    rig.workers[-1].kill()
    rig.workers[-1].wait()
    eventually(lambda: all(map(is_gone, busy)), seconds=30)
    rig.start_worker()
    rig.until(job, status="running", attempts=2)
    rig.api.post(f"/v1/jobs/{job}/cancel")
    rig.api.run("fit", QUICK_FIT)


def test_a_killed_gateway_loses_no_job_that_it_accepted(rig):
    job, children = rig.hold()
    queued = rig.api.submit("stress", {"fit": job, "paths": 1000})
    rig.gateway.kill()
    rig.gateway.wait()
    signal_all(children, signal.SIGCONT)
    eventually(lambda: rig.celery or all(map(is_gone, children)), seconds=30)
    rig.start_gateway()
    rig.assert_succeeds_once(job, attempts=1 if rig.celery else 2)
    assert rig.api.finished(queued)["status"] == "succeeded"


def test_sigterm_hands_the_job_back_at_once(rig):
    job, children = rig.hold()
    rig.workers[-1].terminate()
    assert rig.workers[-1].wait(60) == 0
    assert all(map(is_gone, children))
    with rig.database() as database, database.read() as connection:
        row = connection.exec_driver_sql(f"SELECT status, crashes FROM jobs WHERE id = '{job}'").one()
    assert tuple(row) == ("queued", 0)
    rig.start_worker()
    rig.assert_succeeds_once(job, attempts=2)


def test_a_worker_frozen_past_its_lease_cannot_store_a_second_result(rig):
    job, children = rig.hold()
    frozen = rig.workers[-1]
    freeze_between_transactions(rig, psutil.Process(frozen.pid))
    signal_all(children, signal.SIGCONT)
    other = (
        rig.spawn(COMMAND, "worker")
        if rig.celery
        else rig.spawn(COMMAND, "serve", "--port", str(spare_port()))
    )
    eventually(lambda: events(rig, job, "job succeeded"))
    frozen.send_signal(signal.SIGCONT)
    eventually(lambda: events(rig, job, "cancelled or taken over"))
    rig.assert_succeeds_once(job, attempts=2)
    assert [line["attempt"] for line in events(rig, job, "job succeeded")] == [2]
    other.terminate()
    other.wait()


def freeze_between_transactions(rig, process):
    """SQLite has no server to end a frozen writer's transaction, so there it must not be in one."""
    while True:
        process.suspend()
        eventually(
            lambda: all(psutil.Process(t.id).status() == psutil.STATUS_STOPPED for t in process.threads())
        )
        if rig.celery:
            return
        try:
            with closing(sqlite3.connect(rig.folder / "data" / "spreadlens.db", timeout=0)) as probe:
                probe.execute("BEGIN EXCLUSIVE")
                return
        except sqlite3.OperationalError:
            process.resume()
            time.sleep(0.02)


def events(rig, job, words):
    lines = [json.loads(line) for line in rig.log().split("\n")[:-1]]
    return [line for line in lines if line.get("job_id") == job and words in line["event"]]


def test_logs_tie_a_request_to_its_job(rig):
    reply = rig.api.post("/v1/jobs/fit", json=QUICK_FIT)
    job = rig.api.finished(reply.json()["id"])["id"]
    assert events(rig, job, "request")[0]["request_id"] == reply.headers["x-request-id"]
    assert events(rig, job, "job started")
    metrics = rig.api.get("/metrics").text
    assert 'spreadlens_job_duration_seconds_count{kind="fit",model="cds_premium"}' in metrics
    assert "spreadlens_live_workers 0" not in metrics
