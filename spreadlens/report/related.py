"""Where a reader may go from a job."""

from collections.abc import Iterator, Mapping
from typing import Any

from spreadlens.report.blocks import Cell, Site

SHORT_ID = 8
"""The pages show this much of an id, and the service takes that much for the whole."""


def related_links(job: Mapping[str, Any], site: Site) -> Iterator[Cell]:
    """Its fit, its name's history, its schedule, the jobs before it, and a comparison."""
    if job["fit"]:
        yield site.link("Its fit", f"/jobs/{job['fit']}")
    if job["kind"] == "fit":
        yield site.link("Jobs that use this fit", f"/jobs?fit={job['id']}")
    if job["name"]:
        yield site.link(f"Fits named {job['name']}", f"/fits/{job['name']}")
    if job["schedule"]:
        yield site.link(f"Schedule {job['schedule']}", f"/schedules/{job['schedule']}")
    yield site.link("Older jobs like this", f"/jobs?kind={job['kind']}&model={job['model']}")
    if job["kind"] in ("fit", "decompose") and job["status"] == "succeeded":
        yield site.link("Compare with another split", f"/compare?job={job['id']}")
