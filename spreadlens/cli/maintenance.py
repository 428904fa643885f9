"""`compile` and `health`, for container images and the like."""

import socket
from contextlib import closing
from enum import StrEnum

import typer

from spreadlens.cli.operate import Port, plain_errors, read_settings
from spreadlens.store.errors import UnavailableError


class Part(StrEnum):
    gateway = "gateway"
    worker = "worker"


def compile_kernels() -> None:
    """Compile every model's kernels now, so that no job waits for it."""
    from spreadlens.compiled import cache_directory
    from spreadlens.schemas.registry import NAMES
    from spreadlens.workers.precompile import precompile

    for model in NAMES:
        precompile(model)
        typer.echo(f"Compiled {model}.")
    typer.echo(f"Kernels are kept in {cache_directory() or 'no folder: set SPREADLENS_CACHE_DIR'}.")


def health(part: Part, port: Port = 8000) -> None:
    """Exit with 0 if this host's gateway is ready, or its worker has been heard from lately."""
    with plain_errors():
        if not (_gateway_is_ready(port) if part is Part.gateway else _worker_is_live()):
            raise UnavailableError(f"This host's {part} is not healthy.")
    typer.echo("ok")


def _gateway_is_ready(port: int) -> bool:
    import httpx

    try:
        return httpx.get(f"http://127.0.0.1:{port}/readyz", trust_env=False).is_success
    except httpx.TransportError:
        return False


def _worker_is_live() -> bool:
    from spreadlens.store import metrics
    from spreadlens.store.database import Database

    with closing(Database(read_settings())) as database:
        return any(worker.startswith(f"{socket.gethostname()}:") for worker in metrics.live_workers(database))
