"""The audit trail."""

from collections.abc import AsyncIterator
from typing import Annotated

from fastapi import APIRouter, Query, Request

from spreadlens.schemas.audit import Action, AuditEntry
from spreadlens.schemas.base import Moment
from spreadlens.schemas.responses import Page
from spreadlens.service.gateway import Cursor, GatewayDep, PageSize
from spreadlens.store import audit

router = APIRouter(prefix="/v1/audit", tags=["audit"])

_NAME = r"^[^\x00]{1,200}$"


async def acting_as_caller(request: Request) -> AsyncIterator[None]:
    """A dependency of every route, so that whatever it changes is put down to the caller's key."""
    state = request.scope["state"]
    with audit.acting(state.get("caller") or "system:gateway", state["log"]["request_id"]):
        yield


@router.get("")
def list_audit_entries(
    gateway: GatewayDep,
    actor: Annotated[str | None, Query(pattern=_NAME, description="Such as a key's name.")] = None,
    action: Action | None = None,
    target: Annotated[
        str | None, Query(pattern=_NAME, description="A dataset's name matches all its versions.")
    ] = None,
    since: Annotated[Moment | None, Query(description="From this moment on.")] = None,
    until: Annotated[Moment | None, Query(description="Before this moment.")] = None,
    limit: PageSize = 100,
    cursor: Cursor = None,
) -> Page[AuditEntry]:
    """Who changed what, newest first. No entry is ever changed or deleted."""
    wanted = audit.AuditFilter(actor, action, target, since, until)
    return audit.browse(gateway.database, wanted, limit, cursor)
