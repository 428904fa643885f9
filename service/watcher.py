"""Job status for pollers. A waiting call holds no thread and no connection: one query serves them all."""

import asyncio
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from functools import partial

from spreadlens.schemas.responses import UNFINISHED, Job
from spreadlens.service.batching import Batcher
from spreadlens.store import jobs
from spreadlens.store.database import Database
from spreadlens.store.errors import UnavailableError

LOOK_SECONDS = 0.05


class Watcher:
    def __init__(self, database: Database) -> None:
        self.closing = False
        """Set on shutdown, to answer every waiting call at once."""
        self._database = database
        self._status: Batcher[str, dict[str, Job]] = Batcher(partial(jobs.find_many, database))
        self._waiters: defaultdict[str, set[asyncio.Event]] = defaultdict(set)
        self._looker: asyncio.Task[None] | None = None

    async def job(self, job_id: str, wait: float = 0) -> Job:
        """The job, as soon as it has ended or `wait` seconds have passed."""
        job = (await self._status.ask(job_id)).get(job_id)
        if job is None:
            raise jobs.no_such_job(job_id)
        if wait and job.status in UNFINISHED:
            await self._until_ended(job_id, wait)
            return await self.job(job_id)
        return job

    async def until_ended(self, job_ids: Sequence[str], seconds: float) -> None:
        """Wait for the last of these jobs that is unfinished, for at most `seconds`."""
        found = await asyncio.to_thread(jobs.unfinished_among, self._database, job_ids)
        if unfinished := [job_id for job_id in job_ids if job_id in found]:
            await self._until_ended(unfinished[-1], seconds)

    async def _until_ended(self, job_id: str, seconds: float) -> None:
        ended = asyncio.Event()
        self._waiters[job_id].add(ended)
        if self._looker is None or self._looker.done():
            self._looker = asyncio.create_task(self._look())
        try:
            with suppress(TimeoutError):
                await asyncio.wait_for(ended.wait(), seconds)
        finally:
            self._waiters[job_id].discard(ended)
            if not self._waiters[job_id]:
                del self._waiters[job_id]

    async def _look(self) -> None:
        while self._waiters:
            ids = set(self._waiters)
            try:
                unfinished = await asyncio.to_thread(jobs.unfinished_among, self._database, ids)
            except UnavailableError:
                unfinished = ids
            for job_id in ids if self.closing else ids - unfinished:
                for ended in self._waiters.get(job_id, ()):
                    ended.set()
            await asyncio.sleep(LOOK_SECONDS)
