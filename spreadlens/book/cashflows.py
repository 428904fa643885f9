"""Positions' terms, resolved to dated cash flows.

Every flow is worth an amount times a product of discount factors, survival probabilities and an exchange
rate. A floating coupon is P_index(start) / P_index(end) - 1, and so is two such flows.
"""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from spreadlens.arrays import Array, Indices, Mask
from spreadlens.book.market import Market
from spreadlens.book.positions import Positions
from spreadlens.instruments.bonds import DAYS_A_YEAR, Days, Periods, coupon_periods
from spreadlens.instruments.conventions import days_between, following, year_fractions
from spreadlens.instruments.quoted import CdsLegs

FIXED, FORWARD, SURVIVAL = range(3)
_LONGEST_DELAY = 15
"""Days from a period's end to its payment, past any run of holidays."""


@dataclass(frozen=True)
class Claims:
    """Cash flows for a unit of notional. Times are days from the valuation date."""

    owners: Indices
    amounts: Array
    paid: Indices
    """Zero or less for a flow that has been received, and is now cash."""
    kinds: Indices
    first: Indices
    """Days from a forward rate's start, or from the day that must be survived, to the payment."""
    last: Indices
    """Days from a forward rate's end to the payment."""

    @classmethod
    def of(
        cls,
        owners: Indices,
        amounts: Array | float,
        paid: Indices | int,
        kind: int = FIXED,
        first: Indices | int = 0,
        last: Indices | int = 0,
    ) -> "Claims":
        """Flows of one kind, without those of no amount."""
        columns = np.broadcast_arrays(owners, amounts, paid, kind, first, last)
        kept = columns[1] != 0
        return cls(*(column[kept] for column in columns))

    @classmethod
    def joined(cls, parts: list["Claims"]) -> "Claims":
        return cls(*(np.concatenate([getattr(part, term.name) for part in parts]) for term in fields(cls)))


@dataclass(frozen=True)
class _Leg:
    """Some positions' interest periods."""

    periods: Periods
    owners: Indices
    paid: Days
    fractions: Array


