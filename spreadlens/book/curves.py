"""One curve's quotes as a daily history of zero rates with no gaps."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from spreadlens.arrays import Array
from spreadlens.errors import InputError, listing
from spreadlens.inputs import panel_of, parts_of
from spreadlens.instruments.quoted import dated_zeros, linear_weights
from spreadlens.intake.columns import require_tenors
from spreadlens.intake.names import folded
from spreadlens.intake.panel import Column, Panel
from spreadlens.intake.source import Source
from spreadlens.markets.tenors import Tenor
from spreadlens.markets.units import PAYMENTS_A_YEAR, Quote
from spreadlens.results import Caution
from spreadlens.schemas.inputs import Rates
from spreadlens.schemas.risk import CurveInput

_UNNAMED_TENOR = Tenor.of(5, "Y")


@dataclass(frozen=True)
class Curve:
    """One of a request's curves, as it was quoted."""

    name: str
    given: CurveInput
    quotes: Panel
    """Continuous zero rates or spreads, on the dates that have any."""
    par_quotes: tuple[Quote | None, ...]
    """The convention of each tenor that was bootstrapped."""

    @property
    def years(self) -> Array:
        return self.quotes.years

    @property
    def tenors(self) -> list[str]:
        return [str(column.tenor) for column in self.quotes.columns]

    def on(self, dates: pd.DatetimeIndex) -> Array:
        """By date and tenor. A holiday carries the last quote; a missing tenor moves with its neighbours."""
        rows = self.quotes.dates.searchsorted(dates, side="right") - 1
        return _filled(self.years, self.quotes.values)[rows.clip(0)]

    def dated(self, zeros: Array, day: np.datetime64) -> Array:
        """One date's `zeros`, adjusted so that par bonds issued on `day` are worth exactly par."""
        often = np.array([PAYMENTS_A_YEAR[quote] if quote else 0 for quote in self.par_quotes])
        counts = np.array(
            ["ACT/365" if quote in ("act360", "act365") else "ACT/ACT" for quote in self.par_quotes]
        )
        return dated_zeros(day, self.years, zeros, often, counts)


def read_curve(name: str, given: CurveInput, source: Source, *, of_cds: bool = False) -> Curve:
    """A curve from its input. The spreads `of_cds` are par premia, which are never compounded."""
    parts: list[Rates] = list(parts_of(given.rates or given.spreads))  # type: ignore[arg-type]
    if of_cds and given.spreads:
        parts = [part.model_copy(update={"quote": "continuous", "par": False}) for part in parts]
    elif given.spreads:
        parts = [part if part.par or part.minus else part.model_copy(update={"par": False}) for part in parts]
    panel = _one_curve(name, given, parts, panel_of(parts, source).without_blanks())
    if [column.tenor for column in panel.columns] == [None]:
        message = f"Curve {name!r} has one column with no tenor. It is taken as flat, and quoted at 5Y."
        source.warn([Caution("assumed_terms", message)])
        panel = replace(panel, columns=(Column(panel.columns[0].series, _UNNAMED_TENOR),))
    bootstrapped = {
        column: part.quote
        for part in parts
        if part.par and given.rates and part.minus is None and part.quote in PAYMENTS_A_YEAR
        for column in source.quoted(part.dataset, part.columns).columns
        if column.years > 1 or part.quote not in ("act360", "act365")
    }
    return Curve(name, given, require_tenors(panel), tuple(map(bootstrapped.get, panel.columns)))


def _one_curve(name: str, given: CurveInput, parts: list[Rates], panel: Panel) -> Panel:
    """Of several series, the one that the curve is named after, or else all that were picked, by tenor."""
    if len(panel.series) == 1:
        return panel
    picked = all(part.columns for part in parts) or len(parts) > 1
    if picked and len(set(require_tenors(panel).years)) == len(panel.columns):
        if any(part.par for part in parts):
            raise InputError(
                f"Curve {name!r} joins {listing(panel.series)}, which would be bootstrapped apart. Rename "
                "them "
                f'as one series: "columns": {{"{name} {panel.columns[0].tenor}": "its label", ...}}.'
            )
        order = np.argsort(panel.years)
        return Panel(panel.dates, tuple(panel.columns[i] for i in order), panel.values[:, order])
    for series in panel.series:
        if folded(series) in (folded(name), folded(given.series or name)):
            return panel.only(series).without_blanks()
    raise InputError(f"Curve {name!r} has several series, {listing(panel.series)}. Pick one's `columns`.")


def _filled(years: Array, rates: Array) -> Array:
    """A missing tenor takes its neighbours' moves: from its last quote, or back from its first."""
    filled = rates.copy()
    weights: dict[bytes, Array] = {}

    def fill(row: int, beside: int) -> None:
        moves = filled[row] - filled[beside]
        known, gaps = ~np.isnan(moves), np.isnan(filled[row])
        if (key := known.tobytes()) not in weights:
            weights[key] = linear_weights(years[known], years) if known.any() else np.zeros((0, len(years)))
        filled[row, gaps] = (filled[beside] + moves[known] @ weights[key])[gaps]

    seen = ~np.isnan(rates)
    for row in np.flatnonzero((~seen & np.logical_or.accumulate(seen)).any(axis=1)).tolist():
        fill(row, row - 1)
    for row in np.flatnonzero(np.isnan(filled).any(axis=1))[::-1].tolist():
        fill(row, row + 1)
    return filled
