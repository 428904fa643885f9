"""The pages of schedules."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from fastapi import APIRouter
from fastapi.responses import HTMLResponse

from spreadlens.report.blocks import Block, Cell, Links, Section, Site, Text
from spreadlens.report.grids import text_table
from spreadlens.report.related import SHORT_ID
from spreadlens.report.words import moment
from spreadlens.schemas.responses import UNFINISHED
from spreadlens.schemas.schedules import Schedule, ScheduleRun
from spreadlens.service.gateway import GatewayDep, NameInPath
from spreadlens.service.pages.layout import PAGE_SIZE, SiteDep, jobs_table, show, standing
from spreadlens.store import jobs, results, schedules
from spreadlens.store.database import Database

router = APIRouter()

_RUNNING = Cell("running", tone="quiet")


@dataclass(frozen=True)
class ScheduleStanding:
    """How a schedule's last finished run went. A failure stands until a later run succeeds."""

    schedule: Schedule
    outcome: Cell
    why: str

    @classmethod
    def of(cls, database: Database, schedule: Schedule) -> Self:
        outcomes = [_outcome(database, run) for run in schedules.runs(database, schedule.name, 2)]
        ended = [each for each in outcomes if each[0] != _RUNNING] or outcomes
        return cls(schedule, *(ended[0] if ended else (Cell("not yet run", tone="quiet"), "")))


def _outcome(database: Database, run: ScheduleRun) -> tuple[Cell, str]:
    """A firing's worst job, and what went wrong."""
    if run.error:
        return Cell("failed", tone="bad"), run.error
    found = jobs.find_many(database, run.jobs.values())
    ordered = [found[job_id] for job_id in run.jobs.values() if job_id in found]
    for job in ordered:
        named = f"Its {job.kind} job {job.id[:SHORT_ID]}"
        if job.status in ("failed", "cancelled"):
            why = f"failed. {job.error.message}" if job.error else "was cancelled."
            return Cell(job.status, tone="bad"), f"{named} {why}"
        if job.status == "succeeded" and standing(job).tone == "bad":
            return standing(job), f"{named} is not to be relied on."
        if (job.kind, job.status) == ("risk", "succeeded") and results.result(database, job.id).summary[
            "limits_breached"
        ]:
            return Cell("limit breached", tone="bad"), f"{named} found a limit breached."
    if any(job.status in UNFINISHED for job in ordered):
        return _RUNNING, ""
    return (
        Cell("succeeded", tone="good")
        if len(ordered) == len(run.jobs)
        else Cell("jobs deleted", tone="caution")
    ), ""


def schedules_table(site: Site, scheduled: Sequence[ScheduleStanding]) -> Block:
    rows: list[list[str | Cell]] = [
        [
            site.link(each.schedule.name, f"/schedules/{each.schedule.name}"),
            each.outcome,
            moment(each.schedule.last_run.fired_at) if each.schedule.last_run else "never",
            moment(each.schedule.next_fire_at),
            f"{each.schedule.cron} ({each.schedule.timezone})",
        ]
        for each in scheduled
    ]
    none = Text("None yet. `spreadlens schedules put` sets a nightly run.")
    return text_table(["Name", "Last outcome", "Last", "Next", "When"], rows) if rows else none


@router.get("/schedules")
def schedules_page(gateway: GatewayDep, site: SiteDep) -> HTMLResponse:
    scheduled = [ScheduleStanding.of(gateway.database, each) for each in schedules.browse(gateway.database)]
    return show(site, "Schedules", [Section("All schedules", [schedules_table(site, scheduled)])])


@router.get("/schedules/{name}")
def schedule_page(gateway: GatewayDep, site: SiteDep, name: NameInPath) -> HTMLResponse:
    database = gateway.database
    now = ScheduleStanding.of(database, schedules.get(database, name))
    runs: list[list[str | Cell]] = [
        [moment(run.fired_at), *_outcome(database, run)] for run in schedules.runs(database, name, PAGE_SIZE)
    ]
    latest = jobs.browse(database, jobs.JobFilter(schedule=name), PAGE_SIZE).rows
    sections = [
        Section("Standing", [schedules_table(site, [now])]),
        Section("Runs", [text_table(["Fired", "Outcome", "Why"], runs)] if runs else []),
        Section(
            "Jobs",
            [jobs_table(site, latest), Links([site.link("All of them", f"/jobs?schedule={name}")], "More")],
        ),
    ]
    return show(site, name, sections, kicker="Schedule")
