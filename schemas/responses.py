"""What the service answers."""

from datetime import date, datetime
from typing import Any, Generic, Literal, TypeVar

from pydantic import BaseModel, ConfigDict, computed_field

from spreadlens.markets.tenors import split_label
from spreadlens.schemas.requests import Kind

Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]
UNFINISHED: tuple[Status, ...] = ("queued", "running")
Role = Literal["read", "write"]
Row = TypeVar("Row")


class Reply(BaseModel):
    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True)


class Rows(BaseModel, Generic[Row]):
    """A whole list or table."""

    rows: list[Row]


class Page(Rows[Row], Generic[Row]):
    """Part of a list, newest first. Pass `next_cursor` as `cursor` for the next; it is null on the last."""

    next_cursor: str | None


class FieldError(Reply):
    field: str
    """A dotted path into the request, or a parameter's name."""
    message: str


class Problem(Reply):
    """An error, as RFC 9457 has it."""

    type: str = "about:blank"
    title: str
    status: int
    detail: str
    """The cause and the cure."""
    errors: list[FieldError] = []


class ColumnMeaning(Reply):
    """What a model will take one column for. Check the tenors: a misread one can still fit well."""

    column: str
    series: str
    tenor: str | None
    years: float | None


class Dataset(Reply):
    """One immutable version of a table."""

    id: str
    name: str
    version: int
    rows: int
    columns: list[str]
    start: date | None
    end: date | None
    notes: list[str]
    """How the file was read, and what was left out."""
    sha256: str
    created_at: datetime

    @computed_field  # type: ignore[prop-decorator]
    @property
    def series(self) -> list[ColumnMeaning]:
        """The series and tenor that each column's label gives, for every column but `date`."""
        parts = {label: split_label(label) for label in self.columns if label != "date"}
        return [
            ColumnMeaning(
                column=label,
                series=series or self.name,
                tenor=tenor.label if tenor else None,
                years=tenor.years if tenor else None,
            )
            for label, (series, tenor) in parts.items()
        ]

    @property
    def ref(self) -> str:
        return f"{self.name}@{self.version}"


class JobProgress(Reply):
    fraction: float
    stage: str


class JobError(Reply):
    """Why a job failed."""

    code: Literal[
        "bad_input", "fit_failed", "timeout", "out_of_memory", "storage_full", "crashed", "internal"
    ]
    message: str


class Job(Reply):
    """A job of any kind, and where it stands."""

    id: str
    kind: Kind
    model: str
    name: str | None
    """A named fit's name."""
    fit: str | None
    """The id of the fit that a decompose, stress or validation uses."""
    schedule: str | None
    status: Status
    progress: JobProgress
    attempts: int
    converged: bool | None
    """The fit's verdict, once the job has succeeded."""
    identified: bool | None
    verdicts: dict[str, bool | None] = {}
    """All of a succeeded job's verdicts by name, such as a validation's `validated`."""
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
    error: JobError | None
    submitted_by: str | None = None
    """The name of the key that submitted it, or `schedule:NAME`. Null for a job that 0.1.0 stored."""


class ResultWarning(Reply):
    code: str
    message: str


class DatasetUsed(Reply):
    id: str
    name: str
    version: int
    sha256: str


class Provenance(Reply):
    """What it takes to get the same numbers again."""

    request: dict[str, Any]
    """With defaults filled in, and names resolved to versions and ids."""
    datasets: list[DatasetUsed]
    seed: int
    software_version: str
    previous_fit: str | None = None
    """The fit that a refit started from, and that its `revisions` are measured against."""


class Result(Reply):
    """A succeeded job's figures. Act on `diagnostics.converged` and `diagnostics.identified`."""

    summary: dict[str, Any]
    diagnostics: dict[str, Any]
    warnings: list[ResultWarning]
    tables: list[str]
    provenance: Provenance


class WebhookDelivery(Reply):
    """How the call to a finished job's webhook went."""

    state: Literal["pending", "delivered", "abandoned"]
    attempts: int
    last_error: str | None


class NamedFit(Reply):
    """The fits of one name."""

    name: str
    current: str | None
    """The id of the newest fit that is converged and identified, unless one was promoted by hand."""
    history: list[str]
    """The ids of this name's fits, newest first."""
    jobs: list[Job]
    """The current fit and the 20 newest, in full."""


class ModelDescription(Reply):
    """A model: what it takes, what it gives, and requests that work as they stand."""

    name: str
    title: str
    description: str
    paper: str
    frequency: str
    inputs: dict[str, Any]
    """As JSON Schema, like the options."""
    options: dict[str, Any]
    decompose_options: dict[str, Any]
    stress_options: dict[str, Any]
    parameters: dict[str, str]
    components: dict[str, str]
    diagnostics: dict[str, str]
    tables: dict[str, str]
    """Beyond those that every model returns."""
    example: dict[str, Any]
    """A fit on simulated datasets, which load themselves on first use."""
    decompose_example: dict[str, Any]
    stress_example: dict[str, Any]


class Health(Reply):
    status: Literal["ok"] = "ok"
    version: str
