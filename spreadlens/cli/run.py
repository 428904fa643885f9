"""`spreadlens run`: from local files to reports."""

from pathlib import Path
from typing import Annotated

import typer

from spreadlens.cli.remote import AsJson, Key, OptionalUrl, connected_or_local, explained


def run(
    file: Annotated[Path, typer.Argument(help="A TOML file that names the data files and the requests.")],
    out: Annotated[
        Path | None, typer.Option("--out", "-o", help="The folder for the results. By default FILE-results.")
    ] = None,
    data_dir: Annotated[
        Path | None, typer.Option(help="Keep datasets and fits here between runs, when no URL is given.")
    ] = None,
    as_json: AsJson = False,
    url: OptionalUrl = None,
    key: Key = None,
) -> None:
    """Upload your files, run the jobs that FILE asks for, and save the tables and reports.

    The file's `fit`, `decompose`, `stress`, `validate` and `risk` are the API's requests. For example:

    \b
    datasets.spreads = "spreads.csv"
    datasets.cds = "cds.xlsx"
    datasets.vstoxx = "vstoxx.csv"
    fit.model = "quadratic"
    fit.inputs.spreads = { dataset = "spreads", unit = "bp" }
    fit.inputs.credit_proxy = { dataset = "cds" }
    fit.inputs.liquidity_proxy = { dataset = "vstoxx" }
    stress.horizon_days = 10

    Or, for a book:

    \b
    datasets.book = "holdings.csv"
    datasets.yields = "yields.csv"
    risk.book = { dataset = "book", defaults = { frequency = 2, day_count = "ACT/ACT" } }
    risk.curves.US.rates = { dataset = "yields", unit = "percent", quote = "semiannual", par = true }

    Exits with 1 on a failure, and with 3 when a result is not to be trusted.
    """
    from spreadlens.cli.cycle import run_cycle
    from spreadlens.cli.jobfile import read_job_file, require_files

    if url and data_dir:
        raise typer.BadParameter("it cannot go with --url or SPREADLENS_URL", param_hint="--data-dir")
    with explained(as_json):
        plan = read_job_file(file)
        require_files(plan)
    with connected_or_local(url, key, as_json, data_dir) as client:
        run_cycle(client, plan, out or Path(f"{file.stem}-results"), as_json=as_json, tables=True)
