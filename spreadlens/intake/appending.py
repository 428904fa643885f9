"""New rows on top of a dataset."""

import numpy as np
import pandas as pd

from spreadlens.errors import InputError, listing
from spreadlens.intake.columns import as_labels, is_time_series
from spreadlens.intake.files.grid import Codes
from spreadlens.intake.files.options import counted
from spreadlens.intake.names import find_label, folded, record_name
from spreadlens.intake.reading import Table
from spreadlens.intake.strays import date_doubts, dates_of, mistyped_dates, spelt
from spreadlens.markets.tenors import split_label

_TRADE_KEY = ("date", "time", "bond", "side", "size", "status", "reporting_party", "contra_party", "sequence")
_LEAP = 30


def append(old: pd.DataFrame, new: pd.DataFrame) -> Table:
    """`old` with the rows of `new`. A repeated key revises its row, where a blank cell changes nothing.

    The key is a time series' date, a price's date and bond, or a bond's name. A trade's is its date, time,
    bond, side, size, status and parties, so that a cancellation or a trade in the same second is a new row.
    """
    new = new.rename(columns=_spellings(old, new))
    key = _key(old, new)
    fresh, absent = (
        [label for label in one if label not in other] for one, other in ((new, old), (old, new))
    )
    both = pd.DataFrame({label: _stacked(label, old, new) for label in [*old, *fresh]})
    targets = _matches(both, len(old), key, list(new))
    matched = np.flatnonzero(targets >= 0)
    revised = _revise(both, targets[matched], len(old) + matched)
    merged = both.drop(index=len(old) + matched)
    if is_time_series(old):
        merged = merged.sort_values("date")
    notes = [
        f"Appended to {counted(len(old), 'row')}: {len(new) - len(matched):,} added, {revised:,} revised and "
        f"{len(matched) - revised:,} unchanged. Rows were matched by {listing(key)}."
    ]
    if fresh:
        notes.append(f"New columns, blank in the other rows: {listing(fresh)}.")
    if absent:
        notes.append(f"Not in the new file, so blank in any added rows: {listing(absent)}.")
    series = [label for label in new if label in old and label != "date"] if is_time_series(old) else []
    if leaps := [label for label in series if _leaps(old, new, label)]:
        notes.append(f"Check the unit of {listing(leaps)}: the new values are of another order of size.")
    dates, added = dates_of(merged), dates_of(new).difference(dates_of(old))
    if len(slips := mistyped_dates(dates).intersection(added)):
        raise InputError(
            f"The new file has {spelt(slips)}, in the future and far from the dataset's other dates. Correct "
            "the year. Nothing was appended."
        )
    notes += [doubt.message for doubt in date_doubts(dates, "The dataset")]
    return Table(merged.reset_index(drop=True), tuple(notes))


def _leaps(old: pd.DataFrame, new: pd.DataFrame, label: str) -> bool:
    """Whether a series goes on as if in another unit, which its median over all dates would hide."""
    before, after = old[label].dropna().abs().tail(20), new[label].dropna().abs()
    return bool(after.median() > _LEAP * before.max() > 0 or 0 < _LEAP * after.max() < before.min())


def _spellings(old: pd.DataFrame, new: pd.DataFrame) -> dict[str, str]:
    """The old label of each new column that is only spelled differently: `it_12m` is `IT 1Y`."""
    free = [label for label in old if label not in new]
    renames = {}
    for label in (label for label in new if label not in old):
        same = find_label(label, free) or [other for other in free if _meaning(other) == _meaning(label)]
        same = same or [other for other in free if record_name(other) == label]
        if len(same) == 1:
            renames[label] = same[0]
            free.remove(same[0])
    return renames


def _meaning(label: str) -> tuple[str, object]:
    series, tenor = split_label(label)
    return folded(series), tenor


def _key(old: pd.DataFrame, new: pd.DataFrame) -> list[str]:
    if is_time_series(old) != is_time_series(new):
        kinds = ["a time series" if is_time_series(one) else "a table of records" for one in (old, new)]
        raise InputError(
            f"The dataset is {kinds[0]} ({listing(old.columns)}), but the new file is {kinds[1]} "
            f"({listing(new.columns)}). Use the same columns, or upload it without `append`."
        )
    if "bond" not in old:
        key = [label for label in old if old[label].dtype.kind != "f"] or list(old)
    elif "date" not in old:
        key = ["bond"]
    elif "time" in old or "side" in old:
        key = [label for label in _TRADE_KEY if label in old]
    else:
        key = ["date", "bond"]
    if "column 2" in new and "column 2" not in old:
        raise InputError(f"The new file needs a header, to match its columns with {listing(old.columns)}.")
    optional = _TRADE_KEY[5:] if "bond" in old else ()
    if lacking := [label for label in key if label not in new and label not in optional]:
        raise InputError(f"The new file has no column {listing(lacking)}, by which its rows are matched.")
    return [label for label in key if label in new]


def _stacked(label: str, old: pd.DataFrame, new: pd.DataFrame) -> pd.Series:
    """One column of both tables, in one type."""
    parts = [one[label] if label in one else pd.Series(np.nan, index=one.index) for one in (old, new)]
    kinds = {part.dtype.kind for part in parts if part.notna().any()}
    if "M" in kinds and len(kinds) > 1:
        raise InputError(f"Column {label!r} holds dates in only one of the dataset and the new file.")
    if kinds == {"M"}:
        return pd.concat([part.astype("datetime64[s]") for part in parts], ignore_index=True)
    if kinds <= {"f", "i", "b"}:
        return pd.concat([part.astype(float) for part in parts], ignore_index=True)
    return pd.Series(pd.api.types.union_categoricals([as_labels(part) for part in parts]))


def _matches(both: pd.DataFrame, old_rows: int, key: list[str], given: list[str]) -> Codes:
    """The old row that each new row stands for, or -1. Where a key is shared, equal rows pair off first."""
    targets = np.full(len(both) - old_rows, -1)
    free = np.ones(len(both), dtype=bool)
    for labels in (given, key):
        rows = np.flatnonzero(free)
        groups = both.iloc[rows].groupby(labels, sort=False, dropna=False, observed=True).ngroup().to_numpy()
        is_new = rows >= old_rows
        turns = pd.Series(groups).groupby([groups, is_new]).cumcount().to_numpy()
        tickets = groups * len(both) + turns
        partners = pd.Index(tickets[~is_new]).get_indexer(tickets[is_new])
        olds, news = rows[~is_new][partners[partners >= 0]], rows[is_new][partners >= 0]
        targets[news - old_rows] = olds
        free[olds] = free[news] = False
    return targets


def _revise(both: pd.DataFrame, olds: Codes, news: Codes) -> int:
    """Copy each new row's cells over its old row's. Gives the number of rows that this changed."""
    changed = np.zeros(len(olds), dtype=bool)
    for place, (_, cells) in enumerate(both.items()):
        before, after = cells.array[olds], cells.array[news]
        differs = np.asarray(~after.isna() & (before != after))
        if differs.any():
            both.iloc[olds[differs], place] = after[differs]
        changed |= differs
    return int(changed.sum())
