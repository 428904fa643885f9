from contextlib import closing
from datetime import UTC, datetime, timedelta
from itertools import islice

import pytest

from spreadlens.examples import example_file
from spreadlens.intake.reading import ReadLimits, ReadOptions
from spreadlens.schemas.schedules import ScheduleRequest
from spreadlens.store import datasets, jobs, leases, schedules
from spreadlens.store.cron import catch_up, firings
from spreadlens.store.database import Database
from spreadlens.store.errors import ConflictError
from spreadlens.store.idempotency import Idempotency
from spreadlens.store.uploads import read_upload
from tests.support.bookkeeping import at_once
from tests.support.requests import FIT, INPUTS, with_spreads

DAY = timedelta(days=1)


def utc(text):
    return datetime.fromisoformat(text).replace(tzinfo=UTC)


def nightly(database, settings, **changes):
    request = ScheduleRequest.model_validate({"cron": "30 2 * * *", "fit": FIT, "decompose": {}, **changes})
    return schedules.put(database, settings, "nightly", request).next_fire_at


def test_a_time_that_the_clocks_skip_fires_just_after_the_change():
    found = list(islice(firings("30 2 * * *", "Europe/Paris", utc("2026-03-28 00:00")), 3))
    assert found == [utc("2026-03-28 01:30"), utc("2026-03-29 01:00"), utc("2026-03-30 00:30")]


def test_a_time_that_the_clocks_repeat_fires_once():
    found = list(islice(firings("30 2 * * *", "Europe/Paris", utc("2026-10-24 00:00")), 3))
    assert found == [utc("2026-10-24 00:30"), utc("2026-10-25 00:30"), utc("2026-10-26 01:30")]


@pytest.mark.parametrize("moment", ["00:30", "00:45", "01:15", "01:30", "01:45"])
def test_starting_inside_the_repeated_hour_does_not_fire_again(moment):
    now = utc(f"2026-10-25 {moment}")
    assert next(firings("30 2 * * *", "Europe/Paris", now)) == utc("2026-10-26 01:30")
    assert catch_up("30 2 * * *", "Europe/Paris", utc("2026-10-25 00:30"), now)[1] == utc("2026-10-26 01:30")


@pytest.mark.parametrize("night", ["2026-03-28 22:00", "2026-10-24 22:00"])
def test_an_hourly_schedule_keeps_its_pace_across_either_change(night):
    due = utc(night)
    for _ in range(6):
        fired, following = catch_up("0 * * * *", "Europe/Paris", due, due)
        assert (fired, following) == (due, due + timedelta(hours=1))
        due = following


def test_several_schedulers_fire_once(database, settings):
    due = nightly(database, settings)
    assert schedules.fire_due(database, settings, due - timedelta(seconds=1)) == {}

    def scheduler(_):
        with closing(Database(settings)) as own:
            return schedules.fire_due(own, settings, due)

    (run,) = [fired["nightly"] for fired in at_once(scheduler, 4) if fired]
    listed = {job.kind: job for job in jobs.browse(database, jobs.JobFilter(schedule="nightly"), 10).rows}
    assert {kind: job.id for kind, job in listed.items()} == run.jobs
    assert (listed["fit"].name, listed["decompose"].fit) == ("nightly", run.jobs["fit"])
    assert schedules.runs(database, "nightly", None) == [run]


def test_after_downtime_only_the_latest_missed_firing_runs(database, settings):
    due = nightly(database, settings)
    back = due + 5 * DAY + timedelta(hours=3)
    assert schedules.fire_due(database, settings, back)["nightly"].fired_at == due + 5 * DAY
    assert schedules.get(database, "nightly").next_fire_at == due + 6 * DAY


def test_a_schedule_never_overlaps_itself(database, settings):
    due = nightly(database, settings)
    first = schedules.fire_due(database, settings, due)["nightly"]
    assert schedules.fire_due(database, settings, due + DAY) == {}
    with pytest.raises(ConflictError, match="still running"):
        schedules.run_now(database, settings, "nightly", None)
    leases.cancel(database, first.jobs["fit"])
    assert schedules.fire_due(database, settings, due + DAY)["nightly"].fired_at == due + DAY


def test_repeats_of_a_manual_run_get_the_same_one(database, settings):
    nightly(database, settings)
    runs = at_once(lambda _: schedules.run_now(database, settings, "nightly", "key"), 3)
    assert runs == schedules.runs(database, "nightly", None) * 3


def test_each_firing_takes_the_newest_data_and_records_why_it_could_not(database, settings):
    spreads = read_upload(
        example_file(INPUTS["spreads"]["dataset"]).read_bytes(), ReadOptions(), ReadLimits()
    )
    datasets.add(database, "live", spreads, None, Idempotency())
    due = nightly(database, settings, fit=with_spreads(dataset="live"))
    datasets.add(database, "live", spreads, datasets.newest(database, "live"), Idempotency())
    fit = schedules.fire_due(database, settings, due)["nightly"].jobs["fit"]
    assert jobs.request_of(database, fit)["inputs"]["spreads"]["dataset"] == "live@2"

    leases.cancel(database, fit)
    datasets.add(
        database,
        "live",
        read_upload(b"date,x\n2020-01-03,1\n", ReadOptions(), ReadLimits()),
        datasets.newest(database, "live"),
        Idempotency(),
    )
    run = schedules.fire_due(database, settings, due + DAY)["nightly"]
    assert (run.jobs, schedules.get(database, "nightly").last_run) == ({}, run)
    assert "'x'" in run.error
