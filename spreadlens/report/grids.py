"""DataFrames as the tables of a page, and the bars that go in their cells."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from spreadlens.report.blocks import Cell, Heading, Segment, Table
from spreadlens.report.words import heading, number, shown, usual_places

MOST_ROWS = 150
_MOST_PLACES = 7


def grid(
    frame: pd.DataFrame,
    title: str = "",
    note: str = "",
    headings: Mapping[str, str] | None = None,
    *,
    mixed_units: bool = False,
) -> Table:
    """A table whose decimals line up, unless its rows are in `mixed_units`. A `Cell` is kept as it is."""
    if len(frame) > MOST_ROWS:
        note = f"The first {MOST_ROWS} of {len(frame):,} rows. {note}".strip()
    first = frame.head(MOST_ROWS)
    tops = [
        Heading((headings or {}).get(name, heading(name)), first[name].dtype.kind in "fiu") for name in first
    ]
    columns = [_cells(name, values, mixed_units) for name, values in first.items()]
    return Table(tops, list(zip(*columns, strict=True)), title, note)


def _cells(name: str, values: pd.Series, mixed_units: bool) -> list[Cell]:
    if values.dtype.kind != "f" or mixed_units or usual_places(name) is not None:
        return [value if isinstance(value, Cell) else Cell(shown(value, name)) for value in values]
    known = values[np.isfinite(values)]
    most = max(0, 3 - int(np.floor(np.log10(known.abs().max())))) if known.any() else 0
    places = next(count for count in range(most + 1) if known.round(count).equals(known.round(most)))
    if name.endswith("_pct"):
        places = max(2, most - 1)
    return [Cell(number(value, places if most <= _MOST_PLACES else None)) for value in values]


def text_table(headings: Sequence[str], rows: Sequence[Sequence[str | Cell]], title: str = "") -> Table:
    """A table of words."""
    cells = [[cell if isinstance(cell, Cell) else Cell(cell) for cell in row] for row in rows]
    return Table([Heading(text) for text in headings], cells, title)


def shares(parts: Sequence[float]) -> list[float]:
    """Each part's per cent of the total. There are none where parts of opposite signs offset each other."""
    values = np.array(parts)
    return list(100 * values / values.sum()) if abs(values.sum()) > 0.98 * np.abs(values).sum() else []


def share_bar(parts: Sequence[float], colours: Iterable[str]) -> list[Segment]:
    """The parts' shares, end to end."""
    bar, left = [], 0.0
    for share, colour in zip(shares(parts), colours, strict=False):
        if share > 0:
            bar.append(Segment(left, min(share, 100 - left), colour))
            left += bar[-1].width
    return bar


def value_bars(values: pd.Series, colours: Sequence[str]) -> list[Cell]:
    """A bar for each value, all from one zero and on one scale."""
    known = values.fillna(0)
    low, high = min(known.min(), 0), max(known.max(), 0)
    scale = 100 / (high - low) if high > low else 0
    return [
        Cell(bar=[Segment((min(value, 0) - low) * scale, abs(value) * scale, colour)])
        for value, colour in zip(known, colours, strict=True)
    ]
