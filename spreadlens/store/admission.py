"""From a request to a queued job: names become versions, and whatever can be checked is checked."""

from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from typing import Any

from sqlalchemy import Connection, func, insert, select

from spreadlens.errors import InputError
from spreadlens.examples import example_file
from spreadlens.intake.reading import ReadLimits, ReadOptions
from spreadlens.jobs.kinds import KINDS, Document, Link, Settled, kind_of
from spreadlens.jobs.references import dataset_holders, dataset_refs
from spreadlens.runtime.limits import Runner, run_here
from spreadlens.schemas.requests import Kind, Request
from spreadlens.schemas.responses import Dataset, Job
from spreadlens.schemas.settings import Settings
from spreadlens.store import audit, datasets, fits, jobs, promotion, tables
from spreadlens.store.clock import now
from spreadlens.store.database import Database, new_id
from spreadlens.store.errors import ConflictError, NotFoundError, QueueFullError, RaceError
from spreadlens.store.idempotency import Idempotency
from spreadlens.store.uploads import read_upload


@dataclass(frozen=True)
class Draft:
    """A job that has passed its checks, and is not yet stored."""

    id: str
    kind: Kind
    model: str
    name: str | None
    fit_id: str | None
    webhook_url: str | None
    request: dict[str, Any]
    dataset_ids: frozenset[str]
    linked_ids: frozenset[str]
    """The jobs that it builds on, besides its own fit."""
    repeats: str | None = None
    """The named fit whose resolved request this is."""


class Admission:
    """Checks the requests of one submission or firing. They all see the same version of each dataset.

    Whatever reads the data is left to `run`, which in a service is a child process.
    """

    def __init__(self, database: Database, settings: Settings, run: Runner) -> None:
        self._database, self._settings, self._run = database, settings, run
        self._found: dict[str, Dataset] = {}
        self._archives: dict[str, bytes] = {}
        self._fits: dict[str, Draft] = {}

    def draft(self, request: Request) -> Draft:
        """Check a request. It may name a fit that was drafted here before it, by its id or its name."""
        kind, document, earlier = kind_of(request), self.pinned(request), {}
        for link in KINDS[kind].links(document):
            link.holder[link.kind], its_request = self._linked(link)
            earlier[link.holder[link.kind]] = its_request
        limits = self.archives([document, *earlier.values()]), self._settings.max_estimated_seconds
        settled = self._run("spreadlens.jobs.submission:check", kind, document, earlier, *limits)
        draft = self.draft_of(kind, settled, request.webhook, frozenset(earlier))
        if kind == "fit":
            self._fits |= {draft.id: draft, draft.name or draft.id: draft}
        return replace(draft, repeats=promotion.repeated_by(self._database, request)) if draft.name else draft

    def draft_of(
        self, kind: Kind, settled: Settled, webhook: str | None, earlier: frozenset[str] = frozenset()
    ) -> Draft:
        """The job for a request that has passed its checks. It builds on the jobs with the `earlier` ids."""
        document = settled.document
        name, fit_id = document.get("name") if kind == "fit" else None, document.get("fit")
        used = frozenset(self._dataset(ref).id for ref in settled.datasets)
        return Draft(
            new_id(), kind, settled.model, name, fit_id, webhook, document, used, earlier - {fit_id}, None
        )

    def pinned(self, request: Request, within: str = "") -> Document:
        """The request as JSON, with each dataset named by its version. `within` is its own field."""
        document = request.model_dump(mode="json", exclude={"webhook"})
        for path, holder in dataset_holders(document, within):
            try:
                holder["dataset"] = self._dataset(holder["dataset"]).ref
            except NotFoundError as error:
                raise InputError(str(error), field=f"{path}.dataset") from None
        return document

    def archives(self, documents: Any) -> dict[str, bytes]:
        """The stored tables that pinned requests name."""
        for ref in (refs := dataset_refs(documents)) - self._archives.keys():
            self._archives[ref] = datasets.archive(self._database, self._dataset(ref))
        return {ref: self._archives[ref] for ref in refs}

    def _linked(self, link: Link) -> tuple[str, Document]:
        """The id and the request of the job that a link names."""
        ref = link.holder[link.kind]
        if link.kind == "fit" and ref in self._fits:
            return self._fits[ref].id, self._fits[ref].request
        try:
            job = fits.resolve(self._database, ref) if link.kind == "fit" else jobs.get(self._database, ref)
        except (InputError, NotFoundError) as error:
            raise InputError(str(error), field=link.field) from None
        if job.kind != link.kind or job.status in ("failed", "cancelled"):
            message = (
                f"Job {job.id} is a {job.kind} whose status is '{job.status}'. Name a {link.kind}'s result."
            )
            raise InputError(message, field=link.field)
        return job.id, jobs.request_of(self._database, job.id)

    def _dataset(self, ref: str) -> Dataset:
        if ref not in self._found:
            _load_example(self._database, ref)
            self._found[ref] = datasets.get(self._database, ref)
        return self._found[ref]


