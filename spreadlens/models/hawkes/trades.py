"""Trade reports, and the cleaning rules of the paper's section 3 (after Dick-Nielsen, 2014)."""

import numpy as np
import pandas as pd

from spreadlens.arrays import Array, Mask
from spreadlens.errors import InputError, listing
from spreadlens.instruments.bonds import DAYS_A_YEAR, Bonds
from spreadlens.intake.names import record_columns, record_name, squashed
from spreadlens.models.hawkes.amendments import CANCELLATION, CORRECTION, REVERSAL, TRADE, undone
from spreadlens.models.hawkes.records import Cleaner, decoded, labelled, numbers, read_prices, require, texts

LONGEST_SETTLEMENT = 7
"""In days. A later settlement is a forward trade, at another price."""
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
_YES = ("Y", "YES", "TRUE", "1")
# The fields that only this model reads, as WRDS and FINRA spell them.
_TRACE_NAMES = {
    word: name
    for name, words in {
        "special_price": "specialprice spcltrdfl specialpriceindicator specialpriceflag spclprfl",
        "when_issued": "whenissued wisfl whenissuedindicator wiscd",
        "days_to_settle": "daystosettle daystosttlct daystosettlement sellersalesday",
        "settlement_date": "stlmntdt trdstlmtdt settlementdate tradesettlementdate",
        "report_date": "reportdate trdrptdt transdt tradereportdate",
        "report_time": "reporttime trdrpttm tradereporttime",
        "sequence": "referencenumber",
        "original_sequence": "priorreferencenumber",
        "contra_party": "contrapartyindicator",
    }.items()
    for word in words.split()
}
_MERGED = ("side", "contra_party")
_MOMENT = ["bond", "day", "time"]


def read_trades(table: pd.DataFrame, bonds: Bonds) -> pd.DataFrame:
    """`read_prices`' columns, the fields of an `amendments.Report`, `side`, and a flag for each odd trade.

    `side` is 1 at one edge of the bid-ask spread and -1 at the other, and 0 between dealers.

    Args:
        table: Trade reports, under the standard names or TRACE's own.
        bonds: The bonds that they may be of.
    """
    table = _standardised(table)
    require(table, "date", "time", "bond", "price", "size", "side")
    side = decoded(table, "side", _SIDES, "B, S, or D for a trade between dealers")
    status = decoded(table, "status", _STATUSES, "T for a trade, 'cancel', 'correction' or 'reversal'")
    rows, dealers = read_prices(table, bonds), _among(table, "contra_party", _DEALERS)
    settles = np.fmax(
        _loose_numbers(table, "days_to_settle"), _loose_days(table, "settlement_date") - rows["day"]
    )
    reported = _loose_days(table, "report_date") + np.nan_to_num(_report_seconds(table)) / 86_400
    codes, spellings = labelled(table, "status")
    return rows.assign(
        time=_seconds(table, "time"),
        size=numbers(table, "size"),
        side=np.where(dealers, 0, side),
        party=np.where(dealers, 2 * side, side).astype(np.int8),
        status=status,
        code=pd.Categorical([text.upper() for text in spellings])[codes],
        reverses=(status == REVERSAL) | _among(table, "as_of", ("R", "X", "REVERSAL")),
        delayed=_among(table, "as_of", ("D", "X")),
        sequence=_loose_numbers(table, "sequence"),
        original_sequence=pd.Series(_loose_numbers(table, "original_sequence")).replace(0, np.nan),
        reported=reported,
        special_price=_among(table, "special_price", _YES),
        when_issued=_among(table, "when_issued", _YES),
        long_settlement=settles > LONGEST_SETTLEMENT,
    )


def withdraw(cleaner: Cleaner) -> None:
    """Drop the reports that were undone or undo others, trades off the market, and second reports of one.

    The rules after `corrected` are only counted where they drop something.
    """
    cancelled, replaced = undone(cleaner.rows)
    cleaner.drop("cancelled", cancelled)
    cleaner.drop("corrected", replaced[~cancelled])
    if (second := _dealers_buys(cleaner.rows)).any():
        cleaner.drop("reported_by_both_dealers", second)
    for rule in ("delayed", "special_price", "when_issued", "long_settlement"):
        if cleaner.rows[rule].any():
            cleaner.drop(rule, cleaner.rows[rule])
    cleaner.rows = cleaner.rows[[*_MOMENT, "price", "size", "side"]]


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


