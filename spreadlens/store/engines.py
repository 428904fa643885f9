"""From the settings to an engine for PostgreSQL or SQLite."""

import json
import re
import sqlite3
from typing import Any
from urllib.parse import unquote

from sqlalchemy import URL, Engine, create_engine, event, exc, make_url

from spreadlens.errors import InputError, TooLargeError
from spreadlens.schemas.settings import MEGABYTE, Settings

MOST_DOCUMENT_MB = 128
"""Of one JSON value. PostgreSQL cannot dump a row of about four times this."""

_SEVERAL_HOSTS = re.compile(r"(?P<before>[\w+]+://(?:[^@]*@)?)(?P<hosts>[^@/?]*,[^@/?]*)(?P<after>[/?].*)?")
_HOST = re.compile(r"(?:\[(?P<address>[^]]+)\]|(?P<name>[^:]+))(?::(?P<port>[0-9]+))?")


def open_engine(settings: Settings) -> Engine:
    """The engine that `settings` names. It connects on first use."""
    url = _url(settings)
    return _sqlite(url) if url.get_backend_name() == "sqlite" else _postgresql(url)


def wal_is_safe(version: tuple[int, int, int]) -> bool:
    """Whether this SQLite has the fix for a rare corruption when its write-ahead log is reset."""
    backports = {(3, 44): 6, (3, 50): 7}
    return version >= (3, 51, 3) or version[2] >= backports.get(version[:2], 1000)


def _url(settings: Settings) -> URL:
    if settings.database_url is None:
        try:
            settings.data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
        except OSError as error:
            message = f"Cannot create {settings.data_dir}: {error.strerror}. Choose another with --data-dir."
            raise InputError(message) from None
        return URL.create("sqlite", database=str(settings.data_dir.absolute() / "spreadlens.db"))
    try:
        url = _parse(settings.database_url.get_secret_value())
        if url.get_backend_name() in ("postgres", "postgresql"):
            return url.set(drivername="postgresql+psycopg")
        if url.get_backend_name() == "sqlite" and url.database not in (None, "", ":memory:"):
            return url.set(drivername="sqlite")
    except (exc.ArgumentError, ValueError):
        pass
    raise InputError("SPREADLENS_DATABASE_URL must look like postgresql://user:password@host/database.")


def _parse(text: str) -> URL:
    """Also libpq's `host1:5432,host2:5433`, which SQLAlchemy takes only as a query."""
    if not (several := _SEVERAL_HOSTS.fullmatch(text)):
        url = make_url(text)
        return url.set(host=unquote(url.host)) if url.host else url
    hosts = [host for each in several["hosts"].split(",") if (host := _HOST.fullmatch(each))]
    if len(hosts) <= several["hosts"].count(","):
        raise ValueError
    query = {
        "host": ",".join(unquote(host["address"] or host["name"]) for host in hosts),
        "port": ",".join(host["port"] or "5432" for host in hosts),
    }
    return make_url(several["before"] + (several["after"] or "")).update_query_dict(query)


def _document(value: Any) -> str:
    text = json.dumps(value)
    if len(text) > MOST_DOCUMENT_MB * MEGABYTE:
        raise TooLargeError(
            f"Its names and notes take over {MOST_DOCUMENT_MB} MB. Use fewer or shorter names."
        )
    return text


def _postgresql(url: URL) -> Engine:
    defaults: dict[str, Any] = {"connect_timeout": 3, "tcp_user_timeout": 15_000, "keepalives_idle": 15}
    hosts = url.query.get("host", "")
    if "," in hosts or isinstance(hosts, tuple):
        defaults["target_session_attrs"] = "read-write"
    arguments = {name: value for name, value in defaults.items() if name not in url.query}
    engine = create_engine(
        url,
        # Nothing is prepared, since behind a pooler each transaction may get another server connection.
        connect_args={**arguments, "prepare_threshold": None, "client_encoding": "utf8"},
        isolation_level="READ COMMITTED",
        json_serializer=_document,
        pool_pre_ping=True,
        pool_size=5,
        max_overflow=10,
        pool_timeout=10,
        hide_parameters=True,
    )

    @event.listens_for(engine, "connect")
    def use_iso_dates(connection: Any, _: Any) -> None:
        # The driver reads times in no other style. PgBouncer keeps this setting for each client.
        if not connection.info.parameter_status("DateStyle").startswith("ISO"):
            connection.execute("SET DateStyle = ISO")
            connection.commit()

    @event.listens_for(engine, "before_cursor_execute")
    def choose_format(_: Any, cursor: Any, __: Any, ___: Any, context: Any, ____: Any) -> None:
        # As text, bytes take twice the room, and a value of over 512 MB cannot be sent at all.
        if context is not None and context.execution_options.get("binary_results"):
            cursor.format = 1

    return engine


def _sqlite(url: URL) -> Engine:
    engine = create_engine(
        url,
        connect_args={"timeout": 30, "isolation_level": None, "check_same_thread": False},
        json_serializer=_document,
        pool_size=8,
        max_overflow=-1,
        hide_parameters=True,
    )

    @event.listens_for(engine, "connect")
    def configure(connection: sqlite3.Connection, _: Any) -> None:
        connection.execute("PRAGMA foreign_keys = ON")
        # Some builds overwrite all that is deleted, which takes as much free space again for the journal.
        connection.execute("PRAGMA secure_delete = FAST")
        if wal_is_safe(sqlite3.sqlite_version_info):
            connection.execute("PRAGMA journal_mode = WAL")

    return engine
