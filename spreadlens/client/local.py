"""A service of one's own, for a script or a notebook."""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike, fspath

from spreadlens.client.errors import UnreachableError


@contextmanager
def local_service(data_dir: str | PathLike[str] | None = None) -> Iterator[str]:
    """Run the service on a spare loopback port for the length of the block, and yield its URL.

    With no `data_dir`, nothing is kept. It is a process of its own, which ends when this one does.
    """
    # -P keeps a user's own `cli/` or `workers/` in the current folder off the import path.
    command = [sys.executable, "-P", "-m", "spreadlens.cli.local", *([fspath(data_dir)] if data_dir else [])]
    pipe = subprocess.PIPE
    # In its own session, so that interrupting a notebook's cell leaves it running.
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, start_new_session=True) as process:
        assert process.stdout is not None
        answer = process.stdout.readline().strip()
        if not answer.startswith("http://"):
            raise UnreachableError(f"The local service did not start. {answer}".strip())
        yield answer
