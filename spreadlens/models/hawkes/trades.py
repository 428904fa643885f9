"""Trade reports, and the cleaning rules of the paper's section 3 (after Dick-Nielsen, 2014)."""

import numpy as np
import pandas as pd

from spreadlens.arrays import Array, Mask
from spreadlens.errors import InputError, listing
from spreadlens.instruments.bonds import DAYS_A_YEAR, Bonds
from spreadlens.models.hawkes.records import Cleaner, decoded, labelled, numbers, read_prices, require, texts

TRADE, CANCELLATION, CORRECTION, REVERSAL = range(4)
FURTHEST = 0.2
"""How far a price may be from its day's median, and from the trade before."""

# Words, and TRACE's letters: in its standard files, and in its enhanced ones before and after February 2012.
_STATUSES = {
    **dict.fromkeys(("", "T", "G", "M", "TRADE", "NEW", "OK", "NORMAL", "EXECUTED"), TRADE),
    **dict.fromkeys(("C", "X", "H", "N", "CANCEL", "CANCELED", "CANCELLED", "CANCELLATION"), CANCELLATION),
    **dict.fromkeys(("W", "R", "I", "O", "CORRECT", "CORRECTED", "CORRECTION"), CORRECTION),
    **dict.fromkeys(("Y", "REVERSAL", "REVERSED"), REVERSAL),
}
_SIDES = {
    **dict.fromkeys(("B", "BUY", "BOUGHT", "BID", "P", "PURCHASE", "DEALERBUY", "CUSTOMERSELL", "1"), -1),
    **dict.fromkeys(("S", "SELL", "SOLD", "SALE", "ASK", "OFFER", "DEALERSELL", "CUSTOMERBUY", "-1"), 1),
    **dict.fromkeys(("", "D", "DEALER", "INTERDEALER", "0"), 0),
}
_DEALERS = ("D", "T", "DEALER", "ATS")
_MOMENT = ["bond", "day", "time"]


def read_trades(table: pd.DataFrame, bonds: Bonds) -> pd.DataFrame:
    """`read_prices`' columns with `time` in seconds, `size`, `status`, `side` and the reports' numbers.

    `side` is 1 at one edge of the bid-ask spread and -1 at the other, and 0 between dealers.
    """
    require(table, "date", "time", "bond", "price", "size", "side")
    side = decoded(table, "side", _SIDES, "B, S, or D for a trade between dealers")
    status = decoded(table, "status", _STATUSES, "T for a trade, 'cancel', 'correction' or 'reversal'")
    rows = read_prices(table, bonds).assign(
        time=_seconds(table),
        size=numbers(table, "size"),
        side=np.where(_among(table, "contra_party", _DEALERS), 0, side),
        status=np.where(_among(table, "as_of", ("R",)) & (status == TRADE), REVERSAL, status),
    )
    if {"sequence", "original_sequence"} <= set(table.columns):
        for label in ("sequence", "original_sequence"):
            column = table[label] if pd.api.types.is_numeric_dtype(table[label]) else texts(table, label)
            rows[label] = np.asarray(pd.to_numeric(column, errors="coerce"), dtype=float)
    return rows


def withdraw(cleaner: Cleaner) -> None:
    """Drop cancellations and reversals with the trades that they undo, and the trades that were corrected.

    A report names its trade by number where the file has numbers. Otherwise a cancellation repeats its trade,
    a reversal does so but for the time, and a correction that comes with no cancellation shares its time.
    """
    rows = cleaner.rows
    status, terms = rows["status"].to_numpy(), ["price", "size", "side"]
    standing = status == TRADE
    cancelled, matched = _by_number(rows, status == CANCELLATION)
    cancelled |= _paired(rows, (status == CANCELLATION) & ~matched, standing & ~cancelled, [*_MOMENT, *terms])
    cancelled |= _paired(rows, status == REVERSAL, standing & ~cancelled, ["bond", "day", *terms])
    replaced, matched = _by_number(rows, status == CORRECTION)
    matched |= _paired(rows, status == CANCELLATION, status == CORRECTION, _MOMENT)
    replaced |= _paired(rows, (status == CORRECTION) & ~matched, standing & ~cancelled & ~replaced, _MOMENT)
    cancelled |= (status == CANCELLATION) | (status == REVERSAL)
    cleaner.drop("cancelled", cancelled)
    cleaner.drop("corrected", replaced[~cancelled])


