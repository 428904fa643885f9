"""DataFrames as the tables of a page, and the bars that go in their cells."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from spreadlens.report.blocks import Cell, Heading, Segment, Table
from spreadlens.report.colours import RISKS
from spreadlens.report.words import heading, shown

MOST_ROWS = 150


def grid(
    frame: pd.DataFrame, title: str = "", note: str = "", headings: Mapping[str, str] | None = None
) -> Table:
    """A table with its numbers set by their column's name. A `Cell` is kept as it is."""
    if len(frame) > MOST_ROWS:
        note = f"The first {MOST_ROWS} of {len(frame):,} rows. {note}".strip()
    first = frame.head(MOST_ROWS)
    tops = [
        Heading((headings or {}).get(name, heading(name)), first[name].dtype.kind in "fiu") for name in first
    ]
    rows = [
        [value if isinstance(value, Cell) else Cell(shown(value, name)) for name, value in row.items()]
        for row in first.to_dict("records")
    ]
    return Table(tops, rows, title, note)


def text_table(headings: Sequence[str], rows: Sequence[Sequence[str | Cell]], title: str = "") -> Table:
    """A table of words."""
    cells = [[cell if isinstance(cell, Cell) else Cell(cell) for cell in row] for row in rows]
    return Table([Heading(text) for text in headings], cells, title)


def shares(parts: Mapping[str, float]) -> dict[str, float]:
    """Each risk's per cent of the total. There are none where parts of opposite signs offset each other."""
    values = np.array([parts[f"{risk}_bp"] for risk in RISKS])
    if not abs(values.sum()) > 0.98 * np.abs(values).sum():
        return {}
    return dict(zip(RISKS, 100 * values / values.sum(), strict=True))


def share_bar(parts: Mapping[str, float]) -> list[Segment]:
    """The risks' shares, end to end."""
    bar, left = [], 0.0
    for risk, share in shares(parts).items():
        if share > 0:
            bar.append(Segment(left, min(share, 100 - left), RISKS[risk]))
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
