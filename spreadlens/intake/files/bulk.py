"""A quick way through a long text file. It gives the same table as reading every cell as text would.

The first and last lines show the layout, and which columns are plain numbers. pandas parses those straight
from the lines between. Anything out of the ordinary there sends the file the slow way.
"""

import io
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from spreadlens.errors import InputError
from spreadlens.intake.files.days import split_clocks
from spreadlens.intake.files.delimited import coded, read_delimited
from spreadlens.intake.files.fields import Field
from spreadlens.intake.files.footnotes import holds_only_dates
from spreadlens.intake.files.grid import Cells, Codes
from spreadlens.intake.files.layout import Layout, find_table
from spreadlens.intake.files.options import MARGIN_ROWS, Reading
from spreadlens.intake.files.spellings import split_clock
from spreadlens.intake.names import TEXT_NAMES, record_name

HEAD_LINES, TAIL_LINES, FEWEST_LINES = MARGIN_ROWS + 100, 100, 5_000
_LONGEST_EXACT = 1e15
_PIECE = 2**18


@dataclass(frozen=True)
class Middle:
    """The lines between a text's two ends. They are handed out in pieces, since a copy takes long."""

    text: str
    start: int
    end: int

    def pieces(self) -> Iterator[bytes]:
        for start in range(self.start, self.end, _PIECE):
            yield self.text[start : min(start + _PIECE, self.end)].encode(errors="replace")

    def count_lines(self) -> int:
        return int(sum(np.count_nonzero(np.frombuffer(piece, np.uint8) == 10) for piece in self.pieces()))

    def parse(self, **options: Any) -> pd.DataFrame:
        quoted = self.text.find('"', self.start, self.end) >= 0
        with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
            return pd.read_csv(
                _Stream(self.pieces()),
                header=None,
                keep_default_na=False,
                na_values=[""],
                skipinitialspace=quoted,  # it slows the parser, and only matters before a quote
                skip_blank_lines=False,
                **options,
            )


class _Stream(io.BufferedIOBase):
    def __init__(self, pieces: Iterator[bytes]) -> None:
        self.pieces = pieces

    def readable(self) -> bool:
        return True

    def read(self, size: int | None = -1) -> bytes:
        return next(self.pieces, b"")

    read1 = read


def read_in_bulk(text: str, reading: Reading) -> Layout | None:
    """The table in `text`, or None if the file is short or needs a closer look."""
    cuts = _cuts(text) if reading.separator != " " else None
    if cuts is None:
        return None
    head, tail = text[: cuts[0]], text[cuts[1] :]
    if head.count('"') % 2 or tail.count('"') % 2:
        return None
    trial = replace(reading, notes=list(reading.notes))
    try:
        layout = _read(head, Middle(text, *cuts), tail, trial)
    except (InputError, pd.errors.ParserError):
        return None
    if layout:
        reading.notes, reading.proven_marks = trial.notes, trial.proven_marks
    return layout


def _cuts(text: str) -> tuple[int, int] | None:
    """Where the first lines end and the last ones start."""
    starts, end = [0], len(text)
    for _ in range(FEWEST_LINES):
        starts.append(text.find("\n", starts[-1]) + 1)
        if not starts[-1]:
            return None
    for _ in range(TAIL_LINES):
        end = text.rfind("\n", 0, end)
    return starts[HEAD_LINES], end + 1


def _read(head: str, middle: Middle, tail: str, reading: Reading) -> Layout | None:
    ends = read_delimited(head + tail, reading)
    if ends.height != (head + tail).rstrip("\r\n").count("\n") + 1:  # some cell holds a line break
        return None
    count = middle.count_lines()
    reading.limits.check_grid(ends.height + count, ends.width)
    lines = np.where(ends.lines > HEAD_LINES, ends.lines + count, ends.lines)
    layout = find_table(replace(ends, lines=lines), reading)
    kept, anchor = layout.columns[0].lines, layout.anchor
    before = int(np.searchsorted(kept, HEAD_LINES, side="right"))
    if anchor is None or layout.columns[0].axis != "row" or not 0 < before < len(kept):
        return None
    fields = [Field(layout.labels[i], i, cells, i == anchor) for i, cells in enumerate(layout.columns)]
    marks = set().union(*(field.numbers.proven for field in fields if field.numeric))
    mark = reading.options.decimal or next(iter(marks), None)
    if mark is None or marks - {mark} or mark == reading.separator:
        return None
    bulk = _parsed(middle, fields, mark, reading)
    if bulk is None or len(bulk) != count or (kept[0] > 2 and _starts_between(fields, bulk)):
        return None
    lines = np.concatenate([kept[:before], np.arange(count) + HEAD_LINES + 1, kept[before:]])
    columns = [_spliced(field, bulk[field.place], before, lines, mark, reading) for field in fields]
    if not holds_only_dates(columns[anchor], reading):
        return None
    reading.proven_marks = marks
    return Layout(layout.labels, columns, anchor)


