"""Output for a terminal. Users' text is never read as markup or as control codes."""

import json
import re
from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import TYPE_CHECKING, Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

if TYPE_CHECKING:
    from spreadlens.client import Dataset, Job

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")
_UNBOUNDED = 10_000


def plain(value: object, style: str = "") -> Text:
    """Any value as literal text. Nothing is a dash, and a time is local, to the minute."""
    if isinstance(value, Text):
        return value
    if isinstance(value, datetime):
        value = f"{value.astimezone():%Y-%m-%d %H:%M %Z}"
    return Text(_CONTROL.sub("?", "-" if value is None else str(value)), style)


def say(*parts: object) -> None:
    Console(soft_wrap=True).print(*map(plain, parts))


def complain(message: str) -> None:
    Console(stderr=True, soft_wrap=True).print(plain("Error:", "bold red"), plain(message))


def print_json(value: Any) -> None:
    from pydantic_core import to_jsonable_python

    print(json.dumps(to_jsonable_python(value), indent=2))


def print_table(
    headings: Sequence[str],
    rows: Iterable[Sequence[object]],
    title: str = "",
    figures_from: int | None = None,
) -> None:
    """Columns from `figures_from` on are set to the right. In a pipe, no line is wrapped or cut."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for place, heading in enumerate(headings):
        figure = figures_from is not None and place >= figures_from
        table.add_column(
            heading, justify="right" if figure else "left", no_wrap=heading == "Id", overflow="fold"
        )
    for row in rows:
        table.add_row(*map(plain, row))
    if title:
        say(plain(f"\n{title}", "bold"))
    (Console() if Console().is_terminal else Console(width=_UNBOUNDED)).print(table)


def standing(job: "Job") -> Text:
    """A job's verdict once it has one, and its status until then."""
    if job.status == "running":
        return plain(f"running, {job.progress.fraction:.0%}")
    if job.status != "succeeded":
        return plain(job.status, "red" if job.status == "failed" else "dim")
    verdicts = job.verdicts or {"converged": job.converged, "identified": job.identified}
    if failed := [f"not {name}" for name, passed in verdicts.items() if not passed]:
        return plain(", ".join(failed).replace("_", " "), "bold red")
    *first, last = (name.replace("_", " ") for name in verdicts)
    return plain(f"{', '.join(first)} and {last}" if first else last, "green")


def announce(as_json: bool, record: Any, *words: object) -> None:
    """What a command did: the record for a program, or the words for a person."""
    if as_json:
        print_json(record)
    else:
        say(*words)


def print_dataset(dataset: "Dataset", *, notes: bool = True) -> None:
    span = f", {dataset.start} to {dataset.end}" if dataset.start else ""
    say(f"Dataset {dataset.ref}: {dataset.rows:,} rows{span}")
    for note in dataset.notes if notes else ():
        say(plain(f"  {note}", "dim"))
