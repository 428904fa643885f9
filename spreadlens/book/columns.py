"""A book's columns under their usual names, read as text, numbers and dates."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from spreadlens.arrays import Array, Mask
from spreadlens.errors import InputError, listing
from spreadlens.instruments.bonds import Days
from spreadlens.intake.columns import as_labels
from spreadlens.intake.names import find_label, squashed

Texts = NDArray[np.object_]

# Each column's spellings, in lower case with letters and digits only. An earlier one wins over a later one.
# `bond` and `size` are the file reader's names. A fund's `Notional Value` is a market value, so it is absent.
SPELLINGS = {
    "id": "id positionid tradeid dealid tradenumber tradeno tradereference traderef bond isin cusip "
    "securityid identifier sedol",
    "type": "type producttype instrumenttype tradetype product",
    "curve": "curve discountcurve curvename pricingcurve",
    "notional": "notional parvalue nominal facevalue faceamount face paramount nominalamount nominalvalue "
    "notionalamount par principal principalamount size quantity sharesparvalue currentfacevalue currentface",
    "coupon": "coupon couponrate cpn fixedrate interestrate rate premium",
    "margin": "margin quotedmargin floatspread spread",
    "maturity": "maturity maturitydate enddate terminationdate redemptiondate expirydate end",
    "start": "start startdate accrualdate accrualstart dateddate effectivedate valuedate issuedate",
    "frequency": "frequency couponfrequency paymentfrequency fixedfrequency paymentsayear freq",
    "day_count": "daycount fixeddaycount daycountbasis daycountconvention dcc",
    "calendar": "calendar paymentcalendar",
    "index": "index indexcurve projectioncurve forwardcurve floatindex",
    "fixing": "fixing currentfixing lastfixing",
    "float_frequency": "floatfrequency floatingfrequency resetfrequency floatfreq",
    "float_day_count": "floatdaycount floatingdaycount",
    "recovery": "recovery recoveryrate",
    "price": "price cleanprice marketprice",
    "price_since": "pricesince previousprice priorprice prevprice",
    "currency": "currency ccy marketcurrency localcurrency tradecurrency currencycode crncy",
    "side": "side direction buysell longshort payreceive payrec",
    "market_value": "marketvalue marketvaluebase basemarketvalue",
    "name": "name securityname securitydescription description holdingname security",
    "date": "date asofdate asof positiondate valuationdate",
}
_BLANKS = {"", "-", "--", "n/a", "#n/a", "nan", "null"}


def bare(label: str) -> str:
    """A label's letters and digits, without a unit in brackets at its end."""
    return squashed(re.sub(r"[(\[][^()\[\]]*[)\]]\s*$", "", label[:100]))


@dataclass
class Columns:
    """Reads a book's columns, and gathers the first fault of each row."""

    table: pd.DataFrame
    defaults: Mapping[str, str | float]
    labels: dict[str, str] = field(init=False)
    """The table's label for each standard column that it has."""
    faults: Texts = field(init=False)
    """Why each row cannot be priced, or an empty string."""

    def __post_init__(self) -> None:
        self.faults = np.full(len(self.table), "", dtype=object)
        offered = {bare(label): label for label in reversed(self.table.columns)}
        self.labels = {}
        for name, words in SPELLINGS.items():
            found = [offered[word] for word in words.split() if word in offered]
            if name in self.table or found:
                self.labels[name] = name if name in self.table else found[0]
        names = {word: name for name, words in SPELLINGS.items() for word in words.split()}
        self.defaults = {names.get(bare(label), label): value for label, value in self.defaults.items()}

    def has(self, name: str) -> bool:
        """Whether the table or the defaults give that standard column."""
        return name in self.labels or name in self.defaults

    def refuse(self, rows: Mask, reason: str | Callable[[int], str]) -> None:
        """Give a reason to those of `rows` that have none yet. A function is given the row's position."""
        fresh = np.flatnonzero(rows & (self.faults == ""))
        self.faults[fresh] = reason if isinstance(reason, str) else [reason(row) for row in fresh.tolist()]

    def text(self, name: str, *, defaults: bool = True) -> Texts:
        """A standard column as text, which is empty where it is blank."""
        cells = self.cells(self.labels[name]) if name in self.labels else np.full(len(self.table), "", object)
        if defaults and name in self.defaults:
            cells[cells == ""] = as_labels(pd.Series([self.defaults[name]]))[0]
        return cells

    def cells(self, label: str) -> Texts:
        """The column with that label as text, which is empty where it is blank."""
        column = self.table[label]
        labels = as_labels(column.dt.strftime("%Y-%m-%d") if column.dtype.kind == "M" else column)
        words = ["" if word.strip().lower() in _BLANKS else word.strip() for word in labels.categories]
        return np.array([*words, ""], dtype=object)[labels.codes]

    def numbers(self, name: str, among: Mask) -> Array:
        """A standard column as numbers, NaN where blank. Other text is a fault of the rows `among`."""
        column = self.table.get(self.labels.get(name))
        if column is not None and column.dtype.kind in "fiu" and name not in self.defaults:
            values: Array = column.to_numpy(dtype=float, na_value=np.nan, copy=True)
            self.refuse(among & np.isinf(values), f"its `{name}` is not a finite number")
            return values
        cells = self.text(name)
        values = pd.to_numeric(pd.Series(cells), errors="coerce").to_numpy(dtype=float, copy=True)
        if column is not None and column.dtype.kind in "fiu":
            values = np.where(column.isna(), values, column.to_numpy(dtype=float, na_value=np.nan))
        unread = among & (cells != "") & ~np.isfinite(values)
        self.refuse(unread, lambda row: f"its `{name}`, {cells[row]!r}, is not a number")
        return values

    def days(self, name: str, among: Mask) -> Days:
        """A standard column as dates, NaT where blank. Other text is a fault of the rows `among`."""
        cells = self.text(name)
        read = pd.to_datetime(pd.Series(cells), format="%Y-%m-%d", errors="coerce")
        days: Days = read.to_numpy().astype("M8[D]")
        cure = "write it as YYYY-MM-DD, or upload the file with `date_format`"
        self.refuse(
            among & (cells != "") & np.isnat(days),
            lambda row: f"its `{name}`, {cells[row]!r}, is no date: {cure}",
        )
        return days

    def choices(self, name: str, among: Mask, meaning: Callable[[str], str | None], known: str) -> Texts:
        """A standard column as the `meaning` of each cell. One with none is a fault of the rows `among`."""
        cells = self.text(name)
        meant = mapped(cells, lambda cell: (meaning(cell) or "") if cell else "")
        unknown = among & (cells != "") & (meant == "")
        self.refuse(unknown, lambda row: f"its `{name}`, {cells[row]!r}, is not {known}")
        return meant

    def grouping(self, label: str) -> Texts:
        """Any column as text, by its own label or its standard name."""
        if found := find_label(label, self.table.columns):
            return self.cells(found[0])
        if self.has(label):
            return self.text(label)
        raise InputError(f"The book has no column {label!r} to group by. It has {listing(self.table, 40)}.")


def mapped(cells: Texts, function: Callable[[str], object]) -> Texts:
    """`function` of each cell, called once for each distinct one."""
    codes, distinct = pd.factorize(cells)
    return np.array([function(cell) for cell in distinct], dtype=object)[codes]
