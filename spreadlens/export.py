"""A table as JSON, CSV or Parquet."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd
import pydantic_core

from spreadlens.errors import InputError

FORMULA = re.compile(r"'*[=+\-@\t\r]")
"""Text that a spreadsheet would run. A CSV puts an apostrophe before it, which `read_table` takes off."""

_ROWS_AT_ONCE = 20_000


def to_json(frame: pd.DataFrame) -> bytes:
    """`{"rows": [{...}, ...]}`, with ISO dates, null for what is missing, and floats that read back exact."""
    labels = [str(label) for label in frame.columns]
    parts = (
        pydantic_core.to_json([dict(zip(labels, row, strict=True)) for row in rows])[1:-1]
        for rows in _batches(frame, str)
    )
    return b'{"rows":[%b]}' % b",".join(parts)


def to_csv(frame: pd.DataFrame) -> bytes:
    """UTF-8 and RFC 4180, with ISO dates and blanks for what is missing. No text is read as a formula."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(_defused(str(label)) for label in frame.columns)
    for rows in _batches(frame, _defused):
        writer.writerows(rows)
    return text.getvalue().encode()


def to_parquet(frame: pd.DataFrame) -> bytes:
    """Parquet, with each column's own type."""
    require_pyarrow()
    return bytes(frame.to_parquet(index=False, engine="pyarrow"))


def require_pyarrow() -> None:
    """Say how to get Parquet support where it is not installed."""
    try:
        import pyarrow.parquet  # noqa: F401
    except ImportError:
        raise InputError(
            "Parquet needs pyarrow, which is not installed. Use CSV or JSON, or install it where spreadlens "
            "runs: pip install 'spreadlens[parquet]'."
        ) from None


def _defused(text: str) -> str:
    return f"'{text}" if FORMULA.match(text) else text


def _batches(frame: pd.DataFrame, spell: Callable[[str], str]) -> Iterator[Iterator[tuple[Any, ...]]]:
    """Rows of plain values, a batch at a time so that a large table is never held as Python objects."""
    for start in range(0, len(frame), _ROWS_AT_ONCE):
        batch = frame.iloc[start : start + _ROWS_AT_ONCE]
        yield zip(*(_plain(cells, spell) for _, cells in batch.items()), strict=True)


def _plain(cells: pd.Series, spell: Callable[[str], str]) -> list[Any]:
    if cells.dtype.kind == "f":
        numbers = cells.to_numpy(dtype=float, na_value=np.nan)
        values = numbers.astype(object)
        values[~np.isfinite(numbers)] = None
        return list(values.tolist())
    codes, distinct = pd.factorize(cells)
    if distinct.dtype.kind == "M":
        distinct = distinct.strftime("%Y-%m-%d")
    spelled = [spell(value) if isinstance(value, str) else value for value in distinct.tolist()]
    return list(np.array([*spelled, None], dtype=object)[codes].tolist())
