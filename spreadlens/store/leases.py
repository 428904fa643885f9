"""A job's life after it is queued: claim, renew, hand back, end.

A job may run more than once, but only the newest attempt can write. Every write here is one conditional
UPDATE on the job's row, and whatever must go with it commits in the same transaction.
"""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from sqlalchemy import ColumnElement, Connection, exists, insert, select, update

from spreadlens.jobs.kinds import KINDS
from spreadlens.schemas.responses import UNFINISHED, Job, JobError, Status
from spreadlens.store import audit, metrics, promotion, results
from spreadlens.store.clock import now
from spreadlens.store.database import Database
from spreadlens.store.errors import ConflictError
from spreadlens.store.jobs import NEEDS, STATUS, describe, get
from spreadlens.store.tables import job_links, jobs, webhooks

_fit = jobs.alias("fit")
_waiting = jobs.alias("waiting")


@dataclass(frozen=True)
class Lease:
    """One attempt's right to run a job."""

    job: Job

    @property
    def fence(self) -> ColumnElement[bool]:
        return (
            (jobs.c.id == self.job.id) & (jobs.c.attempts == self.job.attempts) & (jobs.c.status == "running")
        )


def claim(
    database: Database,
    worker: str,
    seconds: float,
    *,
    job_id: str | None = None,
    kinds: Collection[str] = KINDS.keys(),
) -> Lease | None:
    """Take that job, or else the oldest that is ready. None if another worker has it, or there is none."""
    pending = _fit.c.status != "succeeded"
    ready = select(_waiting.c.id).where(
        _waiting.c.status == "queued",
        ~exists().where(_fit.c.id == _waiting.c.fit_id, pending),
        ~exists().where(job_links.c.job_id == _waiting.c.id, _fit.c.id == job_links.c.linked_id, pending),
    )
    ready = ready.where(_waiting.c.id == job_id) if job_id else ready
    ready = ready.where(_waiting.c.kind.in_(list(kinds))).order_by(_waiting.c.number).limit(1)
    with database.read() as connection:  # an idle worker asks often, and should take no write lock
        if connection.scalar(ready) is None:
            return None
    database.require_space()  # or else the job waits, rather than run and have nowhere to put its result
    statement = (
        update(jobs)
        .where(
            jobs.c.id == ready.with_for_update(skip_locked=True).scalar_subquery(), jobs.c.status == "queued"
        )
        .values(status="running", stage="starting", attempts=jobs.c.attempts + 1, worker=worker)
        .values(started_at=now(), lease_until=now(seconds))
    )
    with database.write() as connection:
        row = connection.execute(statement.returning(*STATUS.selected_columns)).first()
    return Lease(describe(row)) if row else None


def renew(database: Database, lease: Lease, seconds: float, fraction: float, stage: str) -> bool:
    """Extend the lease and record progress. False if the job was cancelled or given to another attempt."""
    statement = (
        update(jobs).where(lease.fence).values(lease_until=now(seconds), fraction=fraction, stage=stage)
    )
    with database.write() as connection:
        return connection.execute(statement).rowcount == 1


def hand_back(database: Database, lease: Lease) -> None:
    """Queue the job again at no cost to its retries, because this worker is stopping."""
    with database.write() as connection:
        _requeue(connection, lease.fence, crashes=0)


def crashed(database: Database, lease: Lease, max_retries: int) -> None:
    """Queue the job again, or fail it if it has used its retries."""
    _retry_or_fail(database, lease.fence, max_retries)


def succeed(
    database: Database,
    lease: Lease,
    document: dict[str, Any],
    tables: dict[str, bytes],
    estimate: bytes | None,
) -> bool:
    """Store the job's one result. False, and nothing stored, if the lease was lost."""
    job = lease.job
    verdicts = {name: document["diagnostics"][name] for name in KINDS[job.kind].verdicts}
    columns = {name: verdicts.get(name) for name in ("converged", "identified")}
    database.require_space(sum(map(len, [*tables.values(), estimate or b""])))
    with database.write() as connection:
        row = _end(connection, lease.fence, "succeeded", fraction=1.0, verdicts=verdicts, **columns)
        if row is None:
            return False
        if all(verdicts.values()) and (held_back := promotion.promote_after(connection, job)):
            warning = {"code": "not_promoted", "message": held_back}
            document = {**document, "warnings": [*document.get("warnings", ()), warning]}
        results.add(connection, job, document, tables, estimate)
    return True


