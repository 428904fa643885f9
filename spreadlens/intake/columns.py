"""From a dataset's columns to a panel: picking, renaming, units, and one curve less another."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from spreadlens.errors import InputError, listing
from spreadlens.intake.files.grid import as_text
from spreadlens.intake.files.options import ReadLimits
from spreadlens.intake.names import find_label, folded
from spreadlens.intake.panel import Column, Panel
from spreadlens.intake.widening import one_row_a_date, series_keys, value_columns, widen
from spreadlens.markets.tenors import check_length, split_label
from spreadlens.markets.units import Quote, Unit, to_continuous, to_decimal

ColumnSelection = Sequence[str] | Mapping[str, str] | None
"""Which columns to use: all, those listed, or `{new label: label in the table}`."""
_LARGEST = 1e30


def is_time_series(table: pd.DataFrame) -> bool:
    """Whether the table has one row for each date, and otherwise only numbers."""
    numbers = all(kind.kind in "fiub" for label, kind in table.dtypes.items() if label != "date")
    return numbers and "date" in table and not table["date"].duplicated().any()


def as_labels(cells: pd.Series) -> pd.Categorical:
    """A column as text. A whole number has no `.0`."""
    codes, distinct = pd.factorize(cells)
    return pd.Categorical.from_codes(codes, pd.Index([as_text(cell) for cell in distinct], dtype="str"))


def pick(table: pd.DataFrame, picks: ColumnSelection, name: str) -> pd.DataFrame:
    """The picked columns under their new labels. `name` is the dataset's, for messages."""
    if picks is None:
        return table
    return pd.DataFrame({new: table[old] for new, old in _renames(table, picks, name).items()})


def to_records(table: pd.DataFrame, name: str, picks: ColumnSelection = None) -> pd.DataFrame:
    """A table of bonds, prices or trades. A list picks columns; renaming some keeps the others."""
    _refuse_huge(table[[label for label in ("price", "size", "coupon") if label in table]], table, name)
    if not isinstance(picks, Mapping):
        return pick(table, picks, name)
    picks = {new.lower(): old for new, old in picks.items()}
    if is_time_series(table):
        # The reader has called its dates `date`, and may have given each bond's prices a column.
        picks.pop("date", None)
        if {"bond", "price"} <= picks.keys() and not find_label(picks["price"], table.columns):
            table = _stacked_prices(table, picks["price"])
            picks = {new: old for new, old in picks.items() if new not in table}
    renames = _renames(table, picks, name)
    others = table.drop(columns=[*renames, *renames.values()], errors="ignore")
    records = others.assign(**{new: table[old] for new, old in renames.items()})
    return records.assign(bond=as_labels(records["bond"])) if "bond" in renames else records


def to_panel(table: pd.DataFrame, name: str, picks: ColumnSelection = None) -> Panel:
    """A time series as a panel.

    Args:
        table: Dates, and a column for each series and tenor, such as `IT 10Y`.
        name: The dataset's name. A label that is only a tenor takes it as its series.
        picks: The columns to use: a list, or a mapping from new labels to old. All by default.
    """
    table = by_date(table, name)
    picked = pick(table, picks, name).drop(columns="date", errors="ignore")
    numbers = picked.select_dtypes(["number", "bool"])
    if picks is not None and (text := picked.columns.difference(numbers.columns)).size:
        raise InputError(f"Column {listing(text)} of dataset {name!r} does not hold numbers.")
    if numbers.empty:
        raise InputError(
            f"Dataset {name!r} has no column of numbers to use. It has {listing(table.columns)}."
        )
    _refuse_huge(numbers, table, name)
    parts = [split_label(label) for label in numbers.columns]
    spellings = {folded(series): series for series in sorted((series for series, _ in parts), reverse=True)}
    columns = [
        Column((spellings[folded(series)] if tenor else series) or name, tenor) for series, tenor in parts
    ]
    return Panel.of(pd.DatetimeIndex(table["date"]), columns, numbers.to_numpy(dtype=float))


def require_tenors(panel: Panel) -> Panel:
    """The panel, if every column has a tenor that a market might quote."""
    if bare := [column.series for column in panel.columns if column.tenor is None]:
        raise InputError(
            f"No tenor can be read from column {listing(bare)}. Leave it out, or rename it like this: "
            f'"columns": {{"{bare[0]} 3M": "{bare[0]}"}}.'
        )
    for column in panel.columns:
        if column.tenor:
            check_length(column.tenor, str(column))
    return panel


