"""A user's file, made ready to store."""

import hashlib
from dataclasses import dataclass
from datetime import date

import pandas as pd

from spreadlens.archive import addition, pack, unpack
from spreadlens.errors import TooLargeError
from spreadlens.intake.appending import append
from spreadlens.intake.reading import ReadLimits, ReadOptions, read_table

_MOST_GROWTH = 4
"""A table is stored whole again once its revisions have made its archive this many times as large."""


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
    is_addition: bool = False
    """Whether `archive` holds only what is to go after the archive that the file was appended to."""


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
    sha256, most_bytes = hashlib.sha256(archive).hexdigest(), _MOST_GROWTH * len(archive)
    added = None
    if onto is not None:
        del archive  # it may be hundreds of megabytes, and is seldom needed
        added = addition(onto, frame, sha256)
        added = added if added and len(onto) + len(added) <= most_bytes else None
        archive = added or pack(frame)
    return Upload(archive, sha256, len(frame), list(frame), first, last, notes, added is not None)
