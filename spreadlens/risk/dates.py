"""The date that a stress can really be run on."""

import numpy as np
import pandas as pd

from spreadlens.arrays import Mask
from spreadlens.errors import InputError
from spreadlens.results import Caution


def latest_row(dates: pd.DatetimeIndex, usable: Mask, wanted: int) -> tuple[int, list[Caution]]:
    """The last `usable` row up to the `wanted` one, with a caution if that is an earlier date."""
    wanted %= len(dates)
    rows, day = np.flatnonzero(usable[: wanted + 1]), f"{dates[wanted]:%Y-%m-%d}"
    if not rows.size:
        message = f"Nothing can be priced on {day}. The first date that can is {dates[usable][0]:%Y-%m-%d}."
        raise InputError(message, field="date")
    moved = f"An input has no value on {day}, so the stress is of {dates[rows[-1]]:%Y-%m-%d}."
    return int(rows[-1]), [Caution("earlier_date", moved)] if rows[-1] < wanted else []
