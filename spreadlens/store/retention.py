"""Deleting what has grown old, and never what is still needed."""

from contextlib import suppress

from sqlalchemy import delete, exists, select

from spreadlens.jobs.references import dataset_refs
from spreadlens.store import audit
from spreadlens.store import datasets as stored_datasets
from spreadlens.store.clock import now
from spreadlens.store.database import Database
from spreadlens.store.errors import RaceError
from spreadlens.store.jobs import delete_finished
from spreadlens.store.tables import (
    batches,
    current_fits,
    datasets,
    job_datasets,
    job_links,
    jobs,
    schedule_runs,
    schedules,
    webhooks,
)

_AT_ONCE = 200


def sweep(database: Database, days: float) -> int:
    """Delete a batch of jobs and dataset versions older than `days`. Returns how many went.

    Kept whatever their age: unfinished jobs, current fits, jobs that a kept job uses, jobs whose webhook is
    still owed, each dataset's newest version, and versions that a kept job or a schedule names.
    """
    cutoff = now(-days * 86_400)
    follower, newer = jobs.alias(), datasets.alias()
    old_jobs = select(jobs.c.id).where(
        jobs.c.finished_at < cutoff,
        ~exists().where(current_fits.c.job_id == jobs.c.id),
        ~exists().where(follower.c.fit_id == jobs.c.id),
        ~exists().where(job_links.c.linked_id == jobs.c.id),
        ~exists().where(webhooks.c.job_id == jobs.c.id, webhooks.c.state == "pending"),
    )
    old_versions = select(datasets.c.id).where(
        datasets.c.created_at < cutoff,
        datasets.c.id.not_in(_named_by_schedules(database)),
        exists().where(newer.c.name == datasets.c.name, newer.c.version > datasets.c.version),
        ~exists().where(job_datasets.c.dataset_id == datasets.c.id),
    )
    gone = 0
    for remove, old in ((delete_finished, old_jobs), (stored_datasets.delete_versions, old_versions)):
        # If one has come into use this moment its foreign key refuses, and the next sweep leaves it out.
        with suppress(RaceError), audit.acting("system:retention"), database.write() as connection:
            gone += remove(connection, connection.scalars(old.limit(_AT_ONCE)).all())
    with database.write() as connection:
        connection.execute(delete(schedule_runs).where(schedule_runs.c.fired_at < cutoff))
        connection.execute(delete(batches).where(batches.c.created_at < cutoff))
    return gone


def _named_by_schedules(database: Database) -> list[str]:
    with database.read() as connection:
        refs = dataset_refs(list(connection.scalars(select(schedules.c.definition))))
    return [found.id for ref in refs if (found := stored_datasets.find(database, ref))]
