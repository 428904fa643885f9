"""A model's own tables, shown as its guides describe them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import pandas as pd

from spreadlens.report.blocks import Block, Plot, Plots, Section, Table, Text
from spreadlens.report.colours import FAINT, Styles, line_styles
from spreadlens.report.grids import MOST_ROWS, grid
from spreadlens.report.plots import Trace, draw
from spreadlens.report.render import LONG_TABLE
from spreadlens.report.selection import MOST_PLOTS, left_out, spaced
from spreadlens.report.words import day, heading, shown
from spreadlens.schemas.guides import Chart, TableGuide

MOST_NAMED = 6
MOST_FAINT = 30
_MOST_HISTORIES = 4
_SHORT = 40


def guided(name: str, table: pd.DataFrame, guide: TableGuide | None, styles: Styles | None = None) -> Section:
    """The table's caption, its chart and its rows. `styles` are those that the page has already given."""
    guide = guide or TableGuide(heading(name), "")
    blocks: list[Block] = [Text(guide.caption)] if guide.caption else []
    if table.empty:
        return Section(guide.title, [*blocks, Text("This job has no such rows.")])
    if guide.chart:
        blocks.append(_plots(name, table, guide.chart, styles or {}))
    return Section(guide.title, [*blocks, _rows(name, table, guide.chart)])


def _rows(name: str, table: pd.DataFrame, chart: Chart | None) -> Table:
    """A history is shown on its last date, and any other long table by its first rows."""
    headings = {}
    if chart and chart.scale != 1:
        scaled = table.columns.intersection([*chart.y, *(chart.band or ()), "low", "high", "std_error"])
        headings = {column: f"{heading(column)} ({chart.unit})" for column in scaled}
        table = table.assign(**(table[list(headings)] * chart.scale))
    table = table.dropna(axis=1, how="all")
    if "tenor" in table or "horizon" in table:
        table = table.drop(columns="years", errors="ignore")
    whole = f"The `{name}` table has all {len(table):,} rows."
    if "date" in table and len(table) > _SHORT:
        last = table["date"].max()
        return grid(table[table["date"] == last].drop(columns="date"), f"On {day(last)}", whole, headings)
    if len(table) > MOST_ROWS:
        return grid(table.head(_SHORT), "Its beginning", whole, headings)
    return grid(table, "In figures" if chart or len(table) > LONG_TABLE else "", headings=headings)


def _plots(name: str, table: pd.DataFrame, chart: Chart, given: Styles) -> Plots:
    panels = [("", table)]
    if chart.panel:
        groups = table.groupby(chart.panel, observed=True, sort=False)
        panels = [(_label([chart.panel], [value]), rows) for value, rows in groups]
    plots = [
        _plot(title, rows, chart, given)
        for title, rows in spaced(panels, _MOST_HISTORIES if chart.x == "date" else MOST_PLOTS)
    ]
    shaded = ""
    if chart.band and table[chart.band[0]].notna().any():
        low, high = chart.band
        shaded = f"The shading {'is a 95% interval' if 'low' in low else f'runs from `{low}` to `{high}`'}."
    return Plots(plots, f"{shaded} {left_out(len(plots), len(panels), name)}".strip())


def _plot(title: str, rows: pd.DataFrame, chart: Chart, given: Styles) -> Plot:
    lines = list(_lines(rows, chart))
    others: list[Trace] = []
    if len(lines) > MOST_NAMED:
        lines, others = _extremes(lines)
    labels = [line.label for line in lines]
    styles = [given[label] for label in labels] if set(labels) <= set(given) else line_styles(labels)
    lines = [
        replace(line, colour=colour, stroke=stroke)
        for line, (colour, stroke) in zip(lines, styles, strict=True)
    ]
    across = "" if rows[chart.x].dtype.kind == "M" else heading(chart.x)
    return draw(title, chart.unit, [*lines, *others], across=across)


def _lines(rows: pd.DataFrame, chart: Chart) -> Iterator[Trace]:
    groups = rows.groupby(list(chart.lines), observed=True, sort=False) if chart.lines else [((), rows)]
    ordered = rows[chart.x].dtype.kind in "Mfiu"
    for keys, group in groups:
        line = group.sort_values(chart.x) if ordered else group.astype({chart.x: str})
        line = line.set_index(chart.x)[[*chart.y, *(chart.band or ())]] * chart.scale
        for column in chart.y:
            names = [heading(column.removesuffix("_bp").removesuffix("_bp2"))] if len(chart.y) > 1 else []
            label = ", ".join([*names, _label(chart.lines, keys)]).strip(", ")
            band = (line[chart.band[0]], line[chart.band[1]]) if chart.band and column == chart.y[0] else None
            yield Trace(label, line[column], FAINT, "faint", band)


def _extremes(lines: list[Trace]) -> tuple[list[Trace], list[Trace]]:
    """The highest, middle and lowest lines by their means, and the rest as a background."""
    ranked = sorted(lines, key=lambda line: -line.values.mean())
    places = {0: "highest", len(ranked) // 2: "middle", len(ranked) - 1: "lowest"}
    picked = [
        replace(ranked[place], label=f"{ranked[place].label} ({word})") for place, word in places.items()
    ]
    rest = spaced([line for place, line in enumerate(ranked) if place not in places], MOST_FAINT)
    return picked, [replace(line, label="Others", band=None) for line in rest]


def _label(columns: Sequence[str], values: Sequence[object]) -> str:
    """A bare number or tenor gets its column's name: `Horizon 5`."""
    return ", ".join(
        value if isinstance(value, str) and not value[:1].isdigit() else f"{heading(column)} {shown(value)}"
        for column, value in zip(columns, values, strict=True)
    )
