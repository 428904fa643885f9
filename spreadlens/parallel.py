"""Starts, chains and draws on threads. Kernels release the GIL, so threads use every core."""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from spreadlens.progress import Progress, silent

Item = TypeVar("Item")
Result = TypeVar("Result")


def available_cores() -> int:
    """The cores that this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def thread_count() -> int:
    """`SPREADLENS_THREADS`, or else one thread a core."""
    return int(os.environ.get("SPREADLENS_THREADS") or 0) or available_cores()


def map_threads(
    work: Callable[[Item], Result], items: Iterable[Item], progress: Progress = silent, stage: str = ""
) -> list[Result]:
    """`work` on each item, in order.

    Give each item its own generator (`rng.spawn`), so that results do not depend on the thread count.
    """
    items = list(items)
    results: list[Result] = []
    progress(0.0, stage)
    with ThreadPoolExecutor(max(1, min(thread_count(), len(items)))) as pool:
        for result in pool.map(work, items):
            results.append(result)
            progress(len(results) / len(items), stage)
    return results
