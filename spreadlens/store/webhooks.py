"""The outbox of webhook calls. A row is written with the job's final state, so none is lost."""

from dataclasses import dataclass, field
from typing import Any

from sqlalchemy import select, update

from spreadlens.schemas.responses import Job, WebhookDelivery
from spreadlens.store.clock import now
from spreadlens.store.database import Database
from spreadlens.store.errors import NotFoundError
from spreadlens.store.jobs import STATUS, describe, get
from spreadlens.store.tables import jobs, results, webhooks

_DUE = (webhooks.c.state == "pending") & (webhooks.c.due_at <= now())


@dataclass(frozen=True)
class Call:
    """One try at telling `url` that a job has ended."""

    job: Job
    url: str
    attempt: int
    limits: dict[str, Any] = field(default_factory=dict)
    """Of a risk job that has succeeded: `limits_breached`, and the worst `breaches`."""


def due(database: Database) -> dict[str, str]:
    """The URL of each call that is due, by its job's id, the longest overdue first."""
    query = select(jobs.c.id, jobs.c.webhook_url).join(webhooks).where(_DUE).order_by(webhooks.c.due_at)
    with database.read() as connection:
        return {row.id: row.webhook_url for row in connection.execute(query)}


def take(database: Database, job_id: str, hold_seconds: float) -> Call | None:
    """That job's call, unless another process has it. It comes back after `hold_seconds` if this one dies."""
    statement = update(webhooks).where(_DUE, webhooks.c.job_id == job_id).returning(webhooks.c.attempts)
    with database.write() as connection:
        attempt = connection.scalar(
            statement.values(attempts=webhooks.c.attempts + 1, due_at=now(hold_seconds))
        )
        if not attempt:
            return None
        row = connection.execute(STATUS.where(jobs.c.id == job_id)).one()
        document = (
            connection.scalar(select(results.c.document).filter_by(job_id=job_id))
            if row.kind == "risk"
            else None
        )
    limits = {name: document["summary"][name] for name in ("limits_breached", "breaches")} if document else {}
    return Call(describe(row), row.webhook_url, attempt, limits)


def record(database: Database, call: Call, error: str | None, retry_in: float | None) -> None:
    """How a call went. A failed one is tried again after `retry_in` seconds, or abandoned if that is None."""
    state = "delivered" if error is None else "abandoned" if retry_in is None else "pending"
    statement = update(webhooks).filter_by(job_id=call.job.id, attempts=call.attempt)
    with database.write() as connection:
        connection.execute(statement.values(state=state, last_error=error, due_at=now(retry_in or 0)))


def delivery(database: Database, job_id: str) -> WebhookDelivery:
    get(database, job_id)
    with database.read() as connection:
        row = connection.execute(select(webhooks).where(webhooks.c.job_id == job_id)).first()
    if row is None:
        raise NotFoundError("This job has no webhook, or has not ended yet.")
    return WebhookDelivery(state=row.state, attempts=row.attempts, last_error=row.last_error)
