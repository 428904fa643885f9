"""Tables with a row for each date, or for each date and series."""

import re
from collections import defaultdict
from itertools import pairwise

import numpy as np
import pandas as pd

from spreadlens.arrays import Array
from spreadlens.errors import InputError, listing
from spreadlens.intake.files.days import Days, read_dates, survey_dates
from spreadlens.intake.files.fields import Field, as_categories
from spreadlens.intake.files.grid import Cells
from spreadlens.intake.files.numbers import read_numbers
from spreadlens.intake.files.options import Reading, counted
from spreadlens.intake.files.spellings import month_number
from spreadlens.intake.names import long_form_columns, record_columns, squashed
from spreadlens.intake.widening import one_row_a_date, series_keys, value_columns, widen
from spreadlens.markets.tenors import split_label


def read_series(fields: list[Field], reading: Reading) -> pd.DataFrame | None:
    """A sorted, unique `date` and a column of numbers a series. None if the rows prove to be records."""
    blocks = _blocks(fields)
    long_form = long_form_columns([field.label for field in fields])
    keys = [
        fields[place]
        for name, place in long_form.items()
        if name != "value" and _is_key(name, fields[place], fields)
    ]
    keys += [field for field in fields if _is_identifier(field, blocks[0][0].cells)]
    numeric = [field for field in fields if field.numeric and field not in keys]
    texts = [field for field in fields if not field.dated and field not in numeric]
    if not numeric and (texts or len(fields) > 1):
        raise InputError(
            f"No column holds numbers: {listing(field.name for field in texts)} hold text, such as "
            f"{listing(texts[0].sample[:1] if texts else [])}. Write the values as plain numbers."
        )
    values = dict(
        zip((f.place for f in numeric), read_numbers([f.numbers for f in numeric], reading), strict=True)
    )
    surveys = [survey_dates(block[0].name, block[0].cells, reading) for block in blocks]
    parts = [
        _dated(block, read_dates(dates, surveys, reading), values)
        for block, dates in zip(blocks, surveys, strict=True)
    ]
    unused = [f.name for f in fields if f.place not in values and all(f is not block[0] for block in blocks)]
    if len(parts) > 1:
        reading.note(f"{len(parts)} blocks, each with its own dates, were joined by date.")
        frame = _joined([one_row_a_date(part.dropna(subset="date")) for part in parts])
    else:
        long = parts[0].assign(**{f.name: as_categories(f.cells) for f in texts if f.name not in parts[0]})
        shaped = _shaped(long.dropna(subset="date").reset_index(drop=True), reading)
        if shaped is None:
            return None
        frame, used = shaped
        unused = [name for name in unused if name not in used]
    if empty := [label for label, cells in frame.items() if cells.isna().all()]:
        reading.note(f"These columns have no values: {listing(empty)}.")
    frame = _by_month(frame, reading)
    if unused:
        reading.note(f"Left out, as they hold no values of a series: {listing(unused)}.")
    if blocks[0][0].label not in ("date", ""):
        reading.note(f"The dates are those of column {blocks[0][0].label!r}.")
    return frame