def _standardised(table: pd.DataFrame) -> pd.DataFrame:
    """Under the standard names. TRACE moved some fields to new columns over the years, which are merged."""
    labels = [str(label) for label in table.columns]
    found = {name: table.iloc[:, place] for name, place in record_columns(labels).items()}
    found |= {label: table[label] for label in labels if label in found}
    for label in labels:
        name = _TRACE_NAMES.get(squashed(label)) or record_name(label)
        if name is None or found.get(name, table[label]).name == label:
            found.setdefault(name or label, table[label])
        elif name in _MERGED:
            blank = texts(found[name].to_frame(name), name) == ""
            found[name] = found[name].astype(object).mask(blank, table[label].astype(object))
    return pd.DataFrame(found, copy=False)


def _dealers_buys(rows: pd.DataFrame) -> Mask:
    """Both dealers report a trade between them. These are the buyers' reports that have a seller's."""
    found, between = np.zeros(len(rows), dtype=bool), (rows["party"].abs() == 2).to_numpy()
    if between.any():
        pairs = rows[between]
        groups = pairs.groupby(["bond", "day", "price", "size"], sort=False, dropna=False).ngroup().to_numpy()
        buys = (pairs["party"] < 0).to_numpy()
        turns = pairs["time"].fillna(0).groupby([groups, buys]).rank(method="first").to_numpy()
        found[between] = buys & (turns <= np.bincount(groups, weights=~buys)[groups])
    return found


def _loose_numbers(table: pd.DataFrame, label: str) -> Array:
    """Numbers, even if they were kept as text for their leading zeros. NaN where there are none."""
    if label in table and pd.api.types.is_numeric_dtype(table[label]):
        return numbers(table, label)
    codes, labels = labelled(table, label)
    return np.asarray(pd.to_numeric(pd.Series(labels), errors="coerce"), dtype=float)[codes]


def _loose_days(table: pd.DataFrame, label: str) -> Array:
    """Dates as numbers of days. NaN where there are none."""
    codes, labels = labelled(table, label)
    dates = pd.to_datetime(pd.Series(labels), format="ISO8601", errors="coerce")
    if (odd := dates.isna() & (pd.Series(labels) != "")).any():
        raise InputError(
            f"The {label.replace('_', ' ')} {labels[int(odd.argmax())]!r} cannot be read. Write that column "
            "as YYYY-MM-DD, or upload the file with a `date_format`."
        )
    return np.asarray((dates - pd.Timestamp(0)).dt.days, dtype=float)[codes]


def _report_seconds(table: pd.DataFrame) -> Array:
    """FINRA's own files write them as HHMMSS."""
    packed = _loose_numbers(table, "report_time")
    if np.isnan(packed).all():
        return _seconds(table, "report_time")
    return np.where(
        packed < 1, packed * 86_400, packed // 10_000 * 3600 + packed // 100 % 100 * 60 + packed % 100
    )


def _among(table: pd.DataFrame, label: str, wanted: tuple[str, ...]) -> Mask:
    codes, labels = labelled(table, label)
    return np.array([text.upper() in wanted for text in labels])[codes]


def _seconds(table: pd.DataFrame, label: str) -> Array:
    codes, labels = labelled(table, label)
    whole = pd.Series([text + ":00" if text.count(":") == 1 else text for text in labels])
    times = pd.to_datetime(whole, format="%H:%M:%S", errors="coerce")
    if len(odd := whole[times.isna() & (whole != "")]):
        raise InputError(f"Column {label!r} must hold times like 14:05:30, not {listing(odd[:3])}.")
    seconds: Array = (times - times.dt.normalize()).dt.total_seconds().to_numpy()[codes]
    return seconds
