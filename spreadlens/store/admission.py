"""From a request to a queued job: names become versions, and whatever can be checked is checked."""

import re
from contextlib import suppress
from dataclasses import asdict, dataclass
from typing import Any

import pandas as pd
from sqlalchemy import Connection, func, insert, select

from spreadlens.archive import unpack
from spreadlens.errors import InputError
from spreadlens.examples import example_file
from spreadlens.intake.reading import ReadLimits, ReadOptions
from spreadlens.jobs.checks import (
    parse_fit,
    plan_split,
    plan_stress,
    prepare_fit,
    prepare_follow_up,
    prepare_sample,
    require_covered,
)
from spreadlens.models.registry import data_of
from spreadlens.schemas.base import REF_PATTERN
from spreadlens.schemas.requests import DecomposeRequest, FitRequest, Kind, Request, StressRequest
from spreadlens.schemas.responses import Dataset, Job
from spreadlens.schemas.settings import Settings
from spreadlens.store import datasets, fits, jobs, tables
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


class Admission:
    """Checks the requests of one submission or firing. They all see the same version of each dataset."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._found: dict[str, Dataset] = {}
        self._tables: dict[str, pd.DataFrame] = {}

    def fit(self, request: FitRequest) -> Draft:
        pinned = parse_fit(self._pinned(request, "inputs"))
        settled = prepare_fit(pinned, self._table).request.model_dump(mode="json", exclude={"webhook"})
        used = frozenset(self._dataset(ref).id for ref in dataset_refs(settled["inputs"]))
        return Draft(new_id(), "fit", request.model, request.name, None, request.webhook, settled, used)

    def follow_up(self, request: DecomposeRequest | StressRequest, fit_id: str, fit: dict[str, Any]) -> Draft:
        """`fit` is the resolved request of the fit with that id."""
        document = {**self._pinned(request, "inputs", "explain"), "fit": fit_id}
        kind: Kind = "decompose" if isinstance(request, DecomposeRequest) else "stress"
        if kind == "decompose":
            split = DecomposeRequest.model_validate(document)
            data = prepare_follow_up(split, fit, self._table)
            options = plan_split(split, data).options
        else:
            stress = StressRequest.model_validate(document)
            data = prepare_follow_up(stress, fit, self._table)
            options = plan_stress(stress, data)[1]
        if request.inputs or request.end:
            fitted = prepare_sample(parse_fit(fit), self._table)
            data_of(fitted.request.model).check_newer(fitted.sample, data.sample)
            if request.inputs:
                require_covered(fitted.scope, data.scope)
        document["options"] = options.model_dump(mode="json")
        refs = dataset_refs([data.request.inputs.model_dump(), document.get("explain")])
        used = frozenset(self._dataset(ref).id for ref in refs)
        return Draft(new_id(), kind, data.request.model, None, fit_id, request.webhook, document, used)

    def _pinned(self, request: Request, *parts: str) -> dict[str, Any]:
        """The request as JSON, with each dataset in `parts` named by its version."""
        document = request.model_dump(mode="json", exclude={"webhook"})
        for part in parts:
            for path, holder in _dataset_holders(document.get(part), part):
                try:
                    holder["dataset"] = self._dataset(holder["dataset"]).ref
                except NotFoundError as error:
                    raise InputError(str(error), field=f"{path}.dataset") from None
        return document

    def _dataset(self, ref: str) -> Dataset:
        if ref not in self._found:
            _load_example(self._database, ref)
            self._found[ref] = datasets.get(self._database, ref)
        return self._found[ref]

    def _table(self, ref: str) -> pd.DataFrame:
        if ref not in self._tables:
            self._tables[ref] = unpack(datasets.archive(self._database, self._dataset(ref)))
        return self._tables[ref]


def submit(
    database: Database,
    settings: Settings,
    request: FitRequest | DecomposeRequest | StressRequest,
    idempotency: Idempotency,
) -> Job:
    """Queue a job. Once this returns, the job will reach a final state."""
    if earlier := idempotency.earlier(database, tables.jobs):
        return jobs.get(database, earlier)
    require_room(database, settings)
    if request.webhook:
        settings.check_webhook(request.webhook)
    admission = Admission(database)
    if isinstance(request, FitRequest):
        draft = admission.fit(request)
    else:
        fit = fits.resolve(database, request.fit)
        draft = admission.follow_up(request, fit.id, jobs.request_of(database, fit.id))
    try:
        with database.write() as connection:
            return enqueue(connection, draft, idempotency)
    except RaceError:
        if earlier := idempotency.earlier(database, tables.jobs):
            return jobs.get(database, earlier)
        raise ConflictError("A dataset or fit that this job needs has just been deleted.") from None


def require_room(database: Database, settings: Settings) -> None:
    with database.read() as connection:
        queued = connection.execute(select(func.count()).where(tables.jobs.c.status == "queued")).scalar_one()
    if queued >= settings.max_queued_jobs:
        raise QueueFullError(f"{queued:,} jobs are already waiting, which is the limit. Try again later.")


def enqueue(
    connection: Connection, draft: Draft, idempotency: Idempotency, schedule: str | None = None
) -> Job:
    """Insert a draft as a queued job."""
    values = {name: value for name, value in vars(draft).items() if name != "dataset_ids"}
    fresh = {"status": "queued", "fraction": 0.0, "stage": "queued", "attempts": 0, "crashes": 0}
    statement = insert(tables.jobs).values(created_at=now()).returning(*jobs.STATUS.selected_columns)
    row = connection.execute(
        statement, {**values, **fresh, **asdict(idempotency), "schedule": schedule}
    ).one()
    links = [{"job_id": draft.id, "dataset_id": dataset_id} for dataset_id in sorted(draft.dataset_ids)]
    connection.execute(insert(tables.job_datasets), links)
    return jobs.describe(row)


def dataset_refs(document: Any) -> set[str]:
    """Every dataset that a request's JSON names."""
    return {holder["dataset"] for _, holder in _dataset_holders(document, "")}


def _dataset_holders(node: Any, path: str) -> list[tuple[str, dict[str, Any]]]:
    """Each input object under `node`, with its path. A user's own column may be called `dataset`."""
    children = enumerate(node) if isinstance(node, list) else node.items() if isinstance(node, dict) else ()
    below = [
        found
        for key, child in children
        if key != "columns"
        for found in _dataset_holders(child, f"{path}.{key}")
    ]
    is_input = isinstance(node, dict) and re.fullmatch(REF_PATTERN, str(node.get("dataset") or ""))
    return [(path, node), *below] if is_input and isinstance(node["dataset"], str) else below


def _load_example(database: Database, name: str) -> None:
    """A simulated dataset loads itself on first use, so that the example requests work as they stand."""
    if (file := example_file(name)) and not datasets.find(database, name):
        with suppress(RaceError):
            datasets.add(
                database, name, read_upload(file.read_bytes(), ReadOptions(), ReadLimits()), 1, Idempotency()
            )
