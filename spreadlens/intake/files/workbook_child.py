"""A program that reads one workbook from its standard input, and writes the sheets' cells as JSON.

The parser is native code. A few damaged bytes, or one cell in a sheet's far corner, can make it ask for all
the machine's memory, and a refusal aborts its process. So it gets a process of its own, with limits.
"""

import contextlib
import datetime
import io
import json
import sys
from typing import Any

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

TOO_LARGE = 3
"""The exit status for sheets that span more cells than allowed."""


def main(most_cells: int, most_bytes: int, most_seconds: int) -> None:
    _restrain(most_bytes, most_seconds)
    book = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
    sheets = []
    for about in book.sheets_metadata:
        if about.typ != SheetTypeEnum.WorkSheet:
            continue
        sheet = book.get_sheet_by_name(about.name)
        last_row, last_column = sheet.end or (0, 0)
        most_cells -= (last_row + 1) * (last_column + 1)
        if most_cells < 0:
            sys.exit(TOO_LARGE)
        rows = sheet.to_python(skip_empty_area=False)
        sheets.append([about.name, about.visible == SheetVisibleEnum.Visible, rows])
    sys.stdout.write(json.dumps(sheets, default=_spelled))


def _restrain(most_bytes: int, most_seconds: int) -> None:
    if sys.platform == "win32":
        return
    import resource

    limits = {resource.RLIMIT_AS: most_bytes, resource.RLIMIT_CPU: most_seconds, resource.RLIMIT_CORE: 0}
    for limit, most in limits.items():
        with contextlib.suppress(ValueError, OSError):  # a stricter limit is already in force
            resource.setrlimit(limit, (most, most))


def _spelled(moment: Any) -> str:
    """A date, time or duration as text. As a fraction of a day, 10:00:00 may be stored a hair short."""
    if isinstance(moment, datetime.time):
        moment = datetime.datetime.combine(datetime.date.min, moment) - datetime.datetime.min
    if isinstance(moment, datetime.timedelta):
        return str(datetime.timedelta(seconds=int(moment.total_seconds() + 0.002)))
    if isinstance(moment, datetime.datetime):
        return (moment + datetime.timedelta(milliseconds=2)).isoformat(" ", "seconds")
    return str(moment)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
