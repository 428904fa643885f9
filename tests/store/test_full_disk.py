"""A real disk that fills: a small tmpfs, which only root can mount."""

import os
import resource
import shutil
import subprocess
import tempfile
import threading
from contextlib import ExitStack, closing, suppress
from pathlib import Path

import psycopg
import pytest

from spreadlens.errors import InputError
from spreadlens.jobs.records import JobOutput
from spreadlens.migrations import migrate, upgrade
from spreadlens.schemas.settings import Settings
from spreadlens.store import backups, datasets, engines, jobs, leases
from spreadlens.store.database import Database
from spreadlens.store.errors import StorageFullError
from spreadlens.store.idempotency import Idempotency
from spreadlens.store.space import PostgresqlSpace
from spreadlens.store.uploads import Upload
from spreadlens.workers.supervisor import Supervisor
from tests.support.api import expect, serving
from tests.support.bookkeeping import finish, queue_fit, result
from tests.support.requests import FIT
from tests.support.servers import PrivatePostgres, eventually

MEGABYTE = 2**20


@pytest.fixture
def disk():
    with tempfile.TemporaryDirectory() as folder:
        mount = ["mount", "-t", "tmpfs", "-o", "size=48m", "tmpfs", folder]
        if os.geteuid() or subprocess.run(mount, capture_output=True).returncode:
            pytest.skip("needs the right to mount a tmpfs")
        try:
            yield Path(folder)
        finally:
            subprocess.run(["umount", "--lazy", folder], check=True)


@pytest.fixture(params=["sqlite", "sqlite with its log", "postgresql"])
def settings(request, disk, monkeypatch):
    """PostgreSQL has its tables on the small disk. It stops altogether if its own log has no room."""
    monkeypatch.setattr(engines, "wal_is_safe", lambda _: request.param.endswith("log"))
    monkeypatch.setattr(PostgresqlSpace, "_LOOK_SECONDS", 0)
    with ExitStack() as stack:
        url = None
        if request.param == "postgresql":
            url = stack.enter_context(PrivatePostgres()).url
            (tables := disk / "tables").mkdir()
            shutil.chown(tables, "postgres")
            with psycopg.connect(url, autocommit=True) as admin:
                admin.execute(f"CREATE TABLESPACE small LOCATION '{tables}'")
                admin.execute("ALTER DATABASE spreadlens SET default_tablespace = small")
        yield Settings(data_dir=disk, database_url=url, workers=0)


def fill(disk):
    with suppress(OSError), (disk / "someone-elses").open("ab", buffering=0) as file:
        while True:
            file.write(bytes(65_536))
    assert shutil.disk_usage(disk).free == 0


def store(database, name, megabytes):
    table = Upload(os.urandom(int(megabytes * MEGABYTE)), "", 1, [], None, None, [])
    return datasets.add(database, name, table, None, Idempotency())


class Computed:
    """A child whose work is done at once."""

    def call(self, *_, **__):
        return JobOutput(result(), {"totals": os.urandom(3 * MEGABYTE)}, b"estimate")

    def memory_bytes(self):
        return 0


@pytest.mark.slow
def test_a_full_disk_is_called_that_and_deleting_cures_it(database, settings, disk):
    old = finish(database, queue_fit(database, settings), tables={"totals": os.urandom(10 * MEGABYTE)})
    store(database, "old", 10)
    kept = store(database, "kept", 0.1)
    running, waiting = queue_fit(database, settings), queue_fit(database, settings)
    lease = leases.claim(database, "test", 600, job_id=running)
    with serving(settings) as api:
        expect(200, api.get("/readyz"))
        fill(disk)
        Supervisor(database, settings, lease, Computed(), threading.Event()).run()
        assert api.job(running)["error"]["code"] == "storage_full"
        assert "disk is full" in expect(503, api.get("/readyz"))["detail"]
        assert "Delete" in expect(507, api.post("/v1/jobs/fit", json=FIT))["detail"]
        expect(507, api.post("/v1/datasets?name=more", content=b"date,a\n2024-01-05,1.5\n"))
        with pytest.raises(StorageFullError):
            leases.claim(database, "test", 600)
        assert api.job(waiting)["status"] == "queued"
        assert 'code="storage_full"} 1.0' in api.get("/metrics").text

        expect(204, api.delete(f"/v1/jobs/{old}"))
        expect(204, api.delete("/v1/datasets/old"))
        eventually(lambda: api.get("/readyz").is_success, seconds=30)
        api.submit("fit", FIT)
        store(database, "new", 0.1)
        assert jobs.get(database, finish(database, waiting)).status == "succeeded"
        assert len(datasets.archive(database, kept)) == int(0.1 * MEGABYTE)


@pytest.mark.slow
def test_a_disk_that_the_service_fills_itself_recovers_and_can_fill_again(database, disk):
    for _ in range(2):
        stored = []
        with pytest.raises(StorageFullError):  # noqa: PT012
            while True:
                stored.append(store(database, f"d{len(stored)}", 3))
        with pytest.raises(StorageFullError):
            database.require_space()
        assert len(stored) >= 9
        for dataset in stored:
            datasets.remove(database, dataset.id)
        database.require_space()


def test_a_limit_that_free_space_does_not_show_counts_as_a_full_disk(tmp_path):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    with closing(Database(Settings(data_dir=tmp_path))) as database, ExitStack() as stack:
        migrate(database)
        store(database, "old", 20)
        stack.callback(resource.setrlimit, resource.RLIMIT_FSIZE, limits)
        resource.setrlimit(resource.RLIMIT_FSIZE, (21 * MEGABYTE, limits[1]))
        with pytest.raises(StorageFullError):
            store(database, "new", 22)
        with pytest.raises(StorageFullError):
            database.require_space()
        stack.close()
        database.require_space()
        store(database, "new", 1)


def test_a_backup_onto_a_full_disk_fails_and_leaves_no_file(disk, tmp_path):
    with closing(Database(Settings(data_dir=tmp_path))) as database:
        migrate(database)
        fill(disk)
        with pytest.raises(InputError, match=r"Cannot write.*full"):
            backups.write(database, disk / "backup", upgrade)
    assert [file.name for file in disk.iterdir()] == ["someone-elses"]
