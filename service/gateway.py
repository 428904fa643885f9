"""What the routes work with, and the parameters that several of them share."""

import asyncio
import json
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Annotated
from weakref import WeakValueDictionary

from fastapi import Depends, Header, Path, Query, Request
from pydantic import BaseModel

from spreadlens.schemas.base import NAME_PATTERN
from spreadlens.schemas.settings import Settings
from spreadlens.service.subprocesses import Subprocesses
from spreadlens.service.watcher import Watcher
from spreadlens.store.database import Database
from spreadlens.store.idempotency import Idempotency


@dataclass(frozen=True)
class Gateway:
    database: Database
    settings: Settings
    wake: Callable[[str], None]
    """Tells the workers that a job is queued. It must not block, and may fail to arrive."""
    watcher: Watcher
    uploads: Subprocesses
    downloads: Subprocesses
    small_downloads: Subprocesses
    checks: Subprocesses
    uploading: WeakValueDictionary[str, asyncio.Lock] = field(default_factory=WeakValueDictionary)
    """A lock for each dataset name that is being written, so that its appends take turns."""


async def _gateway(request: Request) -> Gateway:
    gateway: Gateway = request.app.state.gateway
    return gateway


GatewayDep = Annotated[Gateway, Depends(_gateway)]
NameInPath = Annotated[str, Path(pattern=NAME_PATTERN)]
NameFilter = Annotated[str | None, Query(pattern=NAME_PATTERN)]
PageSize = Annotated[int, Query(ge=1, le=1000)]
Cursor = Annotated[str | None, Query(pattern=r"^[0-9]{1,18}$", description="The last page's `next_cursor`.")]
IdempotencyKey = Annotated[
    str | None,
    Header(
        alias="Idempotency-Key",
        pattern=r"^[ -~]{1,255}$",
        description="A repeat of a request with the same key gets what the first one made.",
    ),
]
AllKinds = Annotated[
    bool,
    Query(description="Show the kinds beyond fit, decompose and stress, which old clients cannot read."),
]


def idempotency_of(key: str | None, http: Request, request: BaseModel) -> Idempotency:
    """A JSON request's key, with a hash that neither the order of its fields nor defaults change."""
    if key is None:
        return Idempotency()
    given = [http.scope["path"], request.model_dump(mode="json", exclude_defaults=True)]
    return Idempotency.of(key, json.dumps(given, sort_keys=True).encode())
