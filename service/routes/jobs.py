"""Submitting jobs, and following them."""

from typing import Annotated, Any

from fastapi import APIRouter, Body, Query, Request, Response

from spreadlens.runtime.limits import Runner
from spreadlens.schemas.base import Moment
from spreadlens.schemas.fits import AnyFit
from spreadlens.schemas.registry import NAMES, contract
from spreadlens.schemas.requests import DecomposeRequest, Kind, StressRequest, ValidateRequest
from spreadlens.schemas.requests import Request as JobRequest
from spreadlens.schemas.responses import Job, Page, Status, WebhookDelivery
from spreadlens.schemas.risk import RiskRequest, example_request
from spreadlens.service.gateway import (
    AllKinds,
    Cursor,
    Gateway,
    GatewayDep,
    IdempotencyKey,
    NameFilter,
    NameInPath,
    PageSize,
    idempotency_of,
)
from spreadlens.store import admission, jobs, leases, webhooks

router = APIRouter(prefix="/v1/jobs", tags=["jobs"])

LONGEST_WAIT = 3600


def _examples(kind: Kind) -> Any:
    """Each model's working request, for /docs."""
    return Body(
        openapi_examples={
            name: {"summary": f"{name}, on simulated data", "value": contract(name).examples[kind]}
            for name in NAMES
        }
    )


@router.get("/{job_id}", response_model=Job)
async def get_job(
    request: Request,
    job_id: NameInPath,
    wait: Annotated[
        float, Query(ge=0, le=LONGEST_WAIT, description="Seconds to wait for the job to end.")
    ] = 0,
) -> Response:
    """Status and progress. With `wait`, the answer comes as soon as the job ends."""
    # A poll with no query is answered by `service.polls`, which must give the same reply.
    job = await request.app.state.gateway.watcher.job(job_id, wait)
    return Response(job.model_dump_json(), media_type="application/json")


@router.post("/fit", status_code=202)
async def submit_fit(
    gateway: GatewayDep,
    http: Request,
    response: Response,
    request: Annotated[AnyFit, _examples("fit")],
    key: IdempotencyKey = None,
) -> Job:
    """Estimate a model."""
    return await _submit(gateway, http, response, request, key)


@router.post("/decompose", status_code=202)
async def submit_decompose(
    gateway: GatewayDep,
    http: Request,
    response: Response,
    request: Annotated[DecomposeRequest, _examples("decompose")],
    key: IdempotencyKey = None,
) -> Job:
    """Split a fit's spreads into credit and liquidity. An example needs its model's example fit first."""
    return await _submit(gateway, http, response, request, key)


@router.post("/stress", status_code=202)
async def submit_stress(
    gateway: GatewayDep,
    http: Request,
    response: Response,
    request: Annotated[StressRequest, _examples("stress")],
    key: IdempotencyKey = None,
) -> Job:
    """Shock a fit, reprice books and simulate their tail. An example needs its model's example fit first."""
    return await _submit(gateway, http, response, request, key)


@router.post("/validate", status_code=202)
async def submit_validate(
    gateway: GatewayDep,
    http: Request,
    response: Response,
    request: Annotated[ValidateRequest, Body(examples=[{"fit": contract(NAMES[0]).examples["fit"]["name"]}])],
    key: IdempotencyKey = None,
) -> Job:
    """Test a fit by placebos, sub-samples, left-out series, a challenger model and a backtest."""
    return await _submit(gateway, http, response, request, key)


@router.post("/risk", status_code=202)
async def submit_risk(
    gateway: GatewayDep,
    http: Request,
    response: Response,
    request: Annotated[
        RiskRequest,
        Body(openapi_examples={"book": {"summary": "A simulated book", "value": example_request()}}),
    ],
    key: IdempotencyKey = None,
) -> Job:
    """Value a book, explain its P&L, and split and backtest its VaR by rates, credit and liquidity."""
    return await _submit(gateway, http, response, request, key)


@router.get("")
def list_jobs(
    gateway: GatewayDep,
    status: Status | None = None,
    kind: Kind | None = None,
    model: NameFilter = None,
    name: NameFilter = None,
    fit: NameFilter = None,
    schedule: NameFilter = None,
    since: Annotated[Moment | None, Query(description="Only jobs created from this moment on.")] = None,
    limit: PageSize = 100,
    cursor: Cursor = None,
    all_kinds: AllKinds = False,
) -> Page[Job]:
    """Newest first."""
    wanted = jobs.JobFilter(
        status, kind, model, name, fit and jobs.full_id(gateway.database, fit), schedule, since, all_kinds
    )
    return jobs.browse(gateway.database, wanted, limit, cursor)


@router.post("/{job_id}/cancel")
def cancel_job(gateway: GatewayDep, job_id: NameInPath) -> Job:
    """Stop a queued or running job. Jobs that wait for it fail."""
    return leases.cancel(gateway.database, job_id)


@router.delete("/{job_id}", status_code=204)
def delete_job(gateway: GatewayDep, job_id: NameInPath) -> None:
    """Delete a finished job and its result. Refused for a current fit, or one that other jobs use."""
    jobs.remove(gateway.database, job_id)


@router.get("/{job_id}/webhook")
def get_webhook_delivery(gateway: GatewayDep, job_id: NameInPath) -> WebhookDelivery:
    return webhooks.delivery(gateway.database, job_id)


async def _submit(
    gateway: Gateway,
    http: Request,
    response: Response,
    request: JobRequest,
    key: str | None,
) -> Job:

    def submit(run: Runner) -> Job:
        idempotency = idempotency_of(key, http, request)
        return admission.submit(gateway.database, gateway.settings, request, idempotency, run)

    job = await gateway.checks.in_turn(submit)
    gateway.wake(job.id)
    http.state.log["job_id"] = job.id
    response.headers["Location"] = f"/v1/jobs/{job.id}"
    return job
