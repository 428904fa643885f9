"""What succeeded jobs store."""

from collections.abc import Collection
from typing import Any

from sqlalchemy import Connection, insert, select

from spreadlens.errors import listing
from spreadlens.schemas.responses import Job, Result
from spreadlens.store import jobs, parts
from spreadlens.store.database import Database
from spreadlens.store.errors import ConflictError, NotFoundError
from spreadlens.store.tables import result_parts, result_tables, results

_ESTIMATE = ""


def add(
    connection: Connection,
    job: Job,
    document: dict[str, Any],
    archives: dict[str, bytes],
    fitted: bytes | None,
) -> None:
    """Store a job's result, its tables' `archives` and a fit's estimate, in the transaction that ends it."""
    head = fitted and fitted[: parts.PART_BYTES]
    connection.execute(
        insert(results), {"job_id": job.id, "attempt": job.attempts, "document": document, "estimate": head}
    )
    for name, data in archives.items():
        row = {"job_id": job.id, "name": name, "archive": data[: parts.PART_BYTES]}
        connection.execute(insert(result_tables), row)
    for name, data in {**archives, _ESTIMATE: fitted or b""}.items():
        parts.write(
            connection, result_parts, memoryview(data)[parts.PART_BYTES :], 0, job_id=job.id, name=name
        )


def succeeded_job(database: Database, job_id: str) -> Job:
    """The job, if it has a result."""
    job = jobs.get(database, job_id)
    if job.error:
        raise ConflictError(f"Job {job_id} failed, so it has no result. {job.error.message}")
    if job.status == "cancelled":
        raise ConflictError(f"Job {job_id} was cancelled, so it has no result.")
    if job.status != "succeeded":
        raise ConflictError(f"Job {job_id} is {job.status}. Wait for it at /v1/jobs/{job_id}?wait=30.")
    return job


def result(database: Database, job_id: str) -> Result:
    succeeded_job(database, job_id)
    with database.read() as connection:
        document = connection.scalar(select(results.c.document).where(results.c.job_id == job_id))
    if document is None:
        raise jobs.no_such_job(job_id)
    return Result.model_validate(document)


def estimate(database: Database, job_id: str) -> bytes:
    """A succeeded fit's estimate, in its stored form."""
    with database.read() as connection:
        found = connection.scalar(select(results.c.estimate).where(results.c.job_id == job_id))
        if found is None:
            raise jobs.no_such_job(job_id)
        return _whole(connection, job_id, _ESTIMATE, found)


def tables(database: Database, job_id: str, names: Collection[str]) -> dict[str, bytes]:
    """Those of the named tables that the job has, in their stored form."""
    query = select(result_tables).where(result_tables.c.job_id == job_id, result_tables.c.name.in_(names))
    with database.read() as connection:
        found = {row.name: row.archive for row in connection.execute(query)}
        return {name: _whole(connection, job_id, name, found[name]) for name in names if name in found}


def table(database: Database, job_id: str, name: str) -> bytes:
    if found := tables(database, job_id, [name]):
        return found[name]
    raise NotFoundError(
        f"Job {job_id} has no table {name!r}. It has {listing(result(database, job_id).tables, 30)}."
    )


def _whole(connection: Connection, job_id: str, name: str, head: bytes) -> bytes:
    if len(head) != parts.PART_BYTES:
        return head
    data = parts.read(connection, result_parts, head, job_id=job_id, name=name)
    if connection.scalar(select(results.c.job_id).filter_by(job_id=job_id)) is None:
        raise jobs.no_such_job(job_id)
    return data
