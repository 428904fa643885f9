"""Schedules."""

from functools import partial
from typing import Annotated

from fastapi import APIRouter, Body, Query, Request

from spreadlens.schemas.registry import NAMES, contract
from spreadlens.schemas.responses import Rows
from spreadlens.schemas.schedules import Schedule, ScheduleRequest, ScheduleRun
from spreadlens.service.gateway import AllKinds, GatewayDep, IdempotencyKey, NameInPath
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
def list_schedules(gateway: GatewayDep, http: Request, all_kinds: AllKinds = False) -> Rows[Schedule]:
    rows = schedules.browse(gateway.database)
    if not all_kinds:
        rows = [each.with_first_kinds() for each in rows if not each.uses_later_kinds]
    return Rows[Schedule](rows=[_as_seen_by(http, each) for each in rows])


@router.put("/{name}")
async def put_schedule(
    gateway: GatewayDep,
    name: NameInPath,
    request: Annotated[ScheduleRequest, Body(openapi_examples={"nightly": {"value": _NIGHTLY}})],
) -> Schedule:
    """Create or replace. Its requests are checked now, against today's data."""
    put = partial(schedules.put, gateway.database, gateway.settings, name, request)
    return (await gateway.checks.in_turn(put)).with_first_kinds()


@router.get("/{name}")
def get_schedule(
    gateway: GatewayDep, http: Request, name: NameInPath, all_kinds: AllKinds = False
) -> Schedule:
    schedule = _as_seen_by(http, schedules.get(gateway.database, name))
    return schedule if all_kinds else schedule.with_first_kinds()


@router.delete("/{name}", status_code=204)
def delete_schedule(gateway: GatewayDep, name: NameInPath) -> None:
    """Its jobs and fits stay."""
    schedules.remove(gateway.database, name)


@router.post("/{name}/run", status_code=202)
async def run_schedule(gateway: GatewayDep, name: NameInPath, key: IdempotencyKey = None) -> ScheduleRun:
    """Fire now. Refused while the last run's jobs are unfinished."""
    run = await gateway.checks.in_turn(
        partial(schedules.run_now, gateway.database, gateway.settings, name, key)
    )
    gateway.wake(next(iter(run.jobs.values())))
    return run


@router.get("/{name}/runs")
def list_schedule_runs(
    gateway: GatewayDep,
    name: NameInPath,
    limit: Annotated[int | None, Query(ge=1, le=10**9)] = None,
    all_kinds: AllKinds = False,
) -> Rows[ScheduleRun]:
    """Newest first."""
    runs = schedules.runs(gateway.database, name, limit)
    if not (all_kinds or schedules.get(gateway.database, name).uses_later_kinds):
        runs = [run.with_first_kinds() for run in runs]
    return Rows[ScheduleRun](rows=runs)


def _as_seen_by(http: Request, schedule: Schedule) -> Schedule:
    """A write key sees a schedule whole, so that it can change one and put it back."""
    return schedule if http.state.may_write else schedule.without_secrets()
