import hashlib
import sqlite3
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from itertools import count

import numpy as np
import pytest
from typer.testing import CliRunner

from spreadlens.cli.main import app
from spreadlens.migrations import migrate, upgrade
from spreadlens.schemas.settings import Settings
from spreadlens.store import backups, copying, jobs, keys, results
from spreadlens.store.database import Database
from spreadlens.store.tables import REVISION, metadata
from tests.releases.record import fingerprint
from tests.releases.test_promises import assert_holds, copy_rows, recorded, restored
from tests.support.api import serving
from tests.support.bookkeeping import finish, queue_fit, queue_split, upload
from tests.support.pgbouncer import pgbouncer
from tests.support.servers import eventually, scratch_database

ENGINES = ("sqlite", "postgresql")


@contextmanager
def empty(engine, folder):
    with ExitStack() as stack:
        url = stack.enter_context(scratch_database()) if engine == "postgresql" else None
        yield Settings(data_dir=folder, database_url=url, workers=0)


def command(settings, *arguments, status=0):
    url = settings.database_url and settings.database_url.get_secret_value()
    environment = {"SPREADLENS_DATA_DIR": str(settings.data_dir), "SPREADLENS_DATABASE_URL": url}
    done = CliRunner().invoke(app, list(map(str, arguments)), env=environment, catch_exceptions=False)
    assert done.exit_code == status, done.output
    return done.output


def every_row(settings):
    """Read with the service's own description of the tables, which a backup does not use."""
    with closing(Database(settings)) as database, database.read() as connection:
        return {
            name: sorted(hashlib.sha256(repr(row).encode()).digest() for row in map(tuple, rows))
            for name, table in metadata.tables.items()
            if name != "reserve" and (rows := connection.execute(table.select()).all())
        }


@pytest.fixture
def file(tmp_path):
    """A small backup."""
    source = Settings(data_dir=tmp_path / "source")
    with closing(Database(source)) as database:
        migrate(database)
        keys.create(database, "desk", "write")
        upload(database, "rates", "date,a\n2024-01-05,1.5\n")
    command(source, "backup", tmp_path / "small.backup")
    return tmp_path / "small.backup"


@pytest.mark.slow
def test_a_backup_under_load_holds_one_moment_and_restores_to_identical_tables(database, settings, tmp_path):
    table, stop, done = np.random.default_rng(0).bytes(1_200_000), threading.Event(), []

    def work(name):
        for day in count(1):
            upload(database, name, f"date,é\n{2000 + day}-01-05,{day}.5\n", append=True)
            fit = finish(database, queue_fit(database, settings, name=name), tables={"totals": table})
            split = finish(database, queue_split(database, settings, fit))
            jobs.remove(database, split)
            done.append(fit)
            if stop.is_set():
                return

    with ThreadPoolExecutor(2) as threads:
        writers = [threads.submit(work, name) for name in ("a", "b")]
        try:
            eventually(lambda: len(done) >= 2 or any(writer.done() for writer in writers))
            before = list(done)
            assert "Wrote and verified" in command(settings, "backup", tmp_path / "busy.backup")
        finally:
            stop.set()
    assert [writer.result() for writer in writers] == [None, None]
    command(settings, "backup", tmp_path / "quiet.backup")

    for engine in ENGINES:
        with empty(engine, tmp_path / "quiet") as target:
            command(target, "restore", tmp_path / "quiet.backup")
            assert every_row(target) == every_row(settings)
    with empty(settings.database_url and "postgresql", tmp_path / "busy") as target:
        command(target, "restore", tmp_path / "busy.backup")
        live, then = every_row(settings), every_row(target)
        assert all(set(then[name]) <= set(live[name]) for name in ("datasets", "dataset_parts", "audit"))
        with closing(Database(target)) as copy:
            fits = jobs.browse(copy, jobs.JobFilter("succeeded", "fit"), 1000).rows
            assert set(before) <= {fit.id for fit in fits}
            assert all(results.table(copy, fit.id, "totals") == table for fit in fits)
            assert jobs.get(copy, finish(copy, queue_fit(copy, target))).status == "succeeded"


def test_what_is_written_during_a_backup_of_postgresql_is_left_out(tmp_path, monkeypatch):
    def copy_after_a_write(*arguments):
        keys.create(live, "late", "read")
        return copying.copy(*arguments)

    monkeypatch.setattr(backups, "copy", copy_after_a_write)
    with (
        scratch_database() as url,
        pgbouncer(url) as pooled,
        closing(Database(Settings(database_url=pooled))) as live,
    ):
        migrate(live)
        keys.create(live, "early", "read")
        assert backups.write(live, tmp_path / "backup", upgrade).tables["api_keys"].rows == 1


