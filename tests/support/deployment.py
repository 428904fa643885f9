"""The service as real processes, started by its own command."""

import os
import signal
import subprocess
import sys
from contextlib import closing, suppress
from pathlib import Path

import httpx
import psutil

from spreadlens.migrations import migrate
from spreadlens.schemas.settings import Settings
from spreadlens.store.database import Database
from tests.support.api import Api
from tests.support.servers import eventually, spare_port

COMMAND = str(Path(sys.executable).with_name("spreadlens"))


def clean_environment():
    """This process's environment, without a developer's own service settings."""
    kept = ("SPREADLENS_CACHE_DIR", "SPREADLENS_THREADS")
    return {
        name: value
        for name, value in os.environ.items()
        if not name.startswith("SPREADLENS_") or name in kept
    }


class Deployment:
    """`spreadlens serve` alone or, given both URLs among `settings`, with `spreadlens worker` beside it."""

    def __init__(self, folder, gateway_env=None, **settings):
        self.folder, self.celery = folder, "broker_url" in settings
        self.settings = {"data_dir": folder / "data", **settings}
        self.env = clean_environment() | {
            f"SPREADLENS_{name.upper()}": str(value) for name, value in self.settings.items()
        }
        self.port = spare_port()
        self.api = Api(f"http://127.0.0.1:{self.port}")
        self.started, self.workers, self.gateway_env = [], [], gateway_env or {}

    def __enter__(self):
        try:
            if self.celery:
                with self.database() as database:
                    migrate(database)
                self.start_worker()
            self.start_gateway()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        self.api.close()
        for process in self.started:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()

    def command(self, *arguments):
        done = subprocess.run(
            [COMMAND, *arguments], env=self.env, cwd=self.folder, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    def spawn(self, *command, **more_env):
        with (self.folder / "log").open("a") as log:
            process = subprocess.Popen(
                command,
                env=self.env | more_env,
                cwd=self.folder,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
        self.started.append(process)
        return process

    def start_gateway(self):
        self.gateway = self.spawn(COMMAND, "serve", "--port", str(self.port), **self.gateway_env)
        eventually(self.is_up)
        if not self.celery:
            self.workers.append(self.gateway)

    def start_worker(self):
        """Another process that runs jobs. Embedded, that is the gateway."""
        if self.celery:
            self.workers.append(self.spawn(COMMAND, "worker"))
        else:
            self.start_gateway()
        return self.workers[-1]

    def is_up(self):
        assert self.gateway.poll() is None, self.log()
        with suppress(httpx.TransportError):
            return self.api.get("/healthz").is_success

    def children(self):
        """The live compute children of every live worker."""
        found = []
        for worker in self.workers:
            with suppress(psutil.Error):
                for child in psutil.Process(worker.pid).children() if worker.poll() is None else ():
                    with suppress(psutil.Error):
                        found += [child] * ("spreadlens.jobs.compute" in child.cmdline())
        return found

    def database(self):
        return closing(Database(Settings(**self.settings)))

    def log(self):
        return (self.folder / "log").read_text()


def is_gone(process):
    """Whether a `psutil.Process` has ended, reaped or not."""
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
