"""The rows of a holdings or position file. Cash has no maturity, so dates alone cannot tell them."""

import re

import numpy as np

from spreadlens.errors import InputError
from spreadlens.intake.files.anchors import Flags
from spreadlens.intake.files.footnotes import note_left_out
from spreadlens.intake.files.grid import Grid, as_text
from spreadlens.intake.files.kinds import Kind, Kinds, kind_of, kinds_of
from spreadlens.intake.files.options import Reading
from spreadlens.intake.files.spellings import formatted, numbered
from spreadlens.intake.names import SECURITY_CODE, is_book, is_identifier, record_columns

_TITLE_ROWS = 200
_TOTAL = re.compile(
    r"(?:grand |sub[- ]?|sous-|zwischen)?(?:total[es]?|totaal|sum|summe|gesamt\w*|average)\b(?! return).*"
    r"|.* (?:sub-?)?totals?:?|(?:number of|no\. of|anzahl|count|records|rows|page|nav|net assets?)\b.*",
    re.IGNORECASE,
)


def book_header(grid: Grid, kinds: Kinds, reading: Reading) -> tuple[int, int] | None:
    """The row that names a book's columns, and the place of its maturities. None for any other table."""
    worded = np.count_nonzero(kinds[:_TITLE_ROWS] == Kind.TEXT, axis=1) >= 3
    for row in np.flatnonzero(worded & ~(kinds[:_TITLE_ROWS] == Kind.NUMBER).any(axis=1)).tolist():
        known = record_columns([as_text(cell) for cell in grid.row(row)])
        if is_book(known) and _dated(grid.rows(slice(row + 1, None)), known["maturity"], reading).any():
            return row, known["maturity"]
    return None


def positions(body: Grid, header: list[str], reading: Reading) -> Grid:
    """Without headings, totals and footers. A doubtful row stays, for whoever prices the book to name."""
    known = record_columns(header)
    kept = _dated(body, known["maturity"], reading) & (np.count_nonzero(body.codes, axis=1) >= 3)
    if kept.all():
        return body
    sure, others = body.rows(np.flatnonzero(kept)[:1000]), body.rows(~kept)
    usual = kinds_of(sure, reading.options.date_format)
    judge = _Judge(header, known, sure, usual)
    kept[~kept] = [
        judge.is_position([as_text(cell) for cell in others.row(row)], kinds, int(others.lines[row]))
        for row, kinds in enumerate(kinds_of(others, reading.options.date_format))
    ]
    note_left_out(body.rows(~kept), reading)
    return body.rows(kept)


def _dated(body: Grid, place: int, reading: Reading) -> Flags:
    cells, pattern = body.column(place), reading.options.date_format
    dates = [
        kind_of(text, pattern) == Kind.DATE or bool(numbered(text) or (pattern and formatted(text, pattern)))
        for text in cells.texts
    ]
    return np.array(dates, dtype=bool)[cells.codes]


class _Judge:
    """Compares a row that has no maturity with those that have one."""

    def __init__(self, header: list[str], known: dict[str, int], sure: Grid, usual: Kinds) -> None:
        self.header, self.size, self.maturity = header, known["size"], known["maturity"]
        self.ids = [place for place, label in enumerate(header) if is_identifier(label)]
        self.worded = (usual == Kind.TEXT).any(axis=0)
        self.numeric = (usual == Kind.NUMBER).any(axis=0) & ~self.worded
        self.words = {
            (place, cell)
            for place in np.flatnonzero(self.worded).tolist()
            for cell in sure.column(place).texts
        }

    def is_position(self, cells: list[str], kinds: Kinds, line: int) -> bool:
        texts = {int(place): cells[place] for place in np.flatnonzero(kinds == Kind.TEXT)}
        if kinds[self.size] == Kind.TEXT and is_book(record_columns(cells)):
            if [cell.casefold() for cell in cells] == [label.casefold() for label in self.header]:
                return False
            raise InputError(
                f"A second table seems to start in row {line}. Send each table as a dataset of its own."
            )
        if any(map(SECURITY_CODE.fullmatch, texts.values())):
            return True
        totals = {place for place, text in texts.items() if _TOTAL.fullmatch(text)}
        filled = {int(place) for place in np.flatnonzero(kinds > Kind.MISSING)}
        identified = bool(filled.intersection(self.ids) - totals)
        if len(filled) < 2 or (totals and not (identified or self.maturity in texts.keys() - totals)):
            return False
        if kinds[self.size] == Kind.NUMBER:
            labelled = len(filled) == 2 and any(text.endswith(":") for text in texts.values())
            return not labelled and bool(texts or identified or not self.worded.any())
        valued = Kind.NUMBER in kinds[self.numeric] and Kind.TEXT not in kinds[self.numeric]
        return not self.words.isdisjoint(texts.items()) or (valued and bool(texts) and len(filled) > 2)
