"""Batches: one request that makes the same jobs for each series of a dataset."""

from datetime import datetime
from typing import Literal, Self

from pydantic import ConfigDict, Field, model_validator

from spreadlens.schemas.base import Label, Strict
from spreadlens.schemas.fits import AnyFit
from spreadlens.schemas.requests import Kind, Request
from spreadlens.schemas.responses import Reply, Status
from spreadlens.schemas.schedules import ScheduledDecompose, ScheduledStress, ScheduledValidate

MemberStatus = Status | Literal["refused", "deleted"]


class BatchRequest(Strict):
    """A fit for each series, and what to do with each fit. `{series}` in `columns` stands for its name."""

    fit: AnyFit
    """With a `name`, each series' fit is named `NAME-SERIES`."""
    over: list[Label] | None = Field(None, min_length=1, max_length=20, examples=[["cds", "drivers.credit"]])
    """The inputs to cut by series. The first gives the series, and inputs that are not listed are shared.
    By default the model's first input, and any other that has one of its series."""
    series: list[Label] | None = Field(None, min_length=1, max_length=2000)
    """All by default."""
    decompose: ScheduledDecompose | None = None
    stress: ScheduledStress | None = None
    validation: ScheduledValidate | None = Field(None, alias="validate")

    model_config = ConfigDict(serialize_by_alias=True)

    @property
    def requests(self) -> dict[Kind, Request]:
        """What each series gets, in order."""
        parts: dict[Kind, Request | None] = {
            "fit": self.fit,
            "decompose": self.decompose,
            "stress": self.stress,
            "validate": self.validation,
        }
        return {kind: part for kind, part in parts.items() if part}

    @model_validator(mode="after")
    def _uses_the_fitted_data(self) -> Self:
        if any(part and part.inputs for part in (self.decompose, self.stress)):
            raise ValueError("a batch's decompose and stress use each fit's own data: leave `inputs` out")
        return self


class Member(Reply):
    """One series of a batch."""

    series: str
    status: MemberStatus
    """`succeeded` once all its jobs have. `refused` if its requests did not pass their checks."""
    jobs: dict[Kind, str]
    converged: bool | None
    identified: bool | None
    validated: bool | None
    error: str | None
    """Why it was refused, or why its first failed job failed."""


class Batch(Reply):
    """A batch and where it stands."""

    id: str
    model: str
    over: list[str]
    """The inputs that were cut by series."""
    status: Status
    """`succeeded` only if every member has. Otherwise the others' results are still there to read."""
    counts: dict[MemberStatus, int]
    """Members, by status."""
    trusted: int
    """Members that succeeded with every verdict true."""
    created_at: datetime
    members: list[Member]


class BatchEntry(Reply):
    """A batch, in a list of them."""

    id: str
    model: str
    created_at: datetime
