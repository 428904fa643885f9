"""Which of a large result's series and tenors a page has room to draw."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np
import pandas as pd

from spreadlens.report.words import spread_name

MOST_PLOTS = 6
_BENCHMARK_YEARS = 10

Item = TypeVar("Item")
Spread = tuple[str, str]
"""A series and a tenor's label."""


def spaced(items: Sequence[Item], most: int) -> list[Item]:
    """At most `most` of the items, evenly spaced from the first to the last."""
    places = np.linspace(0, len(items) - 1, min(most, len(items))).round().astype(int)
    return [items[place] for place in places]


def spreads_of(table: pd.DataFrame) -> pd.DataFrame:
    """Each series and tenor, once."""
    return table[["series", "tenor", "years"]].drop_duplicates(["series", "tenor"])


def featured(table: pd.DataFrame, most: int = MOST_PLOTS) -> list[Spread]:
    """Every spread if they fit. Otherwise a range of tenors of a few series, or many series near 10 years."""
    spreads = spreads_of(table)
    if len(spreads) <= most:
        return list(zip(spreads["series"], spreads["tenor"], strict=True))
    curves = spaced(list(spreads.groupby("series", observed=True, sort=False)), most)
    chosen = []
    for series, curve in curves:
        tenors = curve.sort_values("years")["tenor"].tolist()
        benchmark = curve["tenor"].iloc[np.abs(curve["years"].fillna(0) - _BENCHMARK_YEARS).argmin()]
        each = most // len(curves)
        chosen += [(series, tenor) for tenor in (spaced(tenors, each) if each > 1 else [benchmark])]
    return chosen


def rows_of(table: pd.DataFrame, spread: Spread) -> pd.DataFrame:
    """One spread's rows, by date."""
    return table[(table["series"] == spread[0]) & (table["tenor"] == spread[1])].set_index("date")


def named(table: pd.DataFrame) -> pd.DataFrame:
    """With one column, `spread`, in place of series, tenor and years."""
    names = [spread_name(*spread) for spread in zip(table["series"], table["tenor"], strict=True)]
    rest = table.drop(columns=["series", "tenor", "years"], errors="ignore")
    return pd.concat([pd.Series(names, rest.index, name="spread"), rest], axis=1)


def only(table: pd.DataFrame, spreads: Sequence[Spread]) -> pd.DataFrame:
    """The rows of those spreads."""
    return table[pd.MultiIndex.from_frame(table[["series", "tenor"]]).isin(spreads)]


def left_out(drawn: int, total: int, table: str) -> str:
    """Says so when only some are shown."""
    return f"{drawn} of {total} are shown; the `{table}` table has them all." if drawn < total else ""
