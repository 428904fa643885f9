"""The service's start page. It draws no plot, so the gateway can serve it without matplotlib."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from spreadlens.report.blocks import Block, Cell, Code, Page, Section, Text
from spreadlens.report.grids import text_table
from spreadlens.report.render import render
from spreadlens.report.verdict import badge
from spreadlens.report.words import MISSING, moment

Json = Mapping[str, Any]

_SHORT_ID = 8
_LINKS = [
    [Cell("API reference", href="docs"), Cell("Every route, with example requests that run as they stand.")],
    [Cell("Models", href="v1/models"), Cell("Each model's inputs, options and parameters, as JSON.")],
]


def start_page(jobs: Sequence[Json], fits: Sequence[Json], schedules: Sequence[Json], locked: bool) -> str:
    """Recent jobs, current fits and schedules, from the API's JSON. A `locked` page shows none of them."""
    sections = [_sign_in()] if locked else [_fits(fits), _schedules(schedules, jobs), _jobs(jobs)]
    links = Section("Reference", [text_table([], _LINKS)])
    return render(Page("Service", "Credit and liquidity in spreads", [], None, [*sections, links]))


def _sign_in() -> Section:
    rows = [
        [
            Cell("Sign in", href="login"),
            Cell("In a browser: leave the user name empty, and give the key as the password."),
        ]
    ]
    return Section(
        "This service needs a key",
        [
            text_table([], rows),
            Text("Programs send `Authorization: Bearer KEY`. Whoever runs the service makes a key with:"),
            Code("spreadlens keys create NAME --role read"),
        ],
    )


def _fits(fits: Sequence[Json]) -> Section:
    if not fits:
        return Section("Current fits", [Text("None yet. A fit with a `name` appears here.")])
    headings = ["Name", "Model", "Current fit", "Verdict", "Finished", "Newer fit"]
    return Section("Current fits", [text_table(headings, [list(_fit(fit)) for fit in fits])])


def _fit(fit: Json) -> Iterator[str | Cell]:
    jobs = {job["id"]: job for job in fit["jobs"]}
    current, newest = jobs.get(fit["current"]), jobs.get(next(iter(fit["history"]), None))
    yield fit["name"]
    yield (current or newest or {}).get("model", MISSING)
    if current:
        yield from (_link(current), badge(current), moment(current["finished_at"]))
    else:
        yield from ("none", MISSING, MISSING)
    yield badge(newest) if newest and newest is not current else ""


def _schedules(schedules: Sequence[Json], jobs: Sequence[Json]) -> Section:
    if not schedules:
        return Section("Schedules", [Text("None yet. `spreadlens schedules put` sets a nightly refit.")])
    known = {job["id"]: job for job in jobs}
    headings = ["Name", "Model", "When", "Next", "Last", "Its outcome"]
    return Section("Schedules", [text_table(headings, [list(_schedule(one, known)) for one in schedules])])


def _schedule(schedule: Json, jobs: Mapping[str, Json]) -> Iterator[str | Cell]:
    yield from (
        schedule["name"],
        (schedule["fit"] or {"model": "book"})["model"],
        f"{schedule['cron']} ({schedule['timezone']})",
    )
    yield moment(schedule["next_fire_at"])
    run = schedule["last_run"]
    yield moment(run["fired_at"]) if run else "never"
    if run and run["error"]:
        yield Cell(run["error"], tone="bad")
    else:
        badges = [badge(jobs[job]) for job in (run["jobs"].values() if run else ()) if job in jobs]
        yield next((cell for cell in badges if cell.tone != "good"), badges[0] if badges else "")


def _jobs(jobs: Sequence[Json]) -> Section:
    if not jobs:
        first = Text("None yet. To see one on simulated data, add this service's `--url` to:")
        return Section("Recent jobs", [first, Code("spreadlens demo")])
    rows = [
        [_link(job), job["kind"], job["model"], badge(job), moment(job["created_at"]), _remark(job)]
        for job in jobs
    ]
    blocks: list[Block] = [text_table(["Report", "Kind", "Model", "Verdict", "Submitted", ""], rows)]
    return Section("Recent jobs", blocks)


def _remark(job: Json) -> str:
    if job["error"]:
        return str(job["error"]["message"])
    if job["status"] == "running":
        return str(job["progress"]["stage"])
    return job["name"] or (f"of fit {job['fit'][:_SHORT_ID]}" if job["fit"] else "")


def _link(job: Json) -> Cell:
    href = f"v1/jobs/{job['id']}/report" if job["status"] == "succeeded" else None
    return Cell(job["id"][:_SHORT_ID], href=href)
