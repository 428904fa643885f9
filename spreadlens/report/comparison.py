"""The page that shows where several splits agree and where they do not."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from spreadlens.report.blocks import Banner, Cell, Check, Page, Plot, Plots, Section, Site, Text, Tone
from spreadlens.report.colours import NEUTRAL, RISKS
from spreadlens.report.grids import grid, share_bar, text_table
from spreadlens.report.plots import Trace, draw
from spreadlens.report.related import SHORT_ID
from spreadlens.report.render import render
from spreadlens.report.selection import featured, left_out, named, rows_of, spreads_of
from spreadlens.report.verdict import badge, trusted
from spreadlens.report.words import bp, counted, day, heading, joined, per_cent, spread_name

AGREE_SHARE = 0.10
AGREE_BP = 1.0
"""Jobs agree on a figure when its range across them is within this, or within that share of the spread."""

_RISKS = ("credit", "liquidity")
_MOST_SPREADS = 4
_FEWEST_DATES = 3

Json = Mapping[str, Any]


def comparison_page(rows: pd.DataFrame, jobs: Sequence[Json], site: Site | None = None) -> str:
    """One self-contained HTML page, from the rows of `analysis.compare` and the API's jobs."""
    labels = _labels(jobs)
    rows = rows.assign(own_series=rows["series"], series=rows["spread"], label=rows["job"].map(labels))
    rows = rows.drop(columns="spread").astype({"label": pd.CategoricalDtype(list(labels.values()))})
    places = _places(rows)
    sections = [
        _agreement(rows, places),
        _over_time(rows),
        _averages(rows, "the common"),
        _jobs(rows, jobs, labels, site),
    ]
    facts = [
        f"{day(rows['date'].min())} to {day(rows['date'].max())}",
        counted(rows["date"].nunique(), "common date"),
    ]
    verdict = _banner(places, [labels[job["id"]] for job in jobs if not trusted(job)])
    return render(Page("Comparison", joined(labels.values()), facts, verdict, sections, site))


def apart_page(
    totals: Mapping[str, pd.DataFrame], jobs: Sequence[Json], why: str, site: Site | None = None
) -> str:
    """For splits with no date and tenor in common: each one's own, side by side. `totals` are by job id."""
    labels = _labels(jobs)
    rows = pd.concat(
        [table.astype({"series": str, "tenor": str}).assign(job=job) for job, table in totals.items()],
        ignore_index=True,
    ).dropna(subset="model_bp")
    rows = rows.assign(own_series=rows["series"], label=rows["job"].map(labels))
    plots = [
        draw(
            f"{label}: {spread_name(*spread)}",
            "bp",
            [Trace(heading(risk), rows_of(own, spread)[f"{risk}_bp"], RISKS[risk]) for risk in _RISKS],
        )
        for label, own in rows.groupby("label", sort=False)
        for spread in featured(own, 2)
    ]
    sections = [
        _averages(rows, "each job's own"),
        Section("Over time", [Plots(plots)]),
        _jobs(rows, jobs, labels, site),
    ]
    for job, label in labels.items():
        why = why.replace(job, label)
    verdict = Banner(
        "caution", "These splits are of different dates or tenors, so each is shown over its own", (), [[why]]
    )
    return render(Page("Comparison", joined(labels.values()), [], verdict, sections, site))


def _labels(jobs: Sequence[Json]) -> dict[str, str]:
    """A job goes by its model. Where that comes twice it adds its name, or else its kind and id."""

    def label(job: Json) -> str:
        alike = [other["name"] for other in jobs if other["model"] == job["model"]]
        if len(alike) == 1:
            return str(job["model"])
        own = (
            job["name"]
            if job["name"] and alike.count(job["name"]) == 1
            else f"{job['kind']} {job['id'][:SHORT_ID]}"
        )
        return f"{job['model']} ({own})"

    return {job["id"]: label(job) for job in jobs}


def _places(rows: pd.DataFrame) -> pd.DataFrame:
    """For each date and spread: the range across the jobs, and whether it is small enough to be agreement."""
    rows = rows.assign(size=rows["credit_bp"].abs() + rows["liquidity_bp"].abs())
    groups = rows.groupby(["series", "tenor", "date"], sort=False)
    places = groups[["credit_gap_bp", "liquidity_gap_bp"]].first()
    room = np.maximum(AGREE_BP, AGREE_SHARE * groups["size"].mean())
    quoted_gap = groups["observed_bp"].max() - groups["observed_bp"].min()
    return places.assign(
        agree=places.max(axis=1) <= room, quoted_gap_bp=quoted_gap, other_quotes=quoted_gap > room
    )


