"""CSV and its kin, as a grid."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

import pandas as pd

from spreadlens.errors import InputError
from spreadlens.export import FORMULA
from spreadlens.intake.files.grid import Codes, Grid, tidy
from spreadlens.intake.files.kinds import Kind, kind_of
from spreadlens.intake.files.options import MARGIN_ROWS, Reading

_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_DECLARED = re.compile(r'"?sep=([\t;|, :^~])"?[\t;, ]*(?=\n)', re.IGNORECASE)
_KEPT_AS_TEXT = re.compile(r'="([^"]*)"')
_SAMPLE = 200_000


def read_delimited(text: str, reading: Reading) -> Grid:
    """The cells of a text file. Its separator is the one that leaves the most dates and numbers whole."""
    if declared := _DECLARED.match(text):
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = max(_SEPARATORS, key=lambda candidate: _merit(text[:_SAMPLE], candidate))
    reading.separator = separator
    reading.note(f"Read as text separated by {_SEPARATORS.get(separator, repr(separator))}.")
    if separator == " ":
        text = "\n".join(line.strip() for line in text.split("\n"))
    text = text.rstrip("\n")
    try:
        return _grid(_split(text, separator, reading))
    except csv.Error:
        raise InputError("A cell is too long to be part of a table. Is a closing quote missing?") from None


def _rows(text: str, separator: str) -> Iterator[list[str]]:
    return csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)


def _merit(sample: str, separator: str) -> tuple[bool, bool, float]:
    try:
        rows = list(islice(filter(None, _rows(sample, separator)), MARGIN_ROWS))[-60:]
    except csv.Error:
        return False, False, 0.0
    split = [[kind_of(cell.strip()) for cell in row[:30]] for row in rows if len(row) > 1]
    dated = sum(Kind.DATE in kinds for kinds in split) > len(rows) / 2
    whole = sum(0.01 + (kinds.count(Kind.DATE) + kinds.count(Kind.NUMBER)) / len(kinds) for kinds in split)
    return dated, separator != " " and bool(split), whole


def _split(text: str, separator: str, reading: Reading) -> pd.DataFrame:
    """pandas splits fastest, but must be told the width. A wider row far down takes the slow way."""
    if not text:
        return pd.DataFrame()
    lines = text.count("\n") + 1
    head = text[: _SAMPLE * 5]
    width = max([1, *map(len, islice(_rows(head, separator), MARGIN_ROWS))])
    reading.limits.check_grid(lines, width)
    try:
        return pd.read_csv(
            io.BytesIO(text.encode(errors="replace")),
            sep=separator,
            header=None,
            names=range(width),
            dtype=object,
            na_filter=False,
            skipinitialspace=True,
            skip_blank_lines=False,
        ).pipe(_require_plain_index)
    except (pd.errors.ParserError, pd.errors.EmptyDataError) as error:
        if opened := re.search(r"EOF inside string starting at row (\d+)", str(error)):
            raise InputError(
                f"A quote opens in row {int(opened[1]) + 1} and never closes. Is the file cut short?"
            ) from None
    width = max(map(len, _rows(text, separator)))
    reading.limits.check_grid(lines, width)
    return pd.DataFrame([row + [""] * (width - len(row)) for row in _rows(text, separator)], dtype=object)


def _require_plain_index(frame: pd.DataFrame) -> pd.DataFrame:
    """pandas takes the first cells for an index when the first row is wider than it was told."""
    if not isinstance(frame.index, pd.RangeIndex):
        raise pd.errors.ParserError
    return frame


def _grid(frame: pd.DataFrame) -> Grid:
    return Grid.of_columns((_coded(cells) for _, cells in frame.items()), *frame.shape)


def _coded(cells: pd.Series) -> tuple[Codes, list[str]]:
    codes, distinct = pd.factorize(cells.to_numpy())
    texts = distinct.tolist()
    together = "".join(texts)
    if together.isascii() and together.isprintable() and not any(mark in together for mark in " '="):
        return codes, texts
    return codes, [_unguarded(text) if text.startswith(("'", "=")) else text for text in map(tidy, texts)]


def _unguarded(text: str) -> str:
    """Without what keeps a spreadsheet from taking text for a formula or a number."""
    if kept := _KEPT_AS_TEXT.fullmatch(text):
        return kept[1].strip()
    return text[1:].strip() if text[0] == "'" and FORMULA.match(text) else text
