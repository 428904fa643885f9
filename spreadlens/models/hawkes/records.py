"""Tables of bonds, prices and indicators, checked column by column."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from spreadlens.arrays import Array, Indices, Mask
from spreadlens.errors import InputError, listing
from spreadlens.instruments.bonds import Bonds, DayCount, Days

Meaning = TypeVar("Meaning")

_DAY_COUNTS: dict[str, DayCount] = {
    **dict.fromkeys(("", "30360", "30U360", "30360US", "US30360", "BONDBASIS", "30360BONDBASIS"), "30/360"),
    **dict.fromkeys(("30E360", "30360E", "30360EUROPEAN", "EUROBONDBASIS", "ISMA30360"), "30E/360"),
    **dict.fromkeys(("ACTACT", "ACTACTICMA", "ACTACTISMA"), "ACT/ACT"),
    "ACT360": "ACT/360",
    **dict.fromkeys(("ACT365", "ACT365F", "ACT365FIXED"), "ACT/365"),
}
_FREQUENCIES = {
    **dict.fromkeys(("1", "A", "ANNUAL", "ANNUALLY", "YEARLY", "12M", "1Y"), 1),
    **dict.fromkeys(("", "2", "S", "SA", "SEMI", "SEMIANNUAL", "SEMIANNUALLY", "HALFYEARLY", "6M"), 2),
    **dict.fromkeys(("4", "Q", "QUARTERLY", "3M"), 4),
    **dict.fromkeys(("12", "M", "MONTHLY", "1M"), 12),
    "0": 2,  # a zero-coupon bond
}


@dataclass
class Cleaner:
    """Rows on their way through the cleaning rules, with a count of what each rule dropped."""

    rows: pd.DataFrame
    counts: list[tuple[str, int, int]] = field(default_factory=list)
    examples: dict[str, pd.DataFrame] = field(default_factory=dict)
    """The first few rows that each rule dropped, if it dropped any."""

    def drop(self, rule: str, unwanted: Mask | pd.Series) -> None:
        unwanted = np.asarray(unwanted)
        dropped = int(unwanted.sum())
        if dropped == len(self.rows):
            earlier = "".join(f", after {count:,} by {name!r}" for name, count, _ in self.counts if count)
            raise InputError(
                f"No prices are left: the rule {rule!r} dropped the last {dropped:,} rows{earlier}. "
                "Check the dates, the maturities and `min_size`."
            )
        if dropped:
            self.examples[rule] = self.rows.iloc[np.flatnonzero(unwanted)[:3]]
            self.rows = self.rows[~unwanted]
        self.counts.append((rule, dropped, len(self.rows)))

    @property
    def table(self) -> pd.DataFrame:
        """`cleaning`: rule, dropped, remaining."""
        return pd.DataFrame(self.counts, columns=["rule", "dropped", "remaining"])


def read_bonds(table: pd.DataFrame) -> tuple[Bonds, pd.DataFrame]:
    """Each bond's terms in order of name, and beside them its `issuer` and `rating`, blank if not given."""
    require(table, "bond", "coupon", "maturity")
    terms = pd.DataFrame(
        {
            "bond": texts(table, "bond"),
            "coupon": numbers(table, "coupon"),
            "maturity": days(table, "maturity"),
            "frequency": decoded(table, "frequency", _FREQUENCIES, "1, 2, 4 or 12"),
            "day_count": decoded(table, "day_count", _DAY_COUNTS, listing(sorted(set(_DAY_COUNTS.values())))),
            "issuer": texts(table, "issuer"),
            "rating": texts(table, "rating"),
        }
    )
    terms = terms.drop_duplicates().sort_values("bond", ignore_index=True)
    if (blank := terms[["coupon", "maturity"]].isna().any(axis=1) | (terms["bond"] == "")).any():
        raise InputError(f"Bond {listing(terms['bond'][blank])} lacks a name, a coupon or a maturity.")
    if (twice := terms["bond"].duplicated()).any():
        raise InputError(
            f"Bond {listing(terms['bond'][twice].unique())} is listed twice with different terms."
        )
    coupons = terms["coupon"].to_numpy()
    if (odd := (coupons < 0) | (coupons > 40)).any():
        raise InputError(f"The coupon of {listing(terms['bond'][odd])} is not in per cent, from 0 to 40.")
    if 0 < coupons.max() < 0.2 and coupons.max() != 0.125:
        raise InputError(
            f"The highest coupon is {coupons.max():g}, which looks like a decimal. Give coupons in per cent."
        )
    bonds = Bonds(
        terms["bond"].to_numpy(dtype=str),
        coupons / 100,
        terms["maturity"].to_numpy().astype("M8[D]"),
        terms["frequency"].to_numpy(dtype=np.int64),
        terms["day_count"].to_numpy(dtype=str),
    )
    return bonds, terms[["issuer", "rating"]]


