"""Backups. One is a SQLite file whichever database it came from, and restores into either kind.

It holds the tables at the revision that they were at, and in `backup_manifest` a checksum of each.
"""

import json
import os
import sqlite3
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import astuple, dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, NullPool, create_engine, event, inspect, literal, select

from spreadlens.errors import InputError, listing
from spreadlens.store.clock import read_clock
from spreadlens.store.copying import Checksum, checksums, copy, tables_in
from spreadlens.store.database import Database, revision_of, version_table
from spreadlens.store.errors import ConflictError
from spreadlens.store.tables import REVISION, metadata, reserve, workers

Upgrade = Callable[[Connection, str], None]
"""Brings a connection's database up to a revision."""


@dataclass(frozen=True)
class Backup:
    """What a backup file holds."""

    revision: str
    taken_at: datetime | None
    """None for a plain copy of a SQLite database, which has no checksums to check it against."""
    tables: dict[str, Checksum]


def write(database: Database, path: Path, upgrade: Upgrade) -> Backup:
    """Back the database up as it is at one moment, while it is in use.

    The file appears at `path`, in place of any that was there, only once it has been read back and checked.
    """
    try:
        handle, name = tempfile.mkstemp(dir=path.parent, prefix=f".{path.name}.", suffix=".partial")
    except OSError as error:
        raise InputError(f"Cannot write in {path.parent}: {error.strerror}.") from None
    partial = Path(name)
    try:
        with _opened(partial, "rw", f"Cannot write {path}") as file:
            _fill(file, database, upgrade)
        os.fsync(handle)
        backup = verify(partial)
        partial.replace(path)
        _sync_folder(path.parent)
    except (OSError, sqlite3.Error) as error:
        raise InputError(f"Cannot write {path}: {getattr(error, 'strerror', error)}.") from None
    finally:
        os.close(handle)
        partial.unlink(missing_ok=True)
    return backup


def verify(path: Path) -> Backup:
    """Read every row of a backup. Raises `InputError` unless it is whole, and this version can restore it."""
    unusable = f"{path} is damaged, or is not a spreadlens backup"
    if not path.is_file():
        raise InputError(f"There is no file {path}.")
    with _opened(path, "ro", unusable) as file:
        revision = _known(revision_of(file), f"{unusable}: it has none of the tables.")
        sound = file.exec_driver_sql("PRAGMA integrity_check").scalar() == "ok"
        if not sound or file.exec_driver_sql("PRAGMA foreign_key_check").first():
            raise InputError(f"{unusable}: it fails SQLite's own checks.")
        try:
            found = checksums(file, tables_in(file))
            if not inspect(file).has_table("backup_manifest"):
                return Backup(revision, None, found)
            manifest = json.loads(file.exec_driver_sql("SELECT document FROM backup_manifest").scalar() or "")
            recorded = {name: Checksum(*each) for name, each in manifest["tables"].items()}
            taken_at = datetime.fromisoformat(manifest["taken_at"])
        except InputError:
            raise
        except (ValueError, TypeError, KeyError):
            raise InputError(f"{unusable}: some of its values cannot be read.") from None
    _require_equal(found, recorded, unusable)
    return Backup(revision, taken_at, found)


def restore(database: Database, path: Path, upgrade: Upgrade) -> Backup:
    """Fill an empty database from a backup, check it, and migrate it: all in one transaction."""
    backup = verify(path)
    with _opened(path, "ro", f"Cannot read {path}") as file, database.write(patient=True) as target:
        _clear(target, backup.revision)
        upgrade(target, backup.revision)
        tables = tables_in(file)
        copy(file, target, tables)
        _require_equal(checksums(target, tables), backup.tables, "The restore was undone")
        upgrade(target, REVISION)
    return backup


def _fill(file: Connection, database: Database, upgrade: Upgrade) -> None:
    file.exec_driver_sql("PRAGMA synchronous = OFF")  # it is synced once, when the database is free again
    with database.snapshot() as source:
        revision = _known(revision_of(source), "The database has no tables, so there is nothing to back up.")
        taken_at = read_clock(source)
        if database.is_sqlite:
            # Page by page and all at once, which is the quickest: a copy in steps restarts at every write.
            _driver(source).backup(_driver(file))
        file.exec_driver_sql("PRAGMA journal_mode = MEMORY")
        file.exec_driver_sql("BEGIN")
        if not database.is_sqlite:
            upgrade(file, revision)
            copied = copy(source, file, tables_in(file))
    tables = checksums(file, tables_in(file)) if database.is_sqlite else copied
    manifest = {
        "taken_at": taken_at.isoformat(),
        "tables": {name: astuple(checksum) for name, checksum in tables.items()},
    }
    file.exec_driver_sql("DROP TABLE IF EXISTS backup_manifest")
    file.exec_driver_sql("CREATE TABLE backup_manifest AS SELECT ? AS document", (json.dumps(manifest),))
    file.commit()


def _clear(target: Connection, revision: str) -> None:
    """Refuse a database that holds anything. Empty tables stay if they are those of `revision`."""
    if (found := revision_of(target)) is None:
        return
    _known(found, "")
    present = [table for table in metadata.sorted_tables if inspect(target).has_table(table.name)]
    for table in present:
        if table not in (reserve, workers) and target.scalar(select(literal(1)).select_from(table).limit(1)):
            cure = "Restore into a new database, or an empty data directory."
            raise ConflictError(f"The database is not empty: it has {table.name}. {cure}")
    target.execute(workers.delete())
    if found != revision:
        for name in [*(table.name for table in reversed(present)), version_table(target)]:
            target.exec_driver_sql(f"DROP TABLE IF EXISTS {name}")


def _known(revision: str | None, if_none: str) -> str:
    if revision is None:
        raise InputError(if_none)
    if revision > REVISION:
        raise InputError("The tables were written by a later version: upgrade spreadlens.")
    return revision


def _require_equal(found: dict[str, Checksum], recorded: dict[str, Checksum], otherwise: str) -> None:
    if differing := sorted(name for name in {*found, *recorded} if found.get(name) != recorded.get(name)):
        raise InputError(f"{otherwise}: the checksum differs for {listing(differing)}.")


@contextmanager
def _opened(path: Path, mode: str, on_error: str) -> Iterator[Connection]:
    """Its errors leave as `InputError`, so that they are never taken for the live database's."""
    address = f"{path.absolute().as_uri()}?mode={mode}"
    engine = create_engine(
        "sqlite://",
        creator=lambda: sqlite3.connect(address, uri=True, isolation_level=None),
        poolclass=NullPool,
    )

    @event.listens_for(engine, "handle_error")
    def explain(context: Any) -> None:
        if isinstance(context.original_exception, sqlite3.Error):
            raise InputError(f"{on_error}: {context.original_exception}.")

    with engine.connect() as connection:
        yield connection


def _driver(connection: Connection) -> Any:
    return connection.connection.driver_connection


def _sync_folder(folder: Path) -> None:
    handle = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(handle)
    finally:
        os.close(handle)
