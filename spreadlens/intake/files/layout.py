"""Where the table lies among a file's titles, headers and footnotes, and which way its dates run."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from spreadlens.errors import InputError
from spreadlens.intake.files.grid import Cell, Grid, as_text, shown
from spreadlens.intake.files.headers import read_labels
from spreadlens.intake.files.kinds import Kind, Kinds, kind_of, kinds_of
from spreadlens.intake.files.options import MARGIN_ROWS, Reading, counted
from spreadlens.intake.files.spellings import formatted, numbered
from spreadlens.intake.names import names_dates, record_name

Flags = NDArray[np.bool_]

_SUMMARY = re.compile(
    r"(?:grand |sub-?)?(?:totals?|sum|summe|gesamt|average|avg|mean|median|min|max|minimum|maximum|count"
    r"|highest|lowest|std\.? ?dev)\b[ :]*(?:\(.*\))?",
    re.IGNORECASE,
)
_HEAD_CELLS = 20_000


@dataclass(frozen=True)
class Layout:
    """A table's rows of data, under one label a column. A column that the file does not name has `""`."""

    labels: list[str]
    body: Grid
    anchor: int | None
    """The column of dates by which the rows were found."""


def find_table(grid: Grid, reading: Reading) -> Layout:
    """The table in `grid`, with its dates running down. Notes what was left out."""
    grid = grid.without_blank_rows()
    if not grid.height:
        raise InputError("The file is empty.")
    kinds = _head_kinds(grid, reading)
    if (across := _row_of_dates(grid, kinds, reading)) is not None:
        reading.note("The dates run across, so the table was turned.")
        grid = _turned(grid, across, reading)
        kinds = _head_kinds(grid, reading)
    anchor, dated = _column_of_dates(grid, kinds, reading)
    start = _first_undated(kinds) if anchor is None else _first_dated(grid, kinds, anchor, dated)
    used = grid.codes[start:].any(axis=0) if anchor is None else grid.codes[: len(kinds)][dated].any(axis=0)
    labels = read_labels(grid.rows(slice(start)), kinds[:start], used, anchor, reading)
    body = grid.rows(slice(start, None))
    if anchor is not None:
        numeric = (kinds[dated] == Kind.NUMBER).any(axis=0)
        body = _without_asides(body, labels, anchor, numeric, reading)
    return Layout(labels, body, anchor)


def dated_rows(grid: Grid, reading: Reading) -> int:
    """About how many dates run down or across the top of `grid` with numbers beside them."""
    grid = grid.without_blank_rows()
    if not grid.height:
        return 0
    kinds = _head_kinds(grid, reading)
    if (across := _row_of_dates(grid, kinds, reading)) is not None:
        return int(np.count_nonzero(kinds[across]))
    dated = _column_of_dates(grid, kinds, reading)[1]
    return int((dated & np.isin(kinds, (Kind.NUMBER, Kind.MISSING)).any(axis=1)).sum())


