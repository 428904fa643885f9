"""Replies that are not plain JSON models: tables in three formats, and pages."""

from typing import Annotated, Any

from fastapi import Depends, Query, Response
from fastapi.responses import HTMLResponse
from starlette.concurrency import run_in_threadpool

from spreadlens.schemas.base import Day
from spreadlens.schemas.responses import Rows
from spreadlens.service.gateway import Gateway
from spreadlens.service.rendering import MEDIA_TYPES, Format, View, render_table

_SMALL_ARCHIVE = 300_000
_NO_SCRIPT_NO_NETWORK = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'none'"

TABLE: dict[int | str, dict[str, Any]] = {
    200: {"model": Rows[dict[str, Any]], "content": {MEDIA_TYPES["csv"]: {}, MEDIA_TYPES["parquet"]: {}}}
}
"""How the OpenAPI document describes a table."""


async def _view(
    format_: Annotated[Format, Query(alias="format")] = "json",
    start: Annotated[Day | None, Query(description="Only rows from this date on.")] = None,
    end: Annotated[Day | None, Query(description="Only rows up to this date.")] = None,
    offset: Annotated[int, Query(ge=0, le=10**12)] = 0,
    limit: Annotated[int | None, Query(ge=0, le=10**12, description="All rows by default.")] = None,
) -> View:
    return View(format_, start, end, offset, limit)


TableView = Annotated[View, Depends(_view)]


async def table_reply(gateway: Gateway, archive: bytes, view: View, name: str) -> Response:
    if len(archive) < _SMALL_ARCHIVE:
        body = await run_in_threadpool(render_table, archive, view)
    else:
        body = await gateway.subprocesses.run("spreadlens.service.rendering:render_table", archive, view)
    return rows_reply(body, view.format, name)


def rows_reply(body: bytes, format_: str, name: str) -> Response:
    """`name` has passed `NAME_PATTERN`, so it is safe in a header."""
    download = {"Content-Disposition": f'attachment; filename="{name}.{format_}"'}
    return Response(body, headers=None if format_ == "json" else download, media_type=MEDIA_TYPES[format_])


def page_reply(html: str | bytes) -> HTMLResponse:
    return HTMLResponse(html, headers={"Content-Security-Policy": _NO_SCRIPT_NO_NETWORK})
