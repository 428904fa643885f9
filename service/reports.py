"""Stored results as reports and comparisons. This runs in a child process, never in the gateway's own."""

from typing import Any

from spreadlens.analysis.compare import compare
from spreadlens.archive import unpack
from spreadlens.errors import InputError
from spreadlens.report.blocks import Site
from spreadlens.report.comparison import apart_page, comparison_page
from spreadlens.report.dataset import dataset_page
from spreadlens.report.job import job_page
from spreadlens.schemas.registry import contract
from spreadlens.service.rendering import WRITERS

Json = dict[str, Any]


def report(job: Json, result: Json, archives: dict[str, bytes], site: Site | None = None) -> bytes:
    tables = {name: unpack(archive) for name, archive in archives.items()}
    return job_page(
        job, result, tables, None if job["kind"] == "risk" else contract(job["model"]), site
    ).encode()


def comparison(jobs: list[Json], totals: list[bytes], format_: str, site: Site | None = None) -> bytes:
    tables = {job["id"]: unpack(archive) for job, archive in zip(jobs, totals, strict=True)}
    try:
        rows = compare(tables, {job["id"]: job["model"] for job in jobs})
    except InputError as nothing_common:
        if format_ != "html":
            raise
        return apart_page(tables, jobs, str(nothing_common), site).encode()
    return comparison_page(rows, jobs, site).encode() if format_ == "html" else WRITERS[format_](rows)


def dataset(described: Json, archive: bytes, site: Site) -> bytes:
    return dataset_page(described, unpack(archive), site).encode()
