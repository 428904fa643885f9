"""A job's result, printed and saved."""

import json
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from textwrap import shorten
from typing import TYPE_CHECKING, Any

from rich.text import Text

from spreadlens.cli.printing import plain, print_table, say, standing
from spreadlens.cli.risk import print_risk

if TYPE_CHECKING:
    from spreadlens.client import Client, Job, Result

MOST_ROWS = 20
_WARNINGS_OF_A_KIND = 3
_LONGEST_WARNING = 420
_BAR_WIDTH = 16

Row = Mapping[str, Any]


def print_verdict(jobs: Sequence["Job"], results: Sequence["Result"]) -> None:
    """The verdict, and each warning of these results once."""
    job, error = jobs[0], results[0].diagnostics.get("rmse_bp")
    closeness = [] if error is None else [f"(typical error {error:.1f} bp)"]
    subject = "book's VaR" if job.kind == "risk" else f"{job.model} fit"
    say(plain(f"\nThe {subject} is", "bold"), standing(job), *closeness)
    for other in jobs[1:]:
        if other.verdicts != job.verdicts:
            subject = "The book's VaR" if other.kind == "risk" else f"Its {other.kind} job"
            say(plain(f"{subject} is", "bold"), standing(other))
    if not all(each.trusted for each in jobs):
        say(plain("Do not rely on these figures.", "bold red"))
    seen: Counter[str] = Counter()
    for warning in dict.fromkeys(warning for result in results for warning in result.warnings):
        seen[warning.code] += 1
        if seen[warning.code] <= _WARNINGS_OF_A_KIND:
            say(
                plain(f"  {warning.code}:", "yellow"),
                shorten(warning.message, _LONGEST_WARNING, placeholder=" ... (more in the report)"),
            )
    for code, count in seen.items():
        if count > _WARNINGS_OF_A_KIND:
            say(plain(f"  {code}:", "yellow"), f"and {count - _WARNINGS_OF_A_KIND} more in the report")


def print_figures(job: "Job", result: "Result") -> None:
    """The headline figures of a job."""
    summary = result.summary
    if job.kind == "decompose" and not any(row["liquidity_bp"] or row["other_bp"] for row in summary["mean"]):
        rows = [
            [_name(row), row["component"], _bp(row["mean_bp"]), _bp(row["latest_bp"])]
            for row in summary["components"]
        ]
        title = f"The split, all of it credit, {summary['start']} to {summary['end']} (bp)"
        _print_some(["Spread", "Component", "Mean", "Latest"], rows, title, 2)
    elif job.kind == "decompose":
        _print_split(f"Mean split, {summary['start']} to {summary['end']} (bp)", summary["mean"])
        _print_split(f"Latest split, {summary['end']} (bp)", summary["latest"])
    if revisions := summary.get("revisions"):
        moves = ("change_bp", "data_bp", "parameters_bp")
        rows = [
            [_name(row), row["risk"], *(_bp(row[move], "+") for move in moves)] for row in revisions["latest"]
        ]
        title = f"Change since the previous fit, {revisions['previous_end']} to {revisions['end']} (bp)"
        _print_some(["Spread", "Risk", "Change", "From data", "From parameters"], rows, title, 2)
    if job.kind == "validate":
        words = {True: "passed", False: "FAILED", None: "does not apply"}
        _print_some(
            ["Check", "Result"], [[name, words[ok]] for name, ok in summary["checks"].items()], "Checks", 2
        )
    if job.kind == "risk":
        print_risk(summary)
    if job.kind == "stress":
        rows = [
            [row["portfolio"], row["scenario"], f"{row['return_pct']:+z.2f}%"] for row in summary["worst"]
        ]
        _print_some(["Portfolio", "Scenario", "Return"], rows, f"Worst instant effect, {summary['date']}", 2)


def save(client: "Client", job: "Job", result: "Result", folder: Path, tables: bool) -> Path:
    """Write `<kind>.html` and return its path. With `tables`, also `<kind>.json` and `<kind>/<table>.csv`."""
    folder.mkdir(parents=True, exist_ok=True)
    if tables:
        forget(folder, job.kind)
        (folder / job.kind).mkdir(exist_ok=True)
        for name in result.tables:
            _table_path(folder, job.kind, name).write_bytes(client.table_file(job, name))
        record = json.dumps({"id": job.id, **asdict(result)}, indent=2)
        (folder / f"{job.kind}.json").write_text(record, encoding="utf-8")
    client.report(job, report := folder / f"{job.kind}.html")
    return report


def forget(folder: Path, kind: str) -> None:
    """Remove the files that `save` wrote there before, so that none is taken for a new result."""
    record = folder / f"{kind}.json"
    with suppress(FileNotFoundError, ValueError, KeyError, TypeError):
        tables = [_table_path(folder, kind, name) for name in json.loads(record.read_bytes())["tables"]]
        for path in (*tables, folder / f"{kind}.html", record):
            path.unlink(missing_ok=True)


def _table_path(folder: Path, kind: str, name: str) -> Path:
    return folder / kind / f"{Path(name).name}.csv"


def _print_split(title: str, parts: Sequence[Row]) -> None:
    risks = ["credit", "liquidity", *(["other"] if any(row["other_bp"] for row in parts) else [])]
    rows = [[_name(row), *(_bp(row[f"{part}_bp"]) for part in ("model", *risks)), _bar(row)] for row in parts]
    _print_some(["Spread", "Total", *map(str.capitalize, risks), "Credit share"], rows, title, 1)


def _print_some(headings: list[str], rows: Sequence[Sequence[object]], title: str, figures_from: int) -> None:
    print_table(headings, rows[:MOST_ROWS], title, figures_from)
    if len(rows) > MOST_ROWS:
        say(plain(f"and {len(rows) - MOST_ROWS} more in the report", "dim"))


def _name(row: Row) -> str:
    return f"{row['series']} {row['tenor']}".strip()


def _bp(value: float | None, sign: str = "") -> str | None:
    return None if value is None else f"{value:{sign}z,.1f}"


def _bar(row: Row) -> Text | None:
    """Credit, then liquidity. There is none where a negative part makes shares meaningless."""
    shares = [row["credit_share"], row["liquidity_share"]]
    if None in shares or min(shares) < 0 or sum(shares) > 1.001:
        return None
    credit, both = round(_BAR_WIDTH * shares[0]), round(_BAR_WIDTH * sum(shares))
    rest = "." * (_BAR_WIDTH - both)
    return Text.assemble(
        f"{shares[0]:.0%} ", ("#" * credit, "#e2711d"), ("=" * (both - credit), "#2b8cca"), rest
    )
