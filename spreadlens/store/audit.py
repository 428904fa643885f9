"""The audit trail: who changed what, and when. An entry commits with its change, or neither does."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sqlalchemy import Connection, func, insert, or_, select

from spreadlens.schemas.audit import Action, AuditEntry
from spreadlens.schemas.responses import Page
from spreadlens.store.clock import now
from spreadlens.store.database import Database
from spreadlens.store.paging import page
from spreadlens.store.tables import audit

_ACTING: ContextVar[tuple[str, str | None]] = ContextVar("acting", default=("system:spreadlens", None))


@dataclass(frozen=True)
class AuditFilter:
    """Which entries to list. Anything left out matches all."""

    actor: str | None = None
    action: Action | None = None
    target: str | None = None
    since: datetime | None = None
    until: datetime | None = None


@contextmanager
def acting(actor: str, request_id: str | None = None) -> Iterator[None]:
    """Put every change made inside the block down to `actor`.

    Args:
        actor: A key's name. Any other actor has a colon in its name, which no key can have.
        request_id: The HTTP request that asked for the changes, as the log has it.
    """
    token = _ACTING.set((actor, request_id))
    try:
        yield
    finally:
        _ACTING.reset(token)


def actor() -> str:
    """Whoever changes are being put down to."""
    return _ACTING.get()[0]


def record(connection: Connection, action: Action, target: str, **detail: Any) -> None:
    """Add an entry, in the transaction that makes the change. Every key can read `detail`: no secrets."""
    who, request_id = _ACTING.get()
    entry = {"actor": who, "action": action, "target": target, "detail": detail, "request_id": request_id}
    connection.execute(insert(audit).values(at=now()), entry)


def browse(
    database: Database, wanted: AuditFilter, limit: int, cursor: str | None = None
) -> Page[AuditEntry]:
    """One page of entries, newest first. A dataset's name as `target` matches all its versions."""
    exact = {name: value for name in ("actor", "action") if (value := getattr(wanted, name))}
    query = select(audit).filter_by(**exact)
    if wanted.target:
        prefix = f"{wanted.target}@"
        is_version = func.substr(audit.c.target, 1, len(prefix)) == prefix  # LIKE ignores case on SQLite
        query = query.where(or_(audit.c.target == wanted.target, is_version))
    if wanted.since:
        query = query.where(audit.c.at >= wanted.since)
    if wanted.until:
        query = query.where(audit.c.at < wanted.until)
    with database.read() as connection:
        rows, next_cursor = page(connection, query, audit.c.number, limit, cursor)
    return Page[AuditEntry](rows=[AuditEntry(**row._mapping) for row in rows], next_cursor=next_cursor)
