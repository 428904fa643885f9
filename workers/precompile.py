"""Compiles a model's kernels, by running its examples with no service around them."""

from spreadlens.examples import example_file
from spreadlens.intake.reading import ReadLimits, ReadOptions
from spreadlens.jobs.checks import parse_fit
from spreadlens.jobs.compute import compute
from spreadlens.jobs.records import FinishedFit, JobInput
from spreadlens.schemas.registry import contract
from spreadlens.store.admission import dataset_refs
from spreadlens.store.uploads import read_upload

_LEAST_EFFORT = {"starts": 4, "draws": 100}
"""Enough to reach every kernel that a full search would. The estimates are thrown away."""


def precompile(model: str) -> None:
    examples = {kind: dict(request) for kind, request in contract(model).examples.items()}
    options = parse_fit(examples["fit"]).options
    least = {name: value for name, value in _LEAST_EFFORT.items() if hasattr(options, name)}
    examples["fit"]["options"] = examples["fit"].get("options", {}) | least
    files = {ref: example_file(ref) for ref in dataset_refs(examples)}
    datasets = {
        ref: read_upload(file.read_bytes(), ReadOptions(), ReadLimits()).archive
        for ref, file in files.items()
        if file
    }
    done = compute(JobInput("fit", examples["fit"], datasets))
    fit = FinishedFit("example", examples["fit"], done.result, done.estimate or b"")
    compute(JobInput("decompose", examples["decompose"], datasets, fit))
    compute(JobInput("stress", examples["stress"], datasets, fit))
