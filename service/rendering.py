"""Stored tables as JSON, CSV or Parquet."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

import pandas as pd

from spreadlens.archive import unpack
from spreadlens.errors import InputError
from spreadlens.export import to_csv, to_json, to_parquet

Format = Literal["json", "csv", "parquet"]
MEDIA_TYPES = {"json": "application/json", "csv": "text/csv", "parquet": "application/vnd.apache.parquet"}
WRITERS = {"json": to_json, "csv": to_csv, "parquet": to_parquet}


@dataclass(frozen=True)
class View:
    """Which of a table's rows to give, and in what format."""

    format: Format = "json"
    start: date | None = None
    end: date | None = None
    offset: int = 0
    limit: int | None = None


def render_table(archive: bytes, view: View) -> bytes:
    table = unpack(archive)
    if view.start or view.end:
        if "date" not in table or table["date"].dtype.kind != "M":
            raise InputError("This table has no dates, so leave out `start` and `end`.")
        table = table[
            table["date"].between(pd.Timestamp(view.start or date.min), pd.Timestamp(view.end or date.max))
        ]
    return WRITERS[view.format](table.iloc[view.offset :].iloc[: view.limit])
