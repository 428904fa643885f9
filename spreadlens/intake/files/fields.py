"""What each column of a table holds: dates, numbers or text."""

import re
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd

from spreadlens.errors import InputError, listing
from spreadlens.intake.files.grid import Cells
from spreadlens.intake.files.kinds import Kind, kind_of
from spreadlens.intake.files.layout import Layout
from spreadlens.intake.files.numbers import Numbers, survey
from spreadlens.intake.files.options import Reading
from spreadlens.intake.files.spellings import clock, numbered
from spreadlens.intake.names import SECURITY_CODE, names_dates, record_name, squashed

_SAMPLE = 200
_DOTTED = re.compile(r"[0-9]{1,2}\.[0-9]{1,2}\.[0-9]{2}")


@dataclass(frozen=True, eq=False)
class Field:
    """One column, before its values are read."""

    label: str
    """As the file has it: blank if it has none."""
    place: int
    cells: Cells
    dated: bool

    @property
    def name(self) -> str:
        return self.label or f"column {self.place + 1}"

    @cached_property
    def sample(self) -> list[str]:
        """Some of the distinct values that are not blank."""
        few = replace(self.cells, values=self.cells.values[:_SAMPLE])
        return [text for text in few.texts if text]

    @cached_property
    def numbers(self) -> Numbers:
        return survey(self.name, self.cells)

    @cached_property
    def numeric(self) -> bool:
        """Whether it holds numbers, or nothing. Its first values may spare it the full survey."""
        few = survey(self.name, replace(self.cells, values=self.cells.values[:_SAMPLE]))
        hopeless = len(few.junk) + len(few.words) > 0.9 * _SAMPLE
        return not self.dated and not hopeless and self.numbers.mostly

    @property
    def timed(self) -> bool:
        """Whether it holds times of day."""
        return bool(self.sample) and all(map(clock, self.sample))

    @property
    def holds_securities(self) -> bool:
        """Whether it holds CUSIPs or ISINs."""
        codes = all(map(SECURITY_CODE.fullmatch, self.sample))
        return codes and any(not text.isdigit() for text in self.sample)

    @property
    def holds_codes(self) -> bool:
        """Whether it holds digits that are no quantity: with a leading zero, or more than a float keeps."""
        return not self.dated and any(re.fullmatch(r"0[0-9]+|[0-9]{16,}", text) for text in self.sample)


def as_categories(cells: Cells) -> pd.Categorical:
    """A column as text, missing where it is blank."""
    codes, labels = pd.factorize(np.array([text or None for text in cells.texts], dtype=object))
    codes = codes.astype(np.min_scalar_type(-len(labels) - 1))
    return pd.Categorical.from_codes(codes.take(cells.codes), pd.Index(labels, dtype="str"), validate=False)


def read_fields(layout: Layout, reading: Reading) -> list[Field]:
    """The table's columns, without those that have neither a label nor a value, or only number the rows."""
    fields = []
    for place, (label, cells) in enumerate(zip(layout.labels, layout.columns, strict=True)):
        if label or cells.filled.any():
            field = Field(label, place, cells, dated=False)
            fields.append(replace(field, dated=place == layout.anchor or _holds_dates(field, reading)))
    if len(fields) > 2 and _numbers_the_rows(fields[0]) and any(field.label for field in fields):
        reading.note("The first column only numbers the rows, and was left out.")
        fields = fields[1:]
    reading.dotted_dates = any(field.dated and _DOTTED.match("".join(field.sample[:1])) for field in fields)
    fields = _without_jottings(_relabelled(fields, reading), reading)
    _refuse_overflow(fields)
    return _with_whole_date(fields, reading)


def _holds_dates(field: Field, reading: Reading) -> bool:
    if record_name(field.label) == "bond":
        return False
    kinds = [kind_of(text, reading.options.date_format) for text in field.sample[:20]]
    count = kinds.count(Kind.DATE)
    if names_dates(field.label) or squashed(field.label) == "start":
        count += sum(numbered(text) is not None for text in field.sample[:20])
    return 2 * count > len(kinds) - kinds.count(Kind.MISSING)


def _numbers_the_rows(field: Field) -> bool:
    if field.dated or squashed(field.label) not in ("", "index"):
        return False
    whole = all(text.isdigit() for text in field.sample) and len(field.cells.values) == len(field.cells.codes)
    return whole and (not field.label or field.sample[:1] == ["0"])


def _relabelled(fields: list[Field], reading: Reading) -> list[Field]:
    """With a series' name moved from above its dates to above its values.

    Terminals put it there, and R writes one name fewer than there are columns.
    """
    labels = [field.label for field in fields]
    misnamed = [field.dated and bool(field.label) and not names_dates(field.label) for field in fields]
    # The half of a number that a decimal comma has split off has no point in it.
    if misnamed[0] and all(labels[:-1]) and not labels[-1] and "." in "".join(fields[-1].sample):
        labels = ["", *labels[:-1]]
    for i, (dates, values) in enumerate(pairwise(fields)):
        if (
            misnamed[i]
            and labels[i]
            and not labels[i + 1]
            and values.numeric
            and values.place == dates.place + 1
        ):
            labels[i : i + 2] = "", dates.label
    if labels == [field.label for field in fields]:
        return fields
    reading.note("Names that stood above dates were taken for those of the values to their right.")
    return [replace(field, label=label) for field, label in zip(fields, labels, strict=True)]


def _without_jottings(fields: list[Field], reading: Reading) -> list[Field]:
    """Without what stands unnamed to the right of the table, beyond an empty column."""
    end = max((i + 1 for i, field in enumerate(fields) if field.label or field.dated), default=0)
    if not 1 < end < len(fields) or fields[end].place == fields[end - 1].place + 1:
        return fields
    reading.note(
        f"Left out, as they stand unnamed beside the table: {listing(f.name for f in fields[end:])}."
    )
    return fields[:end]


def _refuse_overflow(fields: list[Field]) -> None:
    """Cells to the right of the last label mean that a separator inside a value has shifted a row."""
    last = fields[-1]
    if last.label or last.dated or not any(field.label for field in fields):
        return
    if last.numeric or any(not field.numeric and not field.dated for field in fields if field.label):
        place = last.cells.place(int(np.argmax(last.cells.filled)))
        raise InputError(
            f"There are more cells than column names: {place} has none. Name that column, or put quotes "
            "around any value that holds the separator."
        )


def _with_whole_date(fields: list[Field], reading: Reading) -> list[Field]:
    """With one column of dates in place of `year`, `month` and perhaps `day`."""
    named = {squashed(field.label): field for field in fields}
    if "period" in named and all(re.fullmatch(r"M[0-9]{2}", text) for text in named["period"].sample):
        named.setdefault("month", named["period"])
    parts = [named[name] for name in ("year", "month", "day") if name in named]
    if not {"year", "month"} <= named.keys() or any(
        f.dated and names_dates(f.label) for f in fields if f not in parts
    ):
        return fields
    columns = [np.array(part.cells.texts, dtype=object)[part.cells.codes] for part in parts]
    columns[0] = (
        pd.Series(columns[0]).mask(columns[0] == "").ffill().fillna("").to_numpy()
    )  # given once a year
    codes, values = pd.factorize(
        np.array(["-".join(row) for row in zip(*columns, strict=True)], dtype=object)
    )
    reading.note(f"The dates were put together from {', '.join(repr(part.label) for part in parts)}.")
    whole = Field("date", parts[0].place, replace(parts[0].cells, codes=codes, values=values), dated=True)
    return [whole, *(field for field in fields if field not in parts)]
