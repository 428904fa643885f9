"""The instruments that curves are quoted on, dated from a real day: par bonds and credit default swaps."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from spreadlens.arrays import Array, Indices
from spreadlens.instruments.bonds import DAYS_A_YEAR, Bonds, Periods, bullet, coupon_periods
from spreadlens.instruments.conventions import add_months, days_between

CDS_PAYMENTS_A_YEAR, CDS_DAY_COUNT = 4, "ACT/360"
HIGHEST_HAZARD = 50.0
"""A year. No hazard rate explains a par spread that asks for more."""


def linear_weights(knots: Array, years: Array) -> Array:
    """The matrix from values at rising `knots` to those at `years`: linear between, and flat outside."""
    return np.array([np.interp(years, knots, unit) for unit in np.eye(len(knots))])


def quoted_periods(
    day: np.datetime64, tenors: Array, payments_a_year: Indices | int, day_counts: NDArray[np.str_] | str
) -> Periods:
    """The interest periods of contracts that start on `day` and run for `tenors`, in years."""
    starts, months = np.full(len(tenors), day), np.rint(12 * tenors).astype(np.int64)
    in_days = starts + np.maximum(np.rint(DAYS_A_YEAR * tenors), 1).astype(np.int64)
    ends = np.where(np.isclose(12 * tenors, months), add_months(starts, months), in_days)
    names, often, counts = (np.full(len(tenors), term) for term in ("", payments_a_year, day_counts))
    return coupon_periods(Bonds(names, np.zeros(len(tenors)), ends, often, counts), day, starts)


def dated_zeros(
    day: np.datetime64, tenors: Array, zeros: Array, payments_a_year: Indices, day_counts: NDArray[np.str_]
) -> Array:
    """A bootstrapped curve, adjusted so that par bonds issued on `day` are worth par on their real dates.

    Ten calendar years are 10.008 years of 365 days, which would otherwise cost a 4% bond 0.03 in price.

    Args:
        day: Sets the coupon dates.
        tenors: Rising, in years.
        zeros: Continuous zero rates, linear between tenors, from coupons at exact fractions of a year.
        payments_a_year: Of each tenor's par bond or swap. It is 0 where the quote was a zero rate.
        day_counts: Of each tenor's coupons.
    """
    par = np.flatnonzero(payments_a_year)
    if not par.size:
        return zeros
    coupons = np.empty(len(par))
    for place, (tenor, often) in enumerate(zip(tenors[par], payments_a_year[par], strict=True)):
        times = bullet(tenor, 1.0, often).years
        discounts = np.exp(-np.interp(times, tenors, zeros) * times)
        coupons[place] = (1 - discounts[-1]) / (discounts @ np.diff(times, prepend=0.0))
    periods = quoted_periods(day, tenors[par], payments_a_year[par], day_counts[par])
    years = days_between(np.asarray(day), periods.ends) / DAYS_A_YEAR
    exposure = linear_weights(tenors, years) * years
    redeemed = periods.ends == periods.bonds.maturities[periods.owners]
    amounts = (periods.owners == np.arange(len(par))[:, None]) * (
        coupons[periods.owners] * periods.fractions() + redeemed
    )
    dated = zeros.copy()
    for _ in range(8):  # Newton's method on all tenors at once, since a bond may end just past its own
        worth = amounts * np.exp(-dated @ exposure)
        dated[par] += np.linalg.lstsq(worth @ exposure[par].T, worth.sum(axis=1) - 1)[0]
    return dated


@dataclass(frozen=True)
class CdsLegs:
    """Credit default swaps as sums of amount * discount factor * survival probability.

    A default is taken to fall in the middle of its period, and pays the premium accrued until then.
    """

    owners: Indices
    paid: Indices
    """Days ahead of each term's discount factor."""
    survived: Indices
    """Days ahead of its survival probability."""
    premium: Array
    """Its amount in the premium leg, for a premium of 1 a year."""
    protection: Array
    """Its amount in the protection leg, for a loss of 1."""

    @classmethod
    def of(cls, periods: Periods, day: np.datetime64) -> "CdsLegs":
        """The legs of the `periods` that end after `day`."""
        live = np.flatnonzero(periods.ends > day)
        first, last = (days_between(np.asarray(day), days[live]) for days in (periods.starts, periods.ends))
        first = np.maximum(first, 0)
        middle = first + (last - first) // 2
        whole, accrued = periods.fractions(which=live), periods.fractions(day + middle, live)
        ones = np.ones(len(live))
        return cls(
            np.tile(periods.owners[live], 3),
            np.concatenate([last, middle, middle]),
            np.concatenate([last, first, last]),
            np.concatenate([whole, accrued, -accrued]),
            np.concatenate([0 * ones, ones, -ones]),
        )


@dataclass(frozen=True)
class QuotedCds:
    """The contracts behind one curve of par spreads. Hazard rates are flat between their maturities."""

    legs: CdsLegs
    pillars: Indices
    """Days to each contract's maturity."""

    @classmethod
    def of(cls, day: np.datetime64, tenors: Array) -> "QuotedCds":
        """Contracts that start on `day` and run for `tenors`, in years."""
        periods = quoted_periods(day, tenors, CDS_PAYMENTS_A_YEAR, CDS_DAY_COUNT)
        return cls(CdsLegs.of(periods, day), days_between(np.asarray(day), periods.bonds.maturities))

    def time_at_risk(self, days: Array | Indices) -> Array:
        """By pillar and day, the years up to that day for which the pillar's hazard rate holds."""
        edges = np.concatenate([[0], self.pillars[:-1], [np.inf]])
        return np.asarray(np.clip(days - edges[:-1, None], 0, np.diff(edges)[:, None]) / DAYS_A_YEAR)

    def hazards(self, spreads: Array, zeros: Array, knots: Array, recovery: float) -> Array:
        """The hazard rates at which each contract is worth nothing.

        Args:
            spreads: Decimal par spreads, by row and contract.
            zeros: Continuous zero rates to discount at, by row and knot.
            knots: In years.
            recovery: The share of notional recovered on default.

        Returns:
            Hazard rates a year, by row and pillar. Spreads that fall steeply give negative ones.
        """
        legs, hazards = self.legs, np.zeros_like(spreads)
        for pillar in range(len(self.pillars)):
            own = legs.owners == pillar
            years, at_risk = legs.paid[own] / DAYS_A_YEAR, self.time_at_risk(legs.survived[own])
            net = (1 - recovery) * legs.protection[own] - spreads[:, [pillar]] * legs.premium[own]
            net *= np.exp(-zeros @ (linear_weights(knots, years) * years) - hazards @ at_risk)
            later = at_risk[pillar] > 0
            settled, net, span = net[:, ~later].sum(axis=1), net[:, later], at_risk[pillar, later]
            rate = np.maximum(spreads[:, pillar], 0) / (1 - recovery)
            for _ in range(60):
                worth = net * np.exp(-np.outer(rate, span))
                slope = np.maximum(-worth @ span, 1e-12)
                step = np.clip(
                    (settled + worth.sum(axis=1)) / slope, -1 - np.abs(rate), 0.1 + np.abs(rate) / 2
                )
                rate, before = np.clip(rate - step, -1.0, HIGHEST_HAZARD), rate
                if np.abs(rate - before).max(initial=0) < 1e-11:
                    break
            hazards[:, pillar] = rate
        return hazards
