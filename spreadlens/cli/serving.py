"""Wires the gateway to its workers, in either way to run."""

import signal
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from types import FrameType

import uvicorn

from spreadlens.errors import InputError
from spreadlens.migrations import migrate
from spreadlens.schemas.settings import Settings
from spreadlens.service.access import is_loopback
from spreadlens.service.app import create_app
from spreadlens.store import keys
from spreadlens.store.database import Database
from spreadlens.workers.reconciler import housekeeping, working


class Server(uvicorn.Server):
    """The gateway on a bound socket. It serves until `stop` is called or a signal arrives."""

    def __init__(
        self, database: Database, settings: Settings, wake: Callable[[str], None], host: str, port: int
    ) -> None:
        if not is_loopback(host) and not keys.ring(database):
            cure = "Create one first: `spreadlens keys create NAME --role write`."
            raise InputError(f"With no API key the service listens on loopback only, not on {host}. {cure}")
        try:
            family = socket.AF_INET6 if ":" in host else socket.AF_INET
            self._socket = socket.create_server((host, port), family=family, backlog=2048)
        except OSError as error:
            raise InputError(f"Cannot listen on {host} port {port}: {error.strerror}.") from None
        self.url = f"http://{f'[{host}]' if ':' in host else host}:{self._socket.getsockname()[1]}"
        self._app = create_app(database, settings, wake)
        config = uvicorn.Config(
            self._app,
            log_config=None,
            access_log=False,
            server_header=False,
            ws="none",
            timeout_keep_alive=75,
            timeout_graceful_shutdown=5,
        )
        super().__init__(config)

    def serve_until_stopped(self) -> None:
        self.run([self._socket])

    def stop(self) -> None:
        self._app.state.gateway.watcher.closing = True
        self.should_exit = True

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        """uvicorn's own would raise the signal again at the end, before jobs could be handed back."""
        self.force_exit = self.should_exit
        self.stop()


@contextmanager
def service(settings: Settings, host: str, port: int) -> Iterator[Server]:
    """The gateway, with a publisher to Celery workers if there is a broker, or else with its own workers."""
    with ExitStack() as stack:
        database = stack.enter_context(closing(Database(settings)))
        wakers: list[Callable[[str], None]] = []
        if settings.broker_url is None:
            migrate(database)

        def wake(job_id: str) -> None:
            for waker in wakers:
                waker(job_id)

        server = Server(database, settings, wake, host, port)
        if settings.broker_url:
            from spreadlens.workers.celery_app import Publisher

            wakers.append(Publisher(settings.broker_url.get_secret_value()).wake)
        if settings.broker_url or not settings.workers:
            stack.enter_context(housekeeping(database, settings))
        else:
            pool = stack.enter_context(working(database, settings))
            pool.release_dead_neighbours()
            wakers.append(pool.wake)
        yield server


def run_worker(settings: Settings) -> None:
    """Be a Celery worker until SIGTERM or Ctrl-C, and then hand running jobs back."""
    from spreadlens.workers.celery_app import consume

    if settings.broker_url is None:
        cure = "Without them, `spreadlens serve` runs its own workers."
        raise InputError(f"A worker needs SPREADLENS_DATABASE_URL and SPREADLENS_BROKER_URL. {cure}")
    with closing(Database(settings)) as database, working(database, settings) as pool:
        for stop in (signal.SIGTERM, signal.SIGINT):
            signal.signal(stop, lambda *_: pool.stopping.set())
        # On a thread that exit does not wait for, since Celery may be stuck on a frozen Redis.
        threading.Thread(
            target=consume, args=(settings.broker_url.get_secret_value(), pool), daemon=True
        ).start()
        while not pool.stopping.is_set():
            time.sleep(0.1)
