"""Named fits: each name's history, and the one fit that is current."""

from sqlalchemy import Connection, delete, func, select

from spreadlens.errors import InputError
from spreadlens.schemas.responses import UNFINISHED, Job, NamedFit
from spreadlens.store import audit, promotion
from spreadlens.store.database import Database
from spreadlens.store.errors import NotFoundError
from spreadlens.store.jobs import STATUS, describe, find_many, full_id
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
    whole = full_id(database, ref)
    named = STATUS.where(jobs.c.name == ref).order_by(jobs.c.number.desc()).limit(1)
    with database.read() as connection:
        # Read before the current one: a fit that ends in between is then found one way or the other.
        unfinished = connection.execute(named.where(jobs.c.status.in_(UNFINISHED))).first()
        row = connection.execute(STATUS.where(jobs.c.id == ref)).first()
        row = (
            row
            or connection.execute(STATUS.where(jobs.c.id == _current(connection, ref))).first()
            or unfinished
            or connection.execute(STATUS.where(jobs.c.id == whole)).first()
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


def promote_by_hand(database: Database, name: str, job_id: str) -> NamedFit:
    """Make any succeeded fit of that name current, until a later trusted one replaces it."""
    get(database, name)
    job_id = full_id(database, job_id)
    succeeded = select(jobs.c.id, jobs.c.number).filter_by(name=name, status="succeeded")
    with database.write() as connection:
        numbers = {row.id: row.number for row in connection.execute(succeeded)}
        if job_id not in numbers:
            raise InputError(f"{job_id!r} is not a succeeded fit named {name!r}.", field="current")
        before = promotion.locked_current(connection, name)
        promotion.set_current(connection, name, job_id, max(numbers.values()))
        is_older = numbers[job_id] < numbers.get(before, 0)
        audit.record(
            connection, "fit.roll_back" if is_older else "fit.promote", name, fit=job_id, previous=before
        )
    return get(database, name)


def retire(database: Database, name: str) -> None:
    """Leave the name with no current fit, so that its jobs can be deleted."""
    get(database, name)
    with database.write() as connection:
        if before := connection.scalar(
            delete(current_fits).filter_by(name=name).returning(current_fits.c.job_id)
        ):
            audit.record(connection, "fit.retire", name, previous=before)


def _current(connection: Connection, name: str) -> str | None:
    found: str | None = connection.scalar(select(current_fits.c.job_id).where(current_fits.c.name == name))
    return found