def submit(
    database: Database,
    settings: Settings,
    request: Request,
    idempotency: Idempotency,
    run: Runner = run_here,
) -> Job:
    """Queue a job. Once this returns, the job will reach a final state."""
    if earlier := idempotency.earlier(database, tables.jobs):
        return jobs.get(database, earlier)
    require_room(database, settings)
    if request.webhook:
        settings.check_webhook(request.webhook)
    draft = Admission(database, settings, run).draft(request)
    try:
        with database.write() as connection:
            return enqueue(connection, draft, idempotency)
    except RaceError:
        if earlier := idempotency.earlier(database, tables.jobs):
            return jobs.get(database, earlier)
        raise ConflictError("A dataset or fit that this job needs has just been deleted.") from None


def require_room(database: Database, settings: Settings, jobs: int = 1) -> None:
    database.require_space()
    with database.read() as connection:
        queued = connection.execute(select(func.count()).where(tables.jobs.c.status == "queued")).scalar_one()
    if queued + jobs > settings.max_queued_jobs:
        limit = settings.max_queued_jobs
        raise QueueFullError(
            f"{queued:,} jobs are already waiting, and the limit is {limit:,}. Try again later."
        )


def enqueue(
    connection: Connection, draft: Draft, idempotency: Idempotency, schedule: str | None = None
) -> Job:
    """Insert a draft as a queued job."""
    values = {name: value for name, value in vars(draft).items() if not name.endswith("_ids")}
    fresh = {"status": "queued", "fraction": 0.0, "stage": "queued", "attempts": 0, "crashes": 0}
    statement = insert(tables.jobs).values(created_at=now()).returning(*jobs.STATUS.selected_columns)
    row = connection.execute(
        statement,
        {**values, **fresh, **asdict(idempotency), "schedule": schedule, "submitted_by": audit.actor()},
    ).one()
    links = [{"job_id": draft.id, "dataset_id": dataset_id} for dataset_id in sorted(draft.dataset_ids)]
    connection.execute(insert(tables.job_datasets), links)
    for linked_id in sorted(draft.linked_ids):
        connection.execute(insert(tables.job_links), {"job_id": draft.id, "linked_id": linked_id})
    detail = {"kind": draft.kind, "model": draft.model, "name": draft.name, "fit": draft.fit_id}
    audit.record(connection, "job.submit", draft.id, **detail)
    return jobs.describe(row)


def _load_example(database: Database, name: str) -> None:
    """A simulated dataset loads itself on first use, so that the example requests work as they stand."""
    if (file := example_file(name)) and not datasets.find(database, name):
        with suppress(RaceError), audit.acting("system:examples"):
            datasets.add(
                database,
                name,
                read_upload(file.read_bytes(), ReadOptions(), ReadLimits()),
                None,
                Idempotency(),
            )
