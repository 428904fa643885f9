"""The tasks that keep the promise when something has died. Every worker does them; none needs Redis."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial

import structlog

from spreadlens.schemas.settings import Settings
from spreadlens.store import leases, metrics, retention, schedules
from spreadlens.store.database import Database
from spreadlens.store.errors import UnavailableError
from spreadlens.workers.pool import Pool
from spreadlens.workers.webhook_sender import deliver_due

ROUND_SECONDS = 1.0
HEARTBEAT_SECONDS = 5.0
SWEEP_SECONDS = 60.0

log = structlog.get_logger()

PeriodicTask = tuple[float, Callable[[], object]]
"""Seconds between rounds, and what to do in each."""


@contextmanager
def working(database: Database, settings: Settings) -> Iterator[Pool]:
    """A pool, with the tasks running beside it. Leaving the block hands its jobs back."""
    pool = Pool(database, settings)
    pool.start()
    tasks: list[PeriodicTask] = [
        (ROUND_SECONDS, partial(_recover, database, settings, pool)),
        (ROUND_SECONDS, partial(_fire_schedules, database, settings, pool)),
        (HEARTBEAT_SECONDS, partial(metrics.worker_alive, database, pool.id, 3 * HEARTBEAT_SECONDS)),
    ]
    log.info("worker ready", worker=pool.id, concurrency=settings.workers)
    try:
        with housekeeping(database, settings, *tasks):
            yield pool
    finally:
        pool.stop()
        with suppress(UnavailableError):
            metrics.worker_alive(database, pool.id, 0)
        log.info("worker stopped", worker=pool.id)


@contextmanager
def housekeeping(database: Database, settings: Settings, *more: PeriodicTask) -> Iterator[None]:
    """Webhooks and retention, in any process that has their settings, so that workers need not have them."""
    tasks = list(more)
    if settings.webhook_secret:
        tasks.append((ROUND_SECONDS, partial(deliver_due, database, settings)))
    if settings.retention_days:
        tasks.append((SWEEP_SECONDS, partial(_sweep, database, settings.retention_days)))
    stopping = threading.Event()
    # A thread each, so that a slow webhook or a large sweep never delays a requeue.
    threads = [threading.Thread(target=_repeat, args=(*task, stopping), daemon=True) for task in tasks]
    for thread in threads:
        thread.start()
    try:
        yield
    finally:
        stopping.set()
        for thread in threads:
            thread.join(1)


def _repeat(seconds: float, task: Callable[[], object], stopping: threading.Event) -> None:
    complained = False
    while not stopping.is_set():
        try:
            task()
            complained = False
        except Exception as error:
            if not complained:
                log.error("task failed, and will be retried", exc_info=error.__cause__ or error)
            complained = True
        stopping.wait(seconds)


def _recover(database: Database, settings: Settings, pool: Pool) -> None:
    for job_id in leases.requeue_expired(database, settings.max_retries):
        log.warning("lease expired", job_id=job_id)
    leases.fail_orphans(database)
    pool.wake()  # finds jobs whose message was lost, or reached a worker with no room


def _fire_schedules(database: Database, settings: Settings, pool: Pool) -> None:
    for name, run in schedules.fire_due(database, settings, run=pool.run).items():
        (log.error if run.error else log.info)(
            "schedule fired", schedule=name, jobs=run.jobs, error=run.error
        )
        pool.wake()


def _sweep(database: Database, days: float) -> None:
    while deleted := retention.sweep(database, days):
        log.info("retention swept", deleted=deleted)
