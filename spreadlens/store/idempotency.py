"""Idempotency keys: a repeat of a request gets what the first one made."""

import hashlib
from dataclasses import dataclass
from mmap import mmap

from sqlalchemy import Table, select

from spreadlens.errors import InputError
from spreadlens.store.database import Database


@dataclass(frozen=True)
class Idempotency:
    """A client's key, with the hash of the request that it came with."""

    idempotency_key: str | None = None
    request_hash: str | None = None

    @classmethod
    def of(cls, key: str | None, *request: bytes | mmap) -> "Idempotency":
        if key is None:
            return cls()
        digests = b"".join(hashlib.sha256(part).digest() for part in request)
        return cls(key, hashlib.sha256(digests).hexdigest())

    def earlier(self, database: Database, table: Table) -> str | None:
        """The id of the row that this key already made, if any."""
        if self.idempotency_key is None:
            return None
        query = select(table.c.id, table.c.request_hash).where(
            table.c.idempotency_key == self.idempotency_key
        )
        with database.read() as connection:
            row = connection.execute(query).first()
        if row and row.request_hash != self.request_hash:
            message = "This Idempotency-Key was used for a different request. Send a new key."
            raise InputError(message, field="Idempotency-Key")
        return row.id if row else None