def read_prices(table: pd.DataFrame, bonds: Bonds) -> pd.DataFrame:
    """`day` as a whole number, `bond` as a position in `bonds` (-1 if it or the day is blank), `price`."""
    require(table, "date", "bond", "price")
    codes, names = labelled(table, "bond")
    places = pd.Index(bonds.names).get_indexer(names)
    if unknown := sorted({name for name, place in zip(names, places, strict=True) if name and place < 0}):
        raise InputError(
            f"There are prices for {listing(unknown)}, which `bonds` does not list. Add its terms."
        )
    when = days(table, "date")
    bond = np.where(np.isnat(when), -1, places[codes])
    rows = pd.DataFrame({"day": when.astype(np.int64), "bond": bond, "price": numbers(table, "price")})
    typical = rows["price"][(bond >= 0) & (rows["price"] > 0)].groupby(rows["bond"]).median()
    if len(odd := typical[(typical < 2) | (typical > 300)]):
        raise InputError(
            f"Prices of {listing(bonds.names[odd.index])} are typically {odd.iloc[0]:.5g}, which looks like "
            f"a price per {'1' if odd.iloc[0] < 2 else '1,000'} of face value. Give clean prices per 100."
        )
    return rows


def read_indicator(table: pd.DataFrame) -> pd.Series:
    """Ones and zeros by date. A blank stays unknown."""
    require(table, "date", "jump")
    flags = pd.DataFrame({"date": days(table, "date"), "jump": numbers(table, "jump")}).dropna()
    flags = flags.drop_duplicates()
    if len(odd := flags[~flags["jump"].isin([0, 1])]):
        raise InputError(
            f"`jump` must be 0 or 1, but is {odd['jump'].iloc[0]:g} on {odd['date'].iloc[0]:%F}."
        )
    if len(twice := flags["date"][flags["date"].duplicated()]):
        raise InputError(f"`jump` is both 0 and 1 on {twice.iloc[0]:%F}. Keep one row for each date.")
    return flags.set_index("date")["jump"].sort_index()


def require(table: pd.DataFrame, *labels: str) -> None:
    """Refuse a table that is empty or lacks one of these columns."""
    if missing := [label for label in labels if label not in table.columns]:
        raise InputError(
            f"There is no column {listing(missing)}, only {listing(table.columns)}. Rename yours like this: "
            f'"columns": {{"{missing[0]}": "its label"}}.'
        )
    if table.empty:
        raise InputError("This table has no rows.")


def numbers(table: pd.DataFrame, label: str) -> Array:
    """A column that must hold numbers."""
    if not pd.api.types.is_numeric_dtype(table[label]) and table[label].notna().any():
        raise InputError(f"Column {label!r} must hold numbers, not {listing(table[label].dropna()[:1])}.")
    found: Array = table[label].astype(float).to_numpy()
    return np.where(np.isfinite(found), found, np.nan)


def days(table: pd.DataFrame, label: str) -> Days:
    """A column that must hold dates, or ISO text for them."""
    column = table[label]
    if not pd.api.types.is_datetime64_dtype(column):
        column = pd.to_datetime(pd.Series(texts(table, label)), format="%Y-%m-%d", errors="coerce")
        if (odd := column.isna().to_numpy() & table[label].notna().to_numpy()).any():
            raise InputError(f"Column {label!r} must hold dates, not {listing(table[label][odd][:1])}.")
    found: Days = column.to_numpy().astype("M8[D]")
    return found


def texts(table: pd.DataFrame, label: str) -> np.ndarray[Any, np.dtype[np.object_]]:
    """A column as text, blank where it or its cell is missing."""
    codes, labels = labelled(table, label)
    return np.array(labels, dtype=object)[codes]


def decoded(table: pd.DataFrame, label: str, meanings: Mapping[str, Meaning], usual: str) -> Any:
    """A column of codes as their meanings, whatever their case and punctuation. A missing one is blank."""
    codes, labels = labelled(table, label)
    keys = [re.sub(r"(?!^-\d)[\W_]", "", text.upper()).replace("ACTUAL", "ACT") for text in labels]
    if unknown := [text for text, key in zip(labels, keys, strict=True) if key not in meanings]:
        raise InputError(f"Column {label!r} has the unknown code {listing(unknown)}. Use {usual}.")
    return np.array([meanings[key] for key in keys])[codes]


def labelled(table: pd.DataFrame, label: str) -> tuple[Indices, list[str]]:
    """A column's distinct cells as text, the last being blank, and each row's place among them."""
    if label not in table.columns:
        return np.full(len(table), -1), [""]
    codes, distinct = pd.factorize(table[label])
    whole = [int(cell) if isinstance(cell, float) and cell.is_integer() else cell for cell in distinct]
    return codes, [*(str(cell).strip() for cell in whole), ""]
