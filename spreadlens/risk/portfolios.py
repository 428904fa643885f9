"""Books of bonds, and their value on any model's curves."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from spreadlens.arrays import Array

Curves = Callable[[str, Array], Array]
"""A market: one series' continuous zero yields at the given years, which make the last axis.

A simulated market has one row a path. A model of spreads alone gives spreads.
"""


@dataclass(frozen=True)
class Position:
    """A bullet bond. `value` is its market value, negative when short; `coupon` is in per cent a year."""

    series: str
    years: float
    value: float
    coupon: float = 0.0
    payments_a_year: int = 2

    def cash_flows(self) -> tuple[Array, Array]:
        """Payment times and amounts for a unit of face value, counted back from maturity."""
        count = int(np.ceil(self.years * self.payments_a_year - 1e-9)) if self.coupon else 1
        times = self.years - np.arange(max(count, 1))[::-1] / self.payments_a_year
        amounts = np.full(times.size, self.coupon / 100 / self.payments_a_year)
        amounts[-1] += 1
        return times, amounts


@dataclass(frozen=True)
class Portfolio:
    """A named book of positions."""

    name: str
    positions: tuple[Position, ...]

    @property
    def values(self) -> Array:
        return np.array([position.value for position in self.positions])


Market = Callable[[Position], Array]
"""A position's price for a unit of face value: one number, or one for each path."""


def discounting(curves: Curves) -> Market:
    """The market in which a bond is its cash flows, discounted on its series' curve."""

    def price(position: Position) -> Array:
        times, amounts = position.cash_flows()
        return np.exp(-curves(position.series, times) * times) @ amounts

    return price
