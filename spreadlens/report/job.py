"""The report of a fit, or of a job that uses one."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from spreadlens.report import changes, estimates, recent, refit, risk, split, stress, validation
from spreadlens.report.blocks import Code, Links, Page, Section, Site, Text
from spreadlens.report.grids import text_table
from spreadlens.report.guided import guided
from spreadlens.report.related import related_links
from spreadlens.report.render import render
from spreadlens.report.verdict import banner
from spreadlens.report.words import PERIODS, counted, day, heading, meaning_of, moment, shown
from spreadlens.schemas.guides import ModelGuide

Json = Mapping[str, Any]
Tables = Mapping[str, pd.DataFrame]

_KINDS = {
    "fit": "Fit",
    "decompose": "Credit and liquidity split",
    "stress": "Stress test",
    "validate": "Validation",
}
_SHARED_TABLES = {
    *("parameters", "states", "fitted", "revisions", "components", "totals"),
    *("events", "regressions", "unit_roots", "impact", "portfolio", "tail", "adverse_scenarios"),
    *("checks", "alternatives", "fitted_split", "backtest"),
}
_SHOWN_ELSEWHERE = {
    *("model", "start", "end", "dates", "frequency", "mean", "latest", "components", "revisions"),
    *("date", "horizon_days", "paths", "worst", "converged", "identified", "validated", "checks"),
}
_SHARED_DIAGNOSTICS = {
    "log_likelihood": "Higher is better, but only among fits of the same model to the same data.",
    "rmse_bp": "The typical gap between the market and the model (root mean square).",
}
_LONGEST_VALUE = 600
_LONGEST_REQUEST = 20_000


def job_page(
    job: Json, result: Json, tables: Tables, guide: ModelGuide | None, site: Site | None = None
) -> str:
    """One self-contained HTML page. `job` and `result` are as the API gives them. A risk job has no guide.

    Shown within a `site`, it also links to its fit, to other jobs, and to its whole tables.
    """
    page = (
        _model_page(job, result, tables, guide)
        if guide
        else risk.risk_page(result, tables, _provenance(job, result))
    )
    if site:
        files = [
            site.link(name, f"/v1/jobs/{job['id']}/tables/{name}?format=csv") for name in result["tables"]
        ]
        whole = Section("Downloads", [Text("Each whole table, unrounded, as CSV."), Links(files, "Tables")])
        related = [*related_links(job, site), site.link("Save this report", f"/jobs/{job['id']}/report.html")]
        page = replace(page, sections=[*page.sections, whole], site=site, related=related)
    return render(page)


def _model_page(job: Json, result: Json, tables: Tables, guide: ModelGuide) -> Page:
    request, styles = result["provenance"]["request"], None
    if job["kind"] == "stress":
        body, styles = (
            stress.sections(tables, result["summary"], request),
            stress.scenario_styles(tables, request),
        )
    elif job["kind"] == "validate":
        body = validation.sections(tables)
    else:
        body = _split_sections(result, tables, guide)
    sections = [
        *body,
        *(
            guided(name, tables[name], guide.tables.get(name), styles)
            for name in tables
            if name not in _SHARED_TABLES
        ),
    ]
    if "parameters" in tables:
        sections.append(
            estimates.parameters(tables["parameters"], guide.parameters, folded=job["kind"] != "fit")
        )
    sections += [
        _diagnostics(result, guide),
        Section("About the model", [Text(guide.description), Text(f"Source: {guide.paper}")]),
        _provenance(job, result),
    ]
    verdict = banner(job["kind"], result["diagnostics"], result["warnings"])
    return Page(_KINDS[job["kind"]], guide.title, list(_facts(job, result)), verdict, sections)


def _facts(job: Json, result: Json) -> Iterator[str]:
    summary = result["summary"]
    yield f"model {job['model']}"
    if job["name"]:
        yield f"fit {job['name']}"
    if job["kind"] == "stress":
        yield f"market of {day(summary['date'])}"
    else:
        yield f"{day(summary['start'])} to {day(summary['end'])}"
        yield counted(summary["dates"], PERIODS[summary["frequency"]])
    if summary.get("benchmark"):
        yield f"spreads over {summary['benchmark']}"
    if any(dataset["name"].startswith("simulated-") for dataset in result["provenance"]["datasets"]):
        yield "simulated data"


def _split_sections(result: Json, tables: Tables, guide: ModelGuide) -> Iterator[Section]:
    parts = split.Split.of(tables["totals"], tables.get("components"))
    marks = changes.event_marks(tables["events"]) if "events" in tables else {}
    yield split.over_time(parts, guide.components, marks)
    yield from recent.changes(tables["totals"])
    if "revisions" in tables:
        yield from refit.revisions(tables["revisions"])
    yield from split.uncertainty(parts)
    yield split.by_tenor(parts)
    if "fitted" in tables:
        yield estimates.closeness(tables["fitted"], "fitted")
    else:
        yield estimates.closeness(tables["totals"].rename(columns={"model_bp": "fitted_bp"}), "totals")
    if "events" in tables:
        yield changes.events(tables["events"], result["summary"]["frequency"])
    if "regressions" in tables:
        yield from changes.explained(tables["regressions"], tables["unit_roots"])
    if "states" in tables:
        yield estimates.states(tables["states"])


def _diagnostics(result: Json, guide: ModelGuide) -> Section:
    meanings = {**_SHARED_DIAGNOSTICS, **guide.diagnostics}
    rows = [
        [heading(name), _cut(shown(value, name), _LONGEST_VALUE), meaning_of(name, meanings)]
        for name, value in {**result["summary"], **result["diagnostics"]}.items()
        if name not in _SHOWN_ELSEWHERE and value is not None
    ]
    return Section("Diagnostics", [text_table(["Figure", "Value", "Meaning"], rows)] if rows else [])


def _provenance(job: Json, result: Json) -> Section:
    provenance = result["provenance"]
    earlier = {"Its fit": job["fit"], "Previous fit": provenance.get("previous_fit")}
    rows = [
        ["Job", f"{job['id']}, finished {moment(job['finished_at'])}" if job["finished_at"] else job["id"]],
        *([label, other] for label, other in earlier.items() if other),
        *(
            ["Dataset", f"{dataset['name']}@{dataset['version']}, SHA-256 {dataset['sha256'][:16]}…"]
            for dataset in provenance["datasets"]
        ),
        ["Seed", str(provenance["seed"])],
        ["Software", f"spreadlens {provenance['software_version']}"],
        ["Tables", ", ".join(result["tables"])],
    ]
    request = _cut(json.dumps(provenance["request"], indent=2, ensure_ascii=False), _LONGEST_REQUEST)
    how = "The same request, data and seed give the same numbers. Tables are at `/v1/jobs/ID/tables/NAME`."
    return Section("Provenance", [Text(how), text_table([], rows), Code(request, "The request")])


def _cut(text: str, longest: int) -> str:
    return text if len(text) <= longest else f"{text[:longest]}… (the job's result has the rest)"
