"""`spreadlens schedules`: the unattended cycle."""

from pathlib import Path
from typing import Annotated, get_args

import typer

from spreadlens.cli.printing import announce, print_json, print_table, say
from spreadlens.cli.remote import AsJson, Key, Limit, ListsByDefault, Url, connected
from spreadlens.errors import InputError

app = typer.Typer(cls=ListsByDefault, help="Refit, split and stress on a timetable.")

Name = Annotated[str, typer.Argument(help="The schedule's name.")]


@app.command("list")
def list_schedules(as_json: AsJson = False, url: Url = None, key: Key = None) -> None:
    """List the schedules."""
    with connected(url, key, as_json) as client:
        schedules = client.schedules()
    if as_json:
        print_json(schedules)
        return
    rows = (
        [
            one.name,
            one.fit["model"] if one.fit else "book",
            one.cron,
            one.timezone,
            one.next_fire_at,
            one.last_run and one.last_run.fired_at,
        ]
        for one in schedules
    )
    print_table(["Name", "Model", "Cron", "Time zone", "Next", "Last"], rows)


@app.command()
def put(
    name: Name,
    file: Annotated[Path, typer.Argument(help="A job file, as for `spreadlens run`.")],
    cron: Annotated[str | None, typer.Option(help="Such as '30 2 * * 1-5'. By default the file's.")] = None,
    timezone: Annotated[str | None, typer.Option(help="By default the file's, or UTC.")] = None,
    as_json: AsJson = False,
    url: Url = None,
    key: Key = None,
) -> None:
    """Create or replace a schedule. Only the datasets that the service lacks are uploaded."""
    from spreadlens.cli.jobfile import read_job_file, require_files, upload_all

    with connected(url, key, as_json) as client:
        plan = read_job_file(file)
        if not (cron := cron or plan.cron):
            raise InputError(
                f'Say when to run: give --cron, or put cron = "30 2 * * 1-5" at the top of {file}.'
            )
        kept = [dataset for dataset in plan.datasets if client.datasets(dataset, limit=1)]
        plan.datasets = {dataset: upload for dataset, upload in plan.datasets.items() if dataset not in kept}
        require_files(plan)
        upload_all(client, plan)
        schedule = client.put_schedule(
            name,
            cron,
            plan.fit,
            timezone=timezone or plan.timezone,
            risk=plan.risk,
            **{str(kind): request for kind, request in plan.follow_ups.items()},
        )
    if kept and not as_json:
        say(f"The service already has {', '.join(kept)}: those files were not uploaded.")
    announce(as_json, schedule, f"Schedule {name} next fires at", schedule.next_fire_at)


@app.command()
def show(name: Name, as_json: AsJson = False, url: Url = None, key: Key = None) -> None:
    """Show a schedule and its requests."""
    from spreadlens.client.records import Kind

    with connected(url, key, as_json) as client:
        schedule = client.schedule(name)
    if as_json:
        print_json(schedule)
    else:
        say(f"{schedule.name}: {schedule.cron} ({schedule.timezone}), next at", schedule.next_fire_at)
        print_json({kind: getattr(schedule, kind) for kind in get_args(Kind)})


@app.command()
def run(
    name: Name,
    wait: Annotated[
        bool, typer.Option("--wait", help="Wait, show the results, and exit by the verdict.")
    ] = False,
    out: Annotated[
        Path | None, typer.Option("--out", "-o", help="Wait, and save the reports and tables in this folder.")
    ] = None,
    as_json: AsJson = False,
    url: Url = None,
    key: Key = None,
) -> None:
    """Fire a schedule now."""
    from spreadlens.cli.cycle import conclude

    with connected(url, key, as_json) as client:
        fired = client.run_schedule(name)
        if wait or out:
            conclude(client, [client.wait(job) for job in fired.jobs.values()], out, as_json=as_json)
        else:
            announce(as_json, fired, "\n".join(f"{kind} {job}" for kind, job in fired.jobs.items()))


@app.command()
def runs(name: Name, limit: Limit = 20, as_json: AsJson = False, url: Url = None, key: Key = None) -> None:
    """List a schedule's firings, newest first."""
    with connected(url, key, as_json) as client:
        firings = client.schedule_runs(name, limit=limit)
    if as_json:
        print_json(firings)
    else:
        rows = (
            [firing.fired_at, firing.error or "\n".join(f"{job} {kind}" for kind, job in firing.jobs.items())]
            for firing in firings
        )
        print_table(["Fired", "Jobs"], rows)


@app.command()
def delete(name: Name, as_json: AsJson = False, url: Url = None, key: Key = None) -> None:
    """Delete a schedule. Its jobs stay."""
    with connected(url, key, as_json) as client:
        client.delete_schedule(name)
    announce(as_json, {"deleted": name}, f"Deleted schedule {name}")
