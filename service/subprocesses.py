"""Reading files, checking requests, writing tables and drawing pages, in child processes.

They hold the GIL for seconds, and a hostile file can crash a parser, so none may run beside the polls.
"""

import asyncio
import threading
from collections.abc import Callable
from functools import partial
from typing import TypeVar

from spreadlens.runtime.child import ProcessPool
from spreadlens.runtime.limits import Runner, run_limited

AT_ONCE = 2

Value = TypeVar("Value")


class Subprocesses:
    """A queue for one sort of work. Each sort has its own, so a submission never waits behind a download."""

    def __init__(self, children: ProcessPool, most_megabytes: int) -> None:
        self._run = partial(run_limited, children, most_megabytes)
        self._places = asyncio.Semaphore(AT_ONCE)

    async def in_turn(self, work: Callable[[Runner], Value]) -> Value:
        """Wait for a place, and do `work` on a thread. Cancelling this kills the child that it has called.

        Load what is large inside `work`, so that a request holds no memory while it waits.
        """
        abandoned = threading.Event()
        async with self._places:
            try:
                return await asyncio.to_thread(work, partial(self._run, abandoned))
            finally:
                abandoned.set()
