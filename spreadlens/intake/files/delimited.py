"""CSV and its kin, as a grid."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

import pandas as pd

from spreadlens.errors import InputError
from spreadlens.export import FORMULA
from spreadlens.intake.files.aligned import best_pattern, split_aligned
from spreadlens.intake.files.grid import Codes, Grid, as_text, tidy
from spreadlens.intake.files.kinds import Kind, kind_of
from spreadlens.intake.files.options import MARGIN_ROWS, Reading

_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_DECLARED = re.compile(r'"?sep=([\t;|, :^~])"?[\t;, ]*(?=\n)', re.IGNORECASE)
_KEPT_AS_TEXT = re.compile(r'="([^"]*)"')
_SAMPLE = 200_000
_JUDGED_ROWS = 60


def read_delimited(text: str, reading: Reading) -> Grid:
    """The cells of a text file. Its separator is the one that leaves the most dates and numbers whole."""
    if declared := _DECLARED.match(text):
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = max(_SEPARATORS, key=lambda candidate: _merit(text[:_SAMPLE], candidate))
    reading.separator = separator
    reading.note(f"Read as text separated by {_SEPARATORS.get(separator, repr(separator))}.")
    text = text.rstrip("\n")
    if separator == " ":
        reading.limits.check_grid(text.count("\n"), 1)
        return Grid.of_rows(split_aligned(text), reading.limits)
    try:
        return _grid(_split(text, separator, reading))
    except csv.Error:
        raise InputError("A cell is too long to be part of a table. Is a closing quote missing?") from None


def split_again(grid: Grid, reading: Reading) -> Grid:
    """A spreadsheet that expects another separator puts each whole line in one cell, and saves it so."""
    if not grid.height or grid.codes[:, 1:].any():
        return grid
    lines = [as_text(cell) for cell in grid.values[grid.codes[:, 0]]]
    if 2 * sum(bool(re.search(r"[\t;|,]", line)) for line in lines) <= sum(map(bool, lines)):
        return grid
    reading.note("Each row stood whole in its first cell, and was split.")
    return read_delimited("\n".join(lines), reading)


def _rows(text: str, separator: str) -> Iterator[list[str]]:
    return csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)


def _last_rows(sample: str, separator: str) -> list[list[str]]:
    """Some rows from beyond any titles."""
    if separator == " ":
        lines = list(islice(filter(str.strip, sample.split("\n")), MARGIN_ROWS))[-_JUDGED_ROWS:]
        return [[cell.strip('"') for cell in row] for row in map(best_pattern(lines).findall, lines)]
    try:
        return list(islice(filter(None, _rows(sample, separator)), MARGIN_ROWS))[-_JUDGED_ROWS:]
    except csv.Error:
        return []


def _merit(sample: str, separator: str) -> tuple[bool, bool, float]:
    rows = _last_rows(sample, separator)
    split = [[kind_of(cell.strip()) for cell in row[:30]] for row in rows if len(row) > 1]
    quoted = sum(Kind.DATE in kinds and (Kind.NUMBER in kinds or Kind.MISSING in kinds) for kinds in split)
    # Spaces also part a date from its time, so they must leave values beside it.
    dates = quoted if separator == " " else sum(Kind.DATE in kinds for kinds in split)
    dated = quoted >= 3 or dates > len(rows) / 2
    filled = [[kind for kind in kinds if kind > Kind.MISSING] for kinds in split]
    whole = sum(1.01 - kinds.count(Kind.TEXT) / len(kinds) for kinds in filled if kinds)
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
