"""Schedules and their firings."""

from datetime import datetime
from typing import Any

from sqlalchemy import Connection, delete, exists, insert, select, update

from spreadlens.errors import InputError
from spreadlens.runtime.child import ChildDiedError
from spreadlens.runtime.limits import AbandonedError, Runner, run_here
from spreadlens.schemas.requests import FitRequest
from spreadlens.schemas.responses import UNFINISHED
from spreadlens.schemas.schedules import Schedule, ScheduleRequest, ScheduleRun
from spreadlens.schemas.settings import Settings
from spreadlens.store import audit
from spreadlens.store.admission import Admission, Draft, enqueue, require_room
from spreadlens.store.clock import read_clock
from spreadlens.store.cron import catch_up, firings
from spreadlens.store.database import Database, upsert
from spreadlens.store.errors import ConflictError, NotFoundError, UnavailableError
from spreadlens.store.idempotency import Idempotency
from spreadlens.store.tables import jobs, schedule_runs, schedules

_FOLLOW_UPS = ("decompose", "stress", "validation")
_BUSY = exists().where(jobs.c.schedule == schedules.c.name, jobs.c.status.in_(UNFINISHED))


def put(
    database: Database, settings: Settings, name: str, request: ScheduleRequest, run: Runner = run_here
) -> Schedule:
    """Create or replace a schedule, if its jobs would be accepted today."""
    for part, job in request.requests.items():
        if job.webhook:
            settings.check_webhook(job.webhook, f"{part}.webhook")
    _drafts(Admission(database, settings, run), name, request)
    definition = request.model_dump(mode="json", exclude={part: {"fit"} for part in _FOLLOW_UPS})
    with database.write() as connection:
        old = _locked(connection, name)
        due = next(firings(request.cron, request.timezone, read_clock(connection)))
        if old and all(old.definition[part] == definition[part] for part in ("cron", "timezone")):
            due = old.next_fire_at  # so that putting it again never drops a firing that is due
        values = {"definition": definition, "next_fire_at": due}
        statement = upsert(connection, schedules).values(name=name, **values)
        connection.execute(statement.on_conflict_do_update(index_elements=["name"], set_=values))
        detail = {"cron": request.cron, "timezone": request.timezone, "jobs": list(request.requests)}
        audit.record(connection, "schedule.put", name, **detail, replaced=old is not None)
    return get(database, name)


def get(database: Database, name: str) -> Schedule:
    with database.read() as connection:
        return _describe(connection, _row(connection, name))


def browse(database: Database) -> list[Schedule]:
    with database.read() as connection:
        return [
            _describe(connection, row) for row in connection.execute(select(schedules).order_by("name")).all()
        ]


def remove(database: Database, name: str) -> None:
    """Delete a schedule and its list of runs. Its jobs stay."""
    with database.write() as connection:
        _row(connection, name)
        connection.execute(delete(schedules).where(schedules.c.name == name))
        audit.record(connection, "schedule.delete", name)


def runs(database: Database, name: str, limit: int | None) -> list[ScheduleRun]:
    with database.read() as connection:
        return _runs(connection, _row(connection, name).name, limit)


def run_now(
    database: Database, settings: Settings, name: str, key: str | None, run: Runner = run_here
) -> ScheduleRun:
    """Fire by hand. A repeat of the idempotency `key` gets the same run."""
    with database.read() as connection:
        definition = _row(connection, name).definition
        if key and (earlier := _runs(connection, name, 1, idempotency_key=key)):
            return earlier[0]
    require_room(database, settings)
    drafts = _drafts(Admission(database, settings, run), name, ScheduleRequest.model_validate(definition))
    with database.write() as connection:
        _locked(connection, name)
        if key and (earlier := _runs(connection, name, 1, idempotency_key=key)):
            return earlier[0]
        if _is_busy(connection, _row(connection, name).name):
            raise ConflictError(f"Schedule {name!r} is still running: see /v1/jobs?schedule={name}.")
        return _record(connection, name, read_clock(connection), drafts, None, key)


