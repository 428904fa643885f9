"""A warm child process that makes one call at a time, and can be killed in the middle of it.

Nothing else stops a compiled kernel, or survives a crash in one.
"""

import os
import pickle
import subprocess
import sys
from contextlib import suppress
from typing import Any

import psutil

from spreadlens.progress import Progress

_SECRETS = (
    "SPREADLENS_DATABASE_URL",
    "SPREADLENS_BROKER_URL",
    "SPREADLENS_WEBHOOK_SECRET",
    "SPREADLENS_API_KEY",
)
_ONE_BLAS_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class ChildDiedError(Exception):
    """The child was killed, or crashed, before it answered."""


class ChildFaultError(Exception):
    """The call raised something unexpected. The message is its type and place, for the log."""


class Child:
    """A process with no access to the database. It exits when its parent does."""

    def __init__(self, *preload: str) -> None:
        env = {name: value for name, value in os.environ.items() if name not in _SECRETS and name[:2] != "PG"}
        # -P keeps a user's own `workers/` or `schemas/` in the current folder off the import path.
        command = [sys.executable, "-P", "-W", "ignore", "-m", "spreadlens.runtime.child_main", *preload]
        pipe = subprocess.PIPE
        self._process = subprocess.Popen(command, stdin=pipe, stdout=pipe, env=env | _ONE_BLAS_THREAD)

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def memory_bytes(self) -> int:
        try:
            return psutil.Process(self._process.pid).memory_info().rss
        except psutil.Error:
            return 0

    def call(self, target: str, *arguments: Any, progress: Progress | None = None) -> Any:
        """Run `module:function` in the child and wait. With `progress`, the function is passed one too.

        An `InputError` or `MemoryError` is raised again here. The pickles only cross this private pipe.
        """
        to_child, from_child = self._process.stdin, self._process.stdout
        assert to_child is not None
        assert from_child is not None
        try:
            pickle.dump(
                (target, arguments, progress is not None), to_child, protocol=5
            )  # copies no large bytes
            to_child.flush()
            while (message := pickle.load(from_child))[0] == "progress":
                if progress:
                    progress(*message[1])
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            self.kill()
            raise ChildDiedError("The process that was doing this ended early. Try again.") from None
        kind, value = message
        if kind == "raise":
            raise value
        if kind == "fault":
            raise ChildFaultError(value)
        return value

    def kill(self) -> None:
        self._process.kill()
        self._process.wait()
        for pipe in filter(None, (self._process.stdin, self._process.stdout)):
            with suppress(OSError):
                pipe.close()


class ProcessPool:
    """Idle children, kept warm between calls. Any thread may use it."""

    def __init__(self, *preload: str, most_bytes: float) -> None:
        self._preload, self._most_bytes = preload, most_bytes
        self._idle: list[Child] = []
        self._closed = False

    def warm(self) -> None:
        """Start a child now, so that the first call need not wait for its imports."""
        self._idle.append(Child(*self._preload))

    def take(self) -> Child:
        """The child that was used last, since it has the most kernels loaded, or else a new one."""
        with suppress(IndexError):
            while not (child := self._idle.pop()).alive:
                child.kill()
            return child
        return Child(*self._preload)

    def give_back(self, child: Child) -> None:
        """Keep an idle child, unless it has died or grown."""
        if child.alive and not self._closed and child.memory_bytes() < self._most_bytes:
            self._idle.append(child)
        else:
            child.kill()

    def close(self) -> None:
        self._closed = True
        while self._idle:
            self._idle.pop().kill()
