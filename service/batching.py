"""Many concurrent look-ups as one query, which is what makes polling cheap."""

import asyncio
from collections.abc import Callable, Hashable
from concurrent.futures import ThreadPoolExecutor
from typing import Generic, TypeVar

from spreadlens.store.errors import UnavailableError

Key = TypeVar("Key", bound=Hashable)
Answer = TypeVar("Answer")

PATIENCE_SECONDS = 10


class Batcher(Generic[Key, Answer]):
    """Callers that arrive while a query runs share the next one. Nothing is cached, so no answer is stale."""

    def __init__(self, query: Callable[[set[Key]], Answer]) -> None:
        self._query = query
        self._thread = ThreadPoolExecutor(1)  # its own, so that slow requests elsewhere never hold up a poll
        self._waiting: list[tuple[Key, asyncio.Future[Answer]]] = []
        self._runner: asyncio.Task[None] | None = None

    def ask(self, key: Key) -> asyncio.Future[Answer]:
        """The answer of a query that starts after this call, and includes `key`."""
        answer: asyncio.Future[Answer] = asyncio.get_running_loop().create_future()
        self._waiting.append((key, answer))
        if self._runner is None or self._runner.done():
            self._runner = asyncio.create_task(self._run())
        return answer

    async def _run(self) -> None:
        while self._waiting:
            batch, self._waiting = self._waiting, []
            query = asyncio.wrap_future(self._thread.submit(self._query, {key for key, _ in batch}))
            if not (await asyncio.wait([query], timeout=PATIENCE_SECONDS))[0]:
                query.cancel()
            error = (
                UnavailableError("The database is not answering.") if query.cancelled() else query.exception()
            )
            for _, answer in batch:
                if answer.cancelled():
                    continue
                if error:
                    answer.set_exception(error)
                else:
                    answer.set_result(query.result())
