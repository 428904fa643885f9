"""Stored results as reports and comparisons. This runs in a child process, never in the gateway's own."""

from dataclasses import fields
from typing import Any

from schemas.registry import contract
from service.rendering import WRITERS
from spreadlens.analysis.compare import compare
from spreadlens.archive import unpack
from spreadlens.report.comparison import comparison_page
from spreadlens.report.guides import ModelGuide
from spreadlens.report.job import job_page


def report(job: dict[str, Any], result: dict[str, Any], archives: dict[str, bytes]) -> bytes:
    model = contract(job["model"])
    guide = ModelGuide(**{part.name: getattr(model, part.name) for part in fields(ModelGuide)})
    return job_page(
        job, result, {name: unpack(archive) for name, archive in archives.items()}, guide
    ).encode()


def comparison(jobs: list[dict[str, Any]], totals: list[bytes], format_: str) -> bytes:
    tables = {job["id"]: unpack(archive) for job, archive in zip(jobs, totals, strict=True)}
    rows = compare(tables, {job["id"]: job["model"] for job in jobs})
    return comparison_page(rows, jobs).encode() if format_ == "html" else WRITERS[format_](rows)
