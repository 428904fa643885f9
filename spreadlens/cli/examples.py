"""`spreadlens examples`: the files that the tutorial starts from."""

from pathlib import Path
from typing import Annotated

import typer

from spreadlens.cli.printing import say
from spreadlens.cli.remote import explained
from spreadlens.errors import InputError


def examples(folder: Annotated[Path, typer.Argument(help="Where to write them.")] = Path("data")) -> None:
    """Write a simulated book and its market data, as providers export them. No file of yours is replaced."""
    from spreadlens.examples.exports import provider_files

    files = {folder / name: text.encode() for name, text in provider_files().items()}
    with explained(False):
        for path, content in files.items():
            if path.exists() and path.read_bytes() != content:
                raise InputError(f"{path} is already there, with other content. Name another folder.")
        for path, content in files.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
    say(f"Wrote {len(files)} simulated files in {folder}")
