"""The line of dates that a table hangs from, found among the first rows of a grid."""

import numpy as np
from numpy.typing import NDArray

from spreadlens.intake.files.grid import Cell, Grid, as_text
from spreadlens.intake.files.kinds import Kind, Kinds, kinds_of
from spreadlens.intake.files.options import MARGIN_ROWS, Reading
from spreadlens.intake.files.spellings import formatted, numbered
from spreadlens.intake.names import names_dates, record_name

Flags = NDArray[np.bool_]

_HEAD_CELLS = 20_000
_TITLE_ROWS = 50


def head_kinds(grid: Grid, reading: Reading) -> Kinds:
    """The kinds of the cells in as many rows as it takes to get past any titles."""
    rows = min(max(_HEAD_CELLS // grid.width, _TITLE_ROWS), MARGIN_ROWS)
    return kinds_of(grid.rows(slice(rows)), reading.options.date_format)


def column_of_dates(grid: Grid, kinds: Kinds, reading: Reading) -> tuple[int | None, Flags]:
    """The column called `date`, or else the one with most dates, and which of the first rows have one."""
    dated = kinds == Kind.DATE
    head = grid.values[grid.codes[: len(kinds)]]
    first = int(np.argmax(kinds.any(axis=0))) if dated.sum() < 3 else None
    for column in np.flatnonzero((kinds == Kind.NUMBER).any(axis=0)):
        leading = bool(column == first)
        dated[:, column] |= _numbered_dates(list(head[:, column]), kinds[:, column], reading, leading=leading)
    counts = dated.sum(axis=0)
    for column in np.flatnonzero(2 * counts > counts.max()):
        texts = head[kinds[:, column] == Kind.TEXT, column]
        if any(record_name(text) == "date" for text in texts[:_TITLE_ROWS]):
            return int(column), dated[:, column]
    best = int(np.argmax(counts))
    return (best if counts[best] else None), dated[:, best]


def row_of_dates(grid: Grid, kinds: Kinds, reading: Reading) -> tuple[int, Flags] | None:
    """A row of dates with numbers under them that outdoes any column of dates, and which cells they are."""
    anchor, dates = column_of_dates(grid, kinds, reading)
    down = int(dates.sum())
    filled = np.count_nonzero(kinds, axis=1)
    first_wide = int(np.argmax(filled > filled.max() / 2))
    found = []
    for row in range(min(len(kinds) - 1, _TITLE_ROWS)):
        dated = kinds[row] == Kind.DATE
        if row == first_wide and not dated.any() and down < 2:
            dated = _numbered_dates(grid.row(row), kinds[row], reading, leading=True)
        # Contracts and bonds may be labelled by dates, beside a column that is called `date`.
        if anchor is not None and dates[row + 1 :].any() and names_dates(as_text(grid.row(row)[anchor])):
            break
        if dated.sum() >= max(down, 1) and _heads_numbers(kinds[row], dated, kinds[row + 1 :]):
            found.append((row, dated))
    if not found:
        return None
    row, dated = max(found, key=lambda one: min(one[1].sum(), 3))  # a title may hold a date or two
    corner = grid.row(row)[0]
    blocks = (
        one for one in range(row) if corner != "" and grid.row(one)[0] == corner and Kind.DATE in kinds[one]
    )
    return next(blocks, row), dated


def dated_rows(grid: Grid, reading: Reading) -> int:
    """About how many dates run down or across the top of `grid`, with numbers beside them."""
    grid = grid.without_blank_rows()
    if not grid.height:
        return 0
    kinds = head_kinds(grid, reading)
    if across := row_of_dates(grid, kinds, reading):
        return int(across[1].sum())
    dated = column_of_dates(grid, kinds, reading)[1]
    return int((dated & np.isin(kinds, (Kind.NUMBER, Kind.MISSING)).any(axis=1)).sum())


def _heads_numbers(row: Kinds, dated: Flags, below: Kinds) -> bool:
    """Whether a row is a corner and then mostly dates, with mostly numbers under those."""
    first = int(np.argmax(dated))
    if not first or ((row == Kind.NUMBER) & ~dated).any() or 2 * dated.sum() <= np.count_nonzero(row[first:]):
        return False
    numbers, others = (below[:, dated] == Kind.NUMBER).sum(), (below[:, dated] >= Kind.DATE).sum()
    return bool(numbers > others and (dated.sum() > 2 or not others))


def _numbered_dates(cells: list[Cell], kinds: Kinds, reading: Reading, *, leading: bool) -> Flags:
    """Bare numbers that are dates: they follow a label that says so, or lead the table in small steps."""
    flags = np.zeros(len(cells), dtype=bool)
    named = [i for i in np.flatnonzero(kinds == Kind.TEXT) if names_dates(as_text(cells[i]))]
    if not named and not leading:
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
    regular = len(steps) and abs(steps.sum()) == abs(steps).sum() and np.median(abs(steps)) <= 31
    regular = regular or (len(steps) > 1 and set(abs(steps)) <= {365, 366})
    return flags & bool(regular and len(steps) + 1 > 0.8 * len(places))
