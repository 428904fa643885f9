"""Tables by date and pair of countries, which grow with the square of the countries."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from spreadlens.arrays import Indices
from spreadlens.intake.panel import Column
from spreadlens.results import Caution
from spreadlens.tables import cell_keys

MOST_ROWS = 1_000_000


def spaced_rows(
    dates: int, rows_a_date: int, table: str, most: int = MOST_ROWS
) -> tuple[Indices, list[Caution]]:
    """Every date, or evenly spaced ones that end on the last if the table would be too long."""
    step = max(math.ceil(dates * rows_a_date / most), 1)
    message = f"To stay near {most:,} rows, the `{table}` table has one date in every {step}."
    return np.arange(dates)[::-step][::-1], [Caution("thinned", message)] * (step > 1)


def pair_keys(dates: pd.DatetimeIndex, pairs: Sequence[tuple[Column, Column]], each: int = 1) -> pd.DataFrame:
    """date, series, other, tenor, years and pair, for an array by date, pair and `each` more."""
    keys = pd.DataFrame(cell_keys(dates, [first for first, _ in pairs], each))
    rows = np.tile(np.arange(len(pairs)).repeat(each), len(dates))
    keys.insert(2, "other", pd.Categorical([second.series for _, second in pairs])[rows])
    labels = [str(first) if first == second else f"{first.series} and {second}" for first, second in pairs]
    return keys.assign(pair=pd.Categorical(labels)[rows])
