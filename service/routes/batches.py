"""Batches: the same jobs for each series of a dataset."""

import time
from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter, Body, Query, Request, Response
from starlette.concurrency import run_in_threadpool

from spreadlens.errors import InputError, TooLargeError, listing
from spreadlens.runtime.limits import Runner
from spreadlens.schemas.batches import Batch, BatchEntry, BatchRequest, Member
from spreadlens.schemas.registry import contract
from spreadlens.schemas.requests import Kind
from spreadlens.schemas.responses import UNFINISHED, Page
from spreadlens.schemas.settings import MEGABYTE
from spreadlens.service.gateway import (
    Cursor,
    Gateway,
    GatewayDep,
    IdempotencyKey,
    NameInPath,
    PageSize,
    idempotency_of,
)
from spreadlens.service.rendering import Piece
from spreadlens.service.replies import TABLE, TableView, rows_reply
from spreadlens.service.routes.jobs import LONGEST_WAIT
from spreadlens.store import batches, jobs, results
from spreadlens.store.database import Database
from spreadlens.store.errors import ConflictError, NotFoundError

router = APIRouter(prefix="/v1/batches", tags=["batches"])

_EXAMPLE = {"fit": {**contract("cds_premium").examples["fit"], "name": "issuer"}, "decompose": {}}


@router.post("", status_code=202)
async def submit_batch(
    gateway: GatewayDep,
    http: Request,
    response: Response,
    request: Annotated[BatchRequest, Body(openapi_examples={"issuers": {"value": _EXAMPLE}})],
    key: IdempotencyKey = None,
) -> Batch:
    """Fit each series by itself, and decompose, stress or validate each fit."""
    idempotency = idempotency_of(key, http, request)
    # With the uploads, since checking hundreds of series would hold up single submissions.
    batch = await gateway.uploads.in_turn(
        partial(batches.submit, gateway.database, gateway.settings, request, idempotency)
    )
    gateway.wake(next(member.jobs["fit"] for member in batch.members if member.jobs))
    response.headers["Location"] = f"/v1/batches/{batch.id}"
    return batch


@router.get("")
def list_batches(gateway: GatewayDep, limit: PageSize = 100, cursor: Cursor = None) -> Page[BatchEntry]:
    """Newest first."""
    return batches.browse(gateway.database, limit, cursor)


@router.get("/{batch_id}")
async def get_batch(
    gateway: GatewayDep,
    batch_id: NameInPath,
    wait: Annotated[float, Query(ge=0, le=LONGEST_WAIT, description="Seconds to wait for it to end.")] = 0,
) -> Batch:
    """One status for the batch, and each series' jobs and verdicts."""
    give_up = time.monotonic() + wait
    while True:
        batch = await run_in_threadpool(batches.get, gateway.database, batch_id)
        left = give_up - time.monotonic()
        if batch.status not in UNFINISHED or left <= 0 or gateway.watcher.closing:
            return batch
        unfinished = [member for member in batch.members if member.status in UNFINISHED]
        await gateway.watcher.until_ended(
            [job for member in unfinished for job in member.jobs.values()], left
        )


@router.get("/{batch_id}/tables/{name}", responses=TABLE)
async def get_batch_table(
    gateway: GatewayDep,
    batch_id: NameInPath,
    name: NameInPath,
    view: TableView,
    kind: Annotated[
        Kind | None, Query(description="Whose table. By default the last kind that has it.")
    ] = None,
) -> Response:
    """One table of every member's, stacked, with each row's job, sample dates and verdicts.

    `latest` has each member's last split, and a row with the reason for each member that has none.
    """

    def combine(run: Runner) -> Response:
        batch = batches.get(gateway.database, batch_id)
        if batch.status in UNFINISHED:
            raise ConflictError(
                f"This batch is {batch.status}. Wait for it with ?wait=30, or cancel the rest."
            )
        known = [one.series for one in batch.members]
        if unknown := set(wanted := view.where.get("member", known)) - set(known):
            raise InputError(
                f"This batch has no {listing(unknown)}. It has {listing(known)}.", field="member"
            )
        members = [one for one in batch.members if one.series in wanted]
        pieces = (
            _latest(gateway.database, members) if name == "latest" else _pieces(gateway, members, name, kind)
        )
        return rows_reply(run("spreadlens.service.rendering:render_stacked", pieces, view), view.format, name)

    return await gateway.downloads.in_turn(combine)


@router.post("/{batch_id}/cancel")
def cancel_batch(gateway: GatewayDep, batch_id: NameInPath) -> Batch:
    """Stop its unfinished jobs. Results that it already has stay."""
    return batches.cancel(gateway.database, batch_id)


@router.delete("/{batch_id}", status_code=204)
def delete_batch(gateway: GatewayDep, batch_id: NameInPath) -> None:
    """Delete a finished batch and its jobs, except current fits and those that other jobs use."""
    batches.remove(gateway.database, batch_id)


def _pieces(gateway: Gateway, members: list[Member], name: str, kind: Kind | None) -> list[Piece]:
    """That table of each member that has it, all from jobs of one kind."""
    database, most = gateway.database, gateway.settings.max_upload_mb
    known = jobs.find_many(database, [job for member in members for job in member.jobs.values()])
    done = {job.id: results.result(database, job.id) for job in known.values() if job.status == "succeeded"}
    kinds = {
        table: known[job].kind
        for member in members
        for job in member.jobs.values()
        if job in done
        for table in done[job].tables
    }
    if name not in kinds:
        raise NotFoundError(
            f"No job of this batch has a table {name!r}. There are {listing(['latest', *kinds], 30)}."
        )
    pieces, size = [], 0
    for member in members:
        job = member.jobs.get(kind or kinds[name], "")
        if job in done and name in done[job].tables:
            archive = results.table(database, job, name)
            if (size := size + len(archive)) > most * MEGABYTE:
                raise TooLargeError(
                    f"These tables come to more than {most:g} MB. Ask for some with `member`."
                )
            pieces.append(Piece(_labels(member, job, done[member.jobs["fit"]].summary), archive))
    return pieces


def _latest(database: Database, members: list[Member]) -> list[Piece]:
    pieces = []
    for member in members:
        has_fit = member.converged is not None
        summary = results.result(database, member.jobs["fit"]).summary if has_fit else {}
        labels = _labels(member, member.jobs.get("fit"), summary) | {
            "status": member.status,
            "error": member.error,
        }
        pieces.append(Piece(labels, summary.get("latest") or [{}]))
    return pieces


def _labels(member: Member, job: str | None, fitted: dict[str, Any]) -> dict[str, Any]:
    verdicts = member.model_dump(include={"converged", "identified", "validated"})
    dates = {"sample_start": fitted.get("start"), "sample_end": fitted.get("end")}
    return {"member": member.series, "job": job, **dates, **verdicts}
