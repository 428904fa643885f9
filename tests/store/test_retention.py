from spreadlens.examples import example_file
from spreadlens.intake.reading import ReadLimits, ReadOptions
from spreadlens.schemas.schedules import ScheduleRequest
from spreadlens.store import datasets, jobs, retention, schedules
from spreadlens.store.idempotency import Idempotency
from spreadlens.store.uploads import read_upload
from tests.support.bookkeeping import finish, queue_fit, queue_split
from tests.support.requests import INPUTS, with_spreads

EVERYTHING_IS_OLD = -1


def test_retention_keeps_what_is_still_needed(database, settings):
    spreads = read_upload(
        example_file(INPUTS["spreads"]["dataset"]).read_bytes(), ReadOptions(), ReadLimits()
    )
    for _ in range(6):
        datasets.add(database, "d", spreads, datasets.newest(database, "d"), Idempotency())

    def fit_on(version, **changes):
        return queue_fit(database, settings, **with_spreads(dataset=f"d@{version}"), **changes)

    replaced = finish(database, fit_on(1, name="desk"))
    finish(database, queue_split(database, settings, replaced))
    current = finish(database, fit_on(2, name="desk"))
    in_use = finish(database, fit_on(3))
    waiting = queue_split(database, settings, in_use)
    schedules.put(database, settings, "s", ScheduleRequest(cron="0 0 1 1 *", fit=with_spreads(dataset="d@4")))

    assert retention.sweep(database, days=1) == 0
    while retention.sweep(database, EVERYTHING_IS_OLD):
        pass
    assert {job.id for job in jobs.browse(database, jobs.JobFilter(), 100).rows} == {current, in_use, waiting}
    assert [dataset.version for dataset in datasets.browse(database, "d", 100, None).rows] == [6, 4, 3, 2]
    assert len(datasets.used_by(database, current)) == 3
