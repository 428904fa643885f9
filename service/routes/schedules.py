"""Schedules."""

from typing import Annotated

from fastapi import APIRouter, Body, Query

from spreadlens.schemas.registry import NAMES, contract
from spreadlens.schemas.responses import Rows
from spreadlens.schemas.schedules import Schedule, ScheduleRequest, ScheduleRun
from spreadlens.service.gateway import GatewayDep, IdempotencyKey, NameInPath
from spreadlens.store import schedules

router = APIRouter(prefix="/v1/schedules", tags=["schedules"])

_NIGHTLY = {
    "cron": "30 2 * * 1-5",
    "timezone": "Europe/Paris",
    "fit": contract(NAMES[0]).examples["fit"],
    "decompose": {},
    "stress": {},
}


@router.get("")
def list_schedules(gateway: GatewayDep) -> Rows[Schedule]:
    return Rows[Schedule](rows=schedules.browse(gateway.database))


@router.put("/{name}")
def put_schedule(
    gateway: GatewayDep,
    name: NameInPath,
    request: Annotated[ScheduleRequest, Body(openapi_examples={"nightly": {"value": _NIGHTLY}})],
) -> Schedule:
    """Create or replace. Its requests are checked now, against today's data."""
    return schedules.put(gateway.database, gateway.settings, name, request)


@router.get("/{name}")
def get_schedule(gateway: GatewayDep, name: NameInPath) -> Schedule:
    return schedules.get(gateway.database, name)


@router.delete("/{name}", status_code=204)
def delete_schedule(gateway: GatewayDep, name: NameInPath) -> None:
    """Its jobs and fits stay."""
    schedules.remove(gateway.database, name)


@router.post("/{name}/run", status_code=202)
def run_schedule(gateway: GatewayDep, name: NameInPath, key: IdempotencyKey = None) -> ScheduleRun:
    """Fire now. Refused while the last run's jobs are unfinished."""
    run = schedules.run_now(gateway.database, gateway.settings, name, key)
    gateway.wake(run.jobs["fit"])
    return run


@router.get("/{name}/runs")
def list_schedule_runs(
    gateway: GatewayDep, name: NameInPath, limit: Annotated[int | None, Query(ge=1, le=10**9)] = None
) -> Rows[ScheduleRun]:
    """Newest first."""
    return Rows[ScheduleRun](rows=schedules.runs(gateway.database, name, limit))
