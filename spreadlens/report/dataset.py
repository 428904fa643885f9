"""A dataset's page: what was read from a file, drawn, so that a misreading shows."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from spreadlens.intake.columns import is_time_series
from spreadlens.report.blocks import Page, Plots, Section, Site, Text
from spreadlens.report.colours import line_styles
from spreadlens.report.grids import grid, text_table
from spreadlens.report.plots import Trace, draw
from spreadlens.report.render import render
from spreadlens.report.selection import MOST_PLOTS, spaced
from spreadlens.report.words import counted, day, moment, number

_SHOWN_ROWS = 10
_MOST_LINES = 6
_MOST_COLUMNS = 12


def dataset_page(dataset: Mapping[str, Any], table: pd.DataFrame, site: Site) -> str:
    """`dataset` is as the API gives it, and `table` holds its rows."""
    ref = f"{dataset['name']}@{dataset['version']}"
    facts = [counted(dataset["rows"], "row"), f"uploaded {moment(dataset['created_at'])}"]
    if dataset["start"]:
        facts.insert(1, f"{dataset['start']} to {dataset['end']}")
    notes = [Text(note) for note in dataset["notes"]] or [
        Text("It needed no guesses, and nothing was left out.")
    ]
    sections = [*_series(dataset, table), Section("How the file was read", notes), _rows(table)]
    related = [
        site.link("Download as read (CSV)", f"/v1/datasets/{ref}/rows?format=csv"),
        site.link("All versions", f"/datasets?name={dataset['name']}"),
    ]
    return render(Page("Dataset", ref, facts, None, sections, site, related, downloads=False))


def _series(dataset: Mapping[str, Any], table: pd.DataFrame) -> Iterator[Section]:
    if not is_time_series(table):
        return
    history = table.set_index("date").select_dtypes("number").dropna(axis=1, how="all")
    meanings = pd.DataFrame([each for each in dataset["series"] if each["column"] in history])
    if meanings.empty:
        return
    curves, plots = list(meanings.groupby("series", sort=False)), []
    for series, columns in spaced(curves, MOST_PLOTS):
        shown = spaced(columns.sort_values("years")["column"].tolist(), _MOST_LINES)
        styles = line_styles([str(place) for place, _ in enumerate(shown)])
        traces = [
            Trace(label, history[label].dropna(), *style) for label, style in zip(shown, styles, strict=True)
        ]
        plots.append(draw(str(series), "", traces))
    note = f"{len(plots)} of {len(curves)} series are drawn." if len(plots) < len(curves) else ""
    rows = [
        [each["column"], each["series"], each["tenor"] or "none", *_extent(history[each["column"]].dropna())]
        for each in dataset["series"]
        if each["column"] in history
    ]
    headings = ["Column", "Series", "Tenor", "Values", "Dates", "Range"]
    how = Text("In the file's own units. Check the tenors: a misread one can still fit well.")
    yield Section("What was read", [how, Plots(plots, note), text_table(headings, rows, "Columns")])


def _extent(values: pd.Series) -> list[str]:
    dates = f"{day(values.index[0])} to {day(values.index[-1])}"
    return [f"{len(values):,}", dates, f"{number(values.min())} to {number(values.max())}"]


def _rows(table: pd.DataFrame) -> Section:
    """A history's last rows, or the first of any other table. Labels are the user's own."""
    newest = is_time_series(table)
    rows = (table.tail if newest else table.head)(_SHOWN_ROWS).iloc[:, :_MOST_COLUMNS]
    note = f"The first {_MOST_COLUMNS} of {table.shape[1]} columns." if table.shape[1] > _MOST_COLUMNS else ""
    places = [f"column{place}" for place in range(rows.shape[1])]
    shown = grid(rows.set_axis(places, axis=1), "", note, dict(zip(places, map(str, rows), strict=True)))
    return Section("The last rows" if newest else "The first rows", [shown])
