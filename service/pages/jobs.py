"""The pages of jobs: the list, one job until it has a report, and the choice of splits to compare."""

from typing import Annotated, Literal, get_args

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import HTMLResponse

from spreadlens.report.blocks import Block, Field, Form, Meter, Section, Text
from spreadlens.report.related import SHORT_ID, related_links
from spreadlens.report.words import moment
from spreadlens.schemas.registry import NAMES
from spreadlens.schemas.requests import Kind
from spreadlens.schemas.responses import UNFINISHED, Job, Status
from spreadlens.service.gateway import Cursor, GatewayDep, NameInPath
from spreadlens.service.pages.layout import PAGE_SIZE, SiteDep, go_to, jobs_table, paging, refusal, show
from spreadlens.service.routes.results import report_reply
from spreadlens.store import jobs, leases

router = APIRouter()

Filter = Annotated[str, Query(pattern=r"^[\w.-]{0,100}$")]
"""A form sends a blank for a filter that is not set."""


@router.get("/jobs")
def jobs_page(
    gateway: GatewayDep,
    request: Request,
    site: SiteDep,
    status: Status | Literal[""] = "",
    kind: Kind | Literal[""] = "",
    model: Filter = "",
    name: Filter = "",
    fit: Filter = "",
    schedule: Filter = "",
    cursor: Cursor = None,
) -> HTMLResponse:
    fit_id = jobs.full_id(gateway.database, fit)
    wanted = jobs.JobFilter(status or None, kind or None, model, name, fit_id, schedule)
    found = jobs.browse(gateway.database, wanted, PAGE_SIZE, cursor)
    menus = {"status": get_args(Status), "kind": get_args(Kind), "model": (*NAMES, "book")}
    given = request.query_params
    fields = [
        Field(
            key,
            key.capitalize(),
            "select",
            given.get(key, ""),
            [("", "any"), *zip(values, values, strict=True)],
        )
        for key, values in menus.items()
    ]
    fields += [
        Field("name", "Fit's name", value=name),
        Field("fit", "Uses the fit", value=fit),
        Field("schedule", "Schedule", value=schedule),
    ]
    blocks: list[Block] = [
        Form(f"{site.prefix}/jobs", "Filter", {"": fields}, "get"),
        jobs_table(site, found.rows, "No job matches."),
        paging(site, request, found.next_cursor),
    ]
    return show(
        site, "Jobs", [Section("Newest first", blocks)], related=[site.link("Compare splits", "/compare")]
    )


@router.get("/jobs/{job_id}")
def job_page(gateway: GatewayDep, site: SiteDep, job_id: NameInPath) -> Response:
    """Its progress, or why it failed. Once it has succeeded, its report."""
    job = jobs.get(gateway.database, job_id)
    if job.status == "succeeded":
        return go_to(f"/v1/jobs/{job.id}/report")
    blocks: list[Block] = [jobs_table(site, [job])]
    banner = None
    if waiting := job.status in UNFINISHED:
        stage = "waiting for its fit or for a worker" if job.status == "queued" else job.progress.stage
        blocks += [
            Meter(job.progress.fraction, stage),
            Text("This page renews itself, and turns into the report. A model's first run also compiles it."),
            Form(f"{site.prefix}/jobs/{job.id}/cancel", "Cancel this job", {}),
        ]
    else:
        why = job.error.message if job.error else "Someone cancelled it before it had a result."
        banner = refusal(why, f"This job {'failed' if job.error else 'was cancelled'}")
    return show(
        site,
        f"{job.model} {job.kind} {job.id[:SHORT_ID]}",
        [Section("Standing", blocks)],
        kicker="Job",
        banner=banner,
        related=list(related_links(job.model_dump(), site)),
        refresh_seconds=3 * waiting,
    )


@router.post("/jobs/{job_id}/cancel")
def cancel(gateway: GatewayDep, job_id: NameInPath) -> Response:
    return go_to(f"/jobs/{leases.cancel(gateway.database, job_id).id}")


@router.get("/jobs/{job_id}/report.html")
async def saved_report(gateway: GatewayDep, job_id: NameInPath) -> HTMLResponse:
    """The report as a file that stands alone."""
    reply = await report_reply(gateway, job_id, None)
    reply.headers["Content-Disposition"] = f'attachment; filename="report-{job_id[:SHORT_ID]}.html"'
    return reply


@router.get("/compare")
def choose_splits(
    gateway: GatewayDep,
    site: SiteDep,
    job: Annotated[list[Filter], Query(default_factory=list, max_length=100)],
) -> Response:
    """With two or more jobs ticked, their comparison."""
    if len(set(job)) > 1:
        return go_to(f"/v1/compare?format=html&jobs={','.join(job)}")
    first = [jobs.get(gateway.database, jobs.full_id(gateway.database, each)) for each in job[:1]]
    for wanted in (jobs.JobFilter("succeeded", "decompose"), jobs.JobFilter("succeeded", "fit")):
        first += jobs.browse(gateway.database, wanted, PAGE_SIZE).rows
    choices = list({each.id: _described(each) for each in first}.items())
    boxes = Field("job", "Tick two to eight splits", "checkboxes", first[0].id if job else "", choices)
    form = Form(f"{site.prefix}/compare", "Compare", {"": [boxes]}, "get")
    return show(site, "Compare splits", [Section("The latest", [form if choices else Text("None yet.")])])


def _described(job: Job) -> str:
    named = f" {job.name}" if job.name else ""
    return f"{job.model} {job.kind}{named}, {moment(job.finished_at)} ({job.id[:SHORT_ID]})"
