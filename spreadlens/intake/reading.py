"""A user's file as a table."""

import re
from dataclasses import dataclass, replace

import pandas as pd

from spreadlens.errors import InputError
from spreadlens.intake.files.bulk import read_in_bulk
from spreadlens.intake.files.decoding import decode
from spreadlens.intake.files.delimited import find_separator, read_delimited, split_again
from spreadlens.intake.files.documents import JSON_START, read_json
from spreadlens.intake.files.fields import read_fields
from spreadlens.intake.files.layout import Layout, find_table
from spreadlens.intake.files.options import Reading, ReadLimits, ReadOptions
from spreadlens.intake.files.packed import ZIP, unpacked
from spreadlens.intake.files.parquet import PARQUET, read_parquet
from spreadlens.intake.files.records import holds_records, read_records
from spreadlens.intake.files.series import read_series
from spreadlens.intake.files.spellings import strptime_format
from spreadlens.intake.files.workbooks import XLS, read_workbook
from spreadlens.intake.names import is_book
from spreadlens.intake.strays import date_doubts, dates_of

__all__ = ["ReadLimits", "ReadOptions", "Table", "read_table"]

_MARKUP = re.compile(r"\s*(?:<(?:!doctype|\?xml|html|head|body|table)|%PDF)", re.IGNORECASE)
_FENCE = re.compile(r"\s*```[a-z]*\r?\n(.*\n)```\s*", re.DOTALL)
_DECIMAL_MARKS = {".": ".", ",": ",", "point": ".", "dot": ".", "comma": ","}
_NO_OPTIONS, _LIMITS = ReadOptions(), ReadLimits()


@dataclass(frozen=True)
class Table:
    """A file as it was understood: dates, floats and text, with notes on how it was read."""

    frame: pd.DataFrame
    notes: tuple[str, ...]


def read_table(data: bytes, options: ReadOptions = _NO_OPTIONS, limits: ReadLimits = _LIMITS) -> Table:
    """Read CSV, a workbook, Parquet or JSON, as a provider or a spreadsheet wrote it.

    A time series comes back wide, under a sorted and unique `date`. Bonds, prices and trades keep their rows.

    Args:
        data: The file's content. Its format is told from that.
        options: The sheet, date format, decimal mark and encoding, where the file leaves them open.
        limits: The most rows, columns and unpacked bytes.

    Returns:
        The `frame`, with numbers as written and no unit applied, and `notes` on how it was read.

    Raises:
        InputError: It cannot be read, or can be read in two ways.
    """
    reading = Reading(_checked(options), limits, from_1904=options.date_format == "1904")
    fields = read_fields(_layout(data, reading), reading)
    limits.check_table(0, len(fields))
    frame = None if holds_records(fields) else read_series(fields, reading)
    if frame is None:
        frame = read_records(fields, reading)
    if not len(frame):
        raise InputError("The table has a header but no rows.")
    limits.check_table(*frame.shape)
    doubts = [] if is_book(frame.columns) else date_doubts(dates_of(frame), "The file")
    return Table(frame, (*reading.notes, *(doubt.message for doubt in doubts)))


def _checked(options: ReadOptions) -> ReadOptions:
    if options.decimal and options.decimal.lower() not in _DECIMAL_MARKS:
        raise InputError(f"`decimal` must be '.' or ',', not {options.decimal[:20]!r}.", field="decimal")
    return replace(
        options,
        sheet=options.sheet or None,
        decimal=_DECIMAL_MARKS[options.decimal.lower()] if options.decimal else None,
        date_format=strptime_format(pattern)
        if (pattern := options.date_format) and pattern != "1904"
        else None,
    )


def _layout(data: bytes, reading: Reading) -> Layout:
    """The format is told by the content, since names and content types are often wrong."""
    data = unpacked(data, reading)
    if data.startswith((ZIP, XLS)):
        return find_table(split_again(read_workbook(data, reading), reading), reading)
    if reading.options.sheet:
        reading.note("`sheet` was ignored, as the file is not a workbook.")
    if data.startswith(PARQUET):
        return find_table(read_parquet(data, reading), reading)
    text = decode(data, reading)
    if _MARKUP.match(text):
        raise InputError(
            "The file is a web page, XML or PDF, whatever its name says: perhaps a login or error page. "
            "If a spreadsheet opens it, save it from there as CSV or XLSX."
        )
    if fenced := _FENCE.fullmatch(text):
        text = fenced[1]
    if JSON_START.match(text):
        return find_table(read_json(text, reading), reading)
    text = find_separator(text, reading)
    quick = read_in_bulk(text, reading)
    return quick or find_table(split_again(read_delimited(text, reading), reading), reading)
