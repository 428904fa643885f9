"""Replies that are not plain JSON models: tables in three formats, and pages."""

import math
from collections.abc import Callable
from functools import partial
from typing import Annotated, Any

from fastapi import Depends, Query, Request, Response
from fastapi.responses import HTMLResponse

from spreadlens.runtime.limits import Runner
from spreadlens.schemas.base import Day
from spreadlens.schemas.responses import Rows
from spreadlens.service.gateway import Gateway
from spreadlens.service.queries import is_harmless
from spreadlens.service.rendering import MEDIA_TYPES, Format, View
from spreadlens.service.transfers import download

_SMALL_ARCHIVE = 1_000_000
_NO_SCRIPT_NO_NETWORK = (
    "default-src 'none'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'none'; form-action 'self'"
)

TABLE: dict[int | str, dict[str, Any]] = {
    200: {"model": Rows[dict[str, Any]], "content": {MEDIA_TYPES["csv"]: {}, MEDIA_TYPES["parquet"]: {}}}
}
"""How the OpenAPI document describes a table."""


async def _view(
    request: Request,
    format_: Annotated[Format, Query(alias="format")] = "json",
    start: Annotated[Day | None, Query(description="Only rows from this date on.")] = None,
    end: Annotated[Day | None, Query(description="Only rows up to this date.")] = None,
    offset: Annotated[int, Query(ge=0, le=10**12)] = 0,
    limit: Annotated[int | None, Query(ge=0, le=10**12, description="All rows by default.")] = None,
) -> View:
    """Any other parameter names a column, and the values of it to keep."""
    own = {"format", "start", "end", "offset", "limit"} | {
        each.alias for each in request.scope["route"].dependant.query_params
    }
    filters = {name: request.query_params.getlist(name) for name in request.query_params if name not in own}
    doubtful = {name: filters.pop(name) for name in list(filters) if is_harmless(name, filters[name][0], own)}
    return View(format_, start, end, offset, limit, filters, doubtful)


_view.takes_any_query = True  # type: ignore[attr-defined]


TableView = Annotated[View, Depends(_view)]


async def table_reply(gateway: Gateway, load: Callable[[], bytes], view: View, name: str) -> Response:
    """The stored table that `load` reads. A large one is read again in its turn, so it waits in no memory."""

    def render(most_bytes: float, run: Runner) -> Response | None:
        if len(archive := load()) > most_bytes:
            return None
        return rows_reply(run("spreadlens.service.rendering:render_table", archive, view), view.format, name)

    reply = await gateway.small_downloads.in_turn(partial(render, _SMALL_ARCHIVE))
    reply = reply or await gateway.downloads.in_turn(partial(render, math.inf))
    assert reply is not None
    return reply


def rows_reply(body: bytes, format_: str, name: str) -> Response:
    """`name` has passed `NAME_PATTERN`, so it is safe in a header."""
    headers = {} if format_ == "json" else {"Content-Disposition": f'attachment; filename="{name}.{format_}"'}
    return download(body, MEDIA_TYPES[format_], headers)


def page_reply(html: str | bytes, status: int = 200) -> HTMLResponse:
    return HTMLResponse(html, status, headers={"Content-Security-Policy": _NO_SCRIPT_NO_NETWORK})
