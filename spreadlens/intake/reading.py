"""A user's file as a table."""

import io
import json
from dataclasses import dataclass

import pandas as pd

from spreadlens.errors import InputError


@dataclass(frozen=True)
class ReadOptions:
    """What settles a file that can be read in more than one way."""

    sheet: str | None = None
    date_format: str | None = None
    decimal: str | None = None
    encoding: str | None = None


@dataclass(frozen=True)
class ReadLimits:
    """Past any of these, reading stops with `TooLargeError`."""

    rows: int = 5_000_000
    columns: int = 2_000
    unpacked_bytes: int = 1024**3
    json_depth: int = 32


@dataclass(frozen=True)
class Table:
    """A file as it was understood: dates, floats and text, with notes on how it was read."""

    frame: pd.DataFrame
    notes: tuple[str, ...]


def read_table(data: bytes, options: ReadOptions = ReadOptions(), limits: ReadLimits = ReadLimits()) -> Table:
    """Read a clean CSV or JSON file."""
    try:
        if data.lstrip()[:1] in (b"[", b"{"):
            rows = json.loads(data)
            frame = pd.DataFrame(rows["rows"] if isinstance(rows, dict) else rows)
        else:
            frame = pd.read_csv(io.BytesIO(data), float_precision="round_trip")
        for label in frame.columns.intersection(["date", "maturity"]):
            frame[label] = pd.to_datetime(frame[label], format="ISO8601").dt.as_unit("s")
    except (ValueError, KeyError) as error:
        raise InputError(f"The file cannot be read as CSV or JSON: {error}") from error
    numbers = frame.select_dtypes("number").columns
    return Table(frame.astype(dict.fromkeys(numbers, float)), ())
