"""`serve`, `worker` and `migrate`. Imports wait until a command runs, so that `--help` is quick."""

import gc
import getpass
import os
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from spreadlens.errors import InputError
from spreadlens.store.errors import ConflictError, NotFoundError, UnavailableError

if TYPE_CHECKING:
    from spreadlens.schemas.settings import Settings

DataDir = Annotated[
    Path | None, typer.Option(help="Where SQLite keeps everything.", show_default="./spreadlens-data")
]
Port = Annotated[int, typer.Option(min=0, max=65535, envvar="SPREADLENS_HTTP_PORT")]


def serve(
    host: Annotated[str, typer.Option(help="Anything but loopback needs an API key first.")] = "127.0.0.1",
    port: Port = 8000,
    data_dir: DataDir = None,
    workers: Annotated[
        int | None, typer.Option(min=0, help="Fits at once, with no broker.", show_default="2")
    ] = None,
) -> None:
    """Run the service: whole, or only its gateway if SPREADLENS_BROKER_URL is set."""
    import structlog

    from spreadlens.cli.serving import service

    with (
        plain_errors(),
        service(_logging(read_settings(data_dir=data_dir, workers=workers)), host, port) as server,
    ):
        structlog.get_logger().info("listening", url=server.url, docs=f"{server.url}/docs")
        gc.freeze()  # or each full collection walks every imported module, and polls wait 150 ms for it
        server.serve_until_stopped()


def worker(
    concurrency: Annotated[int | None, typer.Option(min=1, help="Fits at once.", show_default="2")] = None,
) -> None:
    """Run jobs as a Celery worker. Needs SPREADLENS_DATABASE_URL and SPREADLENS_BROKER_URL."""
    from spreadlens.cli.serving import run_worker

    with plain_errors():
        run_worker(_logging(read_settings(workers=concurrency)))


def migrate(data_dir: DataDir = None) -> None:
    """Create the database's tables, or bring them up to this version."""
    import migrations
    from spreadlens.store.database import Database

    with plain_errors(), closing(Database(read_settings(data_dir=data_dir))) as database:
        migrations.migrate(database)
        typer.echo(f"The database is up to date, at revision {database.revision()}.")


def read_settings(**flags: Any) -> "Settings":
    """The environment's settings, under the flags that were given. An empty flag unsets its setting."""
    from pydantic import ValidationError

    from spreadlens.schemas.settings import Settings

    try:
        return Settings(
            **{name: None if value == "" else value for name, value in flags.items() if value is not None}
        )
    except ValidationError as error:
        first = error.errors()[0]
        setting = "".join(f"SPREADLENS_{name}: ".upper() for name in first["loc"][:1])
        raise InputError(f"{setting}{first['msg'].removeprefix('Value error, ')}.") from None


@contextmanager
def plain_errors() -> Iterator[None]:
    """End with one line and exit code 1 on an error that the operator can cure."""
    from spreadlens.runtime.faults import fault

    try:
        yield
    except (InputError, ConflictError, NotFoundError, UnavailableError) as error:
        cause = f" ({fault(error.__cause__)})" if error.__cause__ else ""
        typer.echo(f"Error: {error}{cause}", err=True)
        raise typer.Exit(1) from None


@contextmanager
def acting_as_user() -> Iterator[None]:
    """Put changes down, in the audit trail, to the account that runs this command."""
    from spreadlens.store import audit

    try:
        user = getpass.getuser()
    except (KeyError, OSError):  # a container's user may have a number and no name
        user = str(os.getuid())
    with audit.acting(f"shell:{user}"):
        yield


def _logging(settings: "Settings") -> "Settings":
    from spreadlens.runtime.logs import configure_logs

    configure_logs(settings.log_level)
    return settings