def _by_month(frame: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """One series, from a row for each year and a column for each month."""
    months = {label: month for label in frame if (month := month_number(label))}
    if sorted(months.values()) != list(range(1, 13)) or not frame["date"].dt.is_year_end.all():
        return frame
    cells = frame.melt("date", list(months), var_name="month").dropna()
    firsts = {"year": cells["date"].dt.year, "month": cells["month"].map(months), "day": 1}
    ends = (pd.to_datetime(pd.DataFrame(firsts)) + pd.offsets.MonthEnd(0)).astype("datetime64[s]")
    others = [label for label in frame.columns[1:] if label not in months]
    reading.note(f"The months' columns became one series, 'value'. Left out: {listing(others)}.")
    return one_row_a_date(pd.DataFrame({"date": ends, "value": cells["value"]}))


def _is_key(name: str, field: Field, fields: list[Field]) -> bool:
    """Whether a column called `series` or `tenor` names the rows. It may hold numbers if dates repeat."""
    if field.dated or not field.numeric:
        return not field.dated
    days = next(other for other in fields if other.dated).cells
    labels = long_form_columns([other.label for other in fields])
    return 1.5 * len(days.values) <= len(days.codes) or ("value" in labels and name in labels)


def _is_identifier(field: Field, dates: Cells) -> bool:
    """Whole numbers under a name like `id`. They name a series or count the rows, and measure nothing."""
    named = re.fullmatch(r"(?:.*[\W_])?(?:id|code)|.*key|no\.?|nr\.?|#|row|obs", field.label, re.IGNORECASE)
    if not named or field.dated or not all(re.fullmatch("[0-9]{1,15}", text) for text in field.sample):
        return False
    counting = set(np.diff([int(text) for text in field.sample])) in ({1}, {-1})
    return len(dates.values) < len(dates.codes) or (counting and len(field.cells.values) == len(dates.codes))


def _blocks(fields: list[Field]) -> list[list[Field]]:
    """Each column of dates that counts, followed by the columns that it dates.

    Terminals export each security beside its own dates. Otherwise one column of dates serves them all.
    """
    starts = [number for number, field in enumerate(fields) if field.dated]
    blocks = [fields[start:end] for start, end in pairwise([*starts, len(fields)])]
    side_by_side = starts[0] == 0 and all(any(field.numeric for field in block) for block in blocks)
    if len(blocks) > 1 and side_by_side and all(_has_own_dates(block, fields[0]) for block in blocks[1:]):
        return blocks
    dated = [fields[start] for start in starts]
    named = record_columns([field.label for field in dated]).get("date")
    first = max(dated, key=lambda field: len(field.cells.values)) if named is None else dated[named]
    return [[first, *(field for field in fields if not field.dated)]]


def _has_own_dates(block: list[Field], first: Field) -> bool:
    """`Date`, `Date.1` and `date_it` before `IT 10Y` do; `settlement date` does not."""
    rest = re.sub(r"dates?|\d+", "", squashed(block[0].label))
    return rest in squashed(block[1].label) or rest == re.sub(r"\d+", "", squashed(first.label))


def _dated(block: list[Field], days: Days, values: dict[int, Array]) -> pd.DataFrame:
    columns: dict[str, Array] = {}
    for field in block:
        if field.place not in values:
            continue
        column = values[field.place]
        if (undated := np.isnat(days) & ~np.isnan(column)).any():
            line = field.cells.lines[np.argmax(undated)]
            raise InputError(
                f"There are numbers but no date in {field.cells.axis} {line}. Give it one, or delete it."
            )
        name = "date (numbers)" if field.name == "date" else field.name
        if name in columns and not np.array_equal(columns[name], column, equal_nan=True):
            if np.isnan(column).all():
                continue
            if not np.isnan(columns[name]).all():
                raise _called_twice(name)
        columns[name] = column
    return pd.DataFrame({"date": days, **columns})


def _called_twice(label: str) -> InputError:
    return InputError(f"More than one column is called {label!r}, and they differ. Give each its own name.")


def _joined(parts: list[pd.DataFrame]) -> pd.DataFrame:
    """Blocks may share a label only if each continues the other, as one year's follows another's."""
    pieces = defaultdict(list)
    for part in parts:
        for label, values in part.set_index("date").items():
            pieces[label].append(values)
    columns = {label: pd.concat(found) for label, found in pieces.items()}
    for label, values in columns.items():
        if values.index.has_duplicates:
            raise _called_twice(label)
    return pd.concat(columns, axis=1, sort=True).sort_index().reset_index()


def _shaped(long: pd.DataFrame, reading: Reading) -> tuple[pd.DataFrame, list[str]] | None:
    """The wide table, and the columns that named its series."""
    keys, values = series_keys(long), value_columns(long)
    known = long_form_columns(keys).keys() & {"series", "tenor"}
    curves = all(split_label(label)[1] for label in values)
    repeats = long["date"].duplicated().any()
    if keys and len(values) > 1 and not curves and not known:
        return None
    if keys and (len(values) == 1 or curves or repeats):
        reading.note(f"The table is in long form: each {' and '.join(map(repr, keys))} became a column.")
        if others := [label for label in long.select_dtypes("number") if label not in values]:
            reading.note(f"The values are those of {values[0]!r}. Left out: {listing(others)}.")
        return widen(long, keys, values, reading.limits), keys
    frame = one_row_a_date(long[["date", *long.select_dtypes("number")]])
    if len(frame) < len(long):
        reading.note(
            f"Merged {counted(len(long) - len(frame), 'row')} that repeated a date with no other value."
        )
    if not long["date"].is_monotonic_increasing:
        reading.note("The rows were sorted by date.")
    return frame, []
