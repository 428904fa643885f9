"""API keys. Only a hash is stored; a key has 256 random bits, so a fast hash is enough."""

import hashlib
import secrets
from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import insert, select, update

from spreadlens.schemas.responses import Role
from spreadlens.store import audit
from spreadlens.store.clock import now
from spreadlens.store.database import Database
from spreadlens.store.errors import ConflictError, NotFoundError, RaceError
from spreadlens.store.tables import api_keys

_ALL = select(api_keys).order_by(api_keys.c.created_at)


@dataclass(frozen=True)
class Key:
    """A key, without its secret. A revoked one stays, since it is what keeps the service locked."""

    name: str
    role: Role
    created_at: datetime
    revoked_at: datetime | None


def fingerprint(secret: str) -> str:
    return hashlib.sha256(secret.encode()).hexdigest()


def create(database: Database, name: str, role: Role) -> str:
    """Make a key and return its secret, which cannot be recovered afterwards."""
    secret = f"slk_{secrets.token_hex(32)}"
    try:
        with database.write() as connection:
            connection.execute(
                insert(api_keys).values(sha256=fingerprint(secret), name=name, role=role, created_at=now())
            )
            audit.record(connection, "key.create", name, role=role)
    except RaceError:
        raise ConflictError(f"There is, or was, a key named {name!r}. Choose another name.") from None
    return secret


def ring(database: Database) -> dict[str, Key]:
    """Every key ever created, by fingerprint."""
    with database.read() as connection:
        return {
            row.sha256: Key(row.name, row.role, row.created_at, row.revoked_at)
            for row in connection.execute(_ALL)
        }


def revoke(database: Database, name: str) -> None:
    live = update(api_keys).where(api_keys.c.name == name, api_keys.c.revoked_at.is_(None))
    with database.write() as connection:
        if not connection.execute(live.values(revoked_at=now())).rowcount:
            raise NotFoundError(f"There is no live key named {name!r}: see `spreadlens keys list`.")
        audit.record(connection, "key.revoke", name)
