"""`spreadlens datasets`: upload files and see how they were read."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from spreadlens.cli.printing import announce, print_dataset, print_json, print_table, say
from spreadlens.cli.remote import (
    AsJson,
    Key,
    Limit,
    ListsByDefault,
    Output,
    Url,
    connected,
    deliver,
    file_format,
)

if TYPE_CHECKING:
    from spreadlens.client import Dataset

app = typer.Typer(cls=ListsByDefault, help="Upload data files, append to them, and see how they were read.")

Ref = Annotated[str, typer.Argument(help="A name (its newest version), name@3, or an id.")]


@app.command("list")
def list_datasets(
    name: Annotated[str | None, typer.Option(help="Only this dataset's versions.")] = None,
    limit: Limit = 50,
    as_json: AsJson = False,
    url: Url = None,
    key: Key = None,
) -> None:
    """List the newest datasets."""
    with connected(url, key, as_json) as client:
        datasets = client.datasets(name, limit=limit)
    if as_json:
        print_json(datasets)
    else:
        rows = ([one.ref, one.start, one.end, one.created_at, one.rows, len(one.columns)] for one in datasets)
        print_table(["Dataset", "From", "To", "Uploaded", "Rows", "Columns"], rows, figures_from=4)


@app.command()
def upload(
    name: Annotated[str, typer.Argument(help="An existing name gets a new version.")],
    file: Annotated[Path, typer.Argument(help="CSV, a workbook, Parquet or JSON.")],
    append: Annotated[bool, typer.Option("--append", help="Add the rows to the last version.")] = False,
    sheet: Annotated[str | None, typer.Option(help="A workbook's sheet.")] = None,
    date_format: Annotated[str | None, typer.Option(help="Such as %d/%m/%Y.")] = None,
    decimal: Annotated[str | None, typer.Option(help="The decimal mark.")] = None,
    encoding: Annotated[str | None, typer.Option(help="Such as cp1252.")] = None,
    as_json: AsJson = False,
    url: Url = None,
    key: Key = None,
) -> None:
    """Upload a file. The options on how to read it are needed only where the service asks for them."""
    with connected(url, key, as_json) as client:
        dataset = client.upload(
            name,
            file,
            append=append,
            sheet=sheet,
            date_format=date_format,
            decimal=decimal,
            encoding=encoding,
        )
    _describe(dataset, as_json)


@app.command()
def show(ref: Ref, as_json: AsJson = False, url: Url = None, key: Key = None) -> None:
    """Show a dataset's columns and how its file was read."""
    with connected(url, key, as_json) as client:
        _describe(client.dataset(ref), as_json)


@app.command()
def rows(ref: Ref, out: Output = None, as_json: AsJson = False, url: Url = None, key: Key = None) -> None:
    """Print a dataset as it was understood, as CSV, or save it."""
    with connected(url, key, as_json) as client:
        deliver(client.rows_file(ref, file_format(out, as_json)), out)


@app.command()
def delete(ref: Ref, as_json: AsJson = False, url: Url = None, key: Key = None) -> None:
    """Delete one version of a dataset that no job uses."""
    with connected(url, key, as_json) as client:
        dataset = client.dataset(ref)
        client.delete_dataset(dataset.ref)
    announce(as_json, {"deleted": dataset.ref}, f"Deleted {dataset.ref}")


def _describe(dataset: "Dataset", as_json: bool) -> None:
    if as_json:
        print_json(dataset)
    else:
        print_dataset(dataset)
        say(f"Columns: {', '.join(dataset.columns)}")
