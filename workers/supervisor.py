"""Watches one attempt at one job. It computes nothing, so it can always renew the lease or kill the child."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from typing import TypeVar

import structlog

from spreadlens.errors import InputError
from spreadlens.jobs.records import JobOutput
from spreadlens.runtime.child import Child, ChildDiedError
from spreadlens.schemas.responses import JobError, Provenance
from spreadlens.schemas.settings import MEGABYTE, Settings
from spreadlens.store import leases
from spreadlens.store.database import Database
from spreadlens.store.errors import NotFoundError, StorageFullError, UnavailableError
from spreadlens.store.leases import Lease
from spreadlens.workers.loading import load_job

WATCH_SECONDS = 0.1
"""How often memory, the deadline and a request to stop are looked at."""
RENEW_SECONDS = 0.5
"""How often progress is stored, and so how soon a cancellation is noticed."""

Value = TypeVar("Value")
log = structlog.get_logger()


class Supervisor:
    """Sees a claimed job to its end, or back to the queue."""

    def __init__(
        self, database: Database, settings: Settings, lease: Lease, child: Child, stopping: threading.Event
    ) -> None:
        self._database, self._settings, self._lease = database, settings, lease
        self._child, self._stopping = child, stopping
        self._progress = (0.0, "starting")
        self._log = log.bind(job_id=lease.job.id, attempt=lease.job.attempts)

    def run(self) -> None:
        self._log.info("job started", kind=self._lease.job.kind, model=self._lease.job.model)
        with ThreadPoolExecutor(1) as feeder:
            work = feeder.submit(self._compute)
            try:
                finished = self._watch(work)
            finally:
                if not work.done():
                    self._child.kill()
        if finished:
            self._settle(work)

    def _compute(self) -> tuple[JobOutput, Provenance]:
        loaded = self._patiently(lambda: load_job(self._database, self._lease.job))
        return self._child.call(
            "spreadlens.jobs.compute:compute", loaded.input, progress=self._note
        ), loaded.provenance

    def _note(self, fraction: float, stage: str) -> None:
        self._progress = (min(max(self._progress[0], fraction), 1.0), stage or self._progress[1])

    def _watch(self, work: Future[tuple[JobOutput, Provenance]]) -> bool:
        """Wait for the work to finish. False if the job had to be stopped first."""
        settings = self._settings
        started = renewed = time.monotonic()
        while not wait([work], WATCH_SECONDS).done:
            if self._stopping.is_set():
                self._child.kill()
                self._hand_back()
                return False
            if error := self._past_limit(time.monotonic() - started):
                self._child.kill()
                self._fail(error)
                return False
            if time.monotonic() - renewed >= min(RENEW_SECONDS, settings.lease_seconds / 4):
                renewed = time.monotonic()
                # With the database away the work goes on, since the fence still guards its result.
                with suppress(UnavailableError):
                    if not leases.renew(self._database, self._lease, settings.lease_seconds, *self._progress):
                        self._log.info("job cancelled or taken over")
                        return False
        return True

    def _past_limit(self, seconds: float) -> JobError | None:
        if seconds > self._settings.job_timeout_seconds:
            limit = f"{self._settings.job_timeout_seconds:g} seconds"
            cure = "Ask for fewer starts, draws or paths, or raise SPREADLENS_JOB_TIMEOUT_SECONDS."
            return JobError(code="timeout", message=f"The job passed its deadline of {limit}. {cure}")
        if self._child.memory_bytes() > self._settings.job_memory_mb * MEGABYTE:
            return self._out_of_memory()
        return None

    def _out_of_memory(self) -> JobError:
        cure = "Ask for fewer dates, draws or paths, or raise SPREADLENS_JOB_MEMORY_MB."
        message = f"The job needed more memory than its {self._settings.job_memory_mb} MB. {cure}"
        return JobError(code="out_of_memory", message=message)

    def _settle(self, work: Future[tuple[JobOutput, Provenance]]) -> None:
        """Store how the work ended. Only a crash is worth another try."""
        try:
            delivery, provenance = work.result()
            document = {**delivery.result, "provenance": provenance.model_dump(mode="json")}
            stored = self._patiently(
                lambda: leases.succeed(
                    self._database, self._lease, document, delivery.tables, delivery.estimate
                )
            )
            self._log.info("job succeeded" if stored else "result dropped: job cancelled or taken over")
        except InputError as error:
            self._fail(JobError(code="bad_input", message=str(error)))
        except MemoryError:
            self._fail(self._out_of_memory())
        except (ChildDiedError, NotFoundError):  # the latter when a refit's predecessor has just been deleted
            self._log.warning("job crashed")
            self._patiently(lambda: leases.crashed(self._database, self._lease, self._settings.max_retries))
        except StorageFullError as full:
            self._fail(JobError(code="storage_full", message=f"The result could not be stored. {full}"))
        except UnavailableError:
            self._hand_back()
        except Exception as error:
            self._log.error("job hit a fault", exc_info=error)
            message = "The job hit a fault in spreadlens itself. The worker's log has it under its id."
            self._fail(JobError(code="internal", message=message))

    def _fail(self, error: JobError) -> None:
        self._patiently(lambda: leases.fail(self._database, self._lease, error))
        self._log.warning("job failed", code=error.code)

    def _hand_back(self) -> None:
        leases.hand_back(self._database, self._lease)
        self._log.info("job handed back")

    def _patiently(self, step: Callable[[], Value]) -> Value:
        """Wait out a database restart, rather than lose the work. Past that, the lease decides."""
        give_up = time.monotonic() + max(self._settings.lease_seconds, 30)
        while True:
            try:
                return step()
            except UnavailableError as error:
                if (
                    isinstance(error, StorageFullError)
                    or self._stopping.wait(0.5)
                    or time.monotonic() > give_up
                ):
                    raise
