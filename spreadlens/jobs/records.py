"""What a job is given, and what it gives back. Tables, datasets and estimates travel as archives."""

from dataclasses import dataclass, field
from typing import Any

from spreadlens.schemas.requests import Kind


@dataclass(frozen=True)
class FinishedJob:
    """An earlier job that another builds on."""

    id: str
    request: dict[str, Any]
    result: dict[str, Any]
    estimate: bytes
    """Empty unless it is a fit."""
    tables: dict[str, bytes] = field(default_factory=dict)
    """Those that the later job's kind reads."""


@dataclass(frozen=True)
class JobInput:
    """Everything that a job needs. Datasets go by the references that the requests use."""

    kind: Kind
    request: dict[str, Any]
    datasets: dict[str, bytes]
    fit: FinishedJob | None = None
    """The job's own fit. For a named fit, the current one of that name, which it starts from."""
    linked: dict[str, FinishedJob] = field(default_factory=dict)
    """Any other jobs that its request names, by id."""


@dataclass(frozen=True)
class JobOutput:
    """A job's result, ready to store."""

    result: dict[str, Any]
    tables: dict[str, bytes]
    estimate: bytes | None
