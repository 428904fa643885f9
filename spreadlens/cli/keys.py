"""`spreadlens keys`. It works on the database itself, so the first key needs no key."""

import json
import re
from collections.abc import Iterator
from contextlib import closing, contextmanager
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from spreadlens.cli.operate import DataDir, acting_as_user, plain_errors, read_settings
from spreadlens.errors import InputError

if TYPE_CHECKING:
    from spreadlens.store.database import Database

app = typer.Typer(help="Create, list and revoke API keys.", no_args_is_help=True)


class Role(StrEnum):
    read = "read"
    write = "write"


@app.command()
def create(
    name: str,
    role: Annotated[Role, typer.Option(help="A write key can also read.")] = Role.read,
    data_dir: DataDir = None,
) -> None:
    """Print a new key, once. From the first key on, everything under /v1 needs one."""
    from spreadlens.schemas.base import NAME_PATTERN
    from spreadlens.store import keys

    with _database(data_dir) as database:
        if not re.fullmatch(NAME_PATTERN, name):
            raise InputError("A key's name has up to 100 letters, digits, '.', '_' or '-'.")
        typer.echo(keys.create(database, name, "write" if role is Role.write else "read"))


@app.command("list")
def list_keys(as_json: Annotated[bool, typer.Option("--json")] = False, data_dir: DataDir = None) -> None:
    """Each key's name, role and state. The keys themselves are not stored."""
    from spreadlens.store import keys

    with _database(data_dir) as database:
        ring = list(keys.ring(database).values())
    if as_json:
        typer.echo(json.dumps([vars(key) for key in ring], default=lambda moment: moment.isoformat()))
        return
    for key in ring:
        revoked = f", revoked {key.revoked_at:%Y-%m-%d}" if key.revoked_at else ""
        typer.echo(f"{key.name:<24} {key.role:<6} created {key.created_at:%Y-%m-%d}{revoked}")


@app.command()
def revoke(name: str, data_dir: DataDir = None) -> None:
    """Stop a key from working, at once. The service stays locked even if it was the last."""
    from spreadlens.store import keys

    with _database(data_dir) as database:
        keys.revoke(database, name)
    typer.echo(f"Revoked {name}.")


@contextmanager
def _database(data_dir: Path | None) -> Iterator["Database"]:
    from spreadlens.migrations import migrate
    from spreadlens.store.database import Database

    with plain_errors(), closing(Database(settings := read_settings(data_dir=data_dir))) as database:
        if settings.broker_url is None:
            migrate(database)  # as `serve` would
        with acting_as_user():
            yield database
