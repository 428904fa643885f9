"""The child's side of `spreadlens.runtime.child`. Its arguments are modules to import ahead of time."""

import os
import pickle
import pkgutil
import queue
import signal
import sys
import threading
from importlib import import_module
from typing import Any

from spreadlens.errors import InputError
from spreadlens.runtime.faults import fault
from spreadlens.runtime.garbage import collect_less_often

NICENESS = 5
"""When every core is busy, polls and lease renewals in the parent go first."""


def main() -> None:
    collect_less_often()
    if hasattr(os, "nice"):
        os.nice(NICENESS)
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, signal.SIG_IGN)  # sent to the whole group, these are the parent's to act on
    to_parent, sending = os.fdopen(os.dup(1), "wb"), threading.Lock()
    os.dup2(2, 1)  # a stray print must not reach the pipe

    def send(kind: str, value: Any) -> None:
        message = pickle.dumps((kind, value))
        with sending:
            try:
                to_parent.write(message)
                to_parent.flush()
            except OSError:
                os._exit(0)

    def progress(fraction: float, stage: str) -> None:
        send("progress", (float(fraction), stage))

    def answer(target: str, arguments: tuple[Any, ...], wants_progress: bool) -> None:
        send("return", pkgutil.resolve_name(target)(*arguments, *[progress] * wants_progress))

    for module in sys.argv[1:]:
        import_module(module)
    calls: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(calls,), daemon=True).start()
    while True:
        try:
            answer(*calls.get())
        except InputError as error:
            send("raise", error)
        except MemoryError:
            send("raise", MemoryError())
        except BaseException as error:  # a panic in a Rust library is not an Exception
            send("fault", fault(error))


def _listen(calls: "queue.SimpleQueue[Any]") -> None:
    """Queue calls, and end the process as soon as the parent's end of the pipe closes."""
    try:
        while True:
            calls.put(pickle.load(sys.stdin.buffer))
    finally:
        os._exit(0)


if __name__ == "__main__":
    main()
