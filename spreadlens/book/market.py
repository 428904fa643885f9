"""Every curve and currency on one calendar, as one vector of quotes a date."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd

from spreadlens.arrays import Array
from spreadlens.book.curves import Curve
from spreadlens.errors import InputError, listing
from spreadlens.instruments.quoted import linear_weights
from spreadlens.schemas.risk import CurveInput


@dataclass(frozen=True)
class Market:
    """The market's history, up to the valuation date.

    A vector of quotes holds each curve's own part at every knot: a base curve's zero rates, or another's
    spread over the curve beneath it. Then comes the log of each foreign currency's worth. Moves have the same
    layout.
    """

    curves: Sequence[Curve]
    fx: Mapping[str, pd.Series]
    """The log of each foreign currency's worth, on the dates that it is quoted."""
    dates: pd.DatetimeIndex

    @cached_property
    def names(self) -> list[str]:
        return [curve.name for curve in self.curves]

    @cached_property
    def knots(self) -> Array:
        """Every curve's tenors, in years. All curves are linear between them."""
        return np.unique(np.concatenate([curve.years for curve in self.curves]))

    @cached_property
    def chains(self) -> list[list[int]]:
        """For each curve, its place and those of the curves beneath it, down to its base."""
        given = {curve.name: curve.given for curve in self.curves}
        return [[self.names.index(link) for link in chain_of(name, given)] for name in given]

    @property
    def from_the_base(self) -> list[int]:
        """The curves' places, each after those of the curves beneath it."""
        return sorted(range(len(self.curves)), key=lambda place: len(self.chains[place]))

    @property
    def width(self) -> int:
        return self.fx_start + len(self.fx)

    @property
    def fx_start(self) -> int:
        return len(self.curves) * len(self.knots)

    def span(self, curve: int) -> slice:
        """Where a curve's own part lies in a vector of quotes."""
        return slice(curve * len(self.knots), (curve + 1) * len(self.knots))

    def at_knots(self, curve: int, values: Array) -> Array:
        """From values at a curve's own tenors, on the last axis, to those at the knots."""
        return values @ linear_weights(self.curves[curve].years, self.knots)

    def at_tenors(self, curve: int, quotes: Array) -> Array:
        """A curve's own part at its own tenors, from vectors of quotes."""
        return quotes[..., self.span(curve)][..., np.searchsorted(self.knots, self.curves[curve].years)]

    def row(self, day: date | np.datetime64) -> int:
        """The last of `dates` on or before `day`, or the first."""
        return max(int(self.dates.searchsorted(pd.Timestamp(day), side="right")) - 1, 0)

    @cached_property
    def history(self) -> Array:
        """Quotes by date."""
        return self._quotes(self._rates, slice(None))

    def quotes(self, quoted_on: np.datetime64, valued_on: np.datetime64) -> Array:
        """One date's quotes, with par curves fitted to the coupon dates of bonds issued on `valued_on`."""
        rows = slice(row := self.row(quoted_on), row + 1)
        dated = [
            curve.dated(rates[row], valued_on)[None]
            for curve, rates in zip(self.curves, self._rates, strict=True)
        ]
        return np.asarray(self._quotes(dated, rows)[0])

    def zeros(self, quotes: Array, curve: int) -> Array:
        """A curve's whole zero rates at the knots, from vectors of quotes or of moves."""
        return np.asarray(sum(quotes[..., self.span(link)] for link in self.chains[curve]))

    @cached_property
    def _rates(self) -> list[Array]:
        return [curve.on(self.dates) for curve in self.curves]

    def _quotes(self, rates: Sequence[Array], rows: slice) -> Array:
        dates = self.dates[rows]
        quotes = np.zeros((len(dates), self.width))
        for place in self.from_the_base:
            beneath = self.zeros(quotes, place) if self.curves[place].given.rates else 0
            quotes[:, self.span(place)] = self.at_knots(place, rates[place]) - beneath
        for place, worth in enumerate(self.fx.values(), self.fx_start):
            quotes[:, place] = worth.to_numpy()[(worth.index.searchsorted(dates, side="right") - 1).clip(0)]
        return quotes


def chain_of(name: str, curves: Mapping[str, CurveInput]) -> list[str]:
    """A curve and those beneath it, down to its base. Raises `InputError` if `over` leads nowhere."""
    chain = [name]
    while (over := curves[chain[-1]].over) is not None:
        field = f"curves.{chain[-1]}.over"
        if over not in curves:
            raise InputError(f"There is no curve {over!r}. The curves are {listing(curves)}.", field=field)
        if over in chain:
            raise InputError(
                f"Curves {listing(chain)} lie over each other. One must have no `over`.", field=field
            )
        chain.append(over)
    return chain