def screen(cleaner: Cleaner, bonds: Bonds, min_size: float) -> None:
    """Drop duplicates, small trades, bonds outside 1 to 30 years and stray prices. Sorts by bond and time."""
    rows = cleaner.rows
    moment = (rows["bond"] * 2**17 + rows["day"] - rows["day"].min()) * 2**17 + rows["time"].fillna(0)
    rows = cleaner.rows = rows.iloc[np.argsort(moment.to_numpy(), kind="stable")]
    cleaner.drop("duplicate", rows.duplicated([*_MOMENT, "price", "size", "side"]))
    left = bonds.maturities.astype(np.int64)[cleaner.rows["bond"]] - cleaner.rows["day"]
    cleaner.drop("outside_1_to_30_years", (left < DAYS_A_YEAR) | (left > 30 * 365.25))
    cleaner.drop("under_min_size", cleaner.rows["size"].fillna(0) < min_size)
    median = cleaner.rows.groupby(["bond", "day"], sort=False)["price"].transform("median")
    cleaner.drop("far_from_median", (cleaner.rows["price"] / median - 1).abs() > FURTHEST)
    move = (cleaner.rows["price"] / cleaner.rows["price"].shift() - 1).abs()
    cleaner.drop("far_from_previous", (move > FURTHEST) & (cleaner.rows["bond"].diff() == 0))


def _paired(rows: pd.DataFrame, reports: Mask, candidates: Mask, keys: list[str]) -> Mask:
    """One candidate for each report, among those that share its `keys`."""
    found = np.zeros(len(rows), dtype=bool)
    if reports.any():
        candidates = candidates & rows[keys[2]].isin(rows[keys[2]][reports]).to_numpy()
        near = np.flatnonzero(reports | candidates)
        groups = rows.iloc[near].groupby(keys, sort=False, dropna=False).ngroup().to_numpy()
        wanted = np.bincount(groups, weights=reports[near])[groups]
        rank = pd.Series(candidates[near]).groupby(groups).cumsum().to_numpy()
        found[near] = candidates[near] & (rank <= wanted)
    return found


def _by_number(rows: pd.DataFrame, reports: Mask) -> tuple[Mask, Mask]:
    """The rows that `reports` name by number, and the reports that found theirs."""
    found, matched = np.zeros((2, len(rows)), dtype=bool)
    if "sequence" in rows.columns and reports.any():
        asking = reports & rows["original_sequence"].notna().to_numpy()
        answering = rows["status"].isin([TRADE, CORRECTION]) & (rows["sequence"] != rows["original_sequence"])
        named = pd.MultiIndex.from_frame(rows.loc[asking, ["bond", "day", "original_sequence"]])
        own = pd.MultiIndex.from_frame(rows[["bond", "day", "sequence"]])
        found = own.isin(named) & answering.to_numpy()
        matched[asking] = named.isin(own[found])
    return found, matched


def _among(table: pd.DataFrame, label: str, wanted: tuple[str, ...]) -> Mask:
    codes, labels = labelled(table, label)
    return np.array([text.upper() in wanted for text in labels])[codes]


def _seconds(table: pd.DataFrame) -> Array:
    codes, labels = labelled(table, "time")
    whole = pd.Series([text + ":00" if text.count(":") == 1 else text for text in labels])
    times = pd.to_datetime(whole, format="%H:%M:%S", errors="coerce")
    if len(odd := whole[times.isna() & (whole != "")]):
        raise InputError(f"Column 'time' must hold times like 14:05:30, not {listing(odd[:3])}.")
    seconds: Array = (times - times.dt.normalize()).dt.total_seconds().to_numpy()[codes]
    return seconds
