"""Columns of numbers, and the decimal mark that they are written with."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from spreadlens.arrays import Array
from spreadlens.errors import InputError, listing
from spreadlens.intake.files.grid import Cells, Codes, shown
from spreadlens.intake.files.numerals import WRITTEN_WITH, is_missing, numeral, value_of, without_fraction
from spreadlens.intake.files.options import Reading, counted
from spreadlens.intake.names import record_name, squashed

_OTHER = {".": ",", ",": "."}
_FLAGS = {"true": 1.0, "false": 0.0, "yes": 1.0, "no": 0.0}
_SENTINELS = (-99.99, -999.0, -999.9, -999.99, -9999.0, -99999.0, -999999.0)
_SCALED = re.compile(r"([0-9.,]{1,20}) ?(k|mm?|b)?\+?", re.IGNORECASE)
_POWERS = {"": "", "k": "e3", "m": "e6", "mm": "e6", "b": "e9"}
_ONLY_PLAIN = str.maketrans("", "", "0123456789.-+e")


@dataclass
class Numbers:
    """A column's distinct values, sorted by what they are. Each is known by its place in `cells.values`."""

    label: str
    cells: Cells
    known: Array
    """The values under a decimal point, as far as they are already known."""
    places: Codes
    """Those that are written as numerals."""
    digits: list[str]
    plain: bool = False
    """Whether `known` covers the numerals."""
    marks: list[int] = field(default_factory=list)
    """Usual marks for a missing value."""
    words: list[int] = field(default_factory=list)
    """Other text without a digit, such as `holiday`."""
    junk: list[int] = field(default_factory=list)
    """Text with a digit that is not a number."""
    units: set[str] = field(default_factory=set)
    percents: list[int] = field(default_factory=list)
    """Those with a per cent sign."""
    flagged: bool = False

    @property
    def mostly(self) -> bool:
        """Whether this is a column of numbers, though some cells may be faulty."""
        count = len(self.digits) + (0 if self.plain else np.isfinite(self.known).sum())
        return bool(count >= len(self.words) + len(self.junk))

    @property
    def wholly(self) -> bool:
        return not self.words and not self.junk

    @cached_property
    def signs(self) -> set[str]:
        """Which of the point and the comma occur."""
        together = "".join(self.digits)
        return {sign for sign in ".," if sign in together}

    def under(self, mark: str) -> Array:
        """The distinct values, with this decimal mark."""
        values = self.known.copy()
        if not (self.plain and mark == "."):
            values[self.places] = [value_of(digits, mark) for digits in self.digits]
        return values

    def against(self, mark: str) -> int | None:
        """The place of a numeral that makes no sense with this decimal mark."""
        if not self.signs or (self.plain and mark == "."):
            return None
        fits = WRITTEN_WITH[mark].fullmatch
        return next((int(self.places[i]) for i, text in enumerate(self.digits) if not fits(text)), None)

    @cached_property
    def proven(self) -> set[str]:
        """The decimal marks that some numeral here needs."""
        return {mark for mark in ".," if self.against(_OTHER[mark]) is not None}


def survey(label: str, cells: Cells) -> Numbers:
    """Sort a column's values. A volume may be written like `250K` or `5MM+`, and a coupon like `6 5/8`."""
    if quick := _survey_plain(label, cells):
        return quick
    amounts = record_name(label) == "size" or squashed(label).startswith("vol")
    coupons = record_name(label) == "coupon"
    found = Numbers(label, cells, np.full(len(cells.values), np.nan), np.empty(0, dtype=int), [])
    places = []
    for place, cell in enumerate(cells.values):
        if not isinstance(cell, str):
            found.known[place] = cell
        elif number := numeral(cell) or (amounts and numeral(_unscaled(cell))):
            places.append(place)
            found.digits.append(number.digits)
            found.units.add(number.unit)
            found.percents += [place] * (number.unit == "%")
            found.flagged |= number.flagged
        elif coupons and (coupon := without_fraction(cell)) is not None:
            found.known[place] = coupon
        elif is_missing(cell):
            found.marks += [place] if cell else []
        else:
            (found.junk if any(map(str.isdigit, cell)) else found.words).append(place)
    found.places = np.array(places, dtype=int)
    if not places and all(cells.values[place].lower() in _FLAGS for place in found.words):
        found.known[found.words] = [_FLAGS[cells.values[place].lower()] for place in found.words]
        found.words = []
    return found


def _survey_plain(label: str, cells: Cells) -> Numbers | None:
    """The usual column, of bare numerals and blanks, without a step for each value."""
    if cells.values.dtype.kind == "f":
        return Numbers(label, cells, cells.values, np.empty(0, dtype=int), [], plain=True)
    places = np.flatnonzero(cells.filled)
    texts = cells.values[places]
    known = np.full(len(cells.values), np.nan)
    try:
        if "".join(digits := texts.tolist()).translate(_ONLY_PLAIN):
            return None
        known[places] = texts.astype(float)
    except (TypeError, ValueError):
        return None
    return Numbers(label, cells, known, places, digits, plain=True)


def _unscaled(text: str) -> str:
    found = _SCALED.fullmatch(text)
    return found[1] + _POWERS[(found[2] or "").lower()] if found else text