def as_rates(panel: Panel, unit: Unit, quote: Quote = "continuous") -> Panel:
    """Quoted rates or spreads as continuously compounded decimals.

    Args:
        panel: The quotes, as written.
        unit: Theirs: `percent`, `bp` or `decimal`.
        quote: Their convention, such as `act360` or `semiannual`.
    """
    if quote in ("act360", "act365", "discount"):
        require_tenors(panel)
    if quote == "discount" and (notes := [column for column in panel.columns if column.years > 1]):
        raise InputError(
            f"Only bills of up to a year are quoted at a discount, not {listing(notes)}. Give a list of two "
            "inputs, each with its own `columns` and `quote`."
        )
    values = np.empty_like(panel.values)
    for i, column in enumerate(panel.columns):
        with np.errstate(invalid="ignore", divide="ignore"):
            values[:, i] = to_continuous(
                to_decimal(panel.values[:, i], unit, str(column)), quote, column.years
            )
        if (absurd := ~(np.abs(values[:, i]) < 100) & ~np.isnan(panel.values[:, i])).any():
            row = np.argmax(absurd)
            raise InputError(
                f"Column {str(column)!r} is {panel.values[row, i]:g} on {panel.dates[row]:%Y-%m-%d}, which "
                f'cannot be a rate in {unit!r}. Correct it, or try "suspect_values": "missing".'
            )
    return replace(panel, values=values)


def counterparts(columns: Sequence[Column], offered: Sequence[Column]) -> list[Column]:
    """For each column, the offered one of the same tenor, and of the same series if there is a choice.

    One column on each side pairs off even if a label has no tenor, as a bill's ticker may not.
    """
    if len(columns) == len(offered) == 1 and None in (columns[0].tenor, offered[0].tenor):
        return list(offered)
    found = []
    for column in columns:
        matches = [other for other in offered if other.tenor == column.tenor]
        if len(matches) > 1:
            matches = [other for other in matches if folded(other.series) == folded(column.series)]
        if len(matches) != 1:
            raise InputError(
                f"`minus` has no single column to take from {str(column)!r}: it offers "
                f"{listing(offered)}. Pick matching tenors on both sides with `columns`."
            )
        found += matches
    return found


def subtract(panel: Panel, other: Panel) -> Panel:
    """Each column less its counterpart in `other`, on the dates that both are quoted."""
    places = [other.columns.index(column) for column in counterparts(panel.columns, other.columns)]
    values = panel.values - other.on(panel.dates).values[:, places]
    if values.size and np.isnan(values).all():
        raise InputError(
            f"The two sides of `minus` have no date in common, so no overlap. One has {panel.extent()}, and "
            f"the other has {other.extent()}."
        )
    return replace(panel, values=np.ascontiguousarray(values))


def _renames(table: pd.DataFrame, picks: Sequence[str] | Mapping[str, str], name: str) -> dict[str, str]:
    """`{new label: label in the table}`. A listed column keeps the table's own spelling."""
    wanted = list(picks.values() if isinstance(picks, Mapping) else picks)
    found = {label: find_label(label, table.columns) for label in wanted}
    if unknown := [label for label, matches in found.items() if not matches]:
        raise InputError(
            f"Dataset {name!r} has no column {listing(unknown)}. It has {listing(table.columns)}."
        )
    for label, matches in found.items():
        if len(matches) > 1:
            raise InputError(f"{label!r} may mean {listing(matches)} in dataset {name!r}. Spell it exactly.")
    labels = [found[label][0] for label in wanted]
    return dict(zip(picks if isinstance(picks, Mapping) else labels, labels, strict=True))


def _refuse_huge(used: pd.DataFrame, table: pd.DataFrame, name: str) -> None:
    """No market has such numbers, and their squares overflow in a fit."""
    for label, cells in used.select_dtypes("float").items():
        if (huge := np.abs(cells.to_numpy()) > _LARGEST).any():
            row = int(np.argmax(huge))
            day = table["date"].iloc[row] if "date" in table else None
            where = f"on {day:%Y-%m-%d}" if isinstance(day, pd.Timestamp) else f"in row {row + 1}"
            raise InputError(
                f"Column {label!r} of dataset {name!r} is {cells.iloc[row]:g} {where}, which is too large to "
                "be a quote. Correct it, or leave it blank."
            )


def _stacked_prices(table: pd.DataFrame, price: str) -> pd.DataFrame:
    """From a column for each bond, called `A`, or `A Close` where the file had other values too."""
    ends = {label: label[: -len(price) - 1] for label in table if folded(label).endswith(f" {folded(price)}")}
    prices = table[["date", *ends]].rename(columns=ends) if ends else table
    return prices.melt("date", var_name="bond", value_name="price").dropna(ignore_index=True)


def by_date(table: pd.DataFrame, name: str) -> pd.DataFrame:
    """With one row for each date. Records by date and name, such as prices, get a column a name."""
    if "date" not in table.columns or table["date"].dtype.kind != "M":
        raise InputError(
            f"Dataset {name!r} is not a time series: none of {listing(table.columns)} is its `date`. "
            "Upload it with a column of that name, and `date_format` if its dates are unusual."
        )
    if not table["date"].duplicated().any():
        return table
    keys, values = series_keys(table), value_columns(table)
    try:
        return widen(table, keys, values, ReadLimits()) if keys else one_row_a_date(table[["date", *values]])
    except InputError as error:
        raise InputError(f"Dataset {name!r} is not a time series. {error}") from None
