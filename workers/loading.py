"""The database's side of a job: loading its input, and the provenance of its result."""

from dataclasses import dataclass

from spreadlens import __version__
from spreadlens.jobs.records import FinishedFit, JobInput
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
    earlier = None
    if fit_id := job.fit or previous:
        earlier = FinishedFit(
            fit_id,
            jobs.request_of(database, fit_id),
            results.result(database, fit_id).model_dump(mode="json"),
            results.estimate(database, fit_id),
            results.table(database, fit_id, "totals") if previous else None,
        )
    archives = {dataset.ref: datasets.archive(database, dataset) for dataset in used}
    provenance = Provenance(
        request=request,
        datasets=[DatasetUsed(**dataset.model_dump()) for dataset in used],
        seed=request["seed"],
        software_version=__version__,
        previous_fit=previous,
    )
    return LoadedJob(JobInput(job.kind, request, archives, earlier), provenance)
