"""The limits on one attempt, and what a caller is told when the work itself goes wrong."""

import threading
from contextlib import closing

import pytest
from sqlalchemy import update

from spreadlens.migrations import migrate
from spreadlens.runtime.child import Child
from spreadlens.schemas.settings import Settings
from spreadlens.store import jobs, leases, tables
from spreadlens.store.database import Database
from spreadlens.workers.supervisor import Supervisor
from tests.support.bookkeeping import queue_fit
from tests.support.requests import LONG_FIT

pytestmark = pytest.mark.slow


@pytest.fixture
def supervise(tmp_path):
    """Runs one job under those limits. Returns the job, and whether its child is still alive."""

    def run(request, stored_changes=None, kind="fit", **limits):
        settings, child = Settings(data_dir=tmp_path, **limits), Child()
        with closing(Database(settings)) as database:
            migrate(database)
            job = queue_fit(database, settings, **request)
            stored = {**jobs.request_of(database, job), **(stored_changes or {})}
            with database.write() as connection:
                connection.execute(update(tables.jobs).values(request=stored, kind=kind))
            Supervisor(database, settings, leases.claim(database, "w", 60), child, threading.Event()).run()
            alive = child.alive
            child.kill()
            return jobs.get(database, job), alive

    return run


@pytest.mark.parametrize(
    ("limit", "code"), [({"job_timeout_seconds": 2}, "timeout"), ({"job_memory_mb": 140}, "out_of_memory")]
)
def test_a_limit_kills_the_computation_and_is_not_retried(supervise, limit, code):
    job, child_is_alive = supervise(LONG_FIT, **limit)
    assert (job.status, job.attempts, job.error.code, child_is_alive) == ("failed", 1, code, False)
    assert f"SPREADLENS_{next(iter(limit)).upper()}" in job.error.message


def test_bad_input_that_shows_only_during_the_work_fails_the_job_in_plain_words(supervise):
    job, child_is_alive = supervise({}, {"fixed": {"no_such": 1}})
    assert (job.status, job.attempts, job.error.code, child_is_alive) == ("failed", 1, "bad_input", True)
    assert job.error.message.startswith("There is no parameter 'no_such'")


def test_a_fault_of_our_own_shows_no_details(supervise):
    job, _ = supervise({}, {"model": "withdrawn"}, kind="stress")  # which no check would have let in
    assert (job.status, job.error.code) == ("failed", "internal")
    assert "withdrawn" not in job.error.message
