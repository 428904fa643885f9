"""The pages of named fits."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from fastapi import APIRouter
from fastapi.responses import HTMLResponse

from spreadlens.report.blocks import Block, Cell, Links, Section, Site, Text
from spreadlens.report.grids import text_table
from spreadlens.report.words import MISSING
from spreadlens.schemas.responses import UNFINISHED, Job, NamedFit, Result
from spreadlens.service.gateway import GatewayDep, NameInPath
from spreadlens.service.pages.layout import SiteDep, job_link, jobs_table, show, standing
from spreadlens.store import fits, results
from spreadlens.store.database import Database

router = APIRouter()


@dataclass(frozen=True)
class FitStanding:
    """A name's current fit with its result, and its newest."""

    name: str
    current: Job | None
    result: Result | None
    newest: Job

    @classmethod
    def of(cls, database: Database, fit: NamedFit) -> Self:
        current = next((job for job in fit.jobs if job.id == fit.current), None)
        return cls(fit.name, current, results.result(database, current.id) if current else None, fit.jobs[0])

    @property
    def passed_over(self) -> Job | None:
        """The newest fit, if it has ended badly."""
        ended = self.newest.status not in (*UNFINISHED, "cancelled") and self.newest != self.current
        return self.newest if ended and standing(self.newest).tone == "bad" else None


def fits_table(site: Site, named: Sequence[FitStanding]) -> Block:
    """Each name's current fit, the date on which its data end, and its warnings."""
    rows: list[list[str | Cell]] = []
    for fit in named:
        row: list[str | Cell] = [site.link(fit.name, f"/fits/{fit.name}"), (fit.current or fit.newest).model]
        if fit.current and fit.result:
            codes = ", ".join(dict.fromkeys(warning.code for warning in fit.result.warnings))
            warned = Cell(codes.replace("_", " "), tone="caution") if codes else "none"
            row += [job_link(site, fit.current.id), standing(fit.current), fit.result.summary["end"], warned]
        else:
            row += ["none", MISSING, MISSING, MISSING]
        rows.append([*row, "" if fit.newest == fit.current else standing(fit.newest)])
    headings = ["Name", "Model", "Current fit", "Verdict", "Data end", "Warnings", "Newer fit"]
    return text_table(headings, rows) if rows else Text("None yet. A fit with a `name` appears here.")


@router.get("/fits")
def fits_page(gateway: GatewayDep, site: SiteDep) -> HTMLResponse:
    named = [FitStanding.of(gateway.database, fit) for fit in fits.browse(gateway.database)]
    return show(site, "Named fits", [Section("Current fits", [fits_table(site, named)])])


@router.get("/fits/{name}")
def fit_page(gateway: GatewayDep, site: SiteDep, name: NameInPath) -> HTMLResponse:
    history = fits.get(gateway.database, name)
    fit = FitStanding.of(gateway.database, history)
    older = Links([site.link("All of them", f"/jobs?name={name}")], "More")
    sections = [
        Section("Current fit", [fits_table(site, [fit])]),
        Section(
            "Its warnings", [Text(warning.message) for warning in (fit.result.warnings if fit.result else ())]
        ),
        Section("History", [jobs_table(site, history.jobs), older]),
    ]
    return show(site, name, sections, kicker="Named fit")
