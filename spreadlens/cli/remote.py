"""What the commands that talk to a service share: their options, their client and their exit codes."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperGroup

from spreadlens.cli.printing import complain, print_json
from spreadlens.errors import InputError

if TYPE_CHECKING:
    from spreadlens.client import Client

FAILED = 1
UNTRUSTED = 3
"""The work was done, but the fit is not converged or not identified. A wrong command line exits with 2."""

_RETRIES = 4
_PANEL = "Service"

Url = Annotated[
    str | None,
    typer.Option(envvar="SPREADLENS_URL", help="By default http://127.0.0.1:8000.", rich_help_panel=_PANEL),
]
OptionalUrl = Annotated[
    str | None,
    typer.Option(envvar="SPREADLENS_URL", help="By default one is started here.", rich_help_panel=_PANEL),
]
Key = Annotated[
    str | None, typer.Option(envvar="SPREADLENS_API_KEY", help="If it needs one.", rich_help_panel=_PANEL)
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON, errors included.")]
Limit = Annotated[int, typer.Option(min=1, help="The most to list.")]
Output = Annotated[Path | None, typer.Option("--out", "-o", help="A .csv, .parquet or .json file to write.")]


class ListsByDefault(TyperGroup):
    """`spreadlens jobs` means `spreadlens jobs list`."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        unnamed = not args or (args[0].startswith("-") and args[0] not in ctx.help_option_names)
        return super().parse_args(ctx, ["list", *args] if unnamed else args)


@contextmanager
def explained(as_json: bool) -> Iterator[None]:
    """Turn whatever a user can cure into a message and the exit code of a failure."""
    from spreadlens.client import ClientError, JobFailedError, ServiceError, WaitTimeoutError

    try:
        yield
    except BrokenPipeError:
        raise
    except (ClientError, InputError, OSError) as error:
        named_file = isinstance(error, OSError) and error.filename
        message = f"{error.filename}: {error.strerror}." if named_file else str(error)  # type: ignore[union-attr]
        complain(message)
        if as_json:
            details: dict[str, Any] = {"message": message}
            if isinstance(error, ServiceError):
                details |= {"status": error.status, "errors": error.errors}
            if isinstance(error, JobFailedError | WaitTimeoutError):
                details["job"] = error.job
            print_json({"error": details})
        raise typer.Exit(FAILED) from None


@contextmanager
def connected(url: str | None, key: str | None, as_json: bool) -> Iterator["Client"]:
    """A client of a running service."""
    from spreadlens.client import Client

    with explained(as_json), Client(url, key, progress=not as_json, retries=_RETRIES) as client:
        yield client


@contextmanager
def connected_or_local(
    url: str | None, key: str | None, as_json: bool, data_dir: Path | None = None
) -> Iterator["Client"]:
    """A client of the service at `url`, or else of one that runs for as long as the block."""
    with explained(as_json), ExitStack() as stack:
        if not url:
            from spreadlens.cli.local import local_service

            url = stack.enter_context(local_service(data_dir))
        yield stack.enter_context(connected(url, key, as_json))


def file_format(out: Path | None, as_json: bool) -> Any:
    """The format that `--out` or `--json` asks for. Otherwise it is CSV."""
    if out is None:
        return "json" if as_json else "csv"
    if (suffix := out.suffix.lower()[1:]) not in ("csv", "parquet", "json"):
        raise typer.BadParameter("its name must end in .csv, .parquet or .json", param_hint="--out")
    return suffix


def deliver(content: bytes, out: Path | None) -> None:
    """To the file, or else to standard output."""
    if out is None:
        typer.echo(content, nl=False)
    else:
        out.write_bytes(content)
