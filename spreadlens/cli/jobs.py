"""`spreadlens jobs`: follow jobs and fetch their results."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from spreadlens.cli.printing import announce, print_json, print_table, say, standing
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
from spreadlens.errors import InputError

app = typer.Typer(cls=ListsByDefault, help="List jobs, wait for them, and fetch their results.")

JobId = Annotated[str, typer.Argument(metavar="ID", help="A job's id.")]
Folder = Annotated[Path | None, typer.Option("--out", "-o", help="A folder for the report and the tables.")]


@app.command("list")
def list_jobs(
    status: Literal["queued", "running", "succeeded", "failed", "cancelled"] | None = None,
    kind: Literal["fit", "decompose", "stress", "validate", "risk"] | None = None,
    model: str | None = None,
    name: Annotated[str | None, typer.Option(help="A named fit's name.")] = None,
    schedule: str | None = None,
    limit: Limit = 20,
    as_json: AsJson = False,
    url: Url = None,
    key: Key = None,
) -> None:
    """List the newest jobs with their verdicts."""
    with connected(url, key, as_json) as client:
        jobs = client.jobs(status=status, kind=kind, model=model, name=name, schedule=schedule, limit=limit)
    if as_json:
        print_json(jobs)
    else:
        rows = ([job.id, job.kind, job.model, standing(job), job.name, job.created_at] for job in jobs)
        print_table(["Id", "Kind", "Model", "Standing", "Name", "Submitted"], rows)


@app.command()
def show(
    job_id: JobId, out: Folder = None, as_json: AsJson = False, url: Url = None, key: Key = None
) -> None:
    """Show where a job stands, and its result if it has one. Exits as `wait` does once the job has ended."""
    from spreadlens.cli.cycle import conclude
    from spreadlens.client import JobFailedError

    with connected(url, key, as_json) as client:
        job = client.job(job_id)
        if job.status == "succeeded":
            conclude(client, [job], out, as_json=as_json)
        elif job.finished:
            raise JobFailedError(job)
        elif as_json:
            print_json({"trusted": None, job.kind: {"job": job, "result": None, "report": None}})
        else:
            say(f"The {job.model} {job.kind} is", standing(job), f"({job.progress.stage})")


@app.command()
def wait(
    job_id: JobId,
    timeout: Annotated[float | None, typer.Option(min=0, help="Give up after this many seconds.")] = None,
    out: Folder = None,
    as_json: AsJson = False,
    url: Url = None,
    key: Key = None,
) -> None:
    """Wait for a job and show its result. Exits with 1 if it failed, and with 3 if its fit is untrusted."""
    from spreadlens.cli.cycle import conclude

    with connected(url, key, as_json) as client:
        conclude(client, [client.wait(job_id, timeout=timeout)], out, as_json=as_json)


@app.command()
def validate(
    fit: Annotated[str, typer.Argument(help="A fit's id, or a name for its current fit.")],
    out: Folder = None,
    as_json: AsJson = False,
    url: Url = None,
    key: Key = None,
) -> None:
    """Test a fit by placebos, refits and a backtest. Exits with 3 if it fails."""
    from spreadlens.cli.cycle import conclude

    with connected(url, key, as_json) as client:
        conclude(client, [client.validate(fit)], out, as_json=as_json)


@app.command()
def table(
    job_id: JobId,
    name: Annotated[str, typer.Argument(help="Such as totals, parameters or tail.")],
    out: Output = None,
    as_json: AsJson = False,
    url: Url = None,
    key: Key = None,
) -> None:
    """Print one of a job's tables as CSV, or save it."""
    with connected(url, key, as_json) as client:
        deliver(client.table_file(job_id, name, file_format(out, as_json)), out)


@app.command()
def report(
    job_id: JobId,
    out: Annotated[Path | None, typer.Option("--out", "-o", help="By default ID.html.")] = None,
    as_json: AsJson = False,
    url: Url = None,
    key: Key = None,
) -> None:
    """Save a job's report."""
    with connected(url, key, as_json) as client:
        client.report(job_id, out := out or Path(f"{job_id}.html"))
    announce(as_json, {"report": out}, f"Saved {out}")


@app.command()
def compare(
    job_ids: Annotated[list[str], typer.Argument(metavar="ID...", help="Two or more splits.")],
    out: Annotated[Path, typer.Option("--out", "-o", help="The page to write.")] = Path("comparison.html"),
    as_json: AsJson = False,
    url: Url = None,
    key: Key = None,
) -> None:
    """Save a page that shows where splits agree and where they do not."""
    with connected(url, key, as_json) as client:
        client.comparison(job_ids, out)
    announce(as_json, {"report": out}, f"Saved {out}")


@app.command()
def promote(job_id: JobId, as_json: AsJson = False, url: Url = None, key: Key = None) -> None:
    """Make a named fit the current one of its name, to promote it or to roll back to it."""
    with connected(url, key, as_json) as client:
        job = client.job(job_id)
        if job.kind != "fit" or not job.name:
            raise InputError(f"Job {job.id} is not a named fit. Only a fit with a `name` can be current.")
        named = client.promote(job.name, job)
    announce(as_json, named, f"{job.id} is now the current fit of {named.name}. It is", standing(job))


@app.command()
def cancel(job_id: JobId, as_json: AsJson = False, url: Url = None, key: Key = None) -> None:
    """Stop a job that is queued or running."""
    with connected(url, key, as_json) as client:
        job = client.cancel(job_id)
    announce(as_json, job, f"Job {job.id}: {job.status}")


@app.command()
def delete(job_id: JobId, as_json: AsJson = False, url: Url = None, key: Key = None) -> None:
    """Delete a finished job and its result."""
    with connected(url, key, as_json) as client:
        client.delete_job(job_id)
    announce(as_json, {"deleted": job_id}, f"Deleted job {job_id}")
