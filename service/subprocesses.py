"""Reading files, writing tables and drawing pages, in child processes.

They hold the GIL for seconds, and a hostile file can crash a parser, so none may run beside the polls.
"""

import asyncio
import time
from typing import Any

from spreadlens.errors import TooLargeError
from spreadlens.runtime.child import ProcessPool
from spreadlens.schemas.settings import MEGABYTE, Settings

AT_ONCE = 2
TIMEOUT_SECONDS = 180


class Subprocesses:
    def __init__(self, settings: Settings) -> None:
        self._most_megabytes = max(settings.job_memory_mb, 1024)
        self._children = ProcessPool("spreadlens.store.uploads", most_bytes=512 * MEGABYTE)
        self._places = asyncio.Semaphore(AT_ONCE)

    def start(self) -> None:
        self._children.warm()

    def close(self) -> None:
        self._children.close()

    async def run(self, target: str, *arguments: Any) -> Any:
        """Call `module:function` in a child, within the limits on time and memory."""
        too_large = (
            f"This needs more than {TIMEOUT_SECONDS} seconds or {self._most_megabytes} MB. Split it up."
        )
        async with self._places:
            child, give_up = self._children.take(), time.monotonic() + TIMEOUT_SECONDS
            call = asyncio.ensure_future(asyncio.to_thread(child.call, target, *arguments))
            try:
                while not (await asyncio.wait([call], timeout=0.1))[0]:
                    if time.monotonic() > give_up or child.memory_bytes() > self._most_megabytes * MEGABYTE:
                        raise TooLargeError(too_large)
                return call.result()
            except MemoryError:
                raise TooLargeError(too_large) from None
            finally:
                if not call.done():
                    call.cancel()
                    child.kill()
                self._children.give_back(child)
