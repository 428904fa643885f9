"""The database's side of a job: loading its input, and the provenance of its result."""

from dataclasses import dataclass

from spreadlens import __version__
from spreadlens.jobs.kinds import KINDS
from spreadlens.jobs.records import FinishedJob, JobInput
from spreadlens.schemas.responses import DatasetUsed, Job, Provenance
from spreadlens.store import datasets, fits, jobs, results
from spreadlens.store.database import Database


@dataclass(frozen=True)
class LoadedJob:
    """A job's input for the compute child, and the provenance to store with its result."""

    input: JobInput
    provenance: Provenance


def load_job(database: Database, job: Job) -> LoadedJob:
    """Everything that the compute child needs, since it cannot ask the database itself."""
    request, used = jobs.request_of(database, job.id), datasets.used_by(database, job.id)
    previous = fits.predecessor(database, job)
    fit_id, wanted = job.fit or previous, KINDS[job.kind].linked_tables
    fit = _finished(database, fit_id, wanted) if fit_id else None
    linked = {each: _finished(database, each, wanted) for each in jobs.linked_ids(database, job.id)}
    archives = {dataset.ref: datasets.archive(database, dataset) for dataset in used}
    provenance = Provenance(
        request=request,
        datasets=[DatasetUsed(**dataset.model_dump()) for dataset in used],
        seed=request["seed"],
        software_version=__version__,
        previous_fit=previous,
    )
    return LoadedJob(JobInput(job.kind, request, archives, fit, linked), provenance)


def _finished(database: Database, job_id: str, tables: tuple[str, ...]) -> FinishedJob:
    is_fit = jobs.get(database, job_id).kind == "fit"
    return FinishedJob(
        job_id,
        jobs.request_of(database, job_id),
        results.result(database, job_id).model_dump(mode="json"),
        results.estimate(database, job_id) if is_fit else b"",
        results.tables(database, job_id, tables),
    )
