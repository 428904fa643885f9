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
_DECLARED = re.compile(r'"?sep=([\t;|, :^~])"?[\t;, ]*(?=[\r\n])', re.IGNORECASE)
_KEPT_AS_TEXT = re.compile(r"""="([^"]*)"|'([^'=+@]*)'|'([0-9][^']*)""")
_SPILL = re.compile(r"(?:^|,)-?[0-9]{1,3},[0-9]{3}(?:\.[0-9]+)?,")
_SAMPLE = 200_000
_JUDGED_ROWS = 60


def find_separator(text: str, reading: Reading) -> str:
    """Settle on the separator that leaves the most dates and numbers whole. Gives the text to be split."""
    if declared := _DECLARED.match(text):
        separator, text = declared[1], text[declared.end() :]
    else:
        sample = _with_newlines(text[:_SAMPLE])
        separator = max(_SEPARATORS, key=lambda candidate: _merit(sample, candidate))
    reading.separator = separator
    reading.note(f"Read as text separated by {_SEPARATORS.get(separator, repr(separator))}.")
    return text


def read_delimited(text: str, reading: Reading) -> Grid:
    """The cells of a text file whose separator has been found."""
    text, separator = _with_newlines(text).rstrip("\n"), reading.separator or ","
    if separator == " ":
        reading.limits.check_grid(text.count("\n"), 1)
        return Grid.of_rows(split_aligned(text), reading.limits)
    try:
        frame = _split(text, separator, reading)
        if separator == "," and frame.size and (frame.iloc[:, -1] == "").all():
            _refuse_spills(text, frame.shape[1])
        return _grid(frame)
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
    return read_delimited(find_separator("\n".join(lines), reading), reading)


def _with_newlines(text: str) -> str:
    """With `\\n` for every line end."""
    return io.IncrementalNewlineDecoder(None, translate=True).decode(text, final=True)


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


def _refuse_spills(text: str, width: int) -> None:
    """An unquoted `1,214.5` makes its row a cell longer. If that cell is blank, nothing else shows it."""
    longer, usual = [], 0
    for line, row in enumerate(_rows(text, ","), 1):
        usual += len(row) == width - 1
        if len(row) == width:
            if not _SPILL.search(",".join(row)):
                return
            longer.append(line)
    if longer and usual > 1:
        raise InputError(
            f"Row {longer[0]} has a cell more than the others, as if a number had been split at its "
            "thousands separator. Put such numbers in quotes, or write them without it."
        )


def _require_plain_index(frame: pd.DataFrame) -> pd.DataFrame:
    """pandas takes the first cells for an index when the first row is wider than it was told."""
    if not isinstance(frame.index, pd.RangeIndex):
        raise pd.errors.ParserError
    return frame


def _grid(frame: pd.DataFrame) -> Grid:
    return Grid.of_columns((coded(cells) for _, cells in frame.items()), *frame.shape)


def coded(cells: pd.Series) -> tuple[Codes, list[str]]:
    """A column of text as codes into its distinct values, tidied."""
    codes, distinct = pd.factorize(cells)
    texts = distinct.tolist()
    together = "|".join(["", *texts, ""])
    untidy = any(mark in together for mark in (" |", "| ", "|'", "|="))
    if together.isascii() and together.isprintable() and not untidy:
        return codes, texts
    return codes, [_unguarded(text) if text.startswith(("'", "=")) else text for text in map(tidy, texts)]


def _unguarded(text: str) -> str:
    """Without what keeps a spreadsheet from taking text for a formula or a number."""
    if kept := _KEPT_AS_TEXT.fullmatch(text):
        return "".join(kept.groups("")).strip()
    return text[1:].strip() if text[0] == "'" and FORMULA.match(text) else text
