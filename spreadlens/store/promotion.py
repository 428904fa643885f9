"""When a fit that has passed its checks becomes its name's current one."""

from typing import Any

from sqlalchemy import Connection, select

from spreadlens.jobs.references import dataset_refs
from spreadlens.schemas.requests import Request
from spreadlens.schemas.responses import Job
from spreadlens.store import audit
from spreadlens.store.database import Database, upsert
from spreadlens.store.tables import current_fits, datasets, job_datasets, jobs


def repeated_by(database: Database, request: Request) -> str | None:
    """The id of the named fit whose `provenance.request` this request is, word for word."""
    sent = request.model_dump(mode="json", exclude_unset=True, exclude={"webhook"})
    if not sent.get("name") or not all("@" in ref for ref in dataset_refs(sent)):
        return None
    history = select(jobs.c.id, jobs.c.request).filter_by(name=sent["name"], status="succeeded")
    with database.read() as connection:
        rows = connection.execute(history.order_by(jobs.c.number)).all()
    return next((row.id for row in rows if row.request == sent), None)


def promote_after(connection: Connection, passed: Job) -> str | None:
    """Promote a named fit that has just passed its checks, or the validation that its schedule asks for.

    Returns:
        Why not, if the fit is an old one made again. One that was submitted before the current fit is passed
        over too, with no reason given.
    """
    fit = _candidate(connection, passed)
    if fit is None:
        return None
    before = locked_current(connection, fit.name)
    if reason := _why_old(connection, fit, before):
        cure = f"To make it current all the same, PUT its id to /v1/fits/{fit.name}."
        return f"Fit {fit.id} did not become the current fit of {fit.name!r}: {reason}. {cure}"
    if set_current(connection, fit.name, fit.id, fit.number, current_fits.c.outranks < fit.number):
        with audit.acting("system:worker"):
            detail = {"fit": fit.id, "previous": before, "submitted_by": fit.submitted_by}
            audit.record(connection, "fit.promote", fit.name, **detail)
    return None


def locked_current(connection: Connection, name: str) -> str | None:
    """The id of the name's current fit, which stays so until the transaction ends."""
    found: str | None = connection.scalar(
        select(current_fits.c.job_id).filter_by(name=name).with_for_update()
    )
    return found


def set_current(connection: Connection, name: str, job_id: str, outranks: int, only_if: Any = None) -> bool:
    """Make a fit current, until one with a number above `outranks` passes. False if `only_if` prevents it."""
    values = {"job_id": job_id, "outranks": outranks}
    statement = upsert(connection, current_fits).values(name=name, **values)
    statement = statement.on_conflict_do_update(index_elements=["name"], set_=values, where=only_if)
    return connection.execute(statement.returning(current_fits.c.name)).first() is not None


def _candidate(connection: Connection, passed: Job) -> Any:
    scheduled_check = (jobs.c.kind == "validate") & jobs.c.schedule.is_not(None)
    if passed.kind == "fit":
        held = connection.scalar(select(jobs.c.id).where(jobs.c.fit_id == passed.id, scheduled_check))
        fit_id = None if held else passed.id
    else:
        fit_id = passed.fit if passed.kind == "validate" and passed.schedule else None
    named = select(*jobs.c["id", "name", "number", "schedule", "repeats", "submitted_by"])
    return fit_id and connection.execute(named.where(jobs.c.id == fit_id, jobs.c.name.is_not(None))).first()


def _why_old(connection: Connection, fit: Any, current: str | None) -> str | None:
    if fit.repeats and not fit.schedule:
        return f"it repeats the request of fit {fit.repeats}"
    ours, theirs = (_versions(connection, job_id) for job_id in (fit.id, current))
    for name, version in ours.items():
        if version < theirs.get(name, 0):
            return f"it uses {name}@{version}, and the current fit uses the later {name}@{theirs[name]}"
    return None


def _versions(connection: Connection, job_id: str | None) -> dict[str, int]:
    """The latest version that a job uses of each of its datasets."""
    used = select(datasets.c.name, datasets.c.version).join(job_datasets).filter_by(job_id=job_id)
    return {row.name: row.version for row in connection.execute(used.order_by(datasets.c.version))}
