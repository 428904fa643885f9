"""XLSX, XLSB, XLS and ODS, as a grid."""

import io
import json
import re
import subprocess
import sys
import zipfile
import zlib
from contextlib import suppress
from typing import Any

from spreadlens.errors import InputError, TooLargeError, listing
from spreadlens.intake.files import workbook_child
from spreadlens.intake.files.anchors import dated_rows
from spreadlens.intake.files.grid import Grid, tidy
from spreadlens.intake.files.options import Reading, ReadLimits
from spreadlens.intake.files.snapshots import read_snapshots

XLS = b"\xd0\xcf\x11\xe0"
_INTERPRETER_BYTES = 512 * 2**20
_SAYS_1904 = {
    "xl/workbook.xml": rb"""date1904=["'](?:1|true)""",
    "xl/workbook.bin": rb"(?s)^.{0,300}?\x99\x01[\x0c-\x7f][\x01\x21\x41\x61\x09\x29]",
    "content.xml": rb"""null-date[^>]*["']1904-01-01""",
}


def read_workbook(data: bytes, reading: Reading) -> Grid:
    """The sheet that was asked for, or else the only one that holds a table."""
    sheets = _sheets(data, reading.limits)
    names = [tidy(name) for name, _, _ in sheets]
    reading.from_1904 |= _counts_from_1904(data)
    if reading.options.sheet is not None:
        chosen = _named(reading.options.sheet, names)
        grid = Grid.of_rows(sheets[chosen][2], reading.limits)
        grid = read_snapshots([(names[chosen], grid)], reading) or grid
    else:
        grids = {i: Grid.of_rows(rows, reading.limits) for i, (_, shown, rows) in enumerate(sheets) if shown}
        undated = all(dated_rows(one, reading) < 3 for one in grids.values())
        if undated and (daily := read_snapshots([(names[i], one) for i, one in grids.items()], reading)):
            return daily
        chosen = _only_table(grids, names, reading)
        grid = grids[chosen]
    others = names[:chosen] + names[chosen + 1 :]
    left = f" Its other sheets were left out: {listing(others)}." if others else ""
    reading.note(f"Read sheet {names[chosen]!r} of a workbook.{left}")
    return grid


def _sheets(data: bytes, limits: ReadLimits) -> list[tuple[str, bool, list[list[Any]]]]:
    seconds = 5 + 5 * len(data) // 2**20
    bounds = (limits.cells, _INTERPRETER_BYTES + 2 * limits.unpacked_bytes, seconds)
    command = [sys.executable, "-P", workbook_child.__file__, *map(str, bounds)]
    try:
        child = subprocess.run(command, input=data, capture_output=True, timeout=20 * seconds, check=False)
    except subprocess.TimeoutExpired:
        raise TooLargeError("The workbook takes too long to open. Save the table as CSV.") from None
    starved = any(sign in child.stderr for sign in (b"memory allocation", b"MemoryError", b"Cell limit"))
    if starved or child.returncode == workbook_child.TOO_LARGE:
        raise TooLargeError(
            "The workbook is damaged, or unpacks past the limit. Delete any stray cells far from the table, "
            "or save the table as CSV."
        )
    if child.returncode:
        raise InputError(
            "The workbook cannot be opened: it is damaged, protected by a password, or not a spreadsheet. "
            "Save it again as XLSX or CSV."
        )
    return list(json.loads(child.stdout))


def _counts_from_1904(data: bytes) -> bool:
    """Whether it has the old Macintosh calendar. The parser allows for that only in cells shown as dates."""
    if data.startswith(XLS):  # the 1904 record, and the start of the one that follows it
        return bool(re.search(rb"\x22\x00\x02\x00\x01\x00\x0e\x00\x02\x00", data))
    with suppress(zipfile.BadZipFile, zlib.error), zipfile.ZipFile(io.BytesIO(data)) as parts:
        for name in _SAYS_1904.keys() & parts.namelist():
            with parts.open(name) as part:
                return bool(re.search(_SAYS_1904[name], part.read(2**18)))
    return False


def _named(sheet: str, names: list[str]) -> int:
    folded = [name.casefold() for name in names]
    for spellings in (folded, [str(number + 1) for number in range(len(names))]):
        if (wanted := tidy(sheet).casefold()) in spellings:
            return spellings.index(wanted)
    raise InputError(f"The workbook has no `sheet` {sheet!r}. It has {listing(names)}.", field="sheet")


def _only_table(grids: dict[int, Grid], names: list[str], reading: Reading) -> int:
    """A cover sheet may hold a date or two, but not a run of them."""
    if not grids:
        raise InputError(
            f"The workbook shows no sheet. Set `sheet` to one of {listing(names)}.", field="sheet"
        )
    sizes = {number: dated_rows(grid, reading) for number, grid in grids.items()}
    tables = [number for number, size in sizes.items() if size >= min(3, max(1, *sizes.values()))]
    if len(tables) > 1:
        raise InputError(
            f"Several sheets hold a table: {listing(names[number] for number in tables)}. "
            "Choose one with `sheet`.",
            field="sheet",
        )
    return tables[0] if tables else max(grids, key=lambda number: grids[number].codes.size)