@pytest.mark.slow
@pytest.mark.parametrize("source_engine", ENGINES)
def test_a_first_release_database_is_backed_up_unmigrated_and_restored_whole(source_engine, tmp_path):
    answers, other = recorded("0.1.0", "answers"), ENGINES[source_engine == "sqlite"]
    with empty(source_engine, tmp_path) as source, empty(other, tmp_path / "new") as target:
        original = restored("0.1.0", tmp_path)
        if source_engine == "postgresql":
            copy_rows(original, source)
        command(source, "backup", tmp_path / "old.backup")
        with closing(Database(source)) as untouched:
            assert untouched.revision() == "0001"
        command(target, "migrate")  # as docker compose does, before anything else
        command(target, "restore", tmp_path / "old.backup")
        with serving(target) as api:
            api.headers["Authorization"] = f"Bearer {answers['key_to_this_database_only']}"
            for path, reply in answers["replies"].items():
                assert_holds(api.read(path), reply, path)
            for path, table in list(answers["tables"].items())[::10]:
                assert fingerprint(api.read(path)["rows"], table["columns"]) == table["sha256"], path


def test_a_data_directorys_own_file_can_be_restored(file, settings):
    assert "no checksums" in command(settings, "restore", file.parent / "source" / "spreadlens.db")
    assert every_row(settings) == every_row(Settings(data_dir=file.parent / "source"))


def run_sql(statement):
    def change(file):
        with closing(sqlite3.connect(file, isolation_level=None)) as connection:
            connection.execute(statement)

    return change


@pytest.mark.parametrize(
    ("harm", "said"),
    [
        (lambda file: file.write_bytes(b""), "none of the tables"),
        (lambda file: file.write_bytes(b"PGDMP" * 1000), "not a spreadlens backup"),
        (lambda file: file.write_bytes(file.read_bytes()[:-5000]), "damaged"),
        (lambda file: file.write_bytes(file.read_bytes().replace(b"0.npy", b"9.npy")), "'dataset_parts'"),
        (lambda file: file.write_bytes(file.read_bytes().replace(b'["date"', b'{"date"')), "cannot be read"),
        (run_sql("DELETE FROM api_keys"), "'api_keys'"),
        (run_sql("DROP TABLE schedule_runs"), "'schedule_runs'"),
        (run_sql("UPDATE alembic_version SET version_num = '9999'"), "later version"),
        (lambda file: file.unlink(), "no file"),
    ],
)
def test_a_damaged_backup_is_refused(file, harm, said):
    target = Settings(data_dir=file.parent / "target")
    harm(file)
    for flags in (["--check"], []):
        assert said in command(target, "restore", file, *flags, status=1)
    assert not (target.data_dir / "spreadlens.db").exists()


def test_a_restore_never_touches_a_database_that_holds_anything(file, database, settings):
    keys.create(database, "theirs", "read")
    before = every_row(settings)
    assert "not empty" in command(settings, "restore", file, status=1)
    assert every_row(settings) == before


def test_a_copy_that_went_wrong_is_noticed_and_undone(file, settings, monkeypatch):
    def copy_badly(source, target, tables):
        copied = copying.copy(source, target, tables)
        target.exec_driver_sql("UPDATE api_keys SET role = 'read'")
        return copied

    with monkeypatch.context() as patch, closing(Database(settings)) as database:
        patch.setattr(backups, "copy", copy_badly)
        assert "undone" in command(settings, "restore", file, status=1)
        assert database.revision() is None
        patch.undo()
        command(settings, "restore", file)
        assert database.revision() == REVISION
        if not database.is_sqlite:
            patch.setattr(backups, "copy", copy_badly)
            good = file.read_bytes()
            assert "'api_keys'" in command(settings, "backup", file, "--overwrite", status=1)
            assert (file.read_bytes(), list(file.parent.glob(".*"))) == (good, [])


def test_a_backup_is_private_and_replaces_nothing_by_accident(file, tmp_path):
    source = Settings(data_dir=tmp_path / "source")
    assert file.stat().st_mode & 0o077 == 0
    for arguments, said in (
        ([file], "--overwrite"),
        ([source.data_dir / "spreadlens.db", "--overwrite"], "the database itself"),
        ([tmp_path], "is a folder"),
        ([tmp_path / "nowhere" / "backup"], "Cannot write"),
        ([tmp_path / "backup", "--data-dir", tmp_path / "typo"], "no database in"),
    ):
        assert said in command(source, "backup", *arguments, status=1)
    assert not (tmp_path / "typo").exists()
    command(source, "backup", odd := tmp_path / "a b?#%41.backup")
    assert "1 dataset versions, 0 jobs" in command(source, "restore", odd, "--check")
