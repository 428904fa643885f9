"""The `spreadlens` command."""

from typing import Annotated

import typer

from spreadlens import __version__
from spreadlens.cli import (
    audit,
    backups,
    datasets,
    demo,
    examples,
    jobs,
    keys,
    maintenance,
    operate,
    run,
    schedules,
)
from spreadlens.runtime.garbage import collect_less_often

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for command in (demo.demo, run.run, operate.serve, operate.worker, operate.migrate, maintenance.health):
    app.command()(command)
app.command()(examples.examples)
app.command()(backups.backup)
app.command()(backups.restore)
app.command()(audit.audit)
app.command("compile")(maintenance.compile_kernels)
for name, group in (("jobs", jobs), ("datasets", datasets), ("schedules", schedules), ("keys", keys)):
    app.add_typer(group.app, name=name)


def _print_version(asked: bool) -> None:
    if asked:
        typer.echo(f"spreadlens {__version__}")
        raise typer.Exit


@app.callback()
def spreadlens(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Split interest-rate spreads into credit and liquidity, and stress-test bond books."""


def main() -> None:
    collect_less_often()
    app()
