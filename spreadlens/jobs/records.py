"""What passes between a supervisor and its compute child."""

from dataclasses import dataclass
from typing import Any

from spreadlens.schemas.requests import Kind


@dataclass(frozen=True)
class FinishedFit:
    """A finished fit that a job builds on."""

    id: str
    request: dict[str, Any]
    result: dict[str, Any]
    estimate: bytes
    totals: bytes | None = None
    """Its own split, which a refit's revisions are measured against."""


@dataclass(frozen=True)
class JobInput:
    """Everything that a job needs. Datasets are archives, by the references that the requests use."""

    kind: Kind
    request: dict[str, Any]
    datasets: dict[str, bytes]
    fit: FinishedFit | None = None
    """For a decompose or stress, its fit. For a named fit, the current one of that name."""


@dataclass(frozen=True)
class JobOutput:
    """A job's result, ready to store. Tables and the estimate are archives."""

    result: dict[str, Any]
    tables: dict[str, bytes]
    estimate: bytes | None
