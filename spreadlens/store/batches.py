"""Batches. One holds only its members' job ids: its status and its tables are read from those jobs."""

from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, replace
from typing import Any

from sqlalchemy import delete, insert, select

from spreadlens.errors import TooLargeError
from spreadlens.jobs.fan_out import CheckedMember
from spreadlens.runtime.limits import Runner
from spreadlens.schemas.batches import Batch, BatchEntry, BatchRequest, Member, MemberStatus
from spreadlens.schemas.requests import Kind
from spreadlens.schemas.responses import UNFINISHED, Job, Page, Status
from spreadlens.schemas.settings import Settings
from spreadlens.store import audit, jobs, leases
from spreadlens.store.admission import Admission, Draft, enqueue, require_room
from spreadlens.store.clock import now
from spreadlens.store.database import Database, new_id
from spreadlens.store.errors import ConflictError, NotFoundError, RaceError
from spreadlens.store.idempotency import Idempotency
from spreadlens.store.paging import page
from spreadlens.store.tables import batches

_WORST_FIRST: tuple[MemberStatus, ...] = (
    "running",
    "queued",
    "cancelled",
    "failed",
    "refused",
    "deleted",
    "succeeded",
)


def submit(
    database: Database, settings: Settings, request: BatchRequest, idempotency: Idempotency, run: Runner
) -> Batch:
    """Queue the jobs of every series that passes its checks, all in one transaction."""
    if earlier := idempotency.earlier(database, batches):
        return get(database, earlier)
    require_room(database, settings)
    admission = Admission(database, settings, run)
    for kind, part in request.requests.items():
        if part.webhook:
            settings.check_webhook(part.webhook, f"{kind}.webhook")
    documents = {kind: admission.pinned(part, kind) for kind, part in request.requests.items()}
    arguments = request.over, request.series, admission.archives(documents), settings.max_estimated_seconds
    over, checked = run("spreadlens.jobs.fan_out:fan_out", documents, *arguments)
    if (count := sum(len(member.jobs) for member in checked)) > settings.max_queued_jobs:
        limit = f"the queue holds {settings.max_queued_jobs:,}"
        raise TooLargeError(f"This batch has {count:,} jobs, and {limit}. Send part of it with `series`.")
    require_room(database, settings, count)
    drafts = [_drafts(admission, request, member) for member in checked]
    members = [
        {"series": member.series, "error": member.error, "jobs": {draft.kind: draft.id for draft in own}}
        for member, own in zip(checked, drafts, strict=True)
    ]
    batch_id = new_id()
    row = {"id": batch_id, "model": request.fit.model, "inputs": over, "members": members}
    try:
        with database.write() as connection:
            connection.execute(insert(batches).values(created_at=now()), row | asdict(idempotency))
            audit.record(connection, "batch.submit", batch_id, model=request.fit.model, series=len(members))
            for draft in (draft for own in drafts for draft in own):
                enqueue(connection, draft, Idempotency())
    except RaceError:
        if earlier := idempotency.earlier(database, batches):
            return get(database, earlier)
        raise ConflictError("A dataset that this batch needs has just been deleted.") from None
    return get(database, batch_id)


def get(database: Database, batch_id: str) -> Batch:
    with database.read() as connection:
        row = connection.execute(select(batches).filter_by(id=batch_id)).first()
    if row is None:
        raise NotFoundError(f"There is no batch {batch_id!r}. /v1/batches lists them.")
    found = jobs.find_many(database, [job for member in row.members for job in member["jobs"].values()])
    members = [_member(member, found) for member in row.members]
    counts = Counter(member.status for member in members)
    trusted = [
        m
        for m in members
        if m.status == "succeeded" and False not in (m.converged, m.identified, m.validated)
    ]
    return Batch(
        id=row.id,
        model=row.model,
        over=row.inputs,
        status=_status(counts, any(job.started_at for job in found.values())),
        counts=counts,
        trusted=len(trusted),
        created_at=row.created_at,
        members=members,
    )


def browse(database: Database, limit: int, cursor: str | None) -> Page[BatchEntry]:
    query = select(batches.c.number, batches.c.id, batches.c.model, batches.c.created_at)
    with database.read() as connection:
        rows, next_cursor = page(connection, query, batches.c.number, limit, cursor)
    return Page[BatchEntry](rows=[BatchEntry(**row._mapping) for row in rows], next_cursor=next_cursor)


def cancel(database: Database, batch_id: str) -> Batch:
    """Stop its unfinished jobs, the last first, so that none fails for want of its fit."""
    for member in reversed(get(database, batch_id).members):
        for job_id in reversed(member.jobs.values()) if member.status in UNFINISHED else ():
            with suppress(ConflictError, NotFoundError):
                leases.cancel(database, job_id)
    return get(database, batch_id)


def remove(database: Database, batch_id: str) -> None:
    """Delete a finished batch and its jobs, except current fits and those that other jobs use."""
    batch = get(database, batch_id)
    if batch.status in UNFINISHED:
        raise ConflictError(f"This batch is {batch.status}. Cancel it first.")
    for member in batch.members:
        for job_id in reversed(member.jobs.values()):
            with suppress(ConflictError, NotFoundError):
                jobs.remove(database, job_id)
    with database.write() as connection:
        connection.execute(delete(batches).filter_by(id=batch_id))
        audit.record(connection, "batch.delete", batch_id)


def _drafts(admission: Admission, request: BatchRequest, member: CheckedMember) -> list[Draft]:
    drafts: list[Draft] = []
    for kind, settled in member.jobs.items():
        if drafts:
            settled = replace(settled, document={**settled.document, "fit": drafts[0].id})
        drafts.append(admission.draft_of(kind, settled, request.requests[kind].webhook))
    return drafts


def _member(stored: dict[str, Any], found: Mapping[str, Job]) -> Member:
    own: dict[Kind, Job] = {kind: found[job] for kind, job in stored["jobs"].items() if job in found}
    states = {found[job].status if job in found else "deleted" for job in stored["jobs"].values()}
    verdicts = {name: value for job in own.values() for name, value in job.verdicts.items()}
    return Member(
        series=stored["series"],
        status=next((status for status in _WORST_FIRST if status in states), "refused"),
        jobs=stored["jobs"],
        error=stored["error"] or next((job.error.message for job in own.values() if job.error), None),
        **{name: verdicts.get(name) for name in ("converged", "identified", "validated")},
    )


def _status(counts: Counter[MemberStatus], started: bool) -> Status:
    if counts["running"] or counts["queued"]:
        return "running" if started else "queued"
    return "cancelled" if counts["cancelled"] else "succeeded" if set(counts) == {"succeeded"} else "failed"
