"""Copying the tables from one database to another of either kind, and checking that nothing changed."""

import hashlib
import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

from sqlalchemy import JSON, BigInteger, Connection, DateTime, Integer, LargeBinary, MetaData, Table, event

from spreadlens.store.clock import Moment
from spreadlens.store.tables import Document, metadata, reserve


@dataclass(frozen=True)
class Checksum:
    """Of a table's rows, whatever their order and whichever database holds them."""

    rows: int = 0
    sum_of_sha256: int = 0

    def plus(self, rows: Sequence[Any]) -> "Checksum":
        digests = (hashlib.sha256(json.dumps(tuple(row), default=_as_text).encode()).digest() for row in rows)
        return Checksum(
            self.rows + len(rows), (self.sum_of_sha256 + sum(map(int.from_bytes, digests))) % 2**256
        )


def tables_in(sqlite: Connection) -> list[Table]:
    """Our tables as a SQLite database of any revision has them, each after those that it refers to."""
    found = MetaData()

    @event.listens_for(found, "column_reflect")
    def use_portable_type(_: Any, __: Any, column: Any) -> None:
        portable = ((DateTime, Moment()), (JSON, Document), (Integer, BigInteger()))
        matches = (ours for kind, ours in portable if isinstance(column["type"], kind))
        column["type"] = next(matches, column["type"].as_generic())

    found.reflect(sqlite, only=lambda name, _: name in metadata.tables and name != reserve.name)
    return list(found.sorted_tables)


def checksums(connection: Connection, tables: Sequence[Table]) -> dict[str, Checksum]:
    """Read every row of each table."""
    return {table.name: _read(connection, table, None) for table in tables}


def copy(source: Connection, target: Connection, tables: Sequence[Table]) -> dict[str, Checksum]:
    """Copy each table into the same, empty, table of `target`. Returns the checksums of what was read."""
    found = {table.name: _read(source, table, target) for table in tables}
    if target.dialect.name == "postgresql":
        for name in (table.name for table in tables if "number" in table.c):
            target.exec_driver_sql(
                f"SELECT setval(pg_get_serial_sequence('{name}', 'number'), max(number)) FROM {name}"
            )
    return found


def _read(source: Connection, table: Table, target: Connection | None) -> Checksum:
    checksum = Checksum()
    for rows in _batches(source, table):
        checksum = checksum.plus(rows)
        if target:
            target.execute(table.insert(), [row._asdict() for row in rows])
    return checksum


def _batches(connection: Connection, table: Table) -> Iterator[Sequence[Any]]:
    query = table.select().order_by(table.c.get("number"))  # a job refers only to earlier ones
    has_archives = any(isinstance(column.type, LargeBinary) for column in table.c)
    options = {"yield_per": 8 if has_archives else 200, "binary_results": has_archives}
    with connection.execute(query, execution_options=options) as result:
        yield from result.partitions()


def _as_text(value: bytes | date) -> str:
    return value.isoformat() if isinstance(value, date) else hashlib.sha256(value).hexdigest()
