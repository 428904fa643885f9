"""Revaluation. Each distinct cash flow is a term worth exp(-loadings @ state), so a book is a sparse matrix.

A state holds every curve's whole zero rates at the knots, the log exchange rates, and the hazard rates that
the CDS curves imply. A scenario is a changed state, run through the same terms.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from spreadlens.arrays import Array, Indices
from spreadlens.book.cashflows import FIXED, FORWARD, SURVIVAL, Claims
from spreadlens.book.market import Market
from spreadlens.book.positions import Positions
from spreadlens.instruments.bonds import DAYS_A_YEAR
from spreadlens.instruments.quoted import QuotedCds

NODES = 6
_WIDEST_DAYS = 1000
_DAY_BITS, _LAG_BITS = 16, 10
_NO_LAG = 1 << (_LAG_BITS - 1)


@dataclass(frozen=True)
class Terms:
    """Distinct flows. A family is a discount curve, an index curve, a hazard curve and a currency."""

    families: Indices
    first: Indices
    last: Indices
    days: Array

    @classmethod
    def of(cls, keys: Indices) -> "Terms":
        """From `Pricer.keys`."""
        lags, mask = keys >> _DAY_BITS, (1 << _LAG_BITS) - 1
        first, last = (lags >> _LAG_BITS & mask) - _NO_LAG, (lags & mask) - _NO_LAG
        return cls(lags >> 2 * _LAG_BITS, first, last, (keys & (1 << _DAY_BITS) - 1).astype(float))


class Pricer:
    """The terms and states of one book on one day."""

    def __init__(self, market: Market, held: Positions, day: np.datetime64) -> None:
        self.market = market
        cds, floats = held.of_type("cds"), held.of_type("floater", "swap")
        hazards, self.credits = pd.MultiIndex.from_arrays(
            [held.curves[cds], held.recoveries[cds]]
        ).factorize()
        self.contracts = [QuotedCds.of(day, market.curves[curve].years) for curve, _ in self.credits]
        self._hazard_starts = market.width + np.cumsum([0, *(len(each.pillars) for each in self.contracts)])
        bases = np.array([chain[-1] for chain in market.chains])
        families = np.full((3, len(held), 4), -1)
        families[..., 0] = np.where(cds, bases[held.curves], held.curves)
        families[FORWARD, floats, 1] = held.indices[floats]
        families[SURVIVAL, cds, 2] = hazards
        families[..., 3] = pd.Index(list(market.fx), dtype=object).get_indexer(held.currencies)
        rows, sizes = families.reshape(-1, 4) + 1, families.max(axis=(0, 1)) + 2
        distinct, which = np.unique(np.ravel_multi_index(tuple(rows.T), sizes), return_inverse=True)
        self._families = np.array(np.unravel_index(distinct, sizes)) - 1
        self._family_of = which.reshape(3, -1)

    @property
    def width(self) -> int:
        return int(self._hazard_starts[-1])

    def keys(self, claims: Claims, offset: int = 0) -> Indices:
        """A number for each flow's term. `offset` is the place in the book of the claims' first position."""
        keys = self._family_of[claims.kinds, claims.owners + offset]
        for lag in (claims.first, claims.last):
            keys = keys << _LAG_BITS | lag + _NO_LAG
        return np.asarray(keys << _DAY_BITS | np.maximum(claims.paid, 0))

    def cash_keys(self, positions: Indices) -> Indices:
        """The terms of cash in those positions' currencies."""
        return self.keys(Claims.of(positions, 1.0, 0, FIXED))

    def state(self, quotes: Array) -> Array:
        """The states of vectors of quotes, by row."""
        market = self.market
        zeros = [market.zeros(quotes, curve) for curve in range(len(market.curves))]
        hazards = [
            contracts.hazards(
                market.at_tenors(curve, quotes), zeros[market.chains[curve][-1]], market.knots, recovery
            )
            for (curve, recovery), contracts in zip(self.credits, self.contracts, strict=True)
        ]
        return np.hstack([*zeros, quotes[:, market.fx_start :], *hazards])

    def hazards(self, state: Array) -> Iterator[tuple[int, Array]]:
        """Each CDS curve's place, with its hazard rates in one state."""
        for (curve, _), start, end in zip(
            self.credits, self._hazard_starts, self._hazard_starts[1:], strict=False
        ):
            yield curve, state[start:end]

    def loadings(self, terms: Terms) -> sparse.csr_array:
        """By term and element of the state, minus the derivative of the term's log."""
        discount, index, hazard, currency = self._families[:, terms.families]
        everywhere, floating, foreign = (np.flatnonzero(part >= 0) for part in (discount, index, currency))
        entries = [
            *self._zero_rates(everywhere, discount, terms.days, 1),
            *self._zero_rates(floating, index, terms.days - terms.first, 1),
            *self._zero_rates(floating, index, terms.days - terms.last, -1),
            (foreign, self.market.fx_start + currency[foreign], -np.ones(len(foreign))),
        ]
        for place, contracts in enumerate(self.contracts):
            own = np.flatnonzero(hazard == place)
            years = contracts.time_at_risk((terms.days - terms.first)[own])
            pillars, rows = np.nonzero(years)
            entries.append((own[rows], self._hazard_starts[place] + pillars, years[pillars, rows]))
        rows, columns, values = (np.concatenate(parts) for parts in zip(*entries, strict=True))
        matrix = sparse.csr_array((values, (rows, columns)), shape=(len(discount), self.width))
        matrix.eliminate_zeros()
        return matrix

    def condensed(self, terms: Terms) -> tuple[Terms, sparse.csr_array]:
        """Far fewer terms, and the matrix that interpolates the sorted `terms` from them.

        Between two knots a term is a smooth function of its day, so a few Chebyshev nodes give the effect of
        any daily move on thousands of payment days, to about 1e-14 of their value.
        """
        pillars = [contracts.pillars for contracts in self.contracts]
        regular = np.arange(0, 1 << _DAY_BITS, _WIDEST_DAYS)
        edges = np.unique(np.concatenate([self.market.knots * DAYS_A_YEAR, regular, *pillars]))
        stretches = [np.searchsorted(edges, terms.days - lag) for lag in (0, terms.first, terms.last)]
        marks = np.array([terms.families, terms.first, terms.last, *stretches])
        steps = np.asarray(np.diff(marks, prepend=-1).any(axis=0))
        starts = np.flatnonzero(steps)
        counts = np.diff(starts, append=len(steps))
        cells, sizes = np.cumsum(steps) - 1, np.minimum(counts, NODES)
        offsets = np.cumsum(sizes) - sizes
        homes = np.repeat(np.arange(len(starts)), sizes)
        ranks = np.arange(len(homes)) - offsets[homes]
        low, high = terms.days[starts], terms.days[starts + counts - 1]
        nodes = (1 - np.cos(np.pi * (np.arange(NODES) + 0.5) / NODES)) / 2
        kept = starts[homes] + ranks
        days = np.where(
            counts[homes] > NODES, low[homes] + (high - low)[homes] * nodes[ranks], terms.days[kept]
        )
        same, dense = np.flatnonzero(counts[cells] <= NODES), np.flatnonzero(counts[cells] > NODES)
        places = (terms.days[dense] - low[cells[dense]]) / (high - low)[cells[dense]]
        lagrange = np.vander(places, NODES) @ np.linalg.inv(np.vander(nodes))
        rows = np.concatenate([same, dense.repeat(NODES)])
        columns = [
            (offsets - starts)[cells[same]] + same,
            (offsets[cells[dense], None] + np.arange(NODES)).ravel(),
        ]
        values = np.concatenate([np.ones(len(same)), lagrange.ravel()])
        matrix = sparse.csr_array((values, (rows, np.concatenate(columns))), shape=(len(steps), len(homes)))
        return Terms(terms.families[kept], terms.first[kept], terms.last[kept], days), matrix

    def _zero_rates(
        self, rows: Indices, curves: Indices, days: Array, sign: int
    ) -> Iterator[tuple[Indices, Indices, Array]]:
        """The loadings of zero rate * years, on the knots either side."""
        knots, years = self.market.knots, days[rows] / DAYS_A_YEAR
        place = np.interp(years, knots, np.arange(len(knots)))
        left = np.floor(place).astype(np.int64)
        for knot, share in ((left, 1 - place + left), (np.ceil(place).astype(np.int64), place - left)):
            yield rows, curves[rows] * len(knots) + knot, sign * share * years
