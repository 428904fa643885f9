"""A book's value, the causes of its P&L, and its exposure to whatever moves next."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from spreadlens.arrays import Array, Indices, Mask
from spreadlens.book.cashflows import SURVIVAL, Claims, Schedules
from spreadlens.book.exposure import Exposure
from spreadlens.book.plan import Plan
from spreadlens.book.positions import Positions, having
from spreadlens.book.pricer import Pricer, Terms
from spreadlens.book.splits import FX, RATES, RISKS, Splitter, state_changes
from spreadlens.errors import InputError
from spreadlens.instruments.bonds import DAYS_A_YEAR
from spreadlens.instruments.quoted import HIGHEST_HAZARD
from spreadlens.markets.units import BP
from spreadlens.parallel import map_threads
from spreadlens.progress import Progress
from spreadlens.results import Caution

CAUSES = (*RISKS, "carry", "specific")
POSITIONS_AT_ONCE = 5000
_DOUBTFUL_SPREAD = 0.1
_DOUBTFUL_GAP = 0.05


@dataclass(frozen=True)
class Valuation:
    """A book, valued. Money is in the report's currency, and rows are the book's groups."""

    pricer: Pricer
    quotes: Array
    state: Array
    exposure: Exposure
    condensed: Exposure
    """The same in far fewer terms, for the many small moves of a simulation."""
    values: Array
    attribution: Array
    """By group and each of `CAUSES`."""
    cautions: list[Caution]

    def changes(self, moves: Array) -> Array:
        """The changes of the state that follow from moves of the quotes, by row."""
        return np.asarray(self.pricer.state(self.quotes + moves) - self.state)


class _Priced:
    """Some positions' flows in one state, for a unit of notional and with no spread of their own."""

    def __init__(self, claims: Claims, pricer: Pricer, state: Array, held: Positions, offset: int) -> None:
        cash = np.flatnonzero(held.of_type("cash"))
        self.claims = Claims.joined([claims, Claims.of(cash, 1.0, 0)])
        self.owners, self.count = self.claims.owners, len(held)
        self.terms, self.keys = pd.factorize(pricer.keys(self.claims, offset))
        self.loadings = pricer.loadings(Terms.of(self.keys))
        self.worth = self.claims.amounts * np.exp(-self.loadings @ state)[self.terms]
        self.years = np.maximum(self.claims.paid, 0) / DAYS_A_YEAR
        self.held: Mask = (self.claims.paid > 0) | (self.claims.kinds == SURVIVAL)
        """Not yet received, or cash that was held all along."""
        self.held[len(claims.owners) :] = True
        self.fx = np.exp(-pricer.loadings(Terms.of(pricer.cash_keys(offset + np.arange(len(held))))) @ state)

    def total(self, worth: Array) -> Array:
        return np.bincount(self.owners, worth, self.count).astype(float)

    def at(self, spreads: Array) -> Array:
        """Each flow's worth, with its position's own spread."""
        return self.worth * np.exp(-spreads[self.owners] * self.years) if spreads.any() else self.worth

    def spreads(self, dirty: Array) -> Array:
        """The constant spread at which each position is worth its price. It is NaN where it has no price."""
        quoted, spreads = ~np.isnan(dirty), np.zeros(self.count)
        flows = np.flatnonzero(quoted[self.owners] & self.held)
        owners, years, worth = self.owners[flows], self.years[flows], self.worth[flows]
        with np.errstate(all="ignore"):
            for _ in range(50):  # Newton's method on the log price, which is convex in the spread
                now = worth * np.exp(-spreads[owners] * years)
                prices, slopes = (np.bincount(owners, each, self.count) for each in (now, now * years))
                step = np.log(prices / (dirty * self.fx)) * prices / slopes
                spreads = spreads + step
                if not (np.abs(step) > 1e-12).any():
                    break
        return spreads

    def matrix(self, worth: Array) -> sparse.csr_array:
        """By position and term."""
        return sparse.csr_array((worth, (self.owners, self.terms)), shape=(self.count, len(self.keys)))


