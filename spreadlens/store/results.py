"""Reading what succeeded jobs stored."""

from collections.abc import Collection

from sqlalchemy import select

from spreadlens.errors import listing
from spreadlens.schemas.responses import Job, Result
from spreadlens.store import jobs
from spreadlens.store.database import Database
from spreadlens.store.errors import ConflictError, NotFoundError
from spreadlens.store.tables import result_tables, results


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
    return bytes(found)


def tables(database: Database, job_id: str, names: Collection[str]) -> dict[str, bytes]:
    """Those of the named tables that the job has, in their stored form."""
    query = select(result_tables).where(result_tables.c.job_id == job_id, result_tables.c.name.in_(names))
    with database.read() as connection:
        found = {row.name: row.archive for row in connection.execute(query)}
    return {name: found[name] for name in names if name in found}


def table(database: Database, job_id: str, name: str) -> bytes:
    if found := tables(database, job_id, [name]):
        return found[name]
    raise NotFoundError(
        f"Job {job_id} has no table {name!r}. It has {listing(result(database, job_id).tables, 30)}."
    )
