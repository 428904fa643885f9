"""Work on a user's data that is not a job, such as reading a file or checking a request, kept in bounds."""

import pkgutil
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

from spreadlens.errors import TooLargeError
from spreadlens.runtime.child import ProcessPool

TIMEOUT_SECONDS = 180
_LEAST_MEGABYTES = 1024

Runner = Callable[..., Any]
"""Called with `"module:function"` and that function's arguments, and returns what it does."""


class AbandonedError(Exception):
    """Nobody is waiting for the answer any more."""


def run_here(target: str, *arguments: Any) -> Any:
    """The `Runner` with no child and no limits, for a process that serves nobody else."""
    return pkgutil.resolve_name(target)(*arguments)


def run_limited(
    children: ProcessPool, most_megabytes: int, abandoned: threading.Event, target: str, *arguments: Any
) -> Any:
    """Call `module:function` in a child, which is killed if it passes a limit or `abandoned` is set."""
    most_megabytes = max(most_megabytes, _LEAST_MEGABYTES)
    too_large = f"This needs more than {TIMEOUT_SECONDS} seconds or {most_megabytes} MB. Split it up."
    if abandoned.is_set():
        raise AbandonedError
    child, give_up = children.take(), time.monotonic() + TIMEOUT_SECONDS
    with ThreadPoolExecutor(1) as feeder:
        call = feeder.submit(child.call, target, *arguments)
        try:
            while not wait([call], 0.1).done:
                if abandoned.is_set():
                    raise AbandonedError
                if time.monotonic() > give_up or child.memory_bytes() > most_megabytes * 2**20:
                    raise TooLargeError(too_large)
            return call.result()
        except MemoryError:
            raise TooLargeError(too_large) from None
        finally:
            if not call.done():
                child.kill()
            children.give_back(child)
