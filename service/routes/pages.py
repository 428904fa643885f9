"""The start page."""

from collections.abc import Sequence
from typing import Any

from fastapi import APIRouter, Request
from fastapi.responses import HTMLResponse, RedirectResponse
from pydantic import BaseModel

from spreadlens.report.start import start_page
from spreadlens.service.gateway import GatewayDep
from spreadlens.service.replies import page_reply
from spreadlens.store import fits, jobs, schedules

router = APIRouter(include_in_schema=False)

_RECENT = 30


@router.get("/")
def start(gateway: GatewayDep, request: Request) -> HTMLResponse:
    if request.state.caller is None:
        return page_reply(start_page([], [], [], locked=True))
    database = gateway.database
    recent = _as_json(jobs.browse(database, jobs.JobFilter(), _RECENT).rows)
    named, scheduled = _as_json(fits.browse(database, _RECENT)), _as_json(schedules.browse(database))
    return page_reply(start_page(recent, named, scheduled, locked=False))


@router.get("/login")
def log_in() -> RedirectResponse:
    """Reached only with a key: the 401 on the way here is what makes a browser ask for one."""
    return RedirectResponse("/", 303)


def _as_json(replies: Sequence[BaseModel]) -> list[dict[str, Any]]:
    return [reply.model_dump(mode="json") for reply in replies]
