"""What succeeded jobs give back."""

import re
from functools import partial
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import HTMLResponse

from spreadlens.errors import InputError
from spreadlens.report.blocks import Site
from spreadlens.runtime.limits import Runner
from spreadlens.schemas.responses import Job, Result
from spreadlens.service.gateway import Gateway, GatewayDep, NameInPath
from spreadlens.service.pages.layout import SiteDep, go_to, is_browser
from spreadlens.service.replies import TABLE, TableView, page_reply, rows_reply, table_reply
from spreadlens.store import results
from spreadlens.store.database import Database

router = APIRouter(prefix="/v1", tags=["results"])

_ID = re.compile(r"[A-Za-z0-9_-]{1,100}")
_MOST_COMPARED = 8


@router.get("/jobs/{job_id}/result")
def get_result(gateway: GatewayDep, job_id: NameInPath) -> Result:
    """Headline figures, verdicts, warnings, the tables' names, and provenance."""
    return results.result(gateway.database, job_id)


@router.get("/jobs/{job_id}/tables/{name}", responses=TABLE)
async def get_table(gateway: GatewayDep, job_id: NameInPath, name: NameInPath, view: TableView) -> Response:
    return await table_reply(gateway, partial(results.table, gateway.database, job_id, name), view, name)


@router.get("/jobs/{job_id}/report", response_class=HTMLResponse)
async def get_report(gateway: GatewayDep, request: Request, site: SiteDep, job_id: NameInPath) -> Response:
    """One self-contained page. A browser also gets links to the rest of the service."""
    if not is_browser(request):
        return await report_reply(gateway, job_id, None)
    if (await gateway.watcher.job(job_id, 0)).status != "succeeded":
        return go_to(f"/jobs/{job_id}")
    return await report_reply(gateway, job_id, site)


async def report_reply(gateway: Gateway, job_id: str, site: Site | None) -> HTMLResponse:
    """A succeeded job's report, within a `site` or standing alone."""

    def draw(run: Runner) -> HTMLResponse:
        job, result, archives = _whole(gateway.database, job_id)
        facts = job.model_dump(mode="json"), result.model_dump(mode="json")
        return page_reply(run("spreadlens.service.reports:report", *facts, archives, site))

    return await gateway.downloads.in_turn(draw)


@router.get(
    "/compare", responses={200: {**TABLE[200], "content": {**TABLE[200]["content"], "text/html": {}}}}
)
async def compare_splits(
    gateway: GatewayDep,
    request: Request,
    site: SiteDep,
    jobs: Annotated[str, Query(description="Two to eight decompose or fit ids, with commas.")],
    format_: Annotated[Literal["json", "csv", "parquet", "html"], Query(alias="format")] = "json",
) -> Response:
    """Splits side by side, on their common dates and tenors. `format=html` shows where they agree."""

    def compare(run: Runner) -> Response:
        found, totals = _splits(gateway.database, _ids(jobs))
        described = [job.model_dump(mode="json") for job in found]
        body = run(
            "spreadlens.service.reports:comparison",
            described,
            totals,
            format_,
            site if is_browser(request) else None,
        )
        return page_reply(body) if format_ == "html" else rows_reply(body, format_, "comparison")

    return await gateway.downloads.in_turn(compare)


def _whole(database: Database, job_id: str) -> tuple[Job, Result, dict[str, bytes]]:
    job, result = results.succeeded_job(database, job_id), results.result(database, job_id)
    of_its_fit = (
        results.tables(database, job.fit, ["parameters"]) if job.fit and job.kind == "decompose" else {}
    )
    return job, result, results.tables(database, job_id, result.tables) | of_its_fit


def _ids(jobs: str) -> list[str]:
    ids = list(dict.fromkeys(part.strip() for part in jobs.split(",")))
    if not all(map(_ID.fullmatch, ids)):
        raise InputError("Give the jobs' ids, with a comma between each two.", field="jobs")
    if len(ids) > _MOST_COMPARED:
        raise InputError(
            f"At most eight jobs can be compared, and these are {len(ids)}. Compare them in groups.",
            field="jobs",
        )
    return ids


def _splits(database: Database, ids: list[str]) -> tuple[list[Job], list[bytes]]:
    found = [results.succeeded_job(database, job_id) for job_id in ids]
    if len(found) < 2 or any(job.kind not in ("fit", "decompose") for job in found):
        raise InputError(
            "Give two or more different decompose or fit jobs. No other kind has a split.", field="jobs"
        )
    return found, [results.table(database, job.id, "totals") for job in found]