def _head_kinds(grid: Grid, reading: Reading) -> Kinds:
    rows = min(max(_HEAD_CELLS // grid.width, 40), MARGIN_ROWS)
    return kinds_of(grid.rows(slice(rows)), reading.options.date_format)


def _numbered_dates(cells: list[Cell], kinds: Kinds, reading: Reading, *, first: bool) -> Flags:
    """Bare numbers that are dates: they follow a label that says so, or run one way in the first line."""
    flags = np.zeros(len(cells), dtype=bool)
    named = [i for i in np.flatnonzero(kinds == Kind.TEXT) if names_dates(as_text(cells[i]))]
    if not named and not first:
        return flags
    places = np.flatnonzero(kinds == Kind.NUMBER)
    places = places[places > named[0]] if named else places
    pattern = reading.options.date_format
    texts = [as_text(cells[place]) for place in places]
    found = [(pattern and formatted(text, pattern)) or numbered(text) for text in texts]
    flags[places] = [bool(one) for one in found]
    if named or pattern:
        return flags & (2 * flags.sum() > len(places))
    days = [one.day("ymd", 0) for one in found if one]
    steps = np.diff([day.toordinal() for day in days if day])
    regular = len(steps) and (abs(steps.sum()) == abs(steps).sum()) and np.median(abs(steps)) <= 31
    return flags & bool(regular and len(steps) + 1 > 0.8 * len(places))


def _column_of_dates(grid: Grid, kinds: Kinds, reading: Reading) -> tuple[int | None, Flags]:
    """The column with the most dates, and which of the top rows have one there."""
    dated = kinds == Kind.DATE
    first = int(np.argmax(kinds.any(axis=0)))
    for column in np.flatnonzero((kinds == Kind.NUMBER).any(axis=0)):
        cells = list(grid.values[grid.codes[: len(kinds), column]])
        unrivalled = column == first and dated.sum() < 3
        dated[:, column] |= _numbered_dates(cells, kinds[:, column], reading, first=bool(unrivalled))
    counts = dated.sum(axis=0)
    for column in np.flatnonzero(counts):  # a trade with no settlement date is still a trade
        texts = grid.values[grid.codes[: len(kinds), column]][kinds[:, column] == Kind.TEXT]
        named = any(record_name(text) == "date" for text in texts[:50])
        if named and 2 * counts[column] > counts.max():
            return int(column), dated[:, column]
    best = int(np.argmax(counts))
    return (best if counts[best] else None), dated[:, best]


def _row_of_dates(grid: Grid, kinds: Kinds, reading: Reading) -> int | None:
    """A row of dates with numbers under them, that is longer than any column of dates."""
    down = int(_column_of_dates(grid, kinds, reading)[1].sum())
    wide = int(np.argmax(np.count_nonzero(kinds, axis=1) > np.count_nonzero(kinds, axis=1).max() / 2))
    for row in range(min(len(kinds) - 1, 50)):
        dated = kinds[row] == Kind.DATE
        if row == wide and not dated.any() and down < 2:
            dated = _numbered_dates(grid.row(row), kinds[row], reading, first=True)
        first, count = int(np.argmax(dated)), int(dated.sum())
        if not count or not first or count < down or ((kinds[row] == Kind.NUMBER) & ~dated)[first:].any():
            continue
        below = kinds[row + 1 :, dated]
        mostly = 2 * count > np.count_nonzero(kinds[row, first:])
        if mostly and (below == Kind.NUMBER).sum() > (below >= Kind.DATE).sum() and (count > 1 or down < 2):
            if count > 1 or not (below >= Kind.DATE).any():
                return row
    return None


def _turned(grid: Grid, row: int, reading: Reading) -> Grid:
    first = next(
        i
        for i, cell in enumerate(grid.row(row))
        if kind_of(cell) in (Kind.DATE, Kind.NUMBER) or i == grid.width - 1
    )
    kept = grid.codes[:, first:].any(axis=1) & (np.arange(grid.height) >= row)
    _note_left_out(grid.rows(~kept), reading)
    return grid.rows(kept).turned().without_blank_rows()


def _first_dated(grid: Grid, kinds: Kinds, anchor: int, dated: Flags) -> int:
    """The first row of data. A date in a title is not one, and a row with a faulty date is."""
    others = np.delete(kinds, anchor, axis=1)
    numeric = (others[dated] == Kind.NUMBER).any(axis=0)
    numbers = (others[:, numeric] == Kind.NUMBER).any(axis=1)
    labelled = ~dated & ~numbers & (2 * (others[:, numeric] == Kind.TEXT).sum(axis=1) > numeric.sum())
    corner = [as_text(cell) for cell in grid.values[grid.codes[: len(kinds), anchor]]]
    start = int(np.argmax(dated))
    for row in np.flatnonzero(~dated[: np.flatnonzero(dated)[-1]]):
        unheaded = not labelled[:start].any() and names_dates(corner[row]) and dated[:row].sum() <= 3
        if row > start and (unheaded or (labelled[row] and not numbers[start:row][dated[start:row]].any())):
            start = int(row + np.argmax(dated[row:]))
    worded = (others[dated] == Kind.TEXT).all(axis=0)
    while start and numbers[start - 1] and labelled[: start - 1].any():
        above = start - 1
        alike = worded.any() and (others[above, worded] == Kind.TEXT).all() and not names_dates(corner[above])
        if not (alike or kinds[above, anchor] <= Kind.MISSING or corner[above][0].isdigit()):
            break
        start = above
    return start


def _first_undated(kinds: Kinds) -> int:
    """With no dates to go by: the first full row that holds a number, under a row of names."""
    filled = np.count_nonzero(kinds, axis=1)
    numbers = (kinds == Kind.NUMBER).any(axis=1)
    names = ~numbers & (filled >= max(2, np.median(filled)))
    starts = np.flatnonzero(numbers & (np.cumsum(names) > 0))
    if not starts.size:
        raise InputError(
            "No table was found: there are no rows of dates or numbers under a header. Send one row of column "
            "names, then one row for each date, bond or trade. If the dates are unusual, set `date_format`."
        )
    return int(starts[0])


def _without_asides(body: Grid, labels: list[str], anchor: int, numeric: Flags, reading: Reading) -> Grid:
    """Without footnotes, totals and repeated headers. Any other row stays, to be read or refused."""
    rows = _undated(body, anchor, reading)
    if not rows.size:
        return body
    undated = body.rows(rows)
    kinds = kinds_of(undated, reading.options.date_format)
    numbers = np.delete(kinds == Kind.NUMBER, anchor, axis=1).any(axis=1)
    trailing = rows >= body.height - len(rows) + np.arange(len(rows))
    corner = [as_text(cell) for cell in undated.values[undated.codes[:, anchor]]]
    leading = undated.values[undated.codes[np.arange(len(rows)), np.argmax(kinds > 0, axis=1)]]
    summary = np.array([bool(_SUMMARY.fullmatch(as_text(cell))) for cell in leading])
    faulty = np.array([bool(re.match(r"\d+[-/.]\w|\d+$|\d+ \w+ \d", text)) for text in corner])
    beside = np.delete(kinds == Kind.TEXT, anchor, axis=1).any(axis=1)
    record = beside & (kinds[:, anchor] <= Kind.MISSING) | (record_name(labels[anchor]) == "maturity")
    aside = ~numbers | summary | (trailing & ~faulty & ~record)
    headed = ~numbers & ~trailing & numeric.any() & (kinds[:, numeric] == Kind.TEXT).any(axis=1)
    _refuse_second_table(undated.rows(headed & (np.count_nonzero(kinds, axis=1) > 1)), labels, numeric)
    _note_left_out(undated.rows(aside), reading)
    kept = np.ones(body.height, dtype=bool)
    kept[rows[aside]] = False
    return body.rows(kept)


def _undated(body: Grid, anchor: int, reading: Reading) -> NDArray[np.intp]:
    """The rows with no date. Above the last ones, a cell that starts and ends in a digit is taken on trust."""
    cells, pattern = body.column(anchor), reading.options.date_format
    doubtful = {i for i, text in enumerate(cells.texts) if not (text[:1].isdigit() and text[-1].isdigit())}
    undated = [
        place
        for place in doubtful.union(cells.codes[-50:].tolist())
        if kind_of(text := cells.texts[place], pattern) != Kind.DATE
        and not (numbered(text) or (pattern and formatted(text, pattern)))
    ]
    return np.flatnonzero(np.isin(cells.codes, undated))


def _refuse_second_table(headers: Grid, labels: list[str], numeric: Flags) -> None:
    for row in range(headers.height):
        for cell, label, counts in zip(headers.row(row), labels, numeric, strict=True):
            if counts and " ".join(as_text(cell).split()).casefold() not in label.casefold():
                raise InputError(
                    f"A second table seems to start in {headers.axis} {headers.lines[row]}, where {shown(cell)} "
                    f"stands under {label!r}. Send each table as a dataset of its own."
                )


def _note_left_out(rows: Grid, reading: Reading) -> None:
    if rows.height:
        first = next(cell for cell in rows.row(0) if cell != "")
        reading.note(
            f"Left out as titles, notes or totals: {counted(rows.height, rows.axis)}, starting with "
            f"{shown(first)} in {rows.axis} {rows.lines[0]}."
        )
