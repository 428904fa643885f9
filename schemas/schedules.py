"""Schedules: what to run, and when."""

from datetime import UTC, datetime
from typing import Annotated, Any
from zoneinfo import ZoneInfo

from cronsim import CronSim, CronSimError
from pydantic import Field, StringConstraints, field_validator

from spreadlens.schemas.base import Strict
from spreadlens.schemas.fits import AnyFit
from spreadlens.schemas.requests import DecomposeRequest, Kind, StressRequest
from spreadlens.schemas.responses import Reply

Text = Annotated[str, StringConstraints(max_length=200, pattern=r"^[ -~]+$")]


class ScheduledDecompose(DecomposeRequest):
    """A decompose of each firing's new fit."""

    fit: None = None  # type: ignore[assignment]


class ScheduledStress(StressRequest):
    """A stress of each firing's new fit."""

    fit: None = None  # type: ignore[assignment]


class ScheduleRequest(Strict):
    """Dataset names are resolved at each firing, so it always runs on the newest data."""

    cron: Text = Field(examples=["30 2 * * 1-5"])
    """Minute, hour, day, month and weekday, as in crontab. A sixth field in front gives the second."""
    timezone: Text = Field("UTC", examples=["Europe/Paris"])
    fit: AnyFit
    """Its `name` is the schedule's by default."""
    decompose: ScheduledDecompose | None = None
    stress: ScheduledStress | None = None

    @field_validator("cron")
    @classmethod
    def _fires_some_day(cls, cron: str) -> str:
        try:
            next(CronSim(cron, datetime.now(UTC)))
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


class Schedule(Reply):
    """A schedule and where it stands."""

    name: str
    cron: str
    timezone: str
    fit: dict[str, Any]
    decompose: dict[str, Any] | None
    stress: dict[str, Any] | None
    next_fire_at: datetime
    last_run: ScheduleRun | None
