"""Whether the database's disk has room, and a small reserve that lets deletes work once it has none."""

import os
import shutil
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path

from sqlalchemy import Engine, exc

from spreadlens.schemas.settings import MEGABYTE


class SqliteSpace:
    """Keeps a margin of the disk free. The reserve is a file, for when something else fills the disk."""

    _LEAST_RESERVE, _MOST_MARGIN = MEGABYTE // 2, 32 * MEGABYTE

    def __init__(self, engine: Engine) -> None:
        self._engine, self._file = engine, Path(str(engine.url.database))
        self._reserve = self._file.with_name(f"{self._file.name}-reserve")
        self._last_size = self._refused_size = 0
        self._has_failed = False
        self.keep_reserve()

    def has_room(self, size: int | None = None) -> bool:
        """For `size` more bytes or, with none given, for a write like the last that was refused."""
        self.keep_reserve()
        disk = shutil.disk_usage(self._file.parent)
        margin = min(max(disk.total // 20, MEGABYTE), self._MOST_MARGIN)
        wanted = self._refused_size if size is None else size
        room = disk.free - margin
        if self._has_failed and room >= wanted:
            self._has_failed = not self._can_grow(max(self._refused_size, MEGABYTE))
            room = 0 if self._has_failed else room
        if room < wanted and disk.free >= self._LEAST_RESERVE // 2:
            room += self._reusable_bytes()
        if size is not None:
            self._last_size = min(size, 4 * margin)
        if room < wanted:
            self._refused_size = max(self._refused_size, self._last_size if size else 0)
        elif size is None and not self._has_failed:
            self._refused_size = 0
        return room >= wanted

    def keep_reserve(self) -> None:
        """Give the reserve up if the disk is full. Otherwise let it grow with the database, as deletes do."""
        with suppress(OSError):
            free = shutil.disk_usage(self._file.parent).free
            if free < self._LEAST_RESERVE:
                self._reserve.unlink()
            size = min(max(self._file.stat().st_size // 50, self._LEAST_RESERVE), self._MOST_MARGIN)
            held = self._reserve.stat().st_size if self._reserve.exists() else 0
            if size > 2 * held and free > 4 * size and not self._has_failed:
                self._reserve.write_bytes(os.urandom(size))  # random, so that no disk compresses it

    def write_failed(self) -> None:
        self._has_failed, self._refused_size = True, max(self._last_size, MEGABYTE)
        with suppress(OSError):
            self._reserve.unlink()

    def _can_grow(self, size: int) -> bool:
        """Only a write shows a quota, or a limit on a file's size."""
        try:
            with tempfile.TemporaryFile(dir=self._file.parent) as probe:
                probe.seek(self._file.stat().st_size)
                probe.write(os.urandom(size))
        except OSError:
            return False
        return True

    def _reusable_bytes(self) -> int:
        """Deleted rows leave the file as large as it was, with free pages inside."""
        query = "SELECT freelist_count * page_size FROM pragma_freelist_count, pragma_page_size"
        with self._engine.connect() as connection:
            return int(connection.exec_driver_sql(query).scalar_one())


class PostgresqlSpace:
    """The server does not tell its free space. The first write that fails empties the table `reserve`,
    which frees a megabyte, and tells every process that the disk is full until one can fill it again.
    """

    _ROWS_A_MEGABYTE = 2816  # at the table's fill factor
    _ROOM_MB = 8
    _LOOK_SECONDS = 2.0
    _ARCHIVES = (
        ("dataset_parts", "pg_column_size(data)"),
        ("result_parts", "pg_column_size(data)"),
        ("result_tables", "pg_column_size(archive)"),
        ("results", "coalesce(pg_column_size(estimate), 0) + pg_column_size(document)"),
    )

    def __init__(self, engine: Engine) -> None:
        self._engine, self._reader = engine, engine.execution_options(isolation_level="AUTOCOMMIT")
        self._looking, self._next_look, self._had_room = threading.Lock(), 0.0, False

    def has_room(self, size: int | None = None) -> bool:
        """Whether writes can be expected to work. Their `size` makes no difference."""
        with self._reader.connect() as connection:
            if connection.exec_driver_sql("SELECT 1 FROM reserve LIMIT 1").first():
                return True
        if time.monotonic() >= self._next_look and self._looking.acquire(blocking=False):
            try:
                self._had_room = self._recover()
            finally:
                self._next_look = time.monotonic() + self._LOOK_SECONDS
                self._looking.release()
        return self._had_room

    def keep_reserve(self) -> None:
        """Nothing to do before a write: only a failed one shows that the disk is full."""

    def write_failed(self) -> None:
        self._had_room = False
        self._attempt("TRUNCATE reserve")

    def _recover(self) -> bool:
        """Reclaim what was deleted. True if the disk has room again, or the tables have room inside."""
        unused = " + ".join(
            f"(SELECT greatest(pg_table_size('{table}') - coalesce(sum(1.05 * ({size}) + 200), 0), 0) "
            f"FROM {table})"
            for table, size in self._ARCHIVES
        )
        with self._reader.connect() as connection, suppress(exc.OperationalError):
            connection.exec_driver_sql(
                f"VACUUM (SKIP_LOCKED) {', '.join(name for name, _ in self._ARCHIVES)}"
            )
        if self._attempt(*self._fill(self._ROOM_MB), *self._fill(1)):
            return True
        with self._reader.connect() as connection:
            return bool(
                connection.exec_driver_sql(f"SELECT {unused}").scalar_one() >= self._ROOM_MB * MEGABYTE
            )

    def _fill(self, megabytes: int) -> tuple[str, str]:
        rows = megabytes * self._ROWS_A_MEGABYTE
        return "TRUNCATE reserve", f"INSERT INTO reserve SELECT generate_series(1, {rows})"

    def _attempt(self, *statements: str) -> bool:
        with suppress(exc.DBAPIError):
            with self._engine.begin() as connection:
                # A running pg_dump holds a lock on every table.
                for statement in ("SET LOCAL lock_timeout = 1000", *statements):
                    connection.exec_driver_sql(statement)
            return True
        return False
