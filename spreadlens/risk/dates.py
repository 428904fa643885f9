"""The date that a stress can really be run on, and whether its history is long enough."""

import numpy as np
import pandas as pd

from spreadlens.arrays import Mask
from spreadlens.errors import InputError
from spreadlens.results import Caution

FEWEST_DAYS = 125
FEWEST_HORIZONS = 4


def latest_row(dates: pd.DatetimeIndex, usable: Mask, wanted: int) -> tuple[int, list[Caution]]:
    """The last `usable` row up to the `wanted` one, with a caution if that is an earlier date."""
    wanted %= len(dates)
    rows, day = np.flatnonzero(usable[: wanted + 1]), f"{dates[wanted]:%Y-%m-%d}"
    if not rows.size:
        message = f"Nothing can be priced on {day}. The first date that can is {dates[usable][0]:%Y-%m-%d}."
        raise InputError(message, field="date")
    moved = f"An input has no value on {day}, so the stress is of {dates[rows[-1]]:%Y-%m-%d}."
    return int(rows[-1]), [Caution("earlier_date", moved)] if rows[-1] < wanted else []


def short_history(dates: pd.DatetimeIndex, horizon_days: int) -> list[Caution]:
    """A caution if `dates` span under half a year, or only a few horizons."""
    days = round((dates[-1] - dates[0]).days * 5 / 7) + 1
    if days >= max(FEWEST_DAYS, FEWEST_HORIZONS * horizon_days):
        return []
    message = (
        f"The sample spans {days:,} business days, which says little about a {horizon_days}-day tail or a "
        "shock in `sd`. Both may be far too small. Give a longer history."
    )
    return [Caution("short_history", message)]
