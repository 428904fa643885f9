"""PostgreSQL and Redis for tests: the machine's own, or private ones that a test may kill."""

import os
import shutil
import signal
import socket
import subprocess
import tempfile
import time
import uuid
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

import psycopg
import pytest
import redis

POSTGRES_URL = os.environ.get("SPREADLENS_TEST_POSTGRES", "postgresql://127.0.0.1:5432/postgres")
REDIS_URL = os.environ.get("SPREADLENS_TEST_REDIS", "redis://127.0.0.1:6379/9")


def missing(what):
    """Skip on a developer's machine, but fail in CI, where nothing may go untested."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")


def spare_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def eventually(check, seconds=120, every=0.05):
    """The first true value of `check`. The limit only ends a hang: no test is about speed."""
    give_up = time.monotonic() + seconds
    while not (found := check()):
        assert time.monotonic() < give_up, "it never happened"
        time.sleep(every)
        every = max(every, min(1.3 * every, 0.3))
    return found


@contextmanager
def scratch_database():
    """The URL of an empty database on the machine's PostgreSQL."""
    name = f"spreadlens_test_{uuid.uuid4().hex[:12]}"
    try:
        admin = psycopg.connect(POSTGRES_URL, autocommit=True, connect_timeout=10)
    except psycopg.OperationalError:
        missing("PostgreSQL: set SPREADLENS_TEST_POSTGRES")
    with admin:
        admin.execute(f"CREATE DATABASE {name}")
        try:
            yield urlsplit(POSTGRES_URL)._replace(path=name).geturl()
        finally:
            admin.execute(f"DROP DATABASE {name} WITH (FORCE)")


def machine_redis():
    if not _answers(REDIS_URL):
        missing("Redis: set SPREADLENS_TEST_REDIS")
    return REDIS_URL


def _answers(url):
    try:
        with redis.Redis.from_url(url, socket_timeout=5, retry=None) as client:
            return client.ping()
    except redis.RedisError:
        return False


class PrivateRedis:
    def __init__(self):
        self.program = shutil.which("redis-server") or missing("redis-server")
        self.port = spare_port()
        self.url = f"redis://127.0.0.1:{self.port}/0"
        self.client = redis.Redis.from_url(self.url)

    def start(self):
        command = [self.program, "--bind", "127.0.0.1", "--port", str(self.port), "--save", ""]
        self.process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
        eventually(lambda: _answers(self.url))

    def kill(self):
        self.process.kill()
        self.process.wait()

    def freeze(self):
        self.process.send_signal(signal.SIGSTOP)

    def thaw(self):
        self.process.send_signal(signal.SIGCONT)

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.kill()


class PrivatePostgres:
    """Its URL holds a password, so that tests can check that it never leaks."""

    PASSWORD = "never-print-this"

    def __init__(self):
        found = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
        self.programs = Path(found or missing("PostgreSQL's initdb")).resolve().parent
        self.user = "postgres" if os.geteuid() == 0 else None  # it refuses to run as root
        self.port = spare_port()
        self.url = f"postgresql://spreadlens:{self.PASSWORD}@127.0.0.1:{self.port}/spreadlens"

    def start(self):
        options = f"-p {self.port} -c listen_addresses=127.0.0.1 -c unix_socket_directories=''"
        self._run("pg_ctl", "start", "-w", "-l", self.folder / "log", "-o", options)

    def crash(self):
        """Stop without a checkpoint, so that the next start has to recover."""
        self._run("pg_ctl", "stop", "-w", "-m", "immediate")

    def _run(self, program, *arguments):
        command = [self.programs / program, "-D", self.folder / "data", *arguments]
        subprocess.run(command, user=self.user, cwd=self.folder, check=True, stdout=subprocess.DEVNULL)

    def __enter__(self):
        self.folder = Path(tempfile.mkdtemp(prefix="spreadlens-postgres-"))
        if self.user:
            shutil.chown(self.folder, self.user)
        self._run("initdb", "-U", "spreadlens", "-A", "trust", "-E", "UTF8", "--no-sync")
        self.start()
        with psycopg.connect(self.url, dbname="postgres", autocommit=True) as admin:
            admin.execute("CREATE DATABASE spreadlens")
        return self

    def __exit__(self, *_):
        if (self.folder / "data" / "postmaster.pid").exists():
            self.crash()
        shutil.rmtree(self.folder)