@dataclass(frozen=True)
class _Block:
    """What is kept of some positions. `held` is by group and term."""

    values: Array
    attribution: Array
    spreads: Array
    unfixed: Mask
    held: sparse.coo_array
    keys: Indices


def value_book(plan: Plan, splitter: Splitter, progress: Progress) -> Valuation:
    """Value the book on `date` and on `since`, and share the change among its causes.

    Carry is the change with time alone, cash received included: curves, prices' spreads and exchange rates
    stay as they were on `since`. The rest is the effect on today's flows of their moves.
    """
    market, book, day, since = plan.market, plan.book, plan.day, plan.since
    pricer, earlier = (Pricer(market, book.positions, each) for each in (day, since))
    quotes, unmoved = market.quotes(day, day), market.quotes(since, day)
    state, state_since = pricer.state(quotes[None])[0], earlier.state(market.quotes(since, since)[None])[0]
    rows = np.array([[market.row(since)], [market.row(day)]])
    changes = state_changes(pricer, unmoved, splitter.between(rows[0], rows[1], (quotes - unmoved)[None]))
    state_unmoved = state - changes.sum(axis=0)[0]

    def block(offset: int) -> _Block:
        span = slice(offset, offset + POSITIONS_AT_ONCE)
        held = book.positions.take(span)
        schedules = Schedules(held, market, since, day)
        now = _Priced(schedules.claims(day), pricer, state, held, offset)
        then = _Priced(schedules.claims(since), earlier, state_since, held, offset)
        own = now.spreads(held.prices + schedules.accrued(day))
        own_since = then.spreads(held.prices_since + schedules.accrued(since))
        _require_matched(held, own, own_since)
        own, own_since = (
            np.nan_to_num(np.where(np.isnan(a), b, a)) for a, b in ((own, own_since), (own_since, own))
        )
        worth, worth_at_old_spread = now.at(own), now.at(own_since)
        # Looking back from today, the market's changes are undone, and so are their signs.
        causes = np.zeros((len(held), len(CAUSES)))
        both = Exposure(now.matrix((worth + worth_at_old_spread) / 2), now.loadings)
        causes[:, : FX + 1] = -both.shares(-changes)[:, 0]
        undone = np.exp(now.loadings @ (state - state_unmoved))[now.terms]
        resets = _Priced(schedules.resets(), pricer, state_unmoved, held, offset)
        signs = np.where(held.of_type("swap"), -1, ~held.of_type("cash"))
        reset_gain = signs * resets.total(resets.at(own_since))
        causes[:, RATES] += reset_gain
        causes[:, -2] = now.total(worth_at_old_spread * undone) - then.total(then.at(own_since)) - reset_gain
        causes[:, -1] = now.total((worth - worth_at_old_spread) * (1 + undone) / 2)
        money = worth * now.held * held.notionals[now.owners]
        grouped = (book.groups.members[:, span].tocsr() @ now.matrix(money)).tocoo()
        return _Block(
            now.total(money), causes * held.notionals[:, None], own, schedules.unfixed, grouped, now.keys
        )

    blocks = map_threads(
        block, range(0, len(book.positions), POSITIONS_AT_ONCE), progress, "valuing the book"
    )
    values, causes, spreads, unfixed = (
        np.concatenate([getattr(each, name) for each in blocks])
        for name in ("values", "attribution", "spreads", "unfixed")
    )
    keys = np.unique(np.concatenate([each.keys for each in blocks]))
    grouped, terms = _merged(blocks, keys), Terms.of(keys)
    nodes, interpolation = pricer.condensed(terms)
    exposures = (
        Exposure(grouped, pricer.loadings(terms)),
        Exposure(grouped @ interpolation, pricer.loadings(nodes)),
    )
    cautions = [*_doubts(book.positions, values, spreads, unfixed), *_hazard_doubts(pricer, state)]
    members = book.groups.members
    return Valuation(pricer, quotes, state, *exposures, members @ values, members @ causes, cautions)


