"""The audit trail's entries."""

from datetime import datetime
from typing import Any, Literal

from spreadlens.schemas.responses import Reply

Action = Literal[
    "dataset.upload",
    "dataset.append",
    "dataset.delete",
    "job.submit",
    "job.cancel",
    "job.delete",
    "batch.submit",
    "batch.delete",
    "fit.promote",
    "fit.roll_back",
    "fit.retire",
    "schedule.put",
    "schedule.run",
    "schedule.delete",
    "key.create",
    "key.revoke",
    "database.restore",
]


class AuditEntry(Reply):
    """One change, and who made it."""

    number: int
    at: datetime
    actor: str
    """A key's name, `local` before any key exists, `schedule:NAME`, `shell:USER` or `system:PART`."""
    action: Action
    target: str
    """A dataset's `name@version`, a job's or batch's id, or the name of a fit, schedule or key."""
    detail: dict[str, Any]
    request_id: str | None
    """The HTTP request's `X-Request-ID`, as the log has it."""
