"""The database's side of a job: gathering its order, and the provenance of its result."""

from dataclasses import dataclass

from schemas.responses import DatasetUsed, Job, Provenance
from spreadlens import __version__
from store import datasets, fits, jobs, results
from store.database import Database
from workers.orders import EarlierFit, Order


@dataclass(frozen=True)
class Paperwork:
    order: Order
    provenance: Provenance


def gather(database: Database, job: Job) -> Paperwork:
    """Everything that the compute child needs, since it cannot ask the database itself."""
    request, used = jobs.request_of(database, job.id), datasets.used_by(database, job.id)
    previous = fits.predecessor(database, job)
    earlier = None
    if fit_id := job.fit or previous:
        earlier = EarlierFit(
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
    return Paperwork(Order(job.kind, request, archives, earlier), provenance)
