"""Tables with a row for each bond, price or trade."""

from typing import Any

import numpy as np
import pandas as pd

from spreadlens.errors import InputError, listing
from spreadlens.intake.files.days import Dates, read_clocks, read_dates, survey_dates
from spreadlens.intake.files.fields import Field, as_categories
from spreadlens.intake.files.identifiers import best_identifier, without_placeholders
from spreadlens.intake.files.numbers import read_numbers
from spreadlens.intake.files.numerals import is_missing
from spreadlens.intake.files.options import Reading
from spreadlens.intake.names import (
    TEXT_NAMES,
    is_book,
    is_identifier,
    long_form_columns,
    names_dates,
    record_columns,
    squashed,
)

_NUMBERS = {"price", "size", "coupon"}


def holds_records(fields: list[Field]) -> bool:
    """Whether the rows are bonds, prices or trades, and not the dates of a time series."""
    labels = [field.label for field in fields]
    known, long_form = record_columns(labels), long_form_columns(labels)
    dates = [field for field in fields if field.dated]
    texts = [field for field in fields if not field.dated and not field.numeric]
    if "bond" in known and (not _is_rate(fields[known["bond"]]) or known.keys() & _NUMBERS):
        return True
    if not dates or {"coupon", "maturity"} <= known.keys() or {"price", "side"} <= known.keys():
        return True
    if is_book(known) and fields[known["maturity"]].dated:
        return True
    if "value" in long_form or "tenor" in long_form:
        return False
    repeats = len(dates[0].cells.values) < len(dates[0].cells.codes)
    if any(field.holds_securities for field in texts):
        return True
    if repeats and len(texts) > 1 and any(field.timed for field in texts):
        return True
    if "series" in long_form and "date" in known:
        return False
    if "price" in known and repeats and texts:
        return True
    # Bonds under names of their own: each row has a name, and the dates are not called dates.
    names = [field for field in fields if field.holds_codes or (field in texts and not field.timed)]
    named = any(len(field.cells.values) == len(field.cells.codes) for field in names)
    return named and "date" not in known and bool(dates[0].label) and dates[0] is not fields[0]


def _is_rate(field: Field) -> bool:
    """A time series may have a column called `bond`."""
    return field.numeric and any("." in text or "," in text for text in field.sample)


def read_records(fields: list[Field], reading: Reading) -> pd.DataFrame:
    """The rows in the file's order, repeats included, with the usual columns under their standard names."""
    fields = [without_placeholders(field) if is_identifier(field.label) else field for field in fields]
    names = _names(fields, reading)
    named = dict(zip(names, fields, strict=True))
    dates = {
        name: survey_dates(field.name, field.cells, reading, due=name != "date")
        for name, field in named.items()
        if field.dated and name not in TEXT_NAMES and name != "time"
    }
    if "date" in named and "date" not in dates:
        dates["date"] = survey_dates(named["date"].name, named["date"].cells, reading)
    numeric = {name: field for name, field in named.items() if name not in dates and _is_numeric(name, field)}
    columns: dict[str, Any] = dict(
        zip(numeric, read_numbers([field.numbers for field in numeric.values()], reading), strict=True)
    )
    for name, field in named.items():
        if name in dates:
            columns[name] = _dates_or_text(name, field, dates, reading)
        elif name not in columns:
            timed = name == "time" or (name not in TEXT_NAMES and field.timed)
            columns[name] = as_categories(read_clocks(field.name, field.cells) if timed else field.cells)
    if "time" not in named and "date" in dates and (clocks := dates["date"].clocks):
        times = read_clocks(named["date"].name, clocks)
        if set(times.texts) - {"", "00:00:00"}:
            columns["time"] = as_categories(times)
            names.insert(names.index("date") + 1, "time")
    return pd.DataFrame({name: columns[name] for name in names}, copy=False)


def _names(fields: list[Field], reading: Reading) -> list[str]:
    labels = [field.label for field in fields]
    known = record_columns(labels)
    if "date" in known and not fields[known["date"]].dated and not names_dates(labels[known["date"]].lower()):
        del known["date"]
    if "date" not in known and "time" in known and fields[known["time"]].dated:
        known["date"] = known.pop("time")
    if "date" in known and _is_a_term(fields[known["date"]], fields, known):
        del known["date"]
    if "bond" in known:
        known["bond"] = best_identifier(fields, known["bond"], reading, is_book=is_book(known))
    standard = {place: name for name, place in known.items()}
    if renamed := [
        f"{labels[place]!r} as {name!r}"
        for place, name in sorted(standard.items())
        if labels[place].lower() != name
    ]:
        reading.note(f"Columns were recognised: {', '.join(renamed)}.")
    names: list[str] = []
    for place, field in enumerate(fields):
        name = standard.get(place, field.name)
        if name in names or (place not in standard and name in known):
            raise InputError(f"More than one column is called {listing([name])}. Give each its own name.")
        names.append(name)
    return names


def _is_a_term(dates: Field, fields: list[Field], known: dict[str, int]) -> bool:
    """Whether a column that might date the rows says when each position began, which cash does not."""
    if squashed(dates.label) != "effectivedate":
        return is_book(known) and dates.label.lower() != "date" and any(map(is_missing, dates.cells.texts))
    bonds = fields[known["bond"]].cells if "bond" in known else None
    history = bonds is not None and "price" in known and 2 * len(bonds.values) <= len(bonds.codes)
    return is_book(known) or ("maturity" in known and not history)


def _is_numeric(name: str, field: Field) -> bool:
    if name in _NUMBERS:
        return True
    if name in TEXT_NAMES or name == "time" or not field.numeric or not field.numbers.wholly:
        return False
    if name in ("sequence", "original_sequence"):
        return True
    return not field.holds_securities and not field.holds_codes


def _dates_or_text(name: str, field: Field, dates: dict[str, Dates], reading: Reading) -> Any:
    """A doubt about a column that no model reads does not hold up the file."""
    try:
        days = read_dates(dates[name], list(dates.values()), reading)
    except InputError:
        if name in ("date", "maturity") or not dates.keys() & {"date", "maturity"}:
            raise
        reading.note(f"Column {field.name!r} was kept as text, since its dates are faulty or ambiguous.")
        return as_categories(field.cells)
    if name == "date" and np.isnat(days).any():
        line = field.cells.lines[np.argmax(np.isnat(days))]
        raise InputError(f"There is no date in {field.cells.axis} {line}. Give it one, or delete it.")
    return days
