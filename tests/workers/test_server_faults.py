"""Redis may lose everything and PostgreSQL may restart. These tests run their own of each."""

import signal

import pytest

from spreadlens.workers.celery_app import QUEUE, RUN_JOB, celery_app
from tests.support.api import expect
from tests.support.requests import QUICK_FIT
from tests.support.servers import PrivatePostgres, PrivateRedis, eventually
from tests.workers.rig import Rig, signal_all

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def redis():
    with PrivateRedis() as server:
        yield server


@pytest.fixture(scope="module")
def postgres():
    with PrivatePostgres() as server:
        yield server


@pytest.fixture(scope="module")
def rig(tmp_path_factory, redis, postgres):
    folder = tmp_path_factory.mktemp("servers")
    with Rig(folder, database_url=postgres.url, broker_url=redis.url, lease_seconds=60) as running:
        yield running
        assert "Traceback" not in running.log()
        assert postgres.PASSWORD not in running.log()


def pushes(redis):
    return redis.client.info("commandstats").get("cmdstat_lpush", {}).get("calls", 0)


def assert_messages_flow(rig, redis):
    before = pushes(redis)
    rig.assert_succeeds_once(rig.api.submit("fit", QUICK_FIT), attempts=1)
    eventually(lambda: pushes(redis) > before and redis.client.llen(QUEUE) == 0)


def test_duplicate_and_stray_messages(rig, redis):
    job, children = rig.hold()
    with celery_app(redis.url) as app:
        for job_id in [job] * 5 + ["no-such-job"]:
            app.send_task(RUN_JOB, [job_id])
        eventually(lambda: redis.client.llen(QUEUE) == 0)
        signal_all(children, signal.SIGCONT)
        rig.api.finished(job)
        app.send_task(RUN_JOB, [job])
    assert_messages_flow(rig, redis)
    rig.assert_succeeds_once(job, attempts=1)


def test_redis_flushed_with_a_message_waiting(rig, redis):
    rig.workers[-1].terminate()
    rig.workers[-1].wait()
    job = rig.api.submit("fit", QUICK_FIT)
    eventually(lambda: redis.client.llen(QUEUE) == 1)
    redis.client.flushall()
    rig.start_worker()
    rig.assert_succeeds_once(job, attempts=1)


@pytest.mark.parametrize(("harm", "mend"), [("kill", "start"), ("freeze", "thaw")])
def test_jobs_run_on_without_redis(rig, redis, harm, mend):
    running, children = rig.hold()
    getattr(redis, harm)()
    try:
        submitted = rig.api.submit("fit", QUICK_FIT)
        signal_all(children, signal.SIGCONT)
        for job in (running, submitted):
            rig.assert_succeeds_once(job, attempts=1)
    finally:
        getattr(redis, mend)()
    assert_messages_flow(rig, redis)


def test_postgresql_restarted_under_a_running_job(rig, postgres):
    job, children = rig.hold()
    waiting = rig.api.submit("stress", {"fit": job, "paths": 1000})
    postgres.crash()
    try:
        signal_all(children, signal.SIGCONT)
        for reply in (
            rig.api.get("/readyz"),
            rig.api.get(f"/v1/jobs/{job}"),
            rig.api.post("/v1/jobs/fit", json=QUICK_FIT),
        ):
            expect(503, reply)
            assert reply.headers["retry-after"]
        expect(200, rig.api.get("/healthz"))
        eventually(
            lambda: "task failed" in rig.log() and all(child.cpu_percent(0.3) == 0 for child in children)
        )
    finally:
        postgres.start()
    rig.assert_succeeds_once(job, attempts=1)
    assert rig.api.finished(waiting)["status"] == "succeeded"


def test_a_worker_stops_cleanly_while_redis_is_frozen(rig, redis):
    job, _ = rig.hold()
    redis.freeze()
    try:
        rig.workers[-1].terminate()
        assert rig.workers[-1].wait(60) == 0
    finally:
        redis.thaw()
    assert rig.api.job(job)["status"] == "queued"
