"""How each component moved around given dates, and how unusual that move was."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd

from spreadlens.arrays import Array
from spreadlens.intake.dates import Frequency

Event = tuple[str, date, Sequence[int] | None]
"""A name, a date, and window lengths in periods of the sample (None for the usual ones)."""

USUAL_WINDOWS: dict[Frequency, tuple[int, ...]] = {
    "daily": (5, 22, 65),
    "weekly": (1, 4, 13),
    "monthly": (1, 3),
}
"""About a week, a month and a quarter."""

_KEYS = ["series", "tenor", "years", "risk", "component"]
_COLUMNS = ["event", "date", "window", *_KEYS, "change_bp", "percentile", "start", "end"]


def events_table(components: pd.DataFrame, events: Sequence[Event], frequency: Frequency) -> pd.DataFrame:
    """`events`: each component's change from `start`, the last date before the event, to `window` periods on.

    `percentile`, from 0 to 100, ranks that change among the component's changes over all windows of the same
    length. Both are missing where the sample does not hold the whole window.
    """
    dates, keys, values = _by_date(components)
    blocks = []
    for name, day, windows in events:
        start = int(dates.searchsorted(pd.Timestamp(day), side="left")) - 1
        for window in sorted(set(windows or USUAL_WINDOWS[frequency])):
            block = keys.assign(event=name, date=pd.Timestamp(day), window=window)
            if start >= 0 and start + window < len(dates):
                changes = values[window:] - values[:-window]
                block["change_bp"], block["percentile"] = changes[start], _percentile(changes, start)
                block["start"], block["end"] = dates[start], dates[start + window]
            blocks.append(block)
    table = (pd.concat(blocks, ignore_index=True) if blocks else pd.DataFrame()).reindex(columns=_COLUMNS)
    return table.astype(dict.fromkeys(("date", "start", "end"), "datetime64[s]"))


def _by_date(components: pd.DataFrame) -> tuple[pd.DatetimeIndex, pd.DataFrame, Array]:
    """The dates, each distinct component of each spread, and the values by both."""
    rows, dates = pd.factorize(components["date"], sort=True)
    columns = components.groupby(_KEYS, observed=True, sort=False, dropna=False).ngroup().to_numpy()
    keys = components[_KEYS].iloc[np.unique(columns, return_index=True)[1]]
    values = np.full((len(dates), len(keys)), np.nan)
    values[rows, columns] = components["value_bp"]
    return pd.DatetimeIndex(dates), keys, values


def _percentile(changes: Array, row: int) -> Array:
    """Each column's rank of `row`. Ties count half, so a component that never moves is at 50."""
    gaps = np.round(changes - changes[row], 9)
    known = np.isfinite(gaps).sum(axis=0)
    below = (gaps < 0).sum(axis=0) + (gaps == 0).sum(axis=0) / 2
    return np.where(known, 100 * below / np.maximum(known, 1), np.nan)