def read_numbers(columns: Sequence[Numbers], reading: Reading) -> list[Array]:
    """Each column's values by row. A column that cannot prove its decimal mark follows the others."""
    for column in columns:
        _refuse_faults(column)
    marks = [_mark(column, columns, reading) for column in columns]
    commas = (mark == "," and column.signs for mark, column in zip(marks, columns, strict=True))
    if "," in reading.proven_marks or any(commas):
        reading.note("Numbers were read with a decimal comma.")
    values = [_values(column, mark, reading) for column, mark in zip(columns, marks, strict=True)]
    _note_dressing(columns, reading)
    return values


def _refuse_faults(column: Numbers) -> None:
    if faults := column.junk or ([] if column.mostly else column.words):
        raise InputError(
            f"Column {column.label!r} should hold numbers, but has {column.cells.place(faults[0])}. "
            "Correct that cell, or leave it blank."
        )
    if len(units := column.units - {""}) > 1:
        raise InputError(
            f"Column {column.label!r} mixes units: {listing(sorted(units))}. Use one throughout."
        )


def _mark(column: Numbers, columns: Sequence[Numbers], reading: Reading) -> str:
    if told := reading.options.decimal:
        if (place := column.against(told)) is not None:
            raise InputError(
                f"Column {column.label!r} has {column.cells.place(place)}, which is not a number when "
                f"`decimal` is {told!r}.",
                field="decimal",
            )
        return told
    if len(column.proven) > 1:
        first, second = (column.cells.place(column.against(mark) or 0) for mark in ",.")
        raise InputError(f"Column {column.label!r} mixes decimal marks: {first}, but {second}. Use one.")
    if column.proven or not column.signs:
        return next(iter(column.proven), ".")
    # A spreadsheet may leave `-2.54%` as text when it rewrites the numbers beside it, so like columns lead.
    for peers in ([other for other in columns if other.units - {""} == column.units - {""}], columns):
        proven = reading.proven_marks.union(*(other.proven for other in peers))
        if mark := proven.pop() if len(proven) == 1 else _customary(column, peers, columns, reading):
            if mark not in column.signs:
                reading.note(f"In {column.label!r}, {min(column.signs)!r} was taken to set off thousands.")
            return mark
    example = next(i for i, text in enumerate(column.digits) if "." in text or "," in text)
    raise InputError(
        f"Column {column.label!r} has {column.cells.place(int(column.places[example]))}, where the mark may "
        "set off decimals or thousands. Set `decimal` to '.' or ','.",
        field="decimal",
    )


def _customary(
    column: Numbers, peers: Sequence[Numbers], columns: Sequence[Numbers], reading: Reading
) -> str | None:
    """The mark of numbers that all look like `1.234` or `1,234`, where custom leaves little doubt."""
    signs = set().union(*(other.signs for other in peers))
    if reading.separator == "," and "." in signs and not any("," in other.proven for other in columns):
        return "."
    hundreds = any(re.fullmatch(r"-?[0-9]{3}", text) for text in column.digits)
    if hundreds and any(re.fullmatch(r"-?[0-9][.,][0-9]{3}", text) for text in column.digits):
        return None  # 950 beside 1.020
    if column.signs == {"."} and not any("," in other.signs for other in columns):
        return "."
    if signs == {","} and (reading.separator == ";" or reading.dotted_dates):
        reading.note("Numbers like 1,234 were taken to have decimals, not thousands. If not, set `decimal`.")
        return ","
    return None


def _values(column: Numbers, mark: str, reading: Reading) -> Array:
    values = column.under(mark)
    if np.isinf(values).any():
        place = column.cells.place(int(np.argmax(np.isinf(values))))
        raise InputError(f"Column {column.label!r} has {place}, which is too large to be a number.")
    _refuse_mixed_scales(column, values)
    sentinel = values <= max(_SENTINELS)
    sentinel[sentinel] = np.isin(values[sentinel], _SENTINELS)
    amounts = record_name(column.label) == "size" and (values[~sentinel] > 100).any()  # a short position
    if sentinel.any() and not amounts and not (values[~sentinel] < values[sentinel].max() / 4).any():
        reading.note(f"{listing(map('{:g}'.format, np.unique(values[sentinel])))} was read as missing.")
        values[sentinel] = np.nan
    return values[column.cells.codes]


def _refuse_mixed_scales(column: Numbers, values: Array) -> None:
    """A spreadsheet holds 4.25% as 0.0425, unless the cell was left as text."""
    if not column.percents:
        return
    signed, bare = np.abs(values[column.percents]), np.abs(np.delete(values, column.percents))
    bare = bare[bare > 0]
    if bare.size and bare.max() < 1 and np.median(signed) > 20 * np.median(bare):
        raise InputError(
            f"Column {column.label!r} mixes per cent, such as {column.cells.place(column.percents[0])}, with "
            f"fractions such as {bare[0]:g}. Use one throughout."
        )


def _note_dressing(columns: Sequence[Numbers], reading: Reading) -> None:
    marks: dict[str, None] = {}
    count = 0
    for column in columns:
        if places := column.marks + column.words:
            marks |= dict.fromkeys(shown(cell)[1:-1] for cell in column.cells.values[places])
            count += int(np.isin(column.cells.codes, places).sum())
    if count:
        reading.note(f"Read as missing: {counted(count, 'cell')} marked {listing(marks)}.")
    for unit in sorted(set().union(*(column.units for column in columns)) - {""}):
        labels = listing(column.label for column in columns if unit in column.units)
        reading.note(f"The {unit!r} beside the numbers of {labels} was dropped; they were not rescaled.")
    if flagged := [column.label for column in columns if column.flagged]:
        reading.note(f"Footnote marks beside the numbers of {listing(flagged)} were dropped.")