def _banner(places: pd.DataFrame, untrusted: list[str]) -> Banner:
    share = places["agree"].mean()
    checks = [
        Check(
            risk.capitalize(),
            "quiet",
            f"The jobs are {bp(places[f'{risk}_gap_bp'].mean())} apart on average.",
        )
        for risk in _RISKS
    ]
    warnings = [
        [f"Do not rely on {label}: its fit is not converged or not identified."] for label in untrusted
    ]
    if places["other_quotes"].mean() > 0.5:
        apart = bp(places["quoted_gap_bp"].mean())
        warnings.append([f"These jobs do not split the same spread: their market quotes are {apart} apart."])
    extent = "agree" if share >= 0.8 else "partly agree" if share >= 0.4 else "disagree"
    headline = f"The splits {extent}: they are close on {per_cent(100 * share)} of dates and tenors"
    tone: Tone = "bad" if untrusted else "good" if extent == "agree" and not warnings else "caution"
    return Banner(tone, headline, checks, warnings)


def _agreement(rows: pd.DataFrame, places: pd.DataFrame) -> Section:
    cells = places.groupby(["series", "tenor"], sort=False)
    table = cells[["credit_gap_bp", "liquidity_gap_bp"]].mean()
    table["widest_on"] = cells.apply(lambda gaps: gaps[table.columns].max(axis=1).idxmax()[-1])
    for risk in _RISKS:
        table[f"{risk}_correlation"] = rows.groupby(["series", "tenor"]).apply(_weakest_correlation, risk)
    table["close"] = [
        Cell(f"{per_cent(100 * share)} of dates", tone="good" if share >= 0.8 else "caution")
        for share in cells["agree"].mean()
    ]
    how = (
        f"The jobs are close on a date when credit and liquidity each differ by at most {AGREE_SHARE:.0%} "
        f"of the two together, or by {AGREE_BP:g} bp. A gap is the mean range across the jobs. A correlation "
        "near 1 says that they tell the same story over time, even at different levels; with more than two "
        "jobs it is the weakest pair's. Models define credit differently, so a gap measures model risk, and "
        "need not be an error."
    )
    return Section("Where they agree", [Text(how), grid(named(table.reset_index()), "By spread")])


def _weakest_correlation(rows: pd.DataFrame, risk: str) -> float:
    paths = rows.pivot(index="date", columns="job", values=f"{risk}_bp")
    return float(paths.corr(min_periods=_FEWEST_DATES).to_numpy().min())


def _over_time(rows: pd.DataFrame) -> Section:
    spreads = featured(rows, _MOST_SPREADS)
    plots = [
        _paths(f"{spread_name(*spread)}: {risk}", rows_of(rows, spread), risk)
        for spread in spreads
        for risk in _RISKS
    ]
    note = left_out(len(spreads), len(spreads_of(rows)), "compare")
    how = "Each line is one job. Shading, where a job has it, is its own 95% interval."
    return Section("Over time", [Text(how), Plots(plots, note)])


def _paths(title: str, rows: pd.DataFrame, risk: str) -> Plot:
    traces = [
        Trace(
            label,
            path[f"{risk}_bp"],
            NEUTRAL[place % len(NEUTRAL)],
            "dashed" if place >= len(NEUTRAL) else "line",
            (path[f"{risk}_low_bp"], path[f"{risk}_high_bp"]),
        )
        for place, (label, path) in enumerate(rows.groupby("label", observed=True))
    ]
    return draw(title, "bp", traces)


def _averages(rows: pd.DataFrame, whose: str) -> Section:
    parts = ["observed_bp", "model_bp", "credit_bp", "liquidity_bp", "other_bp"]
    means = rows.groupby(["series", "tenor", "label"], observed=True, sort=False)[parts].mean().reset_index()
    table = named(means).assign(
        bar=[Cell(bar=share_bar(row, RISKS.values())) for row in means[parts[2:]].to_numpy()]
    )
    headings = {"label": "Job", "observed_bp": "Market (bp)", "bar": "Shares"}
    return Section("On average", [grid(table, f"The mean split over {whose} dates", headings=headings)])


def _jobs(rows: pd.DataFrame, jobs: Sequence[Json], labels: Mapping[str, str], site: Site | None) -> Section:
    def described(job: Json) -> Iterator[str | Cell]:
        yield from (labels[job["id"]], job["kind"], badge(job))
        yield ", ".join(rows["own_series"][rows["job"] == job["id"]].unique())
        yield site.link(job["id"], f"/jobs/{job['id']}") if site else job["id"]

    headings = ["Job", "Kind", "Verdict", "Series compared", "Report"]
    return Section("The jobs", [text_table(headings, [list(described(job)) for job in jobs])])
