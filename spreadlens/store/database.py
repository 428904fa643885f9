"""Connections and transactions, alike on PostgreSQL and SQLite."""

import sqlite3
import threading
import uuid
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

from sqlalchemy import Connection, Table, exc, inspect, text
from sqlalchemy.dialects import postgresql, sqlite

from spreadlens.errors import InputError
from spreadlens.schemas.settings import Settings
from spreadlens.store.engines import open_engine
from spreadlens.store.errors import RaceError, StorageFullError, UnavailableError
from spreadlens.store.space import PostgresqlSpace, SqliteSpace
from spreadlens.store.tables import REVISION

_NOT_MIGRATED = "The database is not migrated: run `spreadlens migrate`."
_OWN_SCHEMA = "Have its owner run `CREATE SCHEMA AUTHORIZATION role`, with this role's name."
_READ_ONLY, _DISK_FULL = "25006", "53100"
_SQLITE_FULL = ("SQLITE_FULL", "SQLITE_IOERR_WRITE")  # the latter for a quota
_EXPLANATIONS = {
    "42P01": _NOT_MIGRATED,
    "42703": _NOT_MIGRATED,
    "42501": "The database role lacks a privilege. It must be able to create tables, and use those it made. "
    + _OWN_SCHEMA,
    "3F000": f"The database role has no schema to create tables in. {_OWN_SCHEMA}",
    "42P07": f"Another application's table has a name that spreadlens needs. {_OWN_SCHEMA}",
    _READ_ONLY: "The database is read-only, as a standby is. Try again shortly, or name the primary.",
}
"""By PostgreSQL's error code."""


class Database:
    """The one source of truth. Driver errors leave it as `UnavailableError` or `RaceError`."""

    def __init__(self, settings: Settings) -> None:
        self.engine = open_engine(settings)
        self.is_sqlite = self.engine.dialect.name == "sqlite"
        self._reader = (
            self.engine if self.is_sqlite else self.engine.execution_options(isolation_level="AUTOCOMMIT")
        )
        self._space = SqliteSpace(self.engine) if self.is_sqlite else PostgresqlSpace(self.engine)
        # SQLite's own wait for its write lock sleeps and polls. This one wakes the next writer at once.
        self._turn: AbstractContextManager[Any] = threading.Lock() if self.is_sqlite else nullcontext()
        # A process frozen inside a transaction must not hold its job's row for ever.
        self._idle_milliseconds = int(1000 * max(settings.lease_seconds, 5))

    @contextmanager
    def read(self) -> Iterator[Connection]:
        """A connection for queries, outside any transaction."""
        with self._translated(), self._reader.connect() as connection:
            yield connection

    @contextmanager
    def write(self, *, patient: bool = False) -> Iterator[Connection]:
        """A transaction that commits when the block ends. A `patient` one has no limits on time."""
        self._space.keep_reserve()
        with self._translated(), self._turn, self.engine.begin() as connection:
            if self.is_sqlite:
                connection.exec_driver_sql("BEGIN IMMEDIATE")  # a deferred one fails instead of waiting
            elif patient:
                _set_timeouts(connection, idle_in_transaction_session=0, lock=0, statement=0)
            else:
                _set_timeouts(connection, idle_in_transaction_session=self._idle_milliseconds, lock=20_000)
            yield connection

    @contextmanager
    def snapshot(self) -> Iterator[Connection]:
        """A connection whose queries all see one moment. Unless SQLite has its log, writers wait for it."""
        with self._translated(), self.engine.begin() as connection:
            if self.is_sqlite:
                connection.exec_driver_sql("BEGIN")
            else:
                connection.exec_driver_sql("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
                _set_timeouts(connection, idle_in_transaction_session=0, statement=0)
            yield connection

    def revision(self) -> str | None:
        """The migration that the database is at."""
        with self.read() as connection:
            return revision_of(connection)

    def require_ready(self) -> None:
        """Raise `UnavailableError` unless the database is reachable and migrated."""
        found = self.revision()
        if found and found > REVISION:
            raise UnavailableError("The database was migrated by a later version: upgrade spreadlens.")
        if found != REVISION:
            raise UnavailableError(_NOT_MIGRATED)

    def require_space(self, size: int | None = None) -> None:
        """Raise `StorageFullError` unless the disk has room for new work, or for `size` more bytes."""
        with self._translated():
            if not self._space.has_room(size):
                raise StorageFullError

    def close(self) -> None:
        self.engine.dispose()

    @contextmanager
    def _translated(self) -> Iterator[None]:
        """The driver's messages name hosts and users, so they are kept as the cause and never shown."""
        try:
            yield
        except exc.IntegrityError as error:
            raise RaceError from error
        except (exc.StatementError, exc.TimeoutError) as error:
            cause = getattr(error, "orig", None)
            if isinstance(cause, InputError):
                raise cause from None
            code = getattr(cause, "sqlstate", None)
            if code == _DISK_FULL or getattr(cause, "sqlite_errorname", None) in _SQLITE_FULL:
                self._space.write_failed()
                raise StorageFullError from error
            if code == _READ_ONLY:
                self.engine.dispose()  # after a failover, new connections find the new primary
            if explanation := _explanation(error, cause, code):
                raise UnavailableError(explanation) from error
            raise


def _explanation(error: Exception, cause: Any, code: str | None) -> str | None:
    if code in _EXPLANATIONS:
        return _EXPLANATIONS[code]
    if isinstance(cause, sqlite3.Error):
        if str(cause).startswith(("no such table", "no such column")):
            return _NOT_MIGRATED
        if getattr(cause, "sqlite_errorname", "").startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB")):
            return "The database file is damaged. Restore a backup into an empty data directory."
    passing = isinstance(error, exc.OperationalError | exc.InterfaceError | exc.TimeoutError)
    if passing or getattr(error, "connection_invalidated", False):
        return "The database is not available. Try again shortly."
    return None


def _set_timeouts(connection: Connection, **milliseconds: int) -> None:
    """For this transaction alone, since a pooler hands the session on to other clients."""
    calls = (f"set_config('{name}_timeout', '{value}', true)" for name, value in milliseconds.items())
    connection.exec_driver_sql(f"SELECT {', '.join(calls)}")


def version_table(connection: Connection) -> str:
    """Where the revision is kept. On PostgreSQL, Alembic's usual table may be another application's."""
    return "alembic_version" if connection.dialect.name == "sqlite" else "spreadlens_version"


def revision_of(connection: Connection) -> str | None:
    """The migration that this connection's database is at, or None if it has no tables of ours."""
    inspector = inspect(connection)
    if inspector.has_table(table := version_table(connection)):
        return connection.execute(text(f"SELECT version_num FROM {table}")).scalar()
    is_first_release = inspector.has_table("job_datasets") and inspector.has_table("result_tables")
    return "0001" if is_first_release else None


def new_id() -> str:
    return uuid.uuid4().hex


def upsert(connection: Connection, table: Table) -> Any:
    """An INSERT that has `on_conflict_do_update`, in this connection's dialect."""
    return (sqlite if connection.dialect.name == "sqlite" else postgresql).insert(table)
