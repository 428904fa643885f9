"""Stored tables as JSON, CSV or Parquet."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from typing import Any, Literal

import pandas as pd
from pydantic import TypeAdapter

from spreadlens.archive import unpack
from spreadlens.errors import InputError, listing, nearest
from spreadlens.export import to_csv, to_json, to_parquet
from spreadlens.markets.tenors import parse_tenor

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
    where: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """For each of these columns, the values to keep."""
    where_present: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """Likewise, but for names such as `_` or `t`, which are cache-busters unless the table has them."""


@dataclass(frozen=True)
class Piece:
    """One job's part of a stacked table."""

    labels: dict[str, Any]
    """Columns to put in front, each with one value."""
    rows: bytes | list[dict[str, Any]]
    """An archive, or the rows themselves."""


def render_table(archive: bytes, view: View) -> bytes:
    return _written(_selected(unpack(archive), view), view)


def render_stacked(pieces: Sequence[Piece], view: View) -> bytes:
    tables = []
    for piece in pieces:
        table = unpack(piece.rows) if isinstance(piece.rows, bytes) else pd.DataFrame(piece.rows)
        labels = {name: value for name, value in piece.labels.items() if name not in table}
        tables.append(table.assign(**labels)[[*labels, *table.columns]])
    return (
        _written(_selected(pd.concat(tables, ignore_index=True), view), view)
        if tables
        else _written(pd.DataFrame(), view)
    )


def _written(table: pd.DataFrame, view: View) -> bytes:
    return WRITERS[view.format](table.iloc[view.offset :].iloc[: view.limit])


def _selected(table: pd.DataFrame, view: View) -> pd.DataFrame:
    if view.start or view.end:
        if "date" not in table or table["date"].dtype.kind != "M":
            raise InputError("This table has no dates, so leave out `start` and `end`.")
        table = table[
            table["date"].between(pd.Timestamp(view.start or date.min), pd.Timestamp(view.end or date.max))
        ]
    present = {name: values for name, values in view.where_present.items() if name in table}
    for name, values in {**present, **view.where}.items():
        if name not in table:
            near = nearest(name, ["format", "start", "end", "offset", "limit", *table.columns])
            guess = f" Did you mean `{near}`?" if near else ""
            raise InputError(
                f"This table has no such column.{guess} It has {listing(table.columns)}.", field=name
            )
        try:
            table = table[_is_among(table[name], values)]
        except ValueError:
            raise InputError(f"That column cannot hold {listing(values)}.", field=name) from None
    return table


def _is_among(cells: pd.Series, values: Sequence[str]) -> pd.Series:
    """Compared as what the column holds, so that 0.990 finds 0.99, and the tenor 1y finds 12M."""
    holds = pd.api.types.infer_dtype(cells)
    if cells.dtype.kind == "M":
        return cells.isin([pd.Timestamp(date.fromisoformat(value)) for value in values])
    if holds == "boolean":
        return cells.isin([TypeAdapter(bool).validate_python(value) for value in values])
    if cells.dtype.kind in "fiu":
        return cells.isin([float(value) for value in values])
    if cells.name == "tenor":
        with suppress(InputError):
            years = {parse_tenor(value).years for value in values}
            values = [label for label in cells.dropna().unique() if parse_tenor(label).years in years]
    return cells.isin(values)