def fail(database: Database, lease: Lease, error: JobError) -> None:
    """End the job for a reason that a retry would not cure."""
    with database.write() as connection:
        _end(connection, lease.fence, "failed", error)
    fail_orphans(database)


def cancel(database: Database, job_id: str) -> Job:
    """End a job at once. Its worker finds the lease gone, and kills the computation."""
    with database.write() as connection:
        if _end(connection, (jobs.c.id == job_id) & jobs.c.status.in_(UNFINISHED), "cancelled"):
            audit.record(connection, "job.cancel", job_id)
    job = get(database, job_id)
    if job.status != "cancelled":
        raise ConflictError(f"This job has already {job.status}, so it cannot be cancelled.")
    fail_orphans(database)
    return job


def requeue_expired(database: Database, max_retries: int) -> list[str]:
    """Treat each job whose lease has run out as crashed. Returns their ids."""
    expired = (jobs.c.status == "running") & (jobs.c.lease_until < now())
    with database.read() as connection:
        ids = connection.scalars(select(jobs.c.id).where(expired)).all()
    return [
        job_id for job_id in ids if _retry_or_fail(database, expired & (jobs.c.id == job_id), max_retries)
    ]


def holders(database: Database) -> set[str]:
    """The workers that hold a lease."""
    with database.read() as connection:
        return set(connection.scalars(select(jobs.c.worker).where(jobs.c.status == "running")))


def expire(database: Database, worker: str) -> None:
    """End the leases of a worker that is known to be dead."""
    with database.write() as connection:
        connection.execute(
            update(jobs).filter_by(status="running", worker=worker).values(lease_until=now(-1))
        )


def fail_orphans(database: Database) -> None:
    """Fail each job that waits for one that will never succeed."""
    query = (
        select(_waiting.c.id, NEEDS.c.needed_id, _fit.c.kind, _fit.c.error)
        .join_from(_waiting, NEEDS, NEEDS.c.job_id == _waiting.c.id)
        .join(_fit, _fit.c.id == NEEDS.c.needed_id)
        .where(_waiting.c.status == "queued", _fit.c.status.in_(("failed", "cancelled")))
    )
    with database.read() as connection:
        orphans = connection.execute(query).all()
    for orphan in orphans:
        why = f"failed. {orphan.error['message']}" if orphan.error else "was cancelled."
        error = JobError(code="fit_failed", message=f"Its {orphan.kind}, {orphan.needed_id}, {why}")
        with database.write() as connection:
            _end(connection, (jobs.c.id == orphan.id) & (jobs.c.status == "queued"), "failed", error)


def _retry_or_fail(database: Database, which: ColumnElement[bool], max_retries: int) -> bool:
    with database.write() as connection:
        # A locked row is being ended this moment, so it is left to its writer.
        crashes = connection.scalar(
            select(jobs.c.crashes).where(which).with_for_update(skip_locked=True, key_share=True)
        )
        if crashes is None:
            return False
        if crashes < max_retries:
            _requeue(connection, which, crashes=1)
            return True
        message = (
            f"The job's process died or stopped answering on each of {crashes + 1} tries. "
            "The operator can check the workers' memory and logs."
        )
        _end(connection, which, "failed", JobError(code="crashed", message=message))
    fail_orphans(database)
    return True


def _requeue(connection: Connection, which: ColumnElement[bool], crashes: int) -> None:
    fresh = {
        "status": "queued",
        "stage": "queued again",
        "fraction": 0.0,
        "worker": None,
        "lease_until": None,
    }
    connection.execute(update(jobs).where(which).values(crashes=jobs.c.crashes + crashes, **fresh))


def _end(
    connection: Connection,
    which: ColumnElement[bool],
    status: Status,
    error: JobError | None = None,
    **more: Any,
) -> Any:
    """The only way into a final state. Returns the job's row, or None if `which` no longer matches."""
    ending = {"status": status, "stage": status, "error": error and error.model_dump(), **more}
    statement = update(jobs).where(which).values(finished_at=now(), lease_until=None, **ending)
    row = connection.execute(statement.returning(*STATUS.selected_columns)).first()
    if row:
        metrics.count(connection, describe(row))
        if row.webhook_url:
            connection.execute(
                insert(webhooks).values(job_id=row.id, state="pending", attempts=0, due_at=now())
            )
    return row
