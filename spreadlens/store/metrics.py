"""The figures behind `/metrics`. They live in the database, so every gateway reports all workers' jobs."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, delete, func, select

from spreadlens.schemas.responses import UNFINISHED, Job
from spreadlens.store.clock import now, read_clock
from spreadlens.store.database import Database, upsert
from spreadlens.store.tables import jobs, tallies, webhooks, workers

BUCKET_SECONDS = (1, 5, 15, 60, 300, 900, 3600)
"""Upper bounds. Stored tallies refer to them by position, so they may not change."""


@dataclass(frozen=True)
class Snapshot:
    """The service's load at one moment."""

    unfinished: dict[tuple[str, str], int]
    """By status and kind."""
    oldest_wait_seconds: float
    live_workers: int
    pending_webhooks: int
    tallies: Sequence[Any]


def count(connection: Connection, job: Job) -> None:
    """Add a job that has just ended. Its outcome is its status or, if it failed, its error's code."""
    seconds = (
        (job.finished_at - job.started_at).total_seconds() if job.started_at and job.finished_at else 0.0
    )
    key = {
        "kind": job.kind,
        "model": job.model,
        "outcome": job.error.code if job.error else job.status,
        "bucket": bisect_left(BUCKET_SECONDS, seconds),
    }
    more = {"jobs": tallies.c.jobs + 1, "seconds": tallies.c.seconds + seconds}
    statement = upsert(connection, tallies).values(jobs=1, seconds=seconds, **key)
    connection.execute(statement.on_conflict_do_update(index_elements=list(key), set_=more))


def worker_alive(database: Database, worker: str, seconds: float) -> None:
    """Count this worker as live for that long, and forget those that are not."""
    with database.write() as connection:
        statement = upsert(connection, workers).values(id=worker, alive_until=now(seconds))
        connection.execute(
            statement.on_conflict_do_update(index_elements=["id"], set_={"alive_until": now(seconds)})
        )
        connection.execute(delete(workers).where(workers.c.alive_until < now(-3600)))


def live_workers(database: Database) -> list[str]:
    with database.read() as connection:
        return list(connection.scalars(select(workers.c.id).where(workers.c.alive_until > now())))


def snapshot(database: Database) -> Snapshot:
    live = len(live_workers(database))
    by_state = select(jobs.c.status, jobs.c.kind, func.count()).where(jobs.c.status.in_(UNFINISHED))
    with database.read() as connection:
        unfinished = connection.execute(by_state.group_by(jobs.c.status, jobs.c.kind)).all()
        oldest = connection.scalar(select(func.min(jobs.c.created_at)).where(jobs.c.status == "queued"))
        return Snapshot(
            {(status, kind): number for status, kind, number in unfinished},
            (read_clock(connection) - oldest).total_seconds() if oldest else 0.0,
            live,
            connection.scalar(select(func.count()).where(webhooks.c.state == "pending")) or 0,
            connection.execute(select(tallies)).all(),
        )
