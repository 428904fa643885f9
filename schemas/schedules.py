"""Schedules: what to run, and when."""

import re
from datetime import UTC, datetime
from typing import Annotated, Any, Self, get_args
from zoneinfo import ZoneInfo

from cronsim import CronSim, CronSimError
from pydantic import ConfigDict, Field, PlainSerializer, StringConstraints, field_validator, model_validator

from spreadlens.schemas.base import Strict
from spreadlens.schemas.fits import AnyFit
from spreadlens.schemas.requests import (
    FIRST_KINDS,
    DecomposeRequest,
    Kind,
    Request,
    StressRequest,
    ValidateRequest,
)
from spreadlens.schemas.responses import Reply
from spreadlens.schemas.risk import RiskRequest

Text = Annotated[str, StringConstraints(max_length=200, pattern=r"^[ -~]+$")]


_NICKNAMES = {
    "@hourly": "0 * * * *",
    "@daily": "0 0 * * *",
    "@midnight": "0 0 * * *",
    "@weekly": "0 0 * * 0",
    "@monthly": "0 0 1 * *",
    "@yearly": "0 0 1 1 *",
    "@annually": "0 0 1 1 *",
}


def cron_fields(cron: str) -> str:
    """A schedule's `cron`, with a nickname such as `@daily` spelt out."""
    return _NICKNAMES.get(cron.strip().lower(), cron)


class ScheduledDecompose(DecomposeRequest):
    """A decompose of each firing's new fit."""

    fit: Annotated[None, PlainSerializer(lambda fit: fit)] = None  # type: ignore[assignment]


class ScheduledStress(StressRequest):
    """A stress of each firing's new fit."""

    fit: Annotated[None, PlainSerializer(lambda fit: fit)] = None  # type: ignore[assignment]


class ScheduledValidate(ValidateRequest):
    """A validation of each firing's new fit, which becomes current only if it passes."""

    fit: Annotated[None, PlainSerializer(lambda fit: fit)] = None  # type: ignore[assignment]


class ScheduleRequest(Strict):
    """Dataset names are resolved at each firing, so it always runs on the newest data."""

    cron: Text = Field(examples=["30 2 * * 1-5"])
    """Minute, hour, day, month and weekday, as in crontab. A sixth field in front gives the second.
    Or `@hourly`, `@daily`, `@weekly`, `@monthly` or `@yearly`."""
    timezone: Text = Field("UTC", examples=["Europe/Paris"])
    fit: AnyFit | None = None
    """Its `name` is the schedule's by default."""
    decompose: ScheduledDecompose | None = None
    stress: ScheduledStress | None = None
    validation: ScheduledValidate | None = Field(None, alias="validate")
    risk: RiskRequest | None = None
    """It needs no `fit` here. A curve that names this schedule's fit gets each firing's new one."""

    model_config = ConfigDict(serialize_by_alias=True)

    @property
    def requests(self) -> dict[str, Request]:
        """What each firing submits, in order, by the field that holds it."""
        parts = {field.alias or name: getattr(self, name) for name, field in type(self).model_fields.items()}
        return {name: part for name, part in parts.items() if isinstance(part, Request)}

    @model_validator(mode="after")
    def _has_a_fit_to_follow(self) -> Self:
        if not self.fit and (not self.requests or self.decompose or self.stress or self.validation):
            raise ValueError("give the schedule a `risk`, or a `fit` for its decompose, stress and validate")
        return self

    @field_validator("cron")
    @classmethod
    def _fires_some_day(cls, cron: str) -> str:
        try:
            next(CronSim(cron_fields(cron), datetime.now(UTC)))
        except (CronSimError, StopIteration) as error:
            raise ValueError(f"{str(error) or 'It never fires'}: write it like '30 2 * * 1-5'") from None
        return cron

    @field_validator("timezone")
    @classmethod
    def _is_known(cls, timezone: str) -> str:
        try:
            ZoneInfo(timezone)
        except (KeyError, ValueError, OSError):
            raise ValueError(f"there is no time zone {timezone!r}: write it like 'Europe/Paris'") from None
        return timezone


class ScheduleRun(Reply):
    """One firing."""

    fired_at: datetime
    jobs: dict[Kind, str]
    error: str | None
    """Why no job could be submitted, such as a dataset that has gone."""

    def with_first_kinds(self) -> Self:
        """Without the jobs that a 0.1.0 client cannot read."""
        return self.model_copy(update={"jobs": {k: job for k, job in self.jobs.items() if k in FIRST_KINDS}})


class Schedule(Reply):
    """A schedule and where it stands."""

    name: str
    cron: str
    timezone: str
    fit: dict[str, Any] | None
    decompose: dict[str, Any] | None
    stress: dict[str, Any] | None
    validation: dict[str, Any] | None = Field(None, alias="validate")
    risk: dict[str, Any] | None = None
    next_fire_at: datetime
    last_run: ScheduleRun | None

    model_config = ConfigDict(serialize_by_alias=True)

    @property
    def uses_later_kinds(self) -> bool:
        """Whether it submits a job that a 0.1.0 client cannot read."""
        parts = self.model_dump()
        return any(parts[kind] is not None for kind in get_args(Kind) if kind not in FIRST_KINDS)

    def without_secrets(self) -> Self:
        """With each webhook cut to its host, since its path or query may hold a token."""
        cut = {
            name: {**part, "webhook": re.sub(r"(?<=[^:/])[/?#].*", "/***", part["webhook"])}
            for name, part in self
            if isinstance(part, dict) and part.get("webhook")
        }
        return self.model_copy(update=cut)

    def with_first_kinds(self) -> Self:
        """As a caller that has not asked for all kinds sees it."""
        if self.uses_later_kinds or not self.last_run:
            return self
        return self.model_copy(update={"last_run": self.last_run.with_first_kinds()})
