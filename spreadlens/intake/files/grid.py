"""A file's cells, whatever its format.

Cells are held as codes into their distinct values, so a value is parsed once however often it occurs.
"""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from spreadlens.intake.files.options import ReadLimits

Cell = str | float
"""Text, or a number that the file itself typed as one. A typed date is its ISO text; a blank is `""`."""
Codes = NDArray[np.integer[Any]]
Objects = NDArray[np.object_]

_INVISIBLE = re.compile("\x1b\\[[0-9;]*m|[\x00-\x08\x0b\x0c\x0e-\x1f\x7f\u200b\u200e\u200f\ufeff]")
_SURROGATE = re.compile("[\ud800-\udfff]")


@dataclass(frozen=True)
class Cells:
    """One column: row `i` holds `values[codes[i]]`, and every value occurs."""

    codes: Codes
    values: NDArray[Any]
    """Cells, or floats where a whole column was parsed at once. Those are NaN if blank, and may repeat."""
    lines: Codes
    axis: str
    clocks: "Cells | None" = None
    """The times of day, if they have already been parted from these dates."""

    @property
    def filled(self) -> NDArray[np.bool_]:
        """Which of the values are not blank."""
        return np.asarray(~np.isnan(self.values) if self.values.dtype.kind == "f" else self.values != "")

    def place(self, value: int) -> str:
        """Where the value of that number first occurs, for a message."""
        return f"{shown(self.values[value])} in {self.axis} {self.lines[np.argmax(self.codes == value)]}"

    @cached_property
    def texts(self) -> list[str]:
        """The values as text."""
        if pd.api.types.infer_dtype(self.values) == "string":
            return list(self.values.tolist())
        return [as_text(value) for value in self.values]

    def recoded(self, values: Sequence[str]) -> "Cells":
        """With each value replaced, and those that became equal merged."""
        codes, distinct = pd.factorize(np.array(values, dtype=object))
        if len(distinct) == len(values):
            return replace(self, values=distinct)
        return replace(self, codes=codes[self.codes], values=distinct)


@dataclass(frozen=True)
class Grid:
    """The cell at `[row, column]` is `values[codes[row, column]]`. Code 0 is the only blank."""

    codes: Codes
    values: Objects
    lines: Codes
    """Each row's number in the file, from 1."""
    axis: str = "row"
    """What the file calls these rows: columns, once the grid is turned."""

    @classmethod
    def of_columns(cls, columns: Iterable[tuple[Codes, Sequence[Cell]]], height: int, width: int) -> "Grid":
        """From each column's codes and distinct values. A code of -1 is blank."""
        codes = np.zeros((height, width), dtype=np.int32, order="F")
        parts, count = [np.array([""], dtype=object)], 1
        for place, (local, values) in enumerate(columns):
            parts.append(np.array(values, dtype=object))
            shared = np.where(parts[-1] == "", 0, np.arange(count, count + len(values)))
            codes[:, place] = np.append(shared, 0)[local]
            count += len(values)
        return cls(codes, np.concatenate(parts), np.arange(1, height + 1))

    @classmethod
    def of_rows(cls, rows: Sequence[Sequence[Any]], limits: ReadLimits) -> "Grid":
        """From rows of any lengths, that hold text, numbers, flags and None."""
        width = max(map(len, rows), default=0)
        limits.check_grid(len(rows), width)
        seen: dict[Any, int] = {}
        local = np.full((len(rows), width), -1, dtype=np.int32, order="F")
        for number, row in enumerate(rows):
            local[number, : len(row)] = [seen.setdefault(cell, len(seen)) for cell in row]
        whole = cls.of_columns([(local.ravel("F"), [as_cell(cell) for cell in seen])], local.size, 1)
        return cls(whole.codes.reshape(local.shape, order="F"), whole.values, np.arange(1, len(rows) + 1))

    @property
    def height(self) -> int:
        return int(self.codes.shape[0])

    @property
    def width(self) -> int:
        return int(self.codes.shape[1])

    def row(self, number: int) -> list[Cell]:
        return list(self.values[self.codes[number]])

    def rows(self, which: slice | NDArray[Any]) -> "Grid":
        codes = self.codes[which] if isinstance(which, slice) else self.codes.T[:, which].T
        return replace(self, codes=codes, lines=self.lines[which])

    def column(self, number: int) -> Cells:
        codes, distinct = pd.factorize(self.codes[:, number])
        return Cells(codes.astype(np.int32), self.values[distinct], self.lines, self.axis)

    def turned(self) -> "Grid":
        return Grid(self.codes.T, self.values, np.arange(1, self.width + 1), "column")

    def without_blank_rows(self) -> "Grid":
        filled = np.asarray(self.codes.any(axis=1))
        return self if filled.all() else self.rows(filled)


def tidy(text: str) -> str:
    """Trimmed, in one Unicode form, and without characters that cannot be seen or stored."""
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFC", _SURROGATE.sub("\ufffd", _INVISIBLE.sub("", text)))
        text = text.replace("\xa0", " ")
    return text.strip()


def as_cell(value: Any) -> Cell:
    """A typed file's value as a cell."""
    if isinstance(value, str):
        return tidy(value)
    if value is None or value != value:
        return ""
    return str(value) if abs(value) == float("inf") else float(value)


def as_text(cell: Cell) -> str:
    """A whole number has no `.0`, since it may be an identifier or a date."""
    if isinstance(cell, str):
        return cell
    return repr(float(cell)).removesuffix(".0") if cell == cell else ""


def shown(cell: Cell) -> str:
    """A cell for a message: quoted, and cut short."""
    text = as_text(cell)
    return repr(text if len(text) <= 60 else f"{text[:57]}...")
