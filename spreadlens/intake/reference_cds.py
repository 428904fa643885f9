"""The CDS that stands for a spread's credit: its own name's, or the mean of all, at the nearest tenor."""

from dataclasses import dataclass

import numpy as np

from spreadlens.arrays import Array
from spreadlens.intake.names import folded
from spreadlens.intake.panel import Column, Panel

HELD_DAYS = 92
"""A name with no quote stays in the mean this long, and moves with the others."""


@dataclass(frozen=True)
class ReferenceCds:
    """The `columns` that were averaged, by date. No value depends on a later date."""

    columns: tuple[Column, ...]
    level: Array
    index: Array
    """Moves as the quoted names do, so it does not jump as `level` does when one joins or leaves."""

    @property
    def label(self) -> str:
        if len(self.columns) == 1:
            return str(self.columns[0]).strip()
        tenors = sorted({column.tenor for column in self.columns if column.tenor})
        return f"mean of {len(self.columns)} names {'/'.join(map(str, tenors))}".strip()


def own_name(cds: Panel, series: str) -> str | None:
    """The series of `cds` that has that name, whatever its letter case."""
    if series in (names := cds.series):
        return series
    return next((name for name in names if folded(name) == folded(series)), None)


def nearest_columns(cds: Panel, years: float, series: str | None = None) -> tuple[Column, ...]:
    """Each name's column at the tenor nearest `years`, or only that of `series`. Any tenor beats none."""
    nearest: dict[str, Column] = {}
    wanted = [column for column in cds.columns if series in (None, column.series)]
    for column in sorted(wanted, key=lambda each: abs(each.years - years) if each.tenor else np.inf):
        nearest.setdefault(column.series, column)
    return tuple(nearest[name] for name in sorted(nearest))


def reference_cds(cds: Panel, columns: tuple[Column, ...]) -> ReferenceCds:
    """The mean of those `columns` of `cds`, which a missing quote does not move."""
    quotes = cds.values[:, [cds.columns.index(column) for column in columns]]
    if len(columns) == 1 or not np.isnan(quotes).any():
        return ReferenceCds(columns, quotes.mean(axis=1), quotes.mean(axis=1))
    days = (cds.dates - cds.dates[0]).days.to_numpy()
    level, index = np.full((2, len(quotes)), np.nan)
    held, quoted_on, moved = np.full(len(columns), np.nan), np.zeros(len(columns)), 0.0
    for row in np.flatnonzero(~np.isnan(quotes).all(axis=1)):
        seen = ~np.isnan(quotes[row])
        held[~seen & (days[row] - quoted_on > HELD_DAYS)] = np.nan
        move = float(np.mean((quotes[row] - held)[both])) if (both := seen & ~np.isnan(held)).any() else 0.0
        held, moved = np.where(seen, quotes[row], held + move), moved + move
        quoted_on[seen] = days[row]
        level[row], index[row] = np.nanmean(held), moved
    return ReferenceCds(columns, level, index)
