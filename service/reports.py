"""Stored results as reports and comparisons. This runs in a child process, never in the gateway's own."""

from typing import Any

from spreadlens.analysis.compare import compare
from spreadlens.archive import unpack
from spreadlens.report.comparison import comparison_page
from spreadlens.report.job import job_page
from spreadlens.schemas.registry import contract
from spreadlens.service.rendering import WRITERS


def report(job: dict[str, Any], result: dict[str, Any], archives: dict[str, bytes]) -> bytes:
    tables = {name: unpack(archive) for name, archive in archives.items()}
    return job_page(job, result, tables, None if job["kind"] == "risk" else contract(job["model"])).encode()


def comparison(jobs: list[dict[str, Any]], totals: list[bytes], format_: str) -> bytes:
    tables = {job["id"]: unpack(archive) for job, archive in zip(jobs, totals, strict=True)}
    rows = compare(tables, {job["id"]: job["model"] for job in jobs})
    return comparison_page(rows, jobs).encode() if format_ == "html" else WRITERS[format_](rows)
