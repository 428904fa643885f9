"""Rows among or under the data that are no part of it: footnotes, totals and repeated headers."""

import re

import numpy as np

from spreadlens.errors import InputError
from spreadlens.intake.files.anchors import Flags
from spreadlens.intake.files.grid import Cells, Grid, as_text, shown
from spreadlens.intake.files.kinds import Kind, kind_of, kinds_of
from spreadlens.intake.files.options import Reading, counted
from spreadlens.intake.files.spellings import QUARTERS, YEARS, formatted, numbered, spelled
from spreadlens.intake.names import folded, record_name
from spreadlens.markets.tenors import split_label

_SUMMARY = re.compile(
    r"(?:grand |sub-?)?(?:totals?|sum|summe|gesamt|average|avg|mean|median|min|max|minimum|maximum|count"
    r"|highest|lowest|std\.? ?dev)\b[ :]*(?:\(.*\))?",
    re.IGNORECASE,
)
_FAULTY_DATE = re.compile(r"\d+[-/.]\w|\d+$|\d+ \w+ \d|\w+ \d+,? \d+$")
_FOOT_ROWS = 50
_ENDS = "0123456789ZM"
"""How a date or a timestamp ends."""


def without_footnotes(
    body: Grid, above: Grid, labels: list[str], anchor: int, numeric: Flags, reading: Reading
) -> Grid:
    """Without the undated rows that are plainly not data. Any other row stays, to be read or refused."""
    dates = body.column(anchor)
    if record_name(labels[anchor]) != "maturity" and (averages := _longer_periods(dates)).any():
        note_left_out(body.rows(averages[dates.codes]), reading, "years or quarters among shorter periods")
        body = body.rows(~averages[dates.codes])
        dates = body.column(anchor)
    rows = np.flatnonzero(np.isin(dates.codes, _undated(dates, reading)))
    if not rows.size:
        return body
    undated = body.rows(rows)
    kinds = kinds_of(undated, reading.options.date_format)
    beside = np.delete(kinds, anchor, axis=1)
    numbers = (beside == Kind.NUMBER).any(axis=1)
    trailing = rows >= body.height - len(rows) + np.arange(len(rows))
    leading = undated.values[undated.codes[np.arange(len(rows)), np.argmax(kinds > 0, axis=1)]]
    summary = np.array([bool(_SUMMARY.fullmatch(as_text(cell))) for cell in leading])
    corner = undated.values[undated.codes[:, anchor]]
    faulty = np.array([bool(_FAULTY_DATE.match(as_text(cell)[:64])) for cell in corner])
    # A record may lack its date, as a perpetual bond does. Under a time series such a row is a total.
    record = (beside == Kind.TEXT).any(axis=1) & (
        (kinds[:, anchor] <= Kind.MISSING) | (record_name(labels[anchor]) == "maturity")
    )
    longer_block = (beside == Kind.DATE).any(axis=1) & (kinds[:, anchor] <= Kind.MISSING)
    aside = ~numbers | summary | (trailing & ~faulty & ~record & ~longer_block)
    worded = (kinds[:, numeric] == Kind.TEXT).any(axis=1) & (np.count_nonzero(kinds, axis=1) > 1)
    _refuse_second_table(undated.rows(worded & ~numbers & ~trailing), labels, numeric)
    _refuse_new_title(undated.rows((np.count_nonzero(kinds, axis=1) == 1) & ~numbers & ~trailing), above)
    if (lost := aside & numbers & ~summary).sum() > max(body.height - aside.sum(), 1):
        row = int(np.argmax(lost))
        raise InputError(
            f"Most rows of numbers have no date that can be read, starting with {shown(leading[row])} in "
            f"{body.axis} {undated.lines[row]}. Write the dates as YYYY-MM-DD, or set `date_format`."
        )
    note_left_out(undated.rows(aside), reading)
    kept = np.ones(body.height, dtype=bool)
    kept[rows[aside]] = False
    return body.rows(kept)


def note_left_out(rows: Grid, reading: Reading, what: str = "titles, notes or totals") -> None:
    if rows.height:
        first = next(cell for cell in rows.row(0) if cell != "")
        reading.note(
            f"Left out as {what}: {counted(rows.height, rows.axis)}, starting with "
            f"{shown(first)} in {rows.axis} {rows.lines[0]}."
        )


def holds_only_dates(cells: Cells, reading: Reading) -> bool:
    """Whether no row with these in its column of dates could be left out."""
    return not _undated(cells, reading) and not _longer_periods(cells).any()


def _longer_periods(cells: Cells) -> Flags:
    """Which values are years or quarters among shorter periods, and so stand beside averages."""
    if min(map(len, cells.texts)) > len("2024 Q1"):
        return np.zeros(len(cells.values), dtype=bool)
    forms = [one.form if (one := numbered(text) or spelled(text)) else None for text in cells.texts]
    longer = [YEARS, QUARTERS] if set(forms) - {YEARS, QUARTERS, None} else [YEARS] * (QUARTERS in forms)
    return np.array([form in longer for form in forms])


def _undated(cells: Cells, reading: Reading) -> list[int]:
    """The values that are no dates. Above the foot, one that starts and ends like a date is trusted."""
    pattern = reading.options.date_format
    doubtful = {i for i, text in enumerate(cells.texts) if not (text[:1].isdigit() and text[-1] in _ENDS)}
    return [
        place
        for place in doubtful.union(cells.codes[-_FOOT_ROWS:].tolist())
        if kind_of(text := cells.texts[place], pattern) != Kind.DATE
        and not (numbered(text) or (pattern and formatted(text, pattern)))
    ]


def _refuse_new_title(titles: Grid, above: Grid) -> None:
    """Between rows of data, a title that names another tenor or curve starts another series."""
    first = set(above.values[above.codes.ravel()])
    for line, codes in zip(titles.lines, titles.codes, strict=True):
        title = as_text(titles.values[codes.max()])
        if title not in first and len(title) < 60 and split_label(title)[1]:
            raise InputError(
                f"A second table seems to start in {titles.axis} {line}, under {title!r}. Put the series "
                "side by side, or send each as a dataset of its own."
            )


def _refuse_second_table(headers: Grid, labels: list[str], numeric: Flags) -> None:
    for row in range(headers.height):
        for cell, label, counts in zip(headers.row(row), labels, numeric, strict=True):
            if counts and cell != "" and f" {folded(as_text(cell))} " not in f" {folded(label)} ":
                raise InputError(
                    f"A second table seems to start in {headers.axis} {headers.lines[row]}, where "
                    f"{shown(cell)} stands under {label!r}. Send each table as a dataset of its own."
                )
