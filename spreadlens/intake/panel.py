"""A panel: numbers by date, series and tenor. It is what every model is given."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from spreadlens.arrays import Array
from spreadlens.errors import InputError, TooLargeError, listing
from spreadlens.intake.dates import Frequency, grid, period_ends
from spreadlens.markets.tenors import Tenor

MOST_CELLS = 20_000_000


@dataclass(frozen=True)
class Column:
    """One series at one tenor. A proxy or driver may have no tenor."""

    series: str
    tenor: Tenor | None = None

    @property
    def years(self) -> float:
        return self.tenor.years if self.tenor else float("nan")

    def __str__(self) -> str:
        return f"{self.series} {self.tenor}" if self.tenor else self.series


@dataclass(frozen=True)
class Panel:
    """`values[date, column]`, NaN where missing. Dates rise; columns are sorted by series, then tenor."""

    dates: pd.DatetimeIndex
    columns: tuple[Column, ...]
    values: Array

    @classmethod
    def of(cls, dates: pd.DatetimeIndex, columns: Sequence[Column], values: Array) -> "Panel":
        """A panel in its standard order, whatever the order given."""
        if repeated := sorted(str(column) for column, count in Counter(columns).items() if count > 1):
            raise InputError(
                f"More than one column reads as {listing(repeated)}. Pick or rename them with `columns`."
            )
        rows = np.argsort(dates.to_numpy(), kind="stable")
        order = sorted(
            range(len(columns)), key=lambda i: (columns[i].series, np.nan_to_num(columns[i].years))
        )
        ordered = np.ascontiguousarray(values[rows][:, order], dtype=np.float64)
        return cls(dates[rows].as_unit("s"), tuple(columns[i] for i in order), ordered)

    @property
    def series(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(column.series for column in self.columns))

    @property
    def years(self) -> Array:
        return np.array([column.years for column in self.columns])

    def extent(self) -> str:
        """When it has values, for a message."""
        dates = self.without_blanks().dates
        return f"values from {dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}" if len(dates) else "no values"

    def where(self, keep: Callable[[Column], bool]) -> "Panel":
        """The columns that `keep` accepts."""
        kept = [i for i, column in enumerate(self.columns) if keep(column)]
        return Panel(self.dates, tuple(self.columns[i] for i in kept), self.values.take(kept, axis=1))

    def only(self, series: str) -> "Panel":
        """One series' columns."""
        return self.where(lambda column: column.series == series)

    def between(self, start: date | None, end: date | None) -> "Panel":
        """The rows from `start` to `end`, both included."""
        rows = self.dates.slice_indexer(start and pd.Timestamp(start), end and pd.Timestamp(end))
        return Panel(self.dates[rows], self.columns, self.values[rows])

    def without_blanks(self) -> "Panel":
        """Without the rows and columns that hold nothing."""
        seen = ~np.isnan(self.values)
        rows, columns = np.flatnonzero(seen.any(axis=1)), np.flatnonzero(seen.any(axis=0))
        kept = tuple(self.columns[i] for i in columns)
        return Panel(self.dates[rows], kept, self.values[np.ix_(rows, columns)])

    def at(self, frequency: Frequency) -> "Panel":
        """Each cell's last observation in each period, on that frequency's full grid of dates."""
        if not len(self.dates):
            return self
        last = pd.DataFrame(self.values).groupby(period_ends(self.dates, frequency)).last()
        ends = pd.DatetimeIndex(last.index)
        return Panel(ends, self.columns, last.to_numpy()).on(grid(ends, frequency))

    def on(self, dates: pd.DatetimeIndex, *, carry: bool = False) -> "Panel":
        """On other dates. With `carry`, a gap takes the last earlier value; otherwise it stays missing."""
        _check_size(dates, len(self.columns))
        frame = pd.DataFrame(self.values, index=self.dates)
        frame = frame.ffill().reindex(dates, method="ffill") if carry else frame.reindex(dates)
        return replace(self, dates=dates, values=np.array(frame.to_numpy(), dtype=float, order="C"))


def join(panels: Sequence[Panel]) -> Panel:
    """Panels side by side, on every date that any of them has."""
    dates = panels[0].dates
    for panel in panels[1:]:
        dates = dates.union(panel.dates)
    columns = [column for panel in panels for column in panel.columns]
    _check_size(dates, len(columns))
    return Panel.of(dates, columns, np.hstack([panel.on(dates).values for panel in panels]))


def _check_size(dates: pd.DatetimeIndex, columns: int) -> None:
    if len(dates) * columns > MOST_CELLS:
        raise TooLargeError(
            f"{columns:,} columns on {len(dates):,} dates, from {dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}, "
            f"are more than the limit of {MOST_CELLS:,} values. Narrow `start` and `end`, pick fewer "
            "`columns`, or use a coarser `frequency`."
        )
