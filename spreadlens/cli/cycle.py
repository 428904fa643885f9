"""One whole cycle: upload, run the jobs, print and save."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, get_args

import typer

from spreadlens.cli.jobfile import JobFile, pinned, upload_all
from spreadlens.cli.printing import plain, print_dataset, print_json, say
from spreadlens.cli.remote import UNTRUSTED
from spreadlens.cli.results import forget, print_figures, print_verdict, save
from spreadlens.client import Client, ClientError, Dataset, Job, RefusedError
from spreadlens.client.records import Kind


def run_cycle(client: Client, plan: JobFile, folder: Path, *, as_json: bool, tables: bool) -> None:
    """Run a job file and leave its reports in `folder`."""
    folder.mkdir(parents=True, exist_ok=True)
    uploaded = upload_all(client, plan)
    if not as_json:
        for dataset in uploaded.values():
            print_dataset(dataset, notes=tables)
    jobs = _run(client, plan, uploaded)
    for kind in set(get_args(Kind)) - {job.kind for job in jobs}:
        forget(folder, kind)
    conclude(client, jobs, folder, as_json=as_json, tables=tables, extra={"datasets": uploaded})


def conclude(
    client: Client,
    jobs: Sequence[Job],
    folder: Path | None,
    *,
    as_json: bool,
    tables: bool = True,
    extra: dict[str, Any] | None = None,
) -> None:
    """Print the results of a cycle's jobs, save them if there is a folder, and exit by their verdicts."""
    done = [(job, client.result(job)) for job in jobs]
    trusted = all(job.trusted for job in jobs)
    if not as_json:
        print_verdict(jobs, [result for _, result in done])
        for job, result in done:
            print_figures(job, result)
    reports = {job.kind: save(client, job, result, folder, tables) for job, result in done} if folder else {}
    if as_json:
        parts = {
            job.kind: {"job": job, "result": result, "report": reports.get(job.kind)} for job, result in done
        }
        print_json({"trusted": trusted, **(extra or {}), **parts})
    elif reports:
        say(plain("\nReports" + (", with each job's tables beside them" if tables else ""), "bold"))
        for report in reports.values():
            say(f"  {report}")
    if not trusted:
        raise typer.Exit(UNTRUSTED)


def _run(client: Client, plan: JobFile, uploaded: dict[str, Dataset]) -> list[Job]:
    """All are submitted at once, so that a mistake in the stress shows before the fit is waited for."""
    jobs = [] if plan.fit is None else [client.submit("fit", pinned(plan.fit, uploaded))]
    try:
        for kind, request in plan.follow_ups.items():
            jobs.append(client.submit(kind, {**pinned(request, uploaded), "fit": jobs[0].id}))
        if plan.risk is not None:
            jobs.append(client.submit("risk", _with_own_fit(pinned(plan.risk, uploaded), jobs[:1])))
        return [client.wait(job) for job in jobs]
    except (RefusedError, KeyboardInterrupt):
        for job in reversed(jobs):
            with suppress(ClientError):
                client.cancel(job)
        raise


def _with_own_fit(risk: dict[str, Any], fits: Sequence[Job]) -> dict[str, Any]:
    """A curve that names the file's fit gets this run's, and not that name's current one."""
    curves = risk.get("curves")
    for curve in curves.values() if isinstance(curves, dict) else ():
        for fit in fits:
            if isinstance(curve, dict) and fit.name and curve.get("fit") == fit.name:
                curve["fit"] = fit.id
    return risk
