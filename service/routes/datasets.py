"""Uploading and reading datasets."""

import asyncio
from contextlib import suppress
from functools import partial
from mmap import mmap
from pickle import PickleBuffer
from typing import Annotated

from fastapi import APIRouter, Path, Query, Request, Response
from starlette.concurrency import run_in_threadpool

from spreadlens.errors import InputError
from spreadlens.intake.reading import ReadLimits, ReadOptions
from spreadlens.runtime.child import ChildDiedError, ChildFaultError
from spreadlens.runtime.limits import Runner
from spreadlens.schemas.base import NAME_PATTERN, REF_PATTERN
from spreadlens.schemas.responses import Dataset, Page
from spreadlens.schemas.settings import MEGABYTE
from spreadlens.service.bodies import uploaded_file
from spreadlens.service.gateway import Cursor, Gateway, GatewayDep, IdempotencyKey, NameFilter, PageSize
from spreadlens.service.replies import TABLE, TableView, table_reply
from spreadlens.store import datasets
from spreadlens.store.errors import RaceError
from spreadlens.store.idempotency import Idempotency

router = APIRouter(prefix="/v1/datasets", tags=["datasets"])

Ref = Annotated[str, Path(pattern=REF_PATTERN, description="An id, a name (its newest version) or `name@3`.")]
Hint = Annotated[str | None, Query(pattern=r"^[^\x00]{1,200}$")]
_BINARY = {"type": "string", "format": "binary"}
_FILE = {
    "required": True,
    "description": "CSV, TSV, XLSX, XLS, ODS, Parquet or JSON, whatever its Content-Type.",
    "content": {
        "text/csv": {
            "schema": {"type": "string"},
            "example": "date,simulated_3m,simulated_12m\n2024-01-05,3.92,3.55\n2024-01-12,3.93,3.62\n",
        },
        "application/octet-stream": {"schema": _BINARY},
        "multipart/form-data": {
            "schema": {"type": "object", "properties": {"file": _BINARY}, "required": ["file"]}
        },
    },
}


@router.post("", status_code=201, openapi_extra={"requestBody": _FILE})
async def upload_dataset(
    gateway: GatewayDep,
    request: Request,
    response: Response,
    name: Annotated[str, Query(pattern=NAME_PATTERN, openapi_examples={"rates": {"value": "my-rates"}})],
    append: Annotated[
        bool, Query(description="Add to the last version. A repeated key revises its row.")
    ] = False,
    sheet: Hint = None,
    date_format: Hint = None,
    decimal: Hint = None,
    encoding: Hint = None,
    key: IdempotencyKey = None,
) -> Dataset:
    """Store a file as the next version of a name. `notes` says how it was read."""
    options = ReadOptions(sheet=sheet, date_format=date_format, decimal=decimal, encoding=encoding)
    async with uploaded_file(request, gateway.settings.max_upload_mb) as data:
        idempotency = await run_in_threadpool(
            Idempotency.of, key, repr((name, append, sheet, date_format, decimal, encoding)).encode(), data
        )
        dataset = await store_upload(gateway, name, data, options, append, idempotency)
    response.headers["Location"] = f"/v1/datasets/{dataset.ref}"
    return dataset


@router.get("")
def list_datasets(
    gateway: GatewayDep, name: NameFilter = None, limit: PageSize = 100, cursor: Cursor = None
) -> Page[Dataset]:
    """Every version, newest first."""
    return datasets.browse(gateway.database, name, limit, cursor)


@router.get("/{ref}")
def get_dataset(gateway: GatewayDep, ref: Ref) -> Dataset:
    return datasets.get(gateway.database, ref)


@router.get("/{ref}/rows", responses=TABLE)
async def get_dataset_rows(gateway: GatewayDep, ref: Ref, view: TableView) -> Response:
    """The table as it was understood."""
    dataset = await run_in_threadpool(datasets.get, gateway.database, ref)
    return await table_reply(
        gateway, partial(datasets.archive, gateway.database, dataset), view, dataset.name
    )


@router.delete("/{ref}", status_code=204)
def delete_dataset(gateway: GatewayDep, ref: Ref) -> None:
    """Delete one version. Refused while a job refers to it."""
    datasets.remove(gateway.database, ref)


async def store_upload(
    gateway: Gateway,
    name: str,
    data: bytes | mmap,
    options: ReadOptions,
    append: bool,
    idempotency: Idempotency,
) -> Dataset:
    """Read a file in a child process, and store it as the next version of `name`."""
    store = partial(_next_version, gateway, name, PickleBuffer(data), options, append, idempotency)
    async with gateway.uploading.setdefault(name, asyncio.Lock()):
        return await gateway.uploads.in_turn(store)


def _next_version(
    gateway: Gateway,
    name: str,
    data: PickleBuffer,
    options: ReadOptions,
    append: bool,
    idempotency: Idempotency,
    run: Runner,
) -> Dataset:
    """If another gateway takes the version first, this starts again on top of it, so no append is lost."""
    database, settings = gateway.database, gateway.settings
    unpacked = int(settings.max_unpacked_mb * MEGABYTE)
    limits = ReadLimits(settings.max_rows, settings.max_columns, unpacked, settings.max_json_depth)
    while not (repeat := datasets.repeat_of(database, idempotency)):
        last = datasets.newest(database, name)
        onto = datasets.archive(database, last) if last and append else None
        try:
            upload = run("spreadlens.store.uploads:read_upload", data, options, limits, onto)
        except (ChildFaultError, ChildDiedError) as error:
            raise InputError(
                "The file is damaged, or in a form that cannot be read. Save it as CSV."
            ) from error
        with suppress(RaceError):
            return datasets.add(database, name, upload, last, idempotency, appended=onto is not None)
    return repeat