def _parsed(middle: Middle, fields: list[Field], mark: str, reading: Reading) -> pd.DataFrame | None:
    """Each column as numbers if they can be trusted to be that, and otherwise as text."""
    shape = {"sep": reading.separator, "names": range(len(fields))}
    bulk = middle.parse(decimal=mark, **shape)
    if not isinstance(bulk.index, pd.RangeIndex):
        return None
    doubtful = [
        field.place
        for field in fields
        if not isinstance(bulk[field.place].dtype, pd.StringDtype) and not _is_plain(field, bulk[field.place])
    ]
    if doubtful:
        bulk[doubtful] = middle.parse(dtype=object, usecols=doubtful, **shape)
    return bulk


def _is_plain(field: Field, cells: pd.Series) -> bool:
    """Whether parsing lost nothing: no code's leading zeros, and no doubt about a decimal mark."""
    if cells.dtype.kind not in "if" or max(cells.max(), -cells.min()) >= _LONGEST_EXACT:
        return False
    numbers, name = field.numbers, record_name(field.label) or ""
    bare = numbers.wholly and not (numbers.marks or numbers.flagged or numbers.units - {""})
    code = name in TEXT_NAMES or (field.holds_codes and "sequence" not in name)
    return bare and not code and len(numbers.digits) == np.count_nonzero(field.cells.values != "")


def _starts_between(fields: list[Field], bulk: pd.DataFrame) -> bool:
    """Whether a column is blank at both ends only, and so had no say in which rows are the header."""
    return any(not field.sample and bulk[field.place].notna().any() for field in fields)


def _spliced(
    field: Field, middle: pd.Series, before: int, lines: Codes, mark: str, reading: Reading
) -> Cells:
    """The whole column, from its two ends and what lies between."""
    ends = field.cells
    if field.dated and not reading.options.date_format and (parts := _days_and_clocks(middle)):
        days, clocks = split_clocks(ends)
        whole = _spliced_text(days, parts[0], before, lines)
        return replace(whole, clocks=_spliced_text(clocks, parts[1], before, lines))
    if middle.dtype.kind not in "if":
        return _spliced_text(ends, middle, before, lines)
    known = field.numbers.under(mark)
    numbers = np.concatenate([known[ends.codes[:before]], middle.to_numpy(), known[ends.codes[before:]]])
    if not field.dated and (field.numbers.signs or record_name(field.label) in ("size", "sequence")):
        return Cells(np.arange(len(numbers), dtype=np.int32), numbers, lines, ends.axis)
    codes, distinct = pd.factorize(numbers, use_na_sentinel=False)
    return Cells(codes, distinct, lines, ends.axis)


def _spliced_text(ends: Cells, middle: pd.Series, before: int, lines: Codes) -> Cells:
    codes, texts = coded(middle)
    blank = [""] * bool(codes.min() < 0)
    places, values = pd.factorize(np.array([*ends.values, *texts, *blank], dtype=object))
    places = places.astype(np.int32)
    parts = places[ends.codes[:before]], places[len(ends.values) :].take(codes), places[ends.codes[before:]]
    return Cells(np.concatenate(parts), values, lines, ends.axis)


def _days_and_clocks(stamps: pd.Series) -> tuple[pd.Series, pd.Series] | None:
    """Timestamps hardly repeat, but their two halves do. None unless they all part at the same place."""
    if not isinstance(first := stamps.iloc[0], str) or stamps.hasnans:
        return None
    day, clock = split_clock(first)
    if not clock or len(day) + 1 + len(clock) != len(first):
        return None
    clocks = stamps.str.slice(len(day))
    if not clocks.str.startswith(first[len(day)]).all():
        return None
    return stamps.str.slice(0, len(day)), clocks.str.slice(1)
