"""An append in its stored form: the rows that it added to a table, and the cells that it revised.

A change is a line of JSON and then 64-bit integers, compressed together. Every cell is one such integer: a
float's or a date's own bits, or the place of a text among its column's labels. The JSON gives `columns`
(the place, name and type of each that is new or has a new type), `labels` (the place of each column that has
more, and those), `added` and `revised`, which are counts. The integers are the added rows' places as steps,
their cells by column, the revised cells' places (column * rows + row) as steps, and their values.
"""

import json
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Integers = NDArray[np.int64]
_INTEGER = np.dtype("<i8")
_TEXT = "text"


@dataclass
class _Column:
    name: str
    type: str
    labels: list[str]


def apply(first: pd.DataFrame, changes: Sequence[bytes]) -> pd.DataFrame:
    """The table that `first` became through `changes`, which are in the order that they were made."""
    columns, cells = _replay(first, changes)
    table = {column.name: _values(column, row) for column, row in zip(columns, cells, strict=True)}
    return pd.DataFrame(table, copy=False)


def difference(first: pd.DataFrame, changes: Sequence[bytes], table: pd.DataFrame) -> bytes | None:
    """The change that turns `apply(first, changes)` into `table`.

    Returns:
        None if no change can: rows or columns were taken away, or a column's type has no such form.
    """
    if not all(_type(values) for frame in (first, table) for _, values in frame.items()):
        return None
    columns, old = _replay(first, changes)
    if list(table)[: len(columns)] != [column.name for column in columns] or len(table) < old.shape[1]:
        return None
    is_old = _old_rows(columns, old, table)
    kept, added = np.flatnonzero(is_old), np.flatnonzero(~is_old)
    header: dict[str, Any] = {"columns": [], "labels": [], "added": len(added)}
    new_cells, places, revisions = [], [], []
    for place, (name, values) in enumerate(table.items()):
        column = _Column(name, _type(values), [])
        if place < len(columns) and columns[place].type == column.type:
            column = columns[place]
        else:
            header["columns"].append([place, name, column.type])
        known = len(column.labels)
        cells = _cells(column, values)
        if column.labels[known:]:
            header["labels"].append([place, column.labels[known:]])
        revised = kept[cells[kept] != (old[place] if place < len(old) else 0)]
        new_cells.append(cells[added])
        places.append(place * len(table) + revised)
        revisions.append(cells[revised])
    header["revised"] = sum(map(len, revisions))
    body = [np.diff(added, prepend=0), *new_cells, np.diff(np.concatenate(places), prepend=0), *revisions]
    return zlib.compress(json.dumps(header).encode() + b"\n" + np.concatenate(body, dtype=_INTEGER).data, 3)


def _replay(first: pd.DataFrame, changes: Sequence[bytes]) -> tuple[list[_Column], Integers]:
    """The last table's columns, and its cells by column. Each cell is written once for each value it had."""
    columns = [_Column(name, _type(values), []) for name, values in first.items()]
    originals = [_cells(column, first[column.name]) for column in columns]
    steps = [_read(change, columns) for change in changes]
    rows = np.arange(len(first) + sum(len(added) for added, *_ in steps))
    cells = np.zeros((len(columns), len(rows)), dtype=np.int64)
    writes = []
    for added, new_cells, places, revisions in reversed(steps):  # `rows`: where this table's rows end up
        cells[: len(new_cells), rows[added]] = new_cells
        writes.append((places // max(len(rows), 1), rows[places % max(len(rows), 1)], revisions))
        before = len(rows) - len(added)
        rows = np.delete(rows, added) if len(added) and added[0] < before else rows[:before]
    for place, original in enumerate(originals):
        cells[place, rows] = original
    for column_places, row_places, revisions in reversed(writes):
        cells[column_places, row_places] = revisions
    return columns, cells


def _read(change: bytes, columns: list[_Column]) -> tuple[Integers, Integers, Integers, Integers]:
    """The added rows' places and cells, and the revised cells' places and values. Updates `columns`."""
    line, _, body = zlib.decompress(change).partition(b"\n")
    header, numbers = json.loads(line), np.frombuffer(body, _INTEGER)
    for place, name, type_ in header["columns"]:
        columns[place : place + 1] = [_Column(name, type_, [])]
    for place, labels in header["labels"]:
        columns[place].labels += labels
    added, width = header["added"], len(columns)
    rows, cells, places, values = np.split(numbers, np.cumsum([added, added * width, header["revised"]]))
    return rows.cumsum(), cells.reshape(width, added), places.cumsum(), values


def _old_rows(columns: list[_Column], old: Integers, table: pd.DataFrame) -> NDArray[np.bool_]:
    """Which rows of `table` were there before: those of the old dates, or else the first ones."""
    for column, cells in zip(columns, old, strict=True):
        if column.name == "date" and column.type == _type(table["date"]) != _TEXT:
            dates = _cells(column, table["date"])
            is_old = np.isin(dates, cells)
            if np.array_equal(dates[is_old], cells):
                return is_old
    return np.arange(len(table)) < old.shape[1]


def _type(values: pd.Series) -> str:
    """Empty for a column whose cells are neither text nor 64 bits wide."""
    if values.dtype.kind == "O":
        return _TEXT
    is_wide = isinstance(values.dtype, np.dtype) and values.dtype.itemsize == _INTEGER.itemsize
    return str(values.dtype) if is_wide else ""


def _cells(column: _Column, values: pd.Series) -> Integers:
    """Adds any new text to the column's labels."""
    if column.type != _TEXT:
        return np.asarray(values.to_numpy().view(np.int64))
    codes, labels = pd.factorize(values)
    places = {label: place for place, label in enumerate(column.labels)}
    recoded = [places.setdefault(label, len(places)) for label in labels]
    column.labels = list(places)
    return np.asarray(np.array([*recoded, -1], dtype=np.int64)[codes])


def _values(column: _Column, cells: Integers) -> Any:
    if column.type != _TEXT:
        return cells.view(column.type)
    used = pd.unique(cells[cells >= 0])  # in order of appearance, as in a table that was stored whole
    recoded = np.full(len(column.labels) + 1, -1)
    recoded[used] = np.arange(len(used))
    return pd.Categorical.from_codes(recoded[cells], pd.Index(column.labels, dtype="str")[used])
