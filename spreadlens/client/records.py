"""The service's answers. A newer service's extra fields are ignored, and its new kinds are kept as text."""

from dataclasses import dataclass, field
from datetime import date, datetime
from functools import cache
from typing import Any, Literal, TypeVar

from pydantic import TypeAdapter

Kind = Literal["fit", "decompose", "stress", "validate", "risk"]
Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]
Record = TypeVar("Record")


@dataclass(frozen=True)
class Dataset:
    """One version of a table. `notes` say how its file was read."""

    id: str
    name: str
    version: int
    rows: int
    columns: list[str]
    start: date | None
    end: date | None
    notes: list[str]
    sha256: str
    created_at: datetime

    @property
    def ref(self) -> str:
        """Names exactly this version in a request."""
        return f"{self.name}@{self.version}"


@dataclass(frozen=True)
class JobProgress:
    fraction: float
    stage: str


@dataclass(frozen=True)
class Message:
    """A warning or an error. Programs act on `code`; `message` tells a person why."""

    code: str
    message: str


@dataclass(frozen=True)
class Job:
    """A job of any kind, as it stood when it was fetched."""

    id: str
    kind: Kind | str
    model: str
    name: str | None
    fit: str | None
    schedule: str | None
    status: Status | str
    progress: JobProgress
    attempts: int
    converged: bool | None
    identified: bool | None
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
    error: Message | None
    verdicts: dict[str, bool | None] = field(default_factory=dict)
    """All of a succeeded job's verdicts by name, such as a validation's `validated`."""
    submitted_by: str | None = None

    @property
    def finished(self) -> bool:
        """Whether it has succeeded, failed or been cancelled."""
        return self.status not in ("queued", "running")

    @property
    def trusted(self) -> bool:
        """Whether it succeeded, and passed all its verdicts: for a fit, converged and identified."""
        return all(self.verdicts.values()) if self.verdicts else bool(self.converged and self.identified)


@dataclass(frozen=True)
class Batch:
    """The same jobs for many series. Each of `members` has its `series`, `jobs`, verdicts and `error`."""

    id: str
    status: Status | str
    over: list[str]
    counts: dict[str, int]
    trusted: int
    members: list[dict[str, Any]]

    @property
    def finished(self) -> bool:
        """Whether it has succeeded, failed or been cancelled."""
        return self.status not in ("queued", "running")


@dataclass(frozen=True)
class Result:
    """A succeeded job's headline figures, and the names of its tables."""

    summary: dict[str, Any]
    diagnostics: dict[str, Any]
    warnings: list[Message]
    tables: list[str]
    provenance: dict[str, Any]


@dataclass(frozen=True)
class WebhookDelivery:
    state: str
    attempts: int
    last_error: str | None


@dataclass(frozen=True)
class NamedFit:
    """The fits of one name: the id of the current one, and all of them, newest first."""

    name: str
    current: str | None
    history: list[str]
    jobs: list[Job]


@dataclass(frozen=True)
class ScheduleRun:
    """One firing: its jobs' ids, or why none could be submitted."""

    fired_at: datetime
    jobs: dict[str, str]
    error: str | None


@dataclass(frozen=True)
class Schedule:
    """Requests that run on a timetable. `cron` is read in `timezone`."""

    name: str
    cron: str
    timezone: str
    fit: dict[str, Any] | None
    decompose: dict[str, Any] | None
    stress: dict[str, Any] | None
    next_fire_at: datetime
    last_run: ScheduleRun | None
    validate: dict[str, Any] | None = None
    risk: dict[str, Any] | None = None


@dataclass(frozen=True)
class AuditEntry:
    """One change, and who made it."""

    number: int
    at: datetime
    actor: str
    action: str
    target: str
    detail: dict[str, Any]
    request_id: str | None


def parse(kind: type[Record], answer: Any) -> Record:
    """A JSON answer as that kind of record."""
    record: Record = _adapter(kind).validate_python(answer)  # type: ignore[arg-type]
    return record


@cache
def _adapter(kind: type) -> TypeAdapter[Any]:
    return TypeAdapter(kind)
