"""Tables of one day each, with a row for each name and a column for each tenor, as banks' quotes come."""

from collections.abc import Sequence

from spreadlens.errors import InputError
from spreadlens.intake.files.grid import Cell, Grid, as_text
from spreadlens.intake.files.kinds import Kind, kind_of
from spreadlens.intake.files.options import Reading, counted
from spreadlens.intake.files.spellings import SERIALS, numbered
from spreadlens.markets.tenors import split_label

_TITLE_ROWS = 8
Quotes = list[tuple[str, Cell, dict[str, Cell]]]
"""Each row's date, name and quotes by tenor."""


def read_snapshots(sheets: Sequence[tuple[str, Grid]], reading: Reading) -> Grid | None:
    """All the days' tables as one, by date and series. None if the sheets are not of this kind.

    Args:
        sheets: Each sheet's name and cells. A table's date is in its corner, above it, or the sheet's name.
        reading: Takes the notes.
    """
    found = [(name, _quotes(name, grid.without_blank_rows(), reading)) for name, grid in sheets]
    quotes = [row for _, rows in found for row in rows]
    if not quotes:
        return None
    tenors = list(dict.fromkeys(tenor for _, _, cells in quotes for tenor in cells))
    days = counted(len({day for day, _, _ in quotes}), "date")
    reading.note(f"Each table holds one day's quotes, by name and tenor: {days} in all.")
    for name in (name for name, rows in found if not rows):
        reading.note(f"Sheet {name!r} was left out, as it holds no such table with a date.")
    rows = [[day, name, *map(cells.get, tenors)] for day, name, cells in quotes]
    return Grid.of_rows([["date", "series", *tenors], *rows], reading.limits)


def _quotes(sheet: str, grid: Grid, reading: Reading) -> Quotes:
    if not any(_tenors(grid.row(row)) for row in range(min(grid.height, _TITLE_ROWS))):
        return []
    pattern = reading.options.date_format
    day = sheet if kind_of(sheet, pattern) == Kind.DATE else None
    quotes: Quotes = []
    tenors: dict[int, str] = {}
    for row in range(grid.height):
        cells = grid.row(row)
        kinds = [kind_of(cell, pattern) for cell in cells]
        dates = [as_text(cell) for cell, kind in zip(cells, kinds, strict=True) if kind == Kind.DATE]
        if header := _tenors(cells):
            serial = [text for text in map(as_text, cells[: min(header)]) if _is_serial(text)]
            tenors, day = header, next(iter(dates + serial), day)
            if day and quotes and quotes[-1][0] == day:
                raise InputError(
                    f"The table in row {grid.lines[row]} has no date of its own. Put one above it."
                )
        elif not any(kinds[place] == Kind.NUMBER for place in tenors):
            day = dates[0] if dates and not (tenors and Kind.MISSING in kinds) else day
        elif day is None or dates or kinds[min(tenors) - 1] != Kind.TEXT:
            return []
        else:
            name = " ".join(filter(None, map(as_text, cells[: min(tenors)])))
            quotes.append((day, name, {tenor: cells[place] for place, tenor in tenors.items()}))
    return quotes


def _tenors(cells: list[Cell]) -> dict[int, str]:
    """By place, if the row ends in two or more different bare tenors and has room for names before them."""
    found = {}
    for place, cell in enumerate(cells):
        series, tenor = split_label(cell) if isinstance(cell, str) else ("", None)
        if tenor and not series:
            found[place] = tenor.label
        elif found and cell != "":
            return {}
    return found if len(set(found.values())) == len(found) > 1 and 0 < min(found) <= 2 else {}


def _is_serial(text: str) -> bool:
    return (found := numbered(text)) is not None and found.form == SERIALS
