"""Data that any model can fit, and that tell it nothing: noise, and one column given twice."""

from collections.abc import Sequence

import numpy as np

from spreadlens.arrays import Array
from spreadlens.errors import listing
from spreadlens.intake.panel import Panel

LEAST_PERSISTENCE = 0.4
"""Market rates have 0.9 or more from one date to the next. Sixty dates of noise have 0 give or take 0.13."""


def persistence(values: Array) -> float:
    """The median over columns of the correlation between one quote and the next. NaN if none moves."""
    found = []
    for column in values.T:
        seen = column[~np.isnan(column)]
        if seen.size > 3 and np.ptp(seen[1:]) > 1e-12 and np.ptp(seen[:-1]) > 1e-12:
            # Ranks, so that one bad print does not make a whole series look like noise.
            ranks = np.unique(seen, return_inverse=True)[1]
            found.append(np.corrcoef(ranks[1:], ranks[:-1])[0, 1])
    return float(np.median(found)) if found else np.nan


def noise_reasons(values: Array, what: str) -> list[str]:
    """Why `values` cannot be market history, if they never move or look like noise."""
    if len(values) > 3 and not (np.fmax.reduce(values) - np.fmin.reduce(values) > 1e-12).any():
        return [f"{what} never move, so the sample holds one date's information. Check for stale quotes."]
    if not (found := persistence(values)) < LEAST_PERSISTENCE:
        return []
    return [
        f"{what} look like noise: one date's quote has a correlation of {found:.2f} with the next, where "
        "market rates have 0.9 or more. Check that the input holds levels, not changes."
    ]


def copy_reasons(panels: Sequence[Panel]) -> list[str]:
    """Why the panels do not hold as much as they seem to, if two moving columns agree on every date."""
    groups: dict[bytes, list[str]] = {}
    for panel in panels:
        for column, values in zip(panel.columns, panel.values.T, strict=True):
            if np.nanmax(values) > np.nanmin(values):
                groups.setdefault(np.nan_to_num(values, nan=np.inf).tobytes(), []).append(str(column))
    copies = [names for names in groups.values() if len(names) > 1]
    if not copies:
        return []
    others = f" ({len(copies) - 1} more sets of columns are too)" if len(copies) > 1 else ""
    return [f"{listing(copies[0])} are identical{others}, so one quote counts twice. Leave the copies out."]
