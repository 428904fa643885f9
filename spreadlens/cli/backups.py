"""`backup` and `restore`. They work on the database itself, and need no other program."""

from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from spreadlens.cli.operate import DataDir, plain_errors, read_settings
from spreadlens.errors import InputError

if TYPE_CHECKING:
    from spreadlens.store.backups import Backup


def backup(
    file: Annotated[Path, typer.Argument(help="The file to write.")],
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the file if it exists.")] = False,
    data_dir: DataDir = None,
) -> None:
    """Copy the whole database into one file while the service runs, and check the copy."""
    from spreadlens.migrations import upgrade
    from spreadlens.store import backups
    from spreadlens.store.database import Database

    with plain_errors():
        settings = read_settings(data_dir=data_dir)
        if settings.database_url is None and not (settings.data_dir / "spreadlens.db").is_file():
            cure = "Give the service's --data-dir or SPREADLENS_DATABASE_URL."
            raise InputError(f"There is no database in {settings.data_dir}. {cure}")
        if file.is_dir():
            raise InputError(f"{file} is a folder. Name a file, such as {file / 'spreadlens.backup'}.")
        if file.exists() and not overwrite:
            raise InputError(f"{file} exists. Choose another name, or add --overwrite.")
        with closing(Database(settings)) as database:
            if database.is_sqlite and file.resolve() == Path(str(database.engine.url.database)).resolve():
                raise InputError(f"{file} is the database itself. Choose another name.")
            written = backups.write(database, file, upgrade)
    typer.echo(f"Wrote and verified {file}, {file.stat().st_size / 2**20:,.1f} MB: {_contents(written)}.")


def restore(
    file: Annotated[Path, typer.Argument(help="A backup, or a copy of a data directory's spreadlens.db.")],
    check: Annotated[bool, typer.Option("--check", help="Only verify the file.")] = False,
    data_dir: DataDir = None,
) -> None:
    """Fill an empty database, SQLite or PostgreSQL, from a backup of either kind, and check it."""
    from spreadlens.migrations import upgrade
    from spreadlens.store import backups
    from spreadlens.store.database import Database

    with plain_errors():
        if check:
            typer.echo(f"Verified {file}: {_contents(backups.verify(file))}.")
            return
        with closing(Database(read_settings(data_dir=data_dir))) as database:
            typer.echo(f"Restored and verified {_contents(backups.restore(database, file, upgrade))}.")


def _contents(held: "Backup") -> str:
    names = {"datasets": "dataset versions", "jobs": "jobs", "schedules": "schedules", "api_keys": "keys"}
    counts = ", ".join(f"{held.tables[table].rows:,} {name}" for table, name in names.items())
    if held.taken_at is None:
        return f"{counts}, from a plain SQLite file with no checksums of its own"
    return f"{counts}, as of {held.taken_at:%Y-%m-%d %H:%M:%S} UTC"
