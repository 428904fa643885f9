"""Books of bonds, and their value on any model's curves."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spreadlens.arrays import Array
from spreadlens.instruments.bonds import Flows, bullet

Curves = Callable[[str, Array], Array]
"""A market: one series' continuous zero yields at the given years, which make the last axis.

A simulated market has one row a path. A model of spreads alone gives spreads.
"""


@dataclass(frozen=True)
class Position:
    """A holding of a bullet bond: its market `value`, negative if short, and `coupon`, per cent a year."""

    series: str
    years: float
    value: float
    coupon: float = 0.0
    payments_a_year: int = 2

    @cached_property
    def flows(self) -> Flows:
        """The payments for a unit of face value."""
        return bullet(self.years, self.coupon / 100, self.payments_a_year)


@dataclass(frozen=True)
class Portfolio:
    """A named book of positions."""

    name: str
    positions: tuple[Position, ...]

    @property
    def values(self) -> Array:
        return np.array([position.value for position in self.positions])


@dataclass(frozen=True)
class Market:
    """Curves and prices: of one date, or with a first axis of paths."""

    curves: Curves
    pricer: Callable[[Position], Array] | None = None
    """For a model that values cash flows itself, such as one with recovery on default."""

    def price(self, position: Position) -> Array:
        """The price of a unit of face value: by default its cash flows, discounted on its series' curve."""
        if self.pricer:
            return self.pricer(position)
        years = position.flows.years
        return np.exp(-self.curves(position.series, years) * years) @ position.flows.amounts