@dataclass(frozen=True)
class Schedules:
    """Some positions' flows after `since`, which can be valued on that day or on `day`."""

    held: Positions
    market: Market
    since: np.datetime64
    day: np.datetime64

    def claims(self, valued_on: np.datetime64) -> Claims:
        """Every flow after `since`, as it is known on `valued_on`."""
        return Claims.joined([*self._fixed(valued_on), *self._floating(valued_on), *self._credit(valued_on)])

    def resets(self) -> Claims:
        """What the moves of the index curves after `since` added to the coupons that were fixed by `day`."""
        leg = self._floating_leg
        reset = np.flatnonzero((leg.periods.starts > self.since) & (leg.periods.starts <= self.day))
        gain = self._index_interest(reset, leg.periods.starts[reset])
        gain -= self._index_interest(reset, np.full(len(reset), self.since))
        return Claims.of(leg.owners[reset], gain, days_between(np.asarray(self.day), leg.paid[reset]))

    def accrued(self, valued_on: np.datetime64) -> Array:
        """Each bond's, floater's or deposit's accrued interest, for a unit of notional."""
        held, total = self.held, np.zeros(len(self.held))
        for leg in (self._fixed_leg, self._floating_leg):
            running = np.flatnonzero((leg.periods.starts < valued_on) & (leg.paid > valued_on))
            rates = held.coupons[leg.owners[running]]
            if leg is self._floating_leg:
                rates = rates + self._fixed_interest(running) / np.maximum(leg.fractions[running], 1e-9)
            earned = leg.periods.fractions(np.minimum(leg.periods.ends[running], valued_on), running)
            total += np.bincount(leg.owners[running], rates * earned, len(held))
        return total

    @cached_property
    def unfixed(self) -> Mask:
        """The positions whose current floating rate has to be read from the curve's history."""
        leg, unfixed = self._floating_leg, np.zeros(len(self.held), dtype=bool)
        unfixed[leg.owners[leg.periods.starts <= self.day]] = True
        return unfixed & np.isnan(self.held.fixings)

    @cached_property
    def _fixed_leg(self) -> _Leg:
        held = self.held
        return self._leg(held.of_type("bond", "swap", "deposit") & (held.coupons != 0), floating=False)

    @cached_property
    def _floating_leg(self) -> _Leg:
        return self._leg(self.held.of_type("floater", "swap"), floating=True)

    def _leg(self, among: Mask, *, floating: bool) -> _Leg:
        """A deposit keeps all of its periods, since it pays for them at maturity."""
        held, which = self.held, np.flatnonzero(among)
        deposits = held.of_type("deposit")[which]
        after = np.where(deposits, held.starts[which], self.since - _LONGEST_DELAY)
        periods = coupon_periods(held.leg(which, floating=floating), after, held.starts[which])
        owners, fractions = which[periods.owners], periods.fractions()
        due = np.where(deposits[periods.owners], held.maturities[owners], periods.ends)
        for count in ("30/360", "30/360 ISDA"):  # under these, years that end on a 31st do not add up
            for place in np.flatnonzero(deposits & (periods.bonds.day_counts == count)):
                own, term = slice(*np.searchsorted(periods.owners, [place, place + 1])), which[[place]]
                whole = year_fractions(count, held.starts[term], held.maturities[term])
                fractions[own.start] += whole[0] - fractions[own].sum()
        return _Leg(periods, owners, self._on_business_days(due, owners), fractions)

    def _on_business_days(self, days: Days, owners: Indices) -> Days:
        moved = days.copy()
        for calendar in set(self.held.calendars) - {""}:
            rows = (self.held.calendars == calendar)[owners]
            moved[rows] = following(days[rows], calendar)
        return moved

    def _fixed(self, valued_on: np.datetime64) -> Iterator[Claims]:
        held, leg, today = self.held, self._fixed_leg, np.asarray(valued_on)
        due = leg.paid > self.since
        owners = leg.owners[due]
        yield Claims.of(owners, held.coupons[owners] * leg.fractions[due], days_between(today, leg.paid[due]))
        repaid = np.flatnonzero(held.of_type("bond", "floater", "deposit"))
        yield Claims.of(
            repaid, 1.0, days_between(today, self._on_business_days(held.maturities[repaid], repaid))
        )
        lent = np.flatnonzero(held.of_type("deposit") & (held.starts > self.since))
        yield Claims.of(lent, -1.0, days_between(today, held.starts[lent]))

    def _floating(self, valued_on: np.datetime64) -> Iterator[Claims]:
        held, leg = self.held, self._floating_leg
        swaps, periods, due = held.of_type("swap")[leg.owners], leg.periods, leg.paid > self.since
        signs, paid = np.where(swaps, -1.0, 1.0), days_between(np.asarray(valued_on), leg.paid)
        fixed, ahead = np.flatnonzero(due & (periods.starts <= valued_on)), periods.starts > valued_on
        amounts = np.where(swaps, 0, held.coupons[leg.owners] * leg.fractions) - ahead
        amounts[fixed] += self._fixed_interest(fixed)
        yield Claims.of(leg.owners, signs * amounts * due, paid)
        first, last = (days_between(days, leg.paid) for days in (periods.starts, periods.ends))
        yield Claims.of(leg.owners, signs * ahead, paid, FORWARD, first, last)

    def _fixed_interest(self, which: Indices) -> Array:
        """The index's interest for floating periods that have begun. `fixing` is that of the one on `day`."""
        leg = self._floating_leg
        given = self.held.fixings[leg.owners[which]] * leg.fractions[which]
        current = (leg.periods.starts[which] <= self.day) & (leg.periods.ends[which] > self.day)
        return np.where(
            current & ~np.isnan(given), given, self._index_interest(which, leg.periods.starts[which])
        )

    def _index_interest(self, which: Indices, quoted_on: Days) -> Array:
        """What the index curve paid for terms as long as those floating periods, on the days given."""
        market, leg = self.market, self._floating_leg
        years = days_between(leg.periods.starts[which], leg.periods.ends[which]) / DAYS_A_YEAR
        rows = (np.searchsorted(market.dates.to_numpy(), quoted_on, side="right") - 1).clip(0)
        place = np.interp(years, market.knots, np.arange(len(market.knots)))
        left, right = np.floor(place).astype(int), np.ceil(place).astype(int)
        indices, rates = self.held.indices[leg.owners[which]], np.zeros(len(which))
        for index in np.unique(indices):
            own, zeros = indices == index, market.zeros(market.history, index)
            low, high = zeros[rows[own], left[own]], zeros[rows[own], right[own]]
            rates[own] = low + (place - left)[own] * (high - low)
        return np.expm1(rates * years)

    def _credit(self, valued_on: np.datetime64) -> Iterator[Claims]:
        held, which = self.held, np.flatnonzero(self.held.of_type("cds"))
        periods = coupon_periods(held.leg(which), self.since, held.starts[which])
        over = np.flatnonzero(periods.ends <= valued_on)
        owners = which[periods.owners[over]]
        yield Claims.of(owners, held.coupons[owners] * periods.fractions(which=over), 0)
        legs = CdsLegs.of(periods, valued_on)
        owners = which[legs.owners]
        amounts = held.coupons[owners] * legs.premium - (1 - held.recoveries[owners]) * legs.protection
        yield Claims.of(owners, amounts, legs.paid, SURVIVAL, legs.paid - legs.survived)
