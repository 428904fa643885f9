"""Zero curves: interpolation, and the bootstrap from par yields.

Forward rates are flat between tenors (log discount factors are linear), and zero rates are flat outside them.
"""

from dataclasses import dataclass, replace

import numpy as np

from spreadlens.arrays import Array, Indices
from spreadlens.errors import InputError
from spreadlens.intake.panel import Panel


def interpolation(tenors: Array, years: Array) -> Array:
    """The matrix that takes zero rates at rising `tenors` to those at `years`: `rates @ matrix`."""
    left, right, share = _bracket(tenors, years)
    matrix, columns = np.zeros((len(tenors), len(years))), np.arange(len(years))
    matrix[left, columns] = 1 - share
    matrix[right, columns] += share
    return matrix


@dataclass(frozen=True)
class ZeroCurves:
    """Continuous zero rates by date and rising tenor, with no gaps."""

    tenors: Array
    rates: Array

    @classmethod
    def flat(cls, rate: float, dates: int = 1) -> "ZeroCurves":
        return cls(np.ones(1), np.full((dates, 1), rate))

    def discount(self, rows: Indices | int, years: Array) -> Array:
        """Discount factors for `years`, each on the date of its row."""
        left, right, share = _bracket(self.tenors, years)
        return np.exp(-years * ((1 - share) * self.rates[rows, left] + share * self.rates[rows, right]))


def bootstrap(tenors: Array, par: Array, payments_a_year: int = 2) -> Array:
    """Continuous zero rates, by date and tenor, at which a bond that pays each `par` yield is worth par.

    Yields are decimals, compounded as often as they are paid. A tenor within one period has no coupon.
    """
    zeros = payments_a_year * np.log1p(par / payments_a_year)
    for last in np.flatnonzero(tenors * payments_a_year > 1 + 1e-9):
        count = int(np.ceil(tenors[last] * payments_a_year - 1e-9))
        times = tenors[last] - np.arange(count)[::-1] / payments_a_year
        amounts = np.outer(par[:, last], np.diff(times, prepend=0.0))
        amounts[:, -1] += 1
        exposure = interpolation(tenors[: last + 1], times) * times
        with np.errstate(all="ignore"):
            for _ in range(30):
                worth = amounts * np.exp(-zeros[:, : last + 1] @ exposure)
                excess = worth.sum(axis=1) - 1
                zeros[:, last] += excess / (worth @ exposure[last])
                if np.abs(excess).max() < 1e-13:
                    break
            else:
                raise InputError(
                    f"No discount curve fits the par yields at {tenors[last]:g} years. Look for a bad quote."
                )
    return zeros


def zero_panel(quoted: Panel, payments_a_year: int | None = None) -> Panel:
    """One curve's zero rates on every date and tenor, from rates with gaps. Each date needs one rate.

    With `payments_a_year` the rates are par yields, which the panel holds continuously compounded. A missing
    tenor is interpolated on its date. A missing end of the curve keeps its last slope, so it makes no step.
    """
    tenors, zeros = quoted.years, np.empty_like(quoted.values)
    patterns, which = np.unique(~np.isnan(quoted.values), axis=0, return_inverse=True)
    for number, seen in enumerate(patterns):
        rates = quoted.values[which == number][:, seen]
        if payments_a_year:
            par = payments_a_year * np.expm1(rates / payments_a_year)
            rates = bootstrap(tenors[seen], par, payments_a_year)
        zeros[which == number] = rates @ interpolation(tenors[seen], tenors)
    for row in np.flatnonzero(~patterns[which][1:, [0, -1]].all(axis=1)) + 1:
        first, last = np.flatnonzero(patterns[which[row]])[[0, -1]]
        zeros[row, :first] += zeros[row - 1, :first] - zeros[row - 1, first]
        zeros[row, last + 1 :] += zeros[row - 1, last + 1 :] - zeros[row - 1, last]
    return replace(quoted, values=zeros)


def _bracket(tenors: Array, years: Array) -> tuple[Indices, Indices, Array]:
    """The tenors on either side of each of `years`, and the later one's share of the zero rate there."""
    inside = np.clip(years, tenors[0], tenors[-1])
    right = np.searchsorted(tenors, inside)
    left = np.maximum(right - 1, 0)
    width = np.where(right > left, tenors[right] - tenors[left], 1.0)
    return left, right, (inside - tenors[left]) / width * tenors[right] / inside
