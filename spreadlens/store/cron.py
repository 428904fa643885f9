"""When a schedule fires.

As in Debian's cron, a fixed time that the clocks skip fires just after the change, and one that they
repeat fires once.
"""

from collections.abc import Iterator
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

from cronsim import CronSim

from spreadlens.schemas.schedules import cron_fields


def firings(cron: str, timezone: str, after: datetime) -> Iterator[datetime]:
    """The firings after that moment, in UTC."""
    for local in CronSim(cron_fields(cron), after.astimezone(ZoneInfo(timezone))):
        # In the repeated hour, the next time by the wall clock may already have passed.
        if (moment := local.astimezone(UTC)) > after:
            yield moment


def catch_up(cron: str, timezone: str, due: datetime, now: datetime) -> tuple[datetime, datetime]:
    """For a schedule that fell due at `due`: the latest firing up to `now`, and the one after it."""
    upcoming = firings(cron, timezone, due)
    while (following := next(upcoming)) <= now:
        due = following
    return due, following
