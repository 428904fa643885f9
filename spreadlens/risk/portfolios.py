"""Books of bonds, and their value on any model's curves."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spreadlens.arrays import Array
from spreadlens.errors import InputError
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


@dataclass(frozen=True)
class Holding:
    """A book in one scenario's market: each position's price for a unit of face value, and its value."""

    book: Portfolio
    prices: Array
    values: Array

    @classmethod
    def of(cls, book: Portfolio, base: Market, market: Market, scenario: str) -> "Holding":
        """`book`, whose values are those in `base`, revalued in the named scenario's `market`."""
        with np.errstate(all="ignore"):
            before, after = (
                np.array([float(m.price(held)) for held in book.positions]) for m in (base, market)
            )
            values = book.values * (after / before)
        if not np.isfinite(values).all() or not np.abs(values).sum():
            raise InputError(
                f"Scenario {scenario!r} leaves {book.name!r} with no price. Use a smaller shock."
            )
        return cls(book, after, values)

    def losses(self, later: Market) -> Iterator[Array]:
        """Each position's loss in money along the paths of a `later` market."""
        for position, value, price in zip(self.book.positions, self.values, self.prices, strict=True):
            yield value * (1 - later.price(position) / price)

    def loss_pct(self, later: Market) -> Array:
        """The book's loss along each path, in per cent of its gross value."""
        return np.asarray(100 * sum(self.losses(later)) / self.gross)

    @property
    def gross(self) -> float:
        """Longs plus shorts."""
        return float(np.abs(self.values).sum())

    @property
    def return_pct(self) -> float:
        """The scenario's instant gain, in per cent of the gross value before it."""
        return float(100 * (self.values - self.book.values).sum() / np.abs(self.book.values).sum())
