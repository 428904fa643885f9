"""Reading, listing and deleting jobs."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sqlalchemy import Connection, bindparam, delete, func, select, union_all, update

from spreadlens.errors import listing
from spreadlens.schemas.requests import FIRST_KINDS, Kind
from spreadlens.schemas.responses import UNFINISHED, Job, Page, Status
from spreadlens.store import audit
from spreadlens.store.database import Database
from spreadlens.store.errors import ConflictError, NotFoundError, RaceError
from spreadlens.store.paging import page
from spreadlens.store.tables import current_fits, job_links, jobs

STATUS = select(*(column for column in jobs.c if column.name != "request"))
NEEDS = union_all(
    select(jobs.c.id.label("job_id"), jobs.c.fit_id.label("needed_id")),
    select(job_links.c.job_id, job_links.c.linked_id),
).subquery("needs")
"""Each job beside each job that it builds on."""
_FIELDS = [str(name) for name in STATUS.selected_columns.keys()]  # noqa: SIM118
_AMONG = jobs.c.id.in_(bindparam("ids", expanding=True))
_BY_IDS = STATUS.where(_AMONG)
_STATES = select(jobs.c.id, jobs.c.status).where(_AMONG)


@dataclass(frozen=True)
class JobFilter:
    """Which jobs to list. Anything left out matches all."""

    status: Status | None = None
    kind: Kind | None = None
    model: str | None = None
    name: str | None = None
    fit_id: str | None = None
    schedule: str | None = None
    since: datetime | None = None
    all_kinds: bool = True
    """If false, and no `kind` is named, only the kinds that every client can read."""


def no_such_job(job_id: str) -> NotFoundError:
    return NotFoundError(f"There is no job {job_id!r}. It may have been deleted; /v1/jobs lists the rest.")


def find_many(database: Database, ids: Collection[str]) -> dict[str, Job]:
    """Those of `ids` that exist, in one query."""
    with database.read() as connection:
        rows = connection.execute(_BY_IDS, {"ids": list(ids)}).all()
    return {row.id: describe(row) for row in rows}


def unfinished_among(database: Database, ids: Collection[str]) -> set[str]:
    with database.read() as connection:
        rows = connection.execute(_STATES, {"ids": list(ids)}).all()
    return {job_id for job_id, status in rows if status in UNFINISHED}


def full_id(database: Database, ref: str) -> str:
    """The id that starts with `ref`, if that is eight or more of its characters. Otherwise `ref` itself."""
    if not re.fullmatch(r"[0-9a-f]{8,31}", ref):
        return ref
    starting = select(jobs.c.id).where(jobs.c.id.between(ref.ljust(32, "0"), ref.ljust(32, "f")))
    with database.read() as connection:
        found = connection.scalars(starting.limit(2)).all()
    if len(found) > 1:
        raise ConflictError(f"More than one job's id starts with {ref}: {listing(found)}. Give more of it.")
    return str(found[0]) if found else ref


def get(database: Database, job_id: str) -> Job:
    """The job with that id, or with an id that starts so."""
    job_id = full_id(database, job_id)
    if job := find_many(database, [job_id]).get(job_id):
        return job
    raise no_such_job(job_id)


def request_of(database: Database, job_id: str) -> dict[str, Any]:
    """The job's resolved request."""
    with database.read() as connection:
        request: dict[str, Any] | None = connection.scalar(select(jobs.c.request).where(jobs.c.id == job_id))
    if request is None:
        raise no_such_job(job_id)
    return request


def linked_ids(database: Database, job_id: str) -> list[str]:
    """The jobs that a job builds on, besides its own fit."""
    with database.read() as connection:
        return list(connection.scalars(select(job_links.c.linked_id).filter_by(job_id=job_id)))


def browse(database: Database, wanted: JobFilter, limit: int, cursor: str | None = None) -> Page[Job]:
    exact = {
        name: value for name, value in vars(wanted).items() if value and name not in ("since", "all_kinds")
    }
    query = STATUS.filter_by(**exact)
    if not (wanted.kind or wanted.all_kinds):
        query = query.where(jobs.c.kind.in_(FIRST_KINDS))
    if wanted.since:
        query = query.where(jobs.c.created_at >= wanted.since)
    with database.read() as connection:
        rows, next_cursor = page(connection, query, jobs.c.number, limit, cursor)
    return Page[Job](rows=[describe(row) for row in rows], next_cursor=next_cursor)


def remove(database: Database, job_id: str) -> None:
    """Delete a finished job and its result, unless it is a current fit or another job uses it."""
    job = get(database, job_id)
    if job.status in UNFINISHED:
        raise ConflictError(f"This job is {job.status}. Cancel it first.")
    try:
        with database.write() as connection:
            delete_finished(connection, [job_id])
    except RaceError:
        with database.read() as connection:
            is_current = connection.scalar(select(current_fits.c.name).where(current_fits.c.job_id == job_id))
            users = connection.scalars(select(NEEDS.c.job_id).filter_by(needed_id=job_id).limit(3)).all()
        if is_current:
            cure = f"Promote another, or DELETE /v1/fits/{job.name}."
            raise ConflictError(f"This is the current fit of {job.name!r}. {cure}") from None
        raise ConflictError(
            f"Jobs use this {job.kind}, among them {listing(users)}. Delete them first."
        ) from None


def delete_finished(connection: Connection, ids: Collection[str]) -> int:
    """Delete those jobs, with their results. Returns how many there were."""
    statement = delete(jobs).where(jobs.c.id.in_(ids)).returning(*jobs.c["id", "kind", "model", "name"])
    gone = connection.execute(statement).all()
    for job in gone:
        audit.record(connection, "job.delete", job.id, kind=job.kind, model=job.model, name=job.name)
    if gone and connection.dialect.name == "sqlite":  # it gives the highest number out again
        newest = select(func.max(jobs.c.number)).scalar_subquery()
        connection.execute(
            update(current_fits).where(current_fits.c.outranks > newest).values(outranks=newest)
        )
    return len(gone)


def describe(row: Any) -> Job:
    fields = dict(zip(_FIELDS, row, strict=True))
    older = {name: fields[name] for name in ("converged", "identified") if fields[name] is not None}
    verdicts = fields["verdicts"] or older  # 0.1.0 kept only those two
    return Job.model_validate({**fields, "fit": fields["fit_id"], "progress": fields, "verdicts": verdicts})
