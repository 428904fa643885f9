"""What the pages share: their frame, their forms' values, and the cells that stand for a job."""

from collections.abc import Sequence
from typing import Annotated
from urllib.parse import urlencode

from fastapi import Depends, Request
from fastapi.responses import HTMLResponse, RedirectResponse

from spreadlens.report.blocks import Banner, Block, Cell, Check, Links, Page, Section, Site, Text
from spreadlens.report.grids import text_table
from spreadlens.report.related import SHORT_ID
from spreadlens.report.render import render
from spreadlens.report.verdict import badge
from spreadlens.report.words import moment
from spreadlens.schemas.responses import Job
from spreadlens.service.bodies import limited
from spreadlens.service.replies import page_reply

PAGE_SIZE = 30


def is_browser(request: Request) -> bool:
    """Whether the caller asks for pages. A program's client does not."""
    return "text/html" in request.headers.get("accept", "")


async def site_of(request: Request) -> Site:
    """The service as this caller reaches it."""
    state = request.scope["state"]
    return Site(state["prefix"], state.get("caller") if state.get("has_keys") else None)


async def _form(request: Request) -> dict[str, str]:
    async with limited(request, request.app.state.gateway.settings.max_request_mb).form(max_files=0) as form:
        return {name: str(value).strip() for name, value in form.items()}


SiteDep = Annotated[Site, Depends(site_of)]
FormDep = Annotated[dict[str, str], Depends(_form)]


def show(
    site: Site,
    title: str,
    sections: Sequence[Section],
    *,
    kicker: str = "Service",
    banner: Banner | None = None,
    related: Sequence[Cell] = (),
    status: int = 200,
    refresh_seconds: int = 0,
) -> HTMLResponse:
    """A page of the application."""
    page = Page(kicker, title, [], banner, sections, site, related, False, refresh_seconds)
    return page_reply(render(page), status)


def go_to(path: str) -> RedirectResponse:
    """Send the browser to one of the service's paths."""
    return RedirectResponse(path, 303)


def refusal(message: str, headline: str = "That was not accepted") -> Banner:
    return Banner("bad", headline, [Check("Why", "bad", "", [message])])


def job_link(site: Site, job_id: str) -> Cell:
    return site.link(job_id[:SHORT_ID], f"/jobs/{job_id}")


def standing(job: Job) -> Cell:
    """A job's status, or its verdicts once it has them."""
    return badge(job.model_dump())


def jobs_table(site: Site, jobs: Sequence[Job], none: str = "None yet.") -> Block:
    rows: list[list[str | Cell]] = [
        [job_link(site, job.id), job.kind, job.model, standing(job), moment(job.created_at), _remark(job)]
        for job in jobs
    ]
    return text_table(["Job", "Kind", "Model", "Verdict", "Submitted", ""], rows) if rows else Text(none)


def paging(site: Site, request: Request, next_cursor: str | None) -> Links:
    """Links to the first and the next page of a list, under the same filters."""
    filters = {name: value for name, value in request.query_params.items() if value and name != "cursor"}
    links = [("Newest", filters)] if "cursor" in request.query_params else []
    links += [("Older", {**filters, "cursor": next_cursor})] if next_cursor else []
    return Links(
        [site.link(text, f"{request.scope['path']}?{urlencode(query)}") for text, query in links], "Pages"
    )


def _remark(job: Job) -> str:
    if job.error:
        return job.error.message
    if job.status == "running":
        return job.progress.stage
    return job.name or job.schedule or (f"of fit {job.fit[:SHORT_ID]}" if job.fit else "")
