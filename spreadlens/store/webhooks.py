"""The outbox of webhook calls. A row is written with the job's final state, so none is lost."""

from dataclasses import dataclass

from sqlalchemy import select, update

from spreadlens.schemas.responses import Job, WebhookDelivery
from spreadlens.store.clock import now
from spreadlens.store.database import Database
from spreadlens.store.errors import NotFoundError
from spreadlens.store.jobs import STATUS, describe, get
from spreadlens.store.tables import jobs, webhooks


@dataclass(frozen=True)
class Call:
    """One try at telling `url` that a job has ended."""

    job: Job
    url: str
    attempt: int


def take_due(database: Database, most: int, hold_seconds: float) -> list[Call]:
    """Calls that are due. Each is put off by `hold_seconds`, so it comes back if this worker dies."""
    due = (webhooks.c.state == "pending") & (webhooks.c.due_at <= now())
    with database.read() as connection:
        ids = connection.scalars(
            select(webhooks.c.job_id).where(due).order_by(webhooks.c.due_at).limit(most)
        ).all()
    calls = []
    for job_id in ids:
        statement = update(webhooks).where(due, webhooks.c.job_id == job_id).returning(webhooks.c.attempts)
        with database.write() as connection:
            if attempt := connection.scalar(
                statement.values(attempts=webhooks.c.attempts + 1, due_at=now(hold_seconds))
            ):
                row = connection.execute(STATUS.where(jobs.c.id == job_id)).one()
                calls.append(Call(describe(row), row.webhook_url, attempt))
    return calls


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
