"""How a long calculation says where it is."""

from collections.abc import Callable

Progress = Callable[[float, str], None]
"""Called with the fraction done, from 0 to 1, and the stage in words. Any thread may call it."""


def silent(fraction: float, stage: str) -> None:
    """Report nothing."""


def between(progress: Progress, start: float, end: float) -> Progress:
    """Progress for a step that takes up `start` to `end` of the whole."""
    return lambda fraction, stage: progress(start + fraction * (end - start), stage)
