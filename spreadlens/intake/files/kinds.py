"""What a cell looks like by itself, before its column has been read."""

from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from spreadlens.intake.files.grid import Cell, Grid
from spreadlens.intake.files.numerals import PLAIN, is_missing, numeral
from spreadlens.intake.files.spellings import looks_like_date


class Kind(IntEnum):
    BLANK = 0
    MISSING = 1
    NUMBER = 2
    DATE = 3
    TEXT = 4


Kinds = NDArray[np.int8]


def kind_of(cell: Cell, date_format: str | None = None) -> Kind:
    if not isinstance(cell, str):
        return Kind.NUMBER
    if not cell:
        return Kind.BLANK
    if PLAIN.fullmatch(cell) or numeral(cell):
        return Kind.NUMBER
    if is_missing(cell):
        return Kind.MISSING
    return Kind.DATE if looks_like_date(cell, date_format) else Kind.TEXT


def kinds_of(grid: Grid, date_format: str | None) -> Kinds:
    """The kind of every cell."""
    distinct, codes = np.unique(grid.codes, return_inverse=True)
    kinds = np.array([kind_of(cell, date_format) for cell in grid.values[distinct]], dtype=np.int8)
    return kinds[codes].reshape(grid.codes.shape)
