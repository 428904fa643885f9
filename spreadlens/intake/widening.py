"""From a row for each date and series to a row for each date."""

import re

import numpy as np
import pandas as pd

from spreadlens.arrays import Array
from spreadlens.errors import InputError
from spreadlens.intake.files.grid import Codes
from spreadlens.intake.files.headers import LONGEST_LABEL
from spreadlens.intake.files.options import ReadLimits
from spreadlens.intake.names import long_form_columns, record_name, squashed
from spreadlens.markets.tenors import split_label

_MANY = 0.2
"""When this share of rows repeat a date, the table has several series. Fewer are mistakes."""
_CONTRACT = re.compile(
    "tier|seniority|rank|ccy|currency|doc(?:umentation)?clause|restructuring(?:type|clause)?"
)
_REMARK = re.compile("flag|status|comment|remark|footnote|^notes?$|revis")


def series_keys(long: pd.DataFrame) -> list[str]:
    """The text columns that name a row's series and tenor: those called so, and any more that are needed."""
    texts = [
        label for label in long.columns if long[label].dtype.kind not in "fM" and long[label].notna().any()
    ]
    named = {name: texts[place] for name, place in long_form_columns(texts).items()}
    tenor = named.get("tenor") or next((label for label in texts if _holds_tenors(long[label])), None)
    series = [named["series"]] if named.get("series", tenor) != tenor else []
    last = [tenor] if tenor else []
    series += [
        label for label in texts if label not in series + last and _parts_contracts(long, label, series)
    ]
    repeats = _repeats(long, series + last)
    while repeats > _MANY * len(long):
        others = [label for label in texts[:50] if label not in series + last and _may_name(long[label])]
        left = {label: _repeats(long, [*series, label, *last]) for label in others}
        if not left or min(left.values()) > repeats - _MANY * len(long):
            break
        series.append(min(left, key=left.__getitem__))
        repeats = left[series[-1]]
    if repeats and series:  # a few repeats are no mistake if one more column explains them all
        others = [label for label in texts[:50] if label not in series + last and _may_name(long[label])]
        series += [label for label in others if not _repeats(long, [*series, label, *last])][:1]
    return series + last


def value_columns(long: pd.DataFrame) -> list[str]:
    """The column called `value`, or else all those of numbers but one that repeats the tenor."""
    numbers = list(long.select_dtypes("number").columns)
    named = long_form_columns(numbers)
    if "value" in named:
        return [numbers[named["value"]]]
    spelled_out = len(numbers) > 1 and "tenor" in long_form_columns(
        [label for label in long if label not in numbers]
    )
    return [label for place, label in enumerate(numbers) if not spelled_out or place != named.get("tenor")]


def widen(long: pd.DataFrame, keys: list[str], values: list[str], limits: ReadLimits) -> pd.DataFrame:
    """A column for each value of `keys`, and for each of `values` if there are several."""
    long = long[long[keys].notna().any(axis=1) | long[values].notna().any(axis=1)]
    groups = long.groupby(keys, sort=False, dropna=False, observed=True).ngroup().to_numpy()
    firsts = long[keys].iloc[np.unique(groups, return_index=True)[1]]
    limits.check_table(0, len(firsts) * len(values))
    names = [" ".join(filter(None, map(_spelled, keys, row))) for row in firsts.itertuples(index=False)]
    if "" in names:
        day = long["date"].iloc[np.argmax(groups == names.index(""))]
        raise InputError(f"A row for {day:%Y-%m-%d} has no {keys[0]!r}. Fill it in, or delete the row.")
    spellings = {name.casefold(): name for name in sorted(names, reverse=True)}
    places, series = pd.factorize(np.array([spellings[name.casefold()] for name in names], dtype=object))
    rows, dates = pd.factorize(long["date"], sort=True)
    limits.check_grid(len(dates), len(series) * len(values))
    columns = {"date": dates}
    for value in values:
        suffix = f" {value}" if len(values) > 1 or split_label(value)[1] else ""
        labels = [(name + suffix)[:LONGEST_LABEL] for name in series]
        if len({*labels, *columns}) < len(labels) + len(columns):
            raise InputError(f"The names in {keys[0]!r} clash with each other or with 'date'. Rename them.")
        cells = _placed(dates, labels, rows, places[groups], long[value].to_numpy())
        columns |= dict(zip(labels, cells.T, strict=True))
    return pd.DataFrame(columns)


def one_row_a_date(frame: pd.DataFrame) -> pd.DataFrame:
    """Sorted by date. Rows of one date are merged, unless they disagree."""
    if not frame["date"].duplicated().any():
        return frame.sort_values("date", ignore_index=True)
    rows, dates = pd.factorize(frame["date"], sort=True)
    columns = {
        label: _placed(dates, [label], rows, np.zeros_like(rows), cells.to_numpy())[:, 0]
        for label, cells in frame.drop(columns="date").items()
    }
    return pd.DataFrame({"date": dates, **columns})


def _placed(dates: pd.Index, labels: list[str], rows: Codes, places: Codes, values: Array) -> Array:
    seen = ~np.isnan(values)
    rows, places, values = rows[seen], places[seen], values[seen]
    cells = np.full((len(dates), len(labels)), np.nan)
    cells[rows, places] = values
    if (clash := cells[rows, places] != values).any():
        i = int(np.argmax(clash))
        raise InputError(
            f"{dates[rows[i]]:%Y-%m-%d} is given twice with different values: {labels[places[i]]!r} is "
            f"{values[i]:.10g} and {cells[rows[i], places[i]]:.10g}. Keep one row for each date."
        )
    return cells


def _repeats(long: pd.DataFrame, keys: list[str]) -> int:
    return int(long.duplicated(["date", *keys]).sum())


def _parts_contracts(long: pd.DataFrame, label: str, series: list[str]) -> bool:
    """Whether it is a term of a contract, such as its tier, that differs between rows of one name."""
    if not _CONTRACT.fullmatch(squashed(label)):
        return False
    known = long[[*series, label]].dropna().drop_duplicates()
    return bool(known.duplicated(series).any()) if series else len(known) > 1


def _holds_tenors(cells: pd.Series) -> bool:
    return all(tenor and not series for series, tenor in map(split_label, cells.dropna().unique()[:100]))


def _may_name(cells: pd.Series) -> bool:
    """Times of day and remarks on a quote do not name its series, though they may differ within a date."""
    label = str(cells.name)
    if cells.isna().any() or record_name(label) == "time" or _REMARK.search(squashed(label)):
        return False
    return not re.match(r"\d\d?:\d\d", cells.iloc[0])


def _spelled(key: str, text: str | float) -> str:
    """One key's part of a label. A bare number under `years`, `months` or `days` is a tenor."""
    if not isinstance(text, str):
        return ""
    unit = re.search("years|months|days", squashed(key))
    if unit and re.fullmatch(r"[0-9]+(?:[.,][0-9]+)?", text):
        return text + unit[0][0].upper()
    return " ".join(text.split())