def fire_due(
    database: Database, settings: Settings, moment: datetime | None = None, run: Runner = run_here
) -> dict[str, ScheduleRun]:
    """Fire each schedule that is due at `moment`, by default now. Any number of workers may call this.

    After downtime, or once a long run ends, only the latest missed firing is made.
    """
    with database.read() as connection:
        moment = moment or read_clock(connection)
        due = connection.execute(select(schedules).where(schedules.c.next_fire_at <= moment, ~_BUSY)).all()
    return {
        row.name: fired
        for row in due
        if (fired := _fire(database, Admission(database, settings, run), row, moment))
    }


def _fire(database: Database, admission: Admission, row: Any, moment: datetime) -> ScheduleRun | None:
    fired_at, following = catch_up(
        row.definition["cron"], row.definition["timezone"], row.next_fire_at, moment
    )
    drafts, error = [], None
    try:
        drafts = _drafts(admission, row.name, ScheduleRequest.model_validate(row.definition))
    except (InputError, NotFoundError) as refusal:
        error = str(refusal)
    except (AbandonedError, ChildDiedError):
        return None  # it is still due, and is tried again
    except UnavailableError:
        raise
    except Exception as unexpected:  # recorded, so that one broken schedule never holds up the others
        error = (
            f"Its requests could not be checked, through a fault in spreadlens ({type(unexpected).__name__})."
        )
    with audit.acting(f"schedule:{row.name}"), database.write() as connection:
        if _locked(connection, row.name) != row or _is_busy(connection, row.name):
            return None  # another worker fired it, or a user changed it
        connection.execute(update(schedules).filter_by(name=row.name).values(next_fire_at=following))
        return _record(connection, row.name, fired_at, drafts, error, None)


def _drafts(admission: Admission, name: str, request: ScheduleRequest) -> list[Draft]:
    drafts: list[Draft] = []
    for part, job in request.requests.items():
        if isinstance(job, FitRequest):
            job = job.model_copy(update={"name": job.name or name})
        elif "fit" in type(job).model_fields:
            job = job.model_copy(update={"fit": drafts[0].id})
        try:
            drafts.append(admission.draft(job))
        except InputError as error:
            error.field = f"{part}.{error.field}" if error.field else part
            raise
    return drafts


def _record(
    connection: Connection,
    name: str,
    fired_at: datetime,
    drafts: list[Draft],
    error: str | None,
    key: str | None,
) -> ScheduleRun:
    ids = {draft.kind: enqueue(connection, draft, Idempotency(), name).id for draft in drafts}
    run = ScheduleRun(fired_at=fired_at, jobs=ids, error=error)
    connection.execute(insert(schedule_runs), {"schedule": name, "idempotency_key": key, **run.model_dump()})
    audit.record(connection, "schedule.run", name, jobs=ids)
    return run


def _row(connection: Connection, name: str) -> Any:
    if row := connection.execute(select(schedules).filter_by(name=name)).first():
        return row
    raise NotFoundError(f"There is no schedule {name!r}. /v1/schedules lists them.")


def _locked(connection: Connection, name: str) -> Any:
    """The schedule's row, if it exists, held until the transaction ends."""
    return connection.execute(select(schedules).filter_by(name=name).with_for_update()).first()


def _is_busy(connection: Connection, name: str) -> bool:
    return connection.scalar(select(schedules.c.name).where(schedules.c.name == name, _BUSY)) is not None


def _runs(connection: Connection, name: str, limit: int | None, **also: str) -> list[ScheduleRun]:
    query = select(schedule_runs).filter_by(schedule=name, **also).order_by(schedule_runs.c.fired_at.desc())
    return [ScheduleRun(**row._mapping) for row in connection.execute(query.limit(limit))]


def _describe(connection: Connection, row: Any) -> Schedule:
    last_run = next(iter(_runs(connection, row.name, 1)), None)
    return Schedule(name=row.name, next_fire_at=row.next_fire_at, last_run=last_run, **row.definition)
