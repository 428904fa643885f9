"""Claims jobs and runs them under supervision. Both ways to run share it."""

import os
import secrets
import socket
import threading
import time
from collections import Counter
from contextlib import suppress
from functools import partial
from typing import get_args

import psutil
import structlog

from spreadlens.runtime.child import ProcessPool
from spreadlens.runtime.limits import Runner, run_limited
from spreadlens.schemas.requests import Kind
from spreadlens.schemas.settings import MEGABYTE, Settings
from spreadlens.store import leases
from spreadlens.store.database import Database
from spreadlens.store.errors import UnavailableError
from spreadlens.store.leases import Lease
from spreadlens.workers.supervisor import Supervisor

ESTIMATING = ("fit", "validate")

log = structlog.get_logger()


class Pool:
    """Runs up to `settings.workers` jobs that estimate, as many that do not, and one more than that in all.

    So a place is always kept for each sort: a stress never waits behind long fits, nor a fit behind stresses.
    """

    def __init__(self, database: Database, settings: Settings) -> None:
        self.id = f"{socket.gethostname()}:{os.getpid()}:{secrets.token_hex(4)}"
        self.places = settings.workers + 1
        self.stopping = threading.Event()
        self._database, self._settings = database, settings
        self._children = ProcessPool(
            "spreadlens.jobs.compute", most_bytes=settings.job_memory_mb * MEGABYTE / 2
        )
        self._running: Counter[str] = Counter(dict.fromkeys(get_args(Kind), 0))
        self._claiming = threading.Lock()
        self.run: Runner = partial(run_limited, self._children, settings.job_memory_mb, self.stopping)
        """Checks a schedule's requests in a child, since this process may be answering polls too."""

    def start(self) -> None:
        self._children.warm()

    def work(self, job_id: str | None = None) -> None:
        """Run that job, or any that is ready, and then others for as long as there are any.

        Returns at once if there is no room, or the job is not to be had. Repeated calls are harmless.
        """
        with suppress(UnavailableError):
            while lease := self._claim(job_id):
                self._run(lease)
                job_id = None

    def wake(self, job_id: str | None = None) -> None:
        """`work`, in the background."""
        if self._running.total() < self.places and not self.stopping.is_set():
            threading.Thread(target=self.work, args=(job_id,), daemon=True).start()

    def stop(self, seconds: float = 10.0) -> None:
        """Hand running jobs back to the queue, and end the children."""
        self.stopping.set()
        give_up = time.monotonic() + seconds
        while (self._running.total() or self._claiming.locked()) and time.monotonic() < give_up:
            time.sleep(0.02)
        self._children.close()

    def release_dead_neighbours(self) -> None:
        """End the leases of this host's workers that have died, so that a restart need not wait them out."""
        for worker in leases.holders(self._database) - {self.id}:
            host, pid, _ = worker.rsplit(":", 2)
            if host == socket.gethostname() and (int(pid) == os.getpid() or not psutil.pid_exists(int(pid))):
                leases.expire(self._database, worker)

    def _claim(self, job_id: str | None) -> Lease | None:
        with self._claiming:
            if self._running.total() >= self.places or self.stopping.is_set():
                return None
            busy = Counter(kind in ESTIMATING for kind in self._running.elements())
            kinds = [kind for kind in self._running if busy[kind in ESTIMATING] < self._settings.workers]
            lease = leases.claim(
                self._database, self.id, self._settings.lease_seconds, job_id=job_id, kinds=kinds
            )
            if lease:
                self._running[lease.job.kind] += 1
            return lease

    def _run(self, lease: Lease) -> None:
        try:
            self.wake()  # more may be ready: a fit that ends releases its decompose and its stress together
            child = self._children.take()
            try:
                Supervisor(self._database, self._settings, lease, child, self.stopping).run()
            finally:
                self._children.give_back(child)
        except Exception as error:
            log.error("job left to its lease", job_id=lease.job.id, exc_info=error)
        finally:
            with self._claiming:
                self._running[lease.job.kind] -= 1
