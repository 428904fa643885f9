"""The whole service inside this process, for commands that were given no URL."""

import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from spreadlens.cli.operate import read_settings
from spreadlens.cli.serving import service
from spreadlens.errors import InputError
from spreadlens.runtime.logs import configure_logs
from spreadlens.store.errors import UnavailableError


@contextmanager
def local_service(data_dir: Path | None = None) -> Iterator[str]:
    """Serve on a spare loopback port and yield the URL. With no `data_dir`, nothing is kept."""
    configure_logs("error")
    with tempfile.TemporaryDirectory(prefix="spreadlens-") as scratch:
        settings = read_settings(
            data_dir=data_dir or Path(scratch), database_url="", broker_url="", workers=2
        )
        with service(settings, "127.0.0.1", 0) as server:
            thread = threading.Thread(target=server.serve_until_stopped, daemon=True)
            thread.start()
            while thread.is_alive() and not server.started:
                time.sleep(0.01)
            try:
                yield server.url
            finally:
                server.stop()
                thread.join()


def _serve_a_script() -> None:
    """For `spreadlens.client.local_service`: print the URL, and serve until standard input closes."""
    try:
        with local_service(*map(Path, sys.argv[1:])) as url:
            print(url, flush=True)
            sys.stdin.read()
    except (InputError, UnavailableError) as error:
        print(error)


if __name__ == "__main__":
    _serve_a_script()
