"""Connections and transactions, alike on PostgreSQL and SQLite."""

import sqlite3
import threading
import uuid
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

from sqlalchemy import URL, Connection, Engine, Table, create_engine, event, exc, inspect, make_url, text
from sqlalchemy.dialects import postgresql, sqlite

from spreadlens.errors import InputError
from spreadlens.schemas.settings import Settings
from spreadlens.store.errors import RaceError, UnavailableError
from spreadlens.store.tables import REVISION

_UNDEFINED_TABLE = "42P01"


class Database:
    """The one source of truth. Driver errors leave it as `UnavailableError` or `RaceError`."""

    def __init__(self, settings: Settings) -> None:
        url = _url(settings)
        self.is_sqlite = url.get_backend_name() == "sqlite"
        self.engine = _sqlite(url) if self.is_sqlite else _postgresql(url, settings.lease_seconds)
        self._reader = (
            self.engine if self.is_sqlite else self.engine.execution_options(isolation_level="AUTOCOMMIT")
        )
        # SQLite's own wait for its write lock sleeps and polls. This one wakes the next writer at once.
        self._turn: AbstractContextManager[Any] = threading.Lock() if self.is_sqlite else nullcontext()

    @contextmanager
    def read(self) -> Iterator[Connection]:
        """A connection for queries, outside any transaction."""
        with _translated(), self._reader.connect() as connection:
            yield connection

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """A transaction that commits when the block ends."""
        with _translated(), self._turn, self.engine.begin() as connection:
            if self.is_sqlite:
                connection.exec_driver_sql("BEGIN IMMEDIATE")  # a deferred one fails instead of waiting
            yield connection

    def revision(self) -> str | None:
        """The migration that the database is at."""
        with self.read() as connection:
            if not inspect(connection).has_table("alembic_version"):
                return None
            return connection.execute(text("SELECT version_num FROM alembic_version")).scalar()

    def require_ready(self) -> None:
        """Raise `UnavailableError` unless the database is reachable and migrated."""
        found = self.revision()
        if found and found > REVISION:
            raise UnavailableError("The database was migrated by a later version: upgrade spreadlens.")
        if found != REVISION:
            raise UnavailableError("The database is not migrated: run `spreadlens migrate`.")

    def close(self) -> None:
        self.engine.dispose()


def new_id() -> str:
    return uuid.uuid4().hex


def upsert(connection: Connection, table: Table) -> Any:
    """An INSERT that has `on_conflict_do_update`, in this connection's dialect."""
    return (sqlite if connection.dialect.name == "sqlite" else postgresql).insert(table)


@contextmanager
def _translated() -> Iterator[None]:
    """The driver's messages name hosts and users, so they are kept as the cause and never shown."""
    try:
        yield
    except exc.IntegrityError as error:
        raise RaceError from error
    except (exc.DBAPIError, exc.TimeoutError) as error:
        cause = getattr(error, "orig", None)
        if getattr(cause, "sqlstate", None) == _UNDEFINED_TABLE or "no such table" in str(cause):
            raise UnavailableError("The database is not migrated: run `spreadlens migrate`.") from error
        passing = isinstance(error, exc.OperationalError | exc.InterfaceError | exc.TimeoutError)
        if passing or getattr(error, "connection_invalidated", False):
            raise UnavailableError("The database is not available. Try again shortly.") from error
        raise


def _url(settings: Settings) -> URL:
    if settings.database_url is None:
        try:
            settings.data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
        except OSError as error:
            message = f"Cannot create {settings.data_dir}: {error.strerror}. Choose another with --data-dir."
            raise InputError(message) from None
        return URL.create("sqlite", database=str(settings.data_dir.absolute() / "spreadlens.db"))
    try:
        url = make_url(settings.database_url.get_secret_value())
        if url.get_backend_name() in ("postgres", "postgresql"):
            return url.set(drivername="postgresql+psycopg")
        if url.get_backend_name() == "sqlite" and url.database not in (None, "", ":memory:"):
            return url.set(drivername="sqlite")
    except (exc.ArgumentError, ValueError):
        pass
    raise InputError("SPREADLENS_DATABASE_URL must look like postgresql://user:password@host/database.")


def _postgresql(url: URL, lease_seconds: float) -> Engine:
    timeouts = {"connect_timeout": 3, "tcp_user_timeout": 15_000, "keepalives_idle": 15}
    engine = create_engine(
        url,
        connect_args={name: value for name, value in timeouts.items() if name not in url.query},
        pool_pre_ping=True,
        pool_size=5,
        max_overflow=10,
        pool_timeout=10,
        hide_parameters=True,
    )

    @event.listens_for(engine, "connect")
    def bound_locks(connection: Any, _: Any) -> None:
        # A process frozen inside a transaction must not hold its job's row for ever.
        connection.execute(f"SET idle_in_transaction_session_timeout = {int(1000 * max(lease_seconds, 5))}")
        connection.execute("SET lock_timeout = 20000")
        connection.commit()

    return engine


def _sqlite(url: URL) -> Engine:
    arguments = {"timeout": 30, "isolation_level": None, "check_same_thread": False}
    engine = create_engine(url, connect_args=arguments, pool_size=8, max_overflow=-1, hide_parameters=True)

    @event.listens_for(engine, "connect")
    def configure(connection: sqlite3.Connection, _: Any) -> None:
        connection.execute("PRAGMA foreign_keys = ON")
        if wal_is_safe(sqlite3.sqlite_version_info):
            connection.execute("PRAGMA journal_mode = WAL")

    return engine


def wal_is_safe(version: tuple[int, int, int]) -> bool:
    """Whether this SQLite has the fix for a rare corruption when its write-ahead log is reset."""
    backports = {(3, 44): 6, (3, 50): 7}
    return version >= (3, 51, 3) or version[2] >= backports.get(version[:2], 1000)
