"""Where the table lies among a file's titles, headers and footnotes."""

from dataclasses import dataclass

import numpy as np

from spreadlens.errors import InputError
from spreadlens.intake.files.anchors import Flags, column_of_dates, head_kinds, row_of_dates
from spreadlens.intake.files.books import book_header, positions
from spreadlens.intake.files.footnotes import note_left_out, without_footnotes
from spreadlens.intake.files.grid import Cells, Grid, as_text
from spreadlens.intake.files.headers import read_labels
from spreadlens.intake.files.kinds import Kind, Kinds
from spreadlens.intake.files.options import Reading
from spreadlens.intake.files.snapshots import read_snapshots
from spreadlens.intake.names import names_dates


@dataclass(frozen=True)
class Layout:
    """A table's columns of data, with their labels. A column that the file does not name has `""`."""

    labels: list[str]
    columns: list[Cells]
    anchor: int | None
    """The column of dates by which the rows were found."""


def find_table(grid: Grid, reading: Reading) -> Layout:
    """The table in `grid`, with its dates running down. Notes what was left out."""
    grid = grid.without_blank_rows()
    if not grid.height:
        raise InputError("The file is empty.")
    grid = read_snapshots([("", grid)], reading) or grid
    kinds = head_kinds(grid, reading)
    if book := book_header(grid, kinds, reading):
        return _book(grid, kinds, *book, reading)
    if across := row_of_dates(grid, kinds, reading):
        grid = _turned(grid, *across, reading)
        kinds = head_kinds(grid, reading)
    anchor, dated = column_of_dates(grid, kinds, reading)
    start = _first_undated(kinds) if anchor is None else _first_dated(grid, kinds, anchor, dated)
    above, body = grid.rows(slice(start)), grid.rows(slice(start, None))
    if anchor is None:
        used = numeric = np.asarray(body.codes.any(axis=0))
    else:
        used = np.asarray(kinds[start:][dated[start:]].any(axis=0) | body.codes[len(kinds) :].any(axis=0))
        numeric = np.asarray((kinds[dated] == Kind.NUMBER).any(axis=0))
    labels = read_labels(above, kinds[:start], used, numeric, anchor, reading)
    if anchor is not None:
        body = without_footnotes(body, above, labels, anchor, numeric, reading)
    return Layout(labels, [body.column(place) for place in range(body.width)], anchor)


def _book(grid: Grid, kinds: Kinds, header: int, anchor: int, reading: Reading) -> Layout:
    above = grid.rows(slice(header + 1))
    body = positions(grid.rows(slice(header + 1, None)), list(map(as_text, grid.row(header))), reading)
    used = np.asarray(body.codes.any(axis=0))
    labels = read_labels(above, kinds[: header + 1], used, used, anchor, reading)
    return Layout(labels, [body.column(place) for place in range(body.width)], anchor)


def _turned(grid: Grid, row: int, dated: Flags, reading: Reading) -> Grid:
    """From `row` down, without the footnotes that do not reach under any date."""
    reading.note("The dates run across, so the table was turned.")
    kept = grid.codes[:, dated].any(axis=1) & (np.arange(grid.height) >= row)
    note_left_out(grid.rows(~kept), reading)
    return grid.rows(kept).turned().without_blank_rows()


def _first_dated(grid: Grid, kinds: Kinds, anchor: int, dated: Flags) -> int:
    """The first row of data. A date in a title is not one, and a row with a faulty date is."""
    beside = np.delete(kinds, anchor, axis=1)
    numeric = (beside[dated] == Kind.NUMBER).any(axis=0)
    numbers = (beside[:, numeric] == Kind.NUMBER).any(axis=1)
    labelled = ~dated & ~numbers & (2 * (beside[:, numeric] == Kind.TEXT).sum(axis=1) > numeric.sum())
    corner = [as_text(cell) for cell in grid.values[grid.codes[: len(kinds), anchor]]]
    start = int(np.argmax(dated))
    for row in np.flatnonzero(~dated[: np.flatnonzero(dated)[-1]]).tolist():
        repeated = any(grid.row(row) == grid.row(earlier) for earlier in range(start))
        first_header = (
            names_dates(corner[row]) and not (repeated or labelled[:start].any()) and dated[:row].sum() <= 3
        )
        under_titles = labelled[row] and not (numbers & dated)[start:row].any()
        if row > start and (first_header or under_titles):
            start = int(row + np.argmax(dated[row:]))
    worded = (beside[dated] == Kind.TEXT).all(axis=0)
    while start and numbers[start - 1] and labelled[: start - 1].any():
        row = start - 1
        alike = worded.any() and (beside[row, worded] == Kind.TEXT).all() and not names_dates(corner[row])
        if not (alike or kinds[row, anchor] <= Kind.MISSING or corner[row][0].isdigit()):
            break
        start = row
    return start


def _first_undated(kinds: Kinds) -> int:
    """With no dates to go by: the first row that holds a number, under a full row of names."""
    filled = np.count_nonzero(kinds, axis=1)
    numbers = (kinds == Kind.NUMBER).any(axis=1)
    names = ~numbers & (filled >= max(2, np.median(filled)))
    starts = np.flatnonzero(numbers & (np.cumsum(names) > 0))
    if not starts.size:
        raise InputError(
            "The file has no rows of dates or numbers under a header. Send one row of column names, then "
            "one row for each date, bond or trade. If the dates are unusual, set `date_format`."
        )
    return int(starts[0])
