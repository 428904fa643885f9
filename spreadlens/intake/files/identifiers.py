"""The column that identifies a record's security, and the identifiers that a spreadsheet has spoilt."""

import re
from dataclasses import replace

import numpy as np

from spreadlens.intake.files.fields import Field
from spreadlens.intake.files.grid import Cells
from spreadlens.intake.files.numerals import is_missing
from spreadlens.intake.files.options import Reading
from spreadlens.intake.names import record_name, squashed

_EXPONENT = r"[0-9](?:[.,][0-9]+)?[eE]\+[0-9]+"
_SPOILT = re.compile(_EXPONENT)
_SPOILT_CUSIP = re.compile(rf"{_EXPONENT}|[0-9]{{5,8}}|[0-9]+[A-Z][a-z]{{2}}[0-9]+")
"""`123456E42` taken for a number, `055123449` without its zero, and `98765JAN8` with a month in it."""


def without_placeholders(field: Field) -> Field:
    """With blanks for the `-` and `N/A` that stand where a row, such as cash, has no identifier."""
    texts = field.cells.texts
    marks = {text for text in texts if 0 < len(text) < 9 and is_missing(text)} - {"NC", "ND"}
    if not marks:
        return field
    return replace(field, cells=field.cells.recoded(["" if text in marks else text for text in texts]))


def best_identifier(fields: list[Field], usual: int, reading: Reading, *, is_book: bool) -> int:
    """The place of the identifiers to use: the `usual` ones, unless they are spoilt and others are whole.

    A book also takes ISINs where they identify more of its rows, as foreign bonds have no CUSIP.
    """
    first, spoilt = fields[usual], _spoilt(fields[usual])
    for place, other in enumerate(fields):
        if place == usual or record_name(other.label) != "bond" or _spoilt(other) is not None:
            continue
        more = _count(other.cells) - _count(first.cells)
        if spoilt is not None and more >= 0:
            reading.note(
                f"A spreadsheet has spoilt some of {first.label!r}, such as {first.cells.place(spoilt)}, so "
                f"{other.label!r} identifies the bonds."
            )
            return place
        if is_book and more > 0 and "isin" in squashed(other.label):
            reading.note(f"{other.label!r} identifies the bonds, as {first.label!r} has more gaps.")
            return place
    if spoilt is not None:
        reading.note(
            f"A spreadsheet seems to have spoilt some of {first.label!r}, such as "
            f"{first.cells.place(spoilt)}. They were kept as they are: export that column again, as text."
        )
    return usual


def _count(cells: Cells) -> int:
    return int(np.count_nonzero(cells.filled[cells.codes]))


def _spoilt(field: Field) -> int | None:
    """The place of a spoilt value. Short numbers are only suspect beside whole CUSIPs."""
    texts = field.cells.texts
    cusips = "cusip" in squashed(field.label) and any(len(text) == 9 for text in texts)
    for pattern in (_SPOILT, _SPOILT_CUSIP)[: 1 + cusips]:
        if found := next(filter(pattern.fullmatch, texts), None):
            return texts.index(found)
    return None
