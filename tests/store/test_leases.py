import pytest
from sqlalchemy import select

from spreadlens.schemas.responses import JobError
from spreadlens.store import jobs, leases, metrics, results, tables
from spreadlens.store.errors import ConflictError
from tests.support.bookkeeping import at_once, finish, queue_fit, queue_split, result


def stored_attempts(database, job_id):
    with database.read() as connection:
        return connection.scalars(select(tables.results.c.attempt).filter_by(job_id=job_id)).all()


def test_racing_workers_claim_each_job_once(database, settings):
    queued = [queue_fit(database, settings) for _ in range(6)]

    def drain(worker):
        return [lease.job.id for lease in iter(lambda: leases.claim(database, f"w{worker}", 60), None)]

    assert sorted(job for claimed in at_once(drain, 4) for job in claimed) == sorted(queued)


def test_a_worker_that_lost_its_lease_can_write_nothing(database, settings):
    job = queue_fit(database, settings)
    stale = leases.claim(database, "slow", -1)
    assert leases.requeue_expired(database, max_retries=3) == [job]
    fresh = leases.claim(database, "quick", 60)

    assert not leases.renew(database, stale, 60, 0.5, "late")
    assert not leases.succeed(database, stale, result(), {"totals": b"stale"}, b"")
    leases.fail(database, stale, JobError(code="internal", message="late"))
    leases.hand_back(database, stale)
    leases.crashed(database, stale, max_retries=0)
    assert jobs.get(database, job).status == "running"

    assert leases.succeed(database, fresh, result(), {"totals": b"fresh"}, b"")
    assert not leases.succeed(database, fresh, result(), {"totals": b"again"}, b"")
    assert stored_attempts(database, job) == [2]
    assert results.table(database, job, "totals") == b"fresh"


def test_a_renewed_lease_is_left_alone(database, settings):
    job = queue_fit(database, settings)
    assert leases.renew(database, leases.claim(database, "w", -1), 60, 0.25, "searching")
    assert leases.requeue_expired(database, max_retries=3) == []
    assert jobs.get(database, job).progress.model_dump() == {"fraction": 0.25, "stage": "searching"}


def test_crashes_use_up_retries_but_hand_backs_do_not(database, settings):
    job = queue_fit(database, settings)
    for _ in range(5):
        leases.hand_back(database, leases.claim(database, "w", 60))
    for expected in ("queued", "queued", "queued", "failed"):
        leases.crashed(database, leases.claim(database, "w", 60), max_retries=3)
        assert jobs.get(database, job).status == expected
    assert jobs.get(database, job).error.code == "crashed"


def test_cancel_racing_with_completion_has_one_winner(database, settings):
    for _ in range(12):
        job = queue_fit(database, settings)
        lease = leases.claim(database, "w", 60)

        def race(side, job=job, lease=lease):
            if side:
                return leases.succeed(database, lease, result(), {}, b"")
            try:
                return bool(leases.cancel(database, job))
            except ConflictError:
                return False

        cancelled, succeeded = at_once(race, 2)
        assert cancelled != succeeded
        assert jobs.get(database, job).status == ("succeeded" if succeeded else "cancelled")
        assert len(stored_attempts(database, job)) == succeeded
    assert sum(row.jobs for row in metrics.snapshot(database).tallies) == 12


def test_a_follow_up_waits_for_its_fit(database, settings):
    fit = queue_fit(database, settings)
    split = queue_split(database, settings, fit)
    assert leases.claim(database, "w", 60, job_id=split) is None
    finish(database, fit)
    assert leases.claim(database, "w", 60).job.id == split


@pytest.mark.parametrize("ending", ["failed", "cancelled"])
def test_a_follow_up_fails_with_its_fit(database, settings, ending):
    fit = queue_fit(database, settings)
    split = queue_split(database, settings, fit)
    if ending == "failed":
        leases.fail(
            database, leases.claim(database, "w", 60), JobError(code="bad_input", message="Too flat.")
        )
    else:
        leases.cancel(database, fit)
    error = jobs.get(database, split).error
    assert error.code == "fit_failed"
    assert fit in error.message
    assert ending in error.message


def test_the_spare_place_passes_over_fits(database, settings):
    done = finish(database, queue_fit(database, settings))
    queue_fit(database, settings)
    split = queue_split(database, settings, done)
    assert leases.claim(database, "w", 60, kinds=["decompose"]).job.id == split
    assert leases.claim(database, "w", 60, kinds=["decompose"]) is None
