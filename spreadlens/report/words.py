"""Numbers, dates and names as a reader wants them."""

import math
import re
from collections.abc import Iterable, Mapping
from datetime import date
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

MISSING = "\N{EN DASH}"
PERIODS = {"daily": "day", "weekly": "week", "monthly": "month"}

_UNITS = {"bp": "bp", "bp2": "bp²", "pct": "%"}
_CAPITALS = {
    **{word: word.upper() for word in ("aic", "bic", "cds", "es", "ess", "rmse")},
    **{"rhat": "R-hat", "std": "standard", "kupiec": "Kupiec", "christoffersen": "Christoffersen"},
}
_HEADINGS = {
    "var_pct": "VaR (%)",
    "p_value": "p-value",
    "r_squared": "R²",
    "low": "95% low",
    "high": "95% high",
}


def number(value: Any, places: int | None = None, *, signed: bool = False) -> str:
    """To `places` decimals, or else to four significant figures, with a true minus sign."""
    if pd.isna(value) or not math.isfinite(value):
        return MISSING
    if places is None and abs(value) >= 1000:
        places = 0 if abs(value) >= 100_000 or value == round(value) else 1
    text = f"{value:z.4g}" if places is None else f"{value:z,.{places}f}"
    plus = "+" if signed and value > 0 and text.strip("0.") else ""
    return plus + text.replace("-", "\N{MINUS SIGN}")


def bp(value: Any, *, signed: bool = False) -> str:
    return MISSING if pd.isna(value) else f"{number(value, 1, signed=signed)} bp"


def per_cent(value: Any, places: int = 0, *, signed: bool = False) -> str:
    return MISSING if pd.isna(value) else f"{number(value, places, signed=signed)}%"


def day(value: Any) -> str:
    return MISSING if pd.isna(value) else f"{pd.Timestamp(value):%Y-%m-%d}"


def moment(value: Any) -> str:
    return MISSING if pd.isna(value) else f"{pd.to_datetime(value, utc=True):%Y-%m-%d %H:%M} UTC"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def joined(parts: Iterable[str]) -> str:
    """`a, b and c`."""
    *first, last = parts
    return f"{', '.join(first)} and {last}" if first else last


def spread_name(series: object, tenor: object) -> str:
    return f"{series} {tenor}".strip()


def heading(name: str) -> str:
    """One of our own names in words: `credit_low_bp` is `Credit low (bp)`. Not for users' names."""
    if name in _HEADINGS:
        return _HEADINGS[name]
    *words, last = name.split("_")
    words.append(f"({_UNITS[last]})" if words and last in _UNITS else last)
    text = " ".join(_CAPITALS.get(word, word) for word in words)
    return text[:1].upper() + text[1:]


def shown(value: Any, name: str = "") -> str:
    """Any value of a table or of JSON. The `name` of its column or key says how precise a number is."""
    if isinstance(value, Mapping):
        return "; ".join(f"{key}: {shown(item, name)}" for key, item in value.items()) or "none"
    if isinstance(value, list | tuple):
        return ", ".join(shown(item, name) for item in value) or "none"
    if pd.isna(value):
        return MISSING
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, Integral):
        return number(value, 0)
    if isinstance(value, Real):
        return _figure(float(value), name)
    return day(value) if isinstance(value, date) else str(value)


def usual_places(name: str) -> int | None:
    """The decimals of a figure with that name, where they do not depend on its size."""
    if name.endswith("p_value"):
        return 3
    return {"bp": 1, "likelihood": 1, "aic": 1, "bic": 1, "correlation": 2}.get(name.rpartition("_")[2])


def _figure(value: float, name: str) -> str:
    return "<0.001" if name.endswith("p_value") and value < 0.001 else number(value, usual_places(name))


def meaning_of(name: str, meanings: Mapping[str, str]) -> str:
    """The meaning listed under `name`, or under the closest pattern that it fits, such as `<bank>.alpha`."""
    fitting = [
        pattern
        for pattern in meanings
        if re.fullmatch(".+".join(map(re.escape, re.split(r"<[^>]*>", pattern))), name, flags=re.DOTALL)
    ]
    return meanings[max(fitting, key=lambda pattern: len(re.sub(r"<[^>]*>", "", pattern)))] if fitting else ""
