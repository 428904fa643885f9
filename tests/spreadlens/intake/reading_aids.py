"""Short ways to read a table that is written in a test."""

import numpy as np
import pandas as pd
import pytest

from spreadlens.errors import InputError
from spreadlens.intake.reading import ReadOptions, read_table


def read(data, **options):
    return read_table(data.encode() if isinstance(data, str) else data, ReadOptions(**options))


def columns(data, **options):
    """The table as plain lists, with ISO dates and None for what is missing."""
    return plain(read(data, **options).frame)


def plain(frame):
    spelled = {
        label: cells.dt.strftime("%Y-%m-%d") if cells.dtype.kind == "M" else cells
        for label, cells in frame.items()
    }
    return {label: [None if pd.isna(cell) else cell for cell in cells] for label, cells in spelled.items()}


def refusal(data, **options):
    with pytest.raises(InputError) as caught:
        read(data, **options)
    return str(caught.value)


def noted(data, **options):
    return " ".join(read(data, **options).notes)


def walk(count=100, start=1.4, step=0.02, seed=0, decimals=3):
    """Quotes that move like a market's."""
    return (start + np.random.default_rng(seed).normal(0, step, count).cumsum()).round(decimals)


def series(start="2012-01-02", freq="B", **quotes):
    dates = pd.date_range(start, periods=len(next(iter(quotes.values()))), freq=freq, unit="s")
    return pd.DataFrame(
        {"date": dates, **{label: np.array(one, dtype=float) for label, one in quotes.items()}}
    )