def sensitivities(plan: Plan, valuation: Valuation) -> pd.DataFrame:
    """The table `sensitivities`. A group has rows for the curves that it depends on, and the book for all."""
    market, groups, tables = plan.market, plan.book.groups, []
    for place, curve in enumerate(market.curves):
        bumps = np.zeros((len(curve.years), market.width))
        bumps[:, market.span(place)] = market.at_knots(place, BP * np.eye(len(curve.years)))
        changes = valuation.changes(bumps)
        pv01 = valuation.condensed.pnl(np.where(np.abs(changes) > 1e-15, changes, 0))
        exposed = np.flatnonzero(pv01.any(axis=1) | (np.arange(len(groups)) == 0))
        tables.append((exposed.repeat(len(curve.years)), pv01[exposed].ravel(), len(exposed)))
    starts = np.cumsum([0, *(len(curve.years) for curve in market.curves)])
    points = np.concatenate(
        [np.tile(np.arange(*starts[i : i + 2]), each[2]) for i, each in enumerate(tables)]
    )
    rows, pv01 = (np.concatenate([each[part] for each in tables]) for part in (0, 1))
    order = np.argsort(rows, kind="stable")
    keys = tenor_keys(plan).take(points[order]).reset_index(drop=True)
    return pd.DataFrame(
        {"by": groups.by[rows[order]], "group": groups.names[rows[order]], **keys, "pv01": pv01[order] + 0.0}
    )


def tenor_keys(plan: Plan) -> pd.DataFrame:
    """curve, tenor and years, for every curve's own tenors."""
    rows = [
        (curve.name, *point)
        for curve in plan.market.curves
        for point in zip(curve.tenors, curve.years, strict=True)
    ]
    return pd.DataFrame(rows, columns=["curve", "tenor", "years"]).astype(
        {"curve": "category", "tenor": "category"}
    )


def _merged(blocks: list[_Block], keys: Indices) -> sparse.csr_array:
    """By group and term, summed over the blocks."""
    rows = np.concatenate([each.held.row for each in blocks], dtype=np.int32)
    columns = np.concatenate(
        [np.searchsorted(keys, each.keys)[each.held.col] for each in blocks], dtype=np.int32
    )
    values = np.concatenate([each.held.data for each in blocks])
    return sparse.csr_array((values, (rows, columns)), shape=(blocks[0].held.shape[0], len(keys)))


def _require_matched(held: Positions, own: Array, own_since: Array) -> None:
    for prices, spreads in ((held.prices, own), (held.prices_since, own_since)):
        if (failed := ~np.isnan(prices) & ~np.isfinite(spreads)).any():
            message = (
                f"{having(held.ids[failed])} a price that no spread matches. Correct it, or leave it blank."
            )
            raise InputError(message, field="book")


def _doubts(held: Positions, values: Array, spreads: Array, unfixed: Mask) -> Iterator[Caution]:
    if unfixed.any():
        message = "no `fixing`, so the current floating rate was read from the index curve's history."
        yield Caution("assumed_fixing", f"{having(held.ids[unfixed])} {message}")
    if (far := np.abs(spreads) > _DOUBTFUL_SPREAD).any():
        message = (
            f"a price over {_DOUBTFUL_SPREAD / BP:,.0f} bp away from the curve. Is it clean, and per 100?"
        )
        yield Caution("doubtful_price", f"{having(held.ids[far])} {message}")
    stated = np.where(held.of_type("swap", "cds"), np.nan, held.stated_values)
    if (apart := np.abs(values - stated) > _DOUBTFUL_GAP * np.abs(stated) + 1).any():
        message = f"a value over {_DOUBTFUL_GAP:.0%} from the file's own market value."
        cure = "Unless that is in another currency, check the notional, the curve and the price's currency."
        yield Caution("market_value_gap", f"{having(held.ids[apart])} {message} {cure}")


def _hazard_doubts(pricer: Pricer, state: Array) -> Iterator[Caution]:
    for curve, hazards in pricer.hazards(state):
        subject = f"The CDS spreads of {pricer.market.names[curve]!r}"
        if hazards.min() < 0:
            yield Caution(
                "doubtful_cds_curve", f"{subject} imply a negative default rate. They were used as given."
            )
        if hazards.max() >= HIGHEST_HAZARD:
            yield Caution(
                "doubtful_cds_curve", f"{subject} rise too steeply for any default rate to match them all."
            )
