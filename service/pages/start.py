"""The start page: what needs attention, then the fits, schedules and latest jobs."""

from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, timedelta

from fastapi import APIRouter, Request
from fastapi.responses import HTMLResponse

from spreadlens.report.blocks import Cell, Links, Section, Site, Text
from spreadlens.report.grids import text_table
from spreadlens.report.words import counted
from spreadlens.schemas.responses import Job
from spreadlens.service.gateway import GatewayDep
from spreadlens.service.pages.fits import FitStanding, fits_table
from spreadlens.service.pages.layout import PAGE_SIZE, SiteDep, job_link, jobs_table, show, standing
from spreadlens.service.pages.schedules import ScheduleStanding, schedules_table
from spreadlens.service.pages.session import sign_in_page
from spreadlens.store import fits, jobs, schedules

router = APIRouter()

_LATEST = 15
_FAILURES_SHOWN = 5
_FAILURES_WITHIN = timedelta(days=1)


@router.get("/")
def start(gateway: GatewayDep, request: Request, site: SiteDep) -> HTMLResponse:
    if request.state.caller is None:
        return sign_in_page(site)
    database = gateway.database
    named = [FitStanding.of(database, fit) for fit in fits.browse(database, PAGE_SIZE)]
    scheduled = [ScheduleStanding.of(database, each) for each in schedules.browse(database)]
    lately = jobs.JobFilter(status="failed", since=datetime.now(UTC) - _FAILURES_WITHIN)
    failed = [job for job in jobs.browse(database, lately, _FAILURES_SHOWN).rows if not job.schedule]
    rows = list(_attention(site, scheduled, named, failed))
    latest = jobs.browse(database, jobs.JobFilter(), _LATEST).rows
    first_steps = [site.link("Run an example", "/run"), site.link("Upload a file", "/datasets")]
    sections = [
        Section(
            f"{counted(len(rows), 'thing')} to look at" if rows else "Nothing needs attention",
            [text_table(["What", "Standing", "Why"], rows)]
            if rows
            else [Text("No schedule, fit or recent job has failed.")],
        ),
        Section("Current fits", [fits_table(site, named)]),
        Section("Schedules", [schedules_table(site, scheduled)]),
        Section("Latest jobs", [jobs_table(site, latest), Links([site.link("All jobs", "/jobs")], "More")]),
    ]
    return show(site, "Credit and liquidity in spreads and books", sections, related=first_steps)


def _attention(
    site: Site, scheduled: Sequence[ScheduleStanding], named: Sequence[FitStanding], failed: Sequence[Job]
) -> Iterator[list[str | Cell]]:
    for each in scheduled:
        if each.outcome.tone == "bad":
            yield [
                site.link(f"Schedule {each.schedule.name}", f"/schedules/{each.schedule.name}"),
                each.outcome,
                each.why,
            ]
    for fit in named:
        if newer := fit.passed_over:
            why = "Its newest fit has not become current, so " + (
                "an older one is in use." if fit.current else "it has none."
            )
            yield [site.link(f"Fit {fit.name}", f"/fits/{fit.name}"), standing(newer), why]
    for job in failed:
        yield [
            job_link(site, job.id),
            standing(job),
            f"A {job.model} {job.kind}. {job.error.message if job.error else ''}",
        ]
