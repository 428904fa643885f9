"""From a dataset's columns to a panel: picking, renaming, units, and one curve less another."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from spreadlens.errors import InputError, listing
from spreadlens.intake.panel import Column, Panel
from spreadlens.markets.tenors import split_label
from spreadlens.markets.units import Quote, Unit, to_continuous, to_decimal

Picks = Sequence[str] | Mapping[str, str] | None
"""Which columns to use: all, those listed, or `{new label: label in the table}`."""


def pick(table: pd.DataFrame, picks: Picks, name: str) -> pd.DataFrame:
    """The picked columns under their new labels. `name` is the dataset's, for messages."""
    if picks is None:
        return table
    renames = dict(picks) if isinstance(picks, Mapping) else {label: label for label in picks}
    if unknown := [label for label in renames.values() if label not in table.columns]:
        raise InputError(
            f"Dataset {name!r} has no column {listing(unknown)}. It has {listing(table.columns)}."
        )
    return pd.DataFrame({new: table[old] for new, old in renames.items()})


def to_panel(table: pd.DataFrame, name: str, picks: Picks = None) -> Panel:
    """A time series as a panel. A label that is only a tenor takes `name` as its series."""
    if "date" not in table.columns or table["date"].duplicated().any():
        raise InputError(f"Dataset {name!r} is not a time series: it needs one row for each date.")
    picked = pick(table, picks, name).drop(columns="date", errors="ignore")
    numbers = picked.select_dtypes("number")
    if picks is not None and (text := picked.columns.difference(numbers.columns)).size:
        raise InputError(f"Column {listing(text)} of dataset {name!r} holds text, not numbers.")
    columns = [Column(series or name, tenor) for series, tenor in map(split_label, numbers.columns)]
    return Panel.of(pd.DatetimeIndex(table["date"]), columns, numbers.to_numpy(dtype=float))


def require_tenors(panel: Panel) -> Panel:
    """The panel, if every column has a tenor."""
    if bare := [column.series for column in panel.columns if column.tenor is None]:
        raise InputError(
            f"No tenor can be read from column {listing(bare)}. Leave it out, or rename it like this: "
            f'"columns": {{"{bare[0]} 3M": "{bare[0]}"}}.'
        )
    return panel


def as_rates(panel: Panel, unit: Unit, quote: Quote = "continuous") -> Panel:
    """Quoted rates or spreads as continuously compounded decimals."""
    if quote in ("act360", "act365"):
        require_tenors(panel)
    values = np.empty_like(panel.values)
    for i, column in enumerate(panel.columns):
        values[:, i] = to_continuous(to_decimal(panel.values[:, i], unit, str(column)), quote, column.years)
    return replace(panel, values=values)


def subtract(panel: Panel, other: Panel) -> Panel:
    """Each column less `other`'s column of the same tenor, and of the same series if there is a choice."""
    aligned = other.on(panel.dates)
    values = np.empty_like(panel.values)
    for i, column in enumerate(panel.columns):
        matches = [j for j, candidate in enumerate(other.columns) if candidate.tenor == column.tenor]
        if len(matches) > 1:
            matches = [j for j in matches if other.columns[j].series == column.series]
        if len(matches) != 1:
            raise InputError(
                f"`minus` has no single column to take from {str(column)!r}: it offers "
                f"{listing(other.columns)}. Pick matching tenors on both sides with `columns`."
            )
        values[:, i] = panel.values[:, i] - aligned.values[:, matches[0]]
    return replace(panel, values=values)
