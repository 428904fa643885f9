"""Checks and runs one job in this process, through the same steps as the service."""

import hashlib
import uuid
import warnings
from collections.abc import Mapping
from copy import deepcopy
from dataclasses import replace
from datetime import UTC, datetime
from functools import cache
from typing import Any

import scipy.linalg  # noqa: F401  (its BLAS must be loaded before it can be limited)
from pydantic import ValidationError
from threadpoolctl import threadpool_limits

from spreadlens import __version__
from spreadlens.archive import unpack
from spreadlens.client.errors import UntrustedFitWarning
from spreadlens.errors import InputError
from spreadlens.jobs.compute import compute
from spreadlens.jobs.kinds import KINDS, Document, Settled
from spreadlens.jobs.records import FinishedJob, JobInput
from spreadlens.jobs.references import dataset_holders
from spreadlens.library.datasets import Datasets
from spreadlens.library.results import Record, Result
from spreadlens.models.registry import data_of
from spreadlens.progress import Progress, silent
from spreadlens.schemas.errors import detail_of, field_error, with_field
from spreadlens.schemas.requests import Kind


def run(
    kind: Kind,
    request: Mapping[str, Any],
    progress: Progress | None = None,
    previous: Result | None = None,
    datasets: Mapping[str, bytes] | None = None,
) -> Record:
    """Run a job. Raises `InputError` in the words of the service's refusal.

    Args:
        kind: Which job.
        request: The API's request, with `data` for `dataset`, and results in place of earlier jobs' ids.
        progress: Called with the fraction done and the stage.
        previous: For a fit, one to start from.
        datasets: Archives that the request may name, by `name@version`.
    """
    earlier: dict[str, Record] = {}
    document = _by_id(request, earlier)
    fit = previous.record if previous else earlier.get(str(document.get("fit")))
    known = Datasets({**(fit.datasets if fit else {}), **(datasets or {})})
    earlier = {key: each if each is fit else _sharing(each, known) for key, each in earlier.items()}
    names = {
        at: held["dataset"].partition("@")[0] for at, held in dataset_holders(fit.request if fit else {})
    }
    try:
        settled = _settled(kind, known.named(document, names), earlier, known)
        if previous and previous.model != settled.model:
            raise InputError(f"That is a fit of {previous.model}, not {settled.model}.", field="previous")
        used = {ref: known[ref] for ref in sorted(settled.datasets)}
        linked = {key: _finished(record) for key, record in earlier.items() if record is not fit}
        with threadpool_limits(1):  # as in a worker, so that sums are taken in the same order
            job = JobInput(kind, settled.document, used, _finished(fit) if fit else None, linked)
            output = compute(job, progress or silent)
    except InputError as error:
        raise type(error)(with_field(error), field=error.field) from None
    described = {
        "id": uuid.uuid4().hex,
        "kind": kind,
        "model": settled.model,
        "name": settled.document.get("name"),
        "fit": settled.document.get("fit"),
        "finished_at": datetime.now(UTC).isoformat(),
    }
    provenance = _provenance(settled.document, used, previous)
    tables = output.tables | ({"parameters": fit.tables["parameters"]} if fit and kind == "decompose" else {})
    return Record(described, output.result | {"provenance": provenance}, tables, output.estimate or b"", used)


def warn_if_untrusted(result: Result) -> None:
    """Warn, as the client does, at the line of the user's own call."""
    if not result.trusted:
        reasons = " ".join(each.message for each in result.warnings if each.code.startswith("not_"))
        warnings.warn(f"Do not rely on this {result.kind}. {reasons}", UntrustedFitWarning, stacklevel=3)


def _by_id(node: Any, found: dict[str, Record]) -> Any:
    """A request with each result in it replaced by its id, and gathered in `found`."""
    if isinstance(node, Result):
        found[node.record.job["id"]] = node.record
        return node.record.job["id"]
    if isinstance(node, Mapping):
        return {key: _by_id(item, found) for key, item in node.items()}
    return [_by_id(item, found) for item in node] if isinstance(node, list | tuple) else node


def _sharing(record: Record, known: Datasets) -> Record:
    """With its datasets among `known`. Two fits may each have given their own the same name."""
    request = deepcopy(record.request)
    for _, holder in dataset_holders(request):
        if (ref := holder["dataset"]) in record.datasets:
            holder["dataset"] = known.keep(ref.partition("@")[0], record.datasets[ref])
    provenance = record.result["provenance"] | {"request": request}
    return replace(record, result=record.result | {"provenance": provenance})


def _settled(kind: Kind, document: Document, earlier: Mapping[str, Record], datasets: Datasets) -> Settled:
    terms = KINDS[kind]
    schema = data_of(str(document.get("model"))).contract.fit if kind == "fit" else terms.request
    try:
        request = schema.model_validate(document)
    except ValidationError as error:
        faults = [field_error({**each, "loc": ("body", *each["loc"])}) for each in error.errors()]
        raise InputError(detail_of(faults), field=faults[0].field) from None
    if request.webhook:
        raise InputError("Only a service calls webhooks. Leave it out.", field="webhook")
    document = request.model_dump(mode="json", exclude={"webhook"})
    for link in terms.links(document):
        if (record := earlier.get(link.holder[link.kind])) is None or record.job["kind"] != link.kind:
            raise InputError(f"Give the result of a {link.kind} here, not a name or an id.", field=link.field)
    requests = {key: record.request for key, record in earlier.items()}
    return terms.settle(document, requests, cache(lambda ref: unpack(datasets[ref])))


def _finished(record: Record) -> FinishedJob:
    return FinishedJob(record.job["id"], record.request, record.result, record.estimate, record.tables)


def _provenance(request: Document, datasets: Mapping[str, bytes], previous: Result | None) -> Document:
    used = [
        {"name": name, "version": int(version), "sha256": hashlib.sha256(archive).hexdigest()}
        for ref, archive in datasets.items()
        for name, _, version in [ref.partition("@")]
    ]
    return {
        "request": request,
        "datasets": used,
        "seed": request["seed"],
        "software_version": __version__,
        "previous_fit": previous and previous.record.job["id"],
    }
