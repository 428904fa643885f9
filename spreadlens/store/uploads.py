"""A user's file, made ready to store."""

import hashlib
from dataclasses import dataclass
from datetime import date

import pandas as pd

from spreadlens.archive import pack, unpack
from spreadlens.errors import TooLargeError
from spreadlens.intake.appending import append
from spreadlens.intake.reading import ReadLimits, ReadOptions, read_table


@dataclass(frozen=True)
class Upload:
    """A table in its stored form, with its description."""

    archive: bytes
    sha256: str
    row_count: int
    labels: list[str]
    first_date: date | None
    last_date: date | None
    notes: list[str]


def read_upload(data: bytes, options: ReadOptions, limits: ReadLimits, onto: bytes | None = None) -> Upload:
    """Read a file. With `onto`, a stored table, the file's rows go on top of that one's."""
    table = read_table(data, options, limits)
    frame, notes = table.frame, list(table.notes)
    if onto is not None:
        merged = append(unpack(onto), frame)
        frame, notes = merged.frame, [*notes, *merged.notes]
        if len(frame) > limits.rows or frame.shape[1] > limits.columns:
            most = f"{limits.rows:,} rows or {limits.columns:,} columns"
            raise TooLargeError(f"With these rows the dataset would pass the limit of {most}.")
    dates = frame["date"].dropna() if "date" in frame else pd.Series()
    first, last = (
        (dates.min().date(), dates.max().date()) if dates.size and dates.dtype.kind == "M" else (None, None)
    )
    archive = pack(frame)
    return Upload(archive, hashlib.sha256(archive).hexdigest(), len(frame), list(frame), first, last, notes)
