"""Named fits: each name's history, and the one fit that is current."""

from typing import Any

from sqlalchemy import Connection, delete, func, select

from spreadlens.errors import InputError
from spreadlens.schemas.responses import UNFINISHED, Job, NamedFit
from spreadlens.store.database import Database, upsert
from spreadlens.store.errors import NotFoundError
from spreadlens.store.jobs import STATUS, describe, find_many
from spreadlens.store.tables import current_fits, jobs

_SHOWN_IN_FULL = 20


def get(database: Database, name: str) -> NamedFit:
    with database.read() as connection:
        current = _current(connection, name)
        history = connection.scalars(
            select(jobs.c.id).where(jobs.c.name == name).order_by(jobs.c.number.desc())
        ).all()
    if not history:
        raise NotFoundError(f"No fit is named {name!r}. Give a fit request that `name` to start one.")
    found = find_many(database, [*history[:_SHOWN_IN_FULL], current or history[0]])
    shown = [found[job_id] for job_id in history if job_id in found]
    return NamedFit(name=name, current=current, history=list(history), jobs=shown)


def browse(database: Database, limit: int | None = None) -> list[NamedFit]:
    """Every name, the one that was last fitted first."""
    query = select(jobs.c.name).where(jobs.c.name.is_not(None)).group_by(jobs.c.name)
    with database.read() as connection:
        names = connection.scalars(query.order_by(func.max(jobs.c.number).desc()).limit(limit)).all()
    return [get(database, name) for name in names]


def resolve(database: Database, ref: str) -> Job:
    """The fit that a follow-up means: by id, or a name's current one, or else that name's unfinished one."""
    named = STATUS.where(jobs.c.name == ref).order_by(jobs.c.number.desc()).limit(1)
    with database.read() as connection:
        # Read before the current one: a fit that ends in between is then found one way or the other.
        unfinished = connection.execute(named.where(jobs.c.status.in_(UNFINISHED))).first()
        row = connection.execute(STATUS.where(jobs.c.id == ref)).first()
        row = (
            row
            or connection.execute(STATUS.where(jobs.c.id == _current(connection, ref))).first()
            or unfinished
        )
        newest = None if row else connection.execute(named).first()
    if newest:
        cure = f"To use the newest all the same, give its id, {newest.id}."
        raise InputError(f"{ref!r} has no current fit: none is converged and identified. {cure}", field="fit")
    if row is None:
        raise InputError(f"There is no fit with the id or name {ref!r}.", field="fit")
    if row.kind != "fit":
        its = f"Its fit is {row.fit_id}." if row.fit_id else ""
        raise InputError(f"Job {ref} is a {row.kind}, not a fit. {its}".strip(), field="fit")
    if row.status in ("failed", "cancelled"):
        raise InputError(f"Fit {ref} has no result: its status is '{row.status}'. Fit again.", field="fit")
    return describe(row)


def predecessor(database: Database, job: Job) -> str | None:
    """What a refit starts from: the name's current fit, or else its last that succeeded, if of this model."""
    if job.name is None:
        return None
    alike = select(jobs.c.id).filter_by(name=job.name, model=job.model, status="succeeded")
    with database.read() as connection:
        current = connection.scalar(alike.where(jobs.c.id == _current(connection, job.name)))
        return current or connection.scalar(alike.order_by(jobs.c.number.desc()).limit(1))


def promote_after(connection: Connection, passed: Job) -> None:
    """Promote a named fit that has just passed its checks, or the validation that its schedule asks for."""
    scheduled_check = (jobs.c.kind == "validate") & jobs.c.schedule.is_not(None)
    if passed.kind == "fit":
        held = connection.scalar(select(jobs.c.id).where(jobs.c.fit_id == passed.id, scheduled_check))
        fit_id = None if held else passed.id
    else:
        fit_id = passed.fit if passed.kind == "validate" and passed.schedule else None
    named = select(jobs.c.id, jobs.c.name, jobs.c.number).where(jobs.c.name.is_not(None))
    if fit_id and (fit := connection.execute(named.filter_by(id=fit_id)).first()):
        promote_if_newer(connection, fit.name, fit.id, fit.number)


def promote_if_newer(connection: Connection, name: str, job_id: str, number: int) -> None:
    """Make a trusted fit current, unless one that was submitted later already is."""
    _set_current(connection, name, job_id, number, current_fits.c.outranks < number)


def promote_by_hand(database: Database, name: str, job_id: str) -> NamedFit:
    """Make any succeeded fit of that name current, until a later trusted one replaces it."""
    get(database, name)
    succeeded = select(jobs.c.id, jobs.c.number).filter_by(name=name, status="succeeded")
    with database.write() as connection:
        numbers = {row.id: row.number for row in connection.execute(succeeded)}
        if job_id not in numbers:
            raise InputError(f"{job_id!r} is not a succeeded fit named {name!r}.", field="current")
        _set_current(connection, name, job_id, max(numbers.values()), None)
    return get(database, name)


def retire(database: Database, name: str) -> None:
    """Leave the name with no current fit, so that its jobs can be deleted."""
    get(database, name)
    with database.write() as connection:
        connection.execute(delete(current_fits).where(current_fits.c.name == name))


def _current(connection: Connection, name: str) -> str | None:
    found: str | None = connection.scalar(select(current_fits.c.job_id).where(current_fits.c.name == name))
    return found


def _set_current(connection: Connection, name: str, job_id: str, outranks: int, only_if: Any) -> None:
    values = {"job_id": job_id, "outranks": outranks}
    statement = upsert(connection, current_fits).values(name=name, **values)
    connection.execute(statement.on_conflict_do_update(index_elements=["name"], set_=values, where=only_if))
