"""A book's rows as checked terms. Nothing is dropped silently, and nothing is assumed without a warning."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, fields

import numpy as np
import pandas as pd

from spreadlens.arrays import Array, Indices, Mask
from spreadlens.book.columns import Columns, Texts, bare, mapped
from spreadlens.book.kinds import Kinds, classify
from spreadlens.book.terms import calendar_of, day_count_of, frequency_of, sign_of
from spreadlens.errors import InputError, listing
from spreadlens.instruments.bonds import Bonds, Days
from spreadlens.instruments.conventions import CALENDARS, DAY_COUNTS
from spreadlens.instruments.quoted import CDS_DAY_COUNT, CDS_PAYMENTS_A_YEAR
from spreadlens.intake.names import folded
from spreadlens.markets.units import PERCENT
from spreadlens.results import Caution

RECOVERY = 0.4
LONGEST_DAYS = 150 * 365
_HIGHEST_PERCENT = {"cds": 20, "": 60}


@dataclass(frozen=True)
class Positions:
    """Positions' terms, side by side. Rates are decimals a year, and what is not given is NaN or NaT."""

    ids: Texts
    types: Texts
    curves: Indices
    """Places in the request's `curves`, as are `indices`."""
    notionals: Array
    coupons: Array
    maturities: Days
    starts: Days
    frequencies: Indices
    day_counts: Texts
    calendars: Texts
    indices: Indices
    fixings: Array
    float_frequencies: Indices
    float_day_counts: Texts
    recoveries: Array
    prices: Array
    """Clean, for a unit of notional, as are `prices_since`."""
    prices_since: Array
    currencies: Texts
    stated_values: Array
    """The market values that the file itself gives."""

    def __len__(self) -> int:
        return len(self.ids)

    def take(self, which: Indices | Mask | slice) -> "Positions":
        """The positions at `which`."""
        return Positions(*(getattr(self, term.name)[which] for term in fields(self)))

    def of_type(self, *types: str) -> Mask:
        """Which positions are of any of those types."""
        return np.asarray(np.any([self.types == name for name in types], axis=0))

    def leg(self, which: Indices, *, floating: bool = False) -> Bonds:
        """The fixed or floating legs of the positions at `which`, as the bonds with the same schedules."""
        often, counts = (
            (self.float_frequencies, self.float_day_counts)
            if floating
            else (self.frequencies, self.day_counts)
        )
        unnamed = np.full(len(which), "")
        return Bonds(
            unnamed, self.coupons[which], self.maturities[which], often[which], counts[which].astype(str)
        )


class Reader:
    """Reads one book. A row's first fault is kept in `columns.faults`, and assumptions in `cautions`."""

    def __init__(self, columns: Columns, day: np.datetime64) -> None:
        self.columns, self.day = columns, day
        self.kinds: Kinds = classify(columns)
        self.types = self.kinds.types
        ids, names = columns.text("id"), columns.text("name")
        ids = np.where((ids == "") & (self.types == "cash"), names, ids)
        blank = np.flatnonzero(ids == "")
        ids[blank] = [f"row {row + 1}" for row in blank]
        self.ids: Texts = ids
        self.currency = ""
        self._assumed: list[tuple[str, Mask, str]] = []

    def positions(
        self, bases: Mapping[str, str], currency: str | None, convertible: Callable[[str], Collection[str]]
    ) -> Positions:
        """Every row's terms, which mean nothing where the row has a fault.

        Args:
            bases: The base curve of each of the request's curves, in their order.
            currency: The report's, if the request gives it.
            convertible: The currencies that the exchange rates can turn into a given one.
        """
        columns, types = self.columns, self.types
        held, floats, cds = types != "cash", (types == "floater") | (types == "swap"), types == "cds"
        stated = columns.numbers("market_value", np.zeros_like(held))
        notionals = self._notionals(stated)
        maturities, starts = self._dates(held)
        curves, indices = self._curves(bases, held, floats)
        coupons = self._coupons(held)
        frequencies, day_counts, float_frequencies, float_day_counts = self._conventions(coupons, floats)
        calendars = columns.choices("calendar", held, calendar_of, f"one of {listing(CALENDARS)}")
        fixings = columns.numbers("fixing", floats)
        columns.refuse(floats & (np.abs(fixings) > _HIGHEST_PERCENT[""]), "its `fixing` is not in per cent")
        recoveries = np.nan_to_num(given := columns.numbers("recovery", cds), nan=RECOVERY)
        columns.refuse(
            cds & ((recoveries < 0) | (recoveries >= 1)), "its `recovery` is not a share such as 0.4"
        )
        self._assume("assumed_terms", cds & np.isnan(given), f"no `recovery`, so it is {RECOVERY}")
        prices, prices_since = self._prices("price"), self._prices("price_since")
        currencies, notionals = self._currencies(currency, convertible, notionals, stated)
        return Positions(
            *(self.ids, types, curves, notionals, coupons * PERCENT, maturities, starts, frequencies),
            *(day_counts, calendars, indices, fixings * PERCENT, float_frequencies, float_day_counts),
            *(recoveries, prices, prices_since, currencies, stated),
        )

    @property
    def cautions(self) -> list[Caution]:
        """What was assumed of the rows that can be priced."""
        priced = self.columns.faults == ""
        return [
            Caution(code, f"{having(self.ids[rows & priced])} {words}.")
            for code, rows, words in self._assumed
            if (rows & priced).any()
        ]

    def _assume(self, code: str, rows: Mask, words: str) -> None:
        self._assumed.append((code, rows, words))

    def _require(self, name: str, example: str) -> None:
        if not self.columns.has(name):
            raise InputError(
                f"The book has no `{name}` column: it has {listing(self.columns.table, 40)}. Name it with "
                f'"columns": {{"{name}": "its label"}}, or give one for all rows: "defaults": '
                f'{{"{name}": {example}}}.'
            )

    def _notionals(self, stated: Array) -> Array:
        columns, types = self.columns, self.types
        self._require("notional", "1000000")
        notionals = columns.numbers("notional", np.ones(len(types), dtype=bool))
        notionals = np.where(np.isnan(notionals) & (types == "cash"), stated, notionals)
        columns.refuse(np.isnan(notionals), "it has no `notional`")
        columns.refuse(np.abs(notionals) > 1e18, "its `notional` is above 1e18")
        sides = columns.text("side")
        if (notionals < 0).any() or not (sides != "").any():
            return notionals
        signs = mapped(sides + "|" + types, lambda pair: sign_of(*pair.rsplit("|", 1)) or "")
        cure = "make `notional` negative when short, paying fixed or buying protection"
        columns.refuse(
            (sides != "") & (signs == ""), lambda row: f"its side, {sides[row]!r}, is unclear: {cure}"
        )
        self._assume("assumed_terms", signs == "-", "a side that was read as a negative `notional`")
        return np.where(signs == "-", -notionals, notionals)

    def _dates(self, held: Mask) -> tuple[Days, Days]:
        columns = self.columns
        if held.any():
            self._require("maturity", '"2030-06-15"')
        maturities, starts = columns.days("maturity", held), columns.days("start", held)
        columns.refuse(held & np.isnat(maturities), "it has no `maturity`")
        columns.refuse(held & (maturities <= self.day), f"it has matured by `date`, {self.day}")
        columns.refuse(held & (maturities > self.day + LONGEST_DAYS), "its `maturity` is over 150 years away")
        columns.refuse(held & (starts >= maturities), "its `start` is not before its `maturity`")
        columns.refuse(held & (starts < np.datetime64("1902-01-01")), "its `start` is before 1902")
        columns.refuse((self.types == "deposit") & np.isnat(starts), "it is a deposit with no `start`")
        return maturities, starts

    def _curves(self, bases: Mapping[str, str], held: Mask, floats: Mask) -> tuple[Indices, Indices]:
        columns, names = self.columns, list(bases)
        spellings = {folded(name): name for name in names} | {name: name for name in names}

        def named(column: str, among: Mask) -> Texts:
            known = f"one of `curves`: {listing(names)}"
            return columns.choices(
                column, among, lambda cell: spellings.get(cell, spellings.get(folded(cell))), known
            )

        if len(names) > 1 and held.any():
            self._require("curve", f'"{names[0]}"')
        curves = named("curve", held)
        if len(names) == 1:
            self._assume(
                "assumed_terms", held & (curves == ""), f"no `curve`, so it is {names[0]!r}, the only one"
            )
            curves[curves == ""] = names[0]
        columns.refuse(held & (curves == ""), "it has no `curve`")
        roots = mapped(curves, lambda name: bases.get(name, ""))
        columns.refuse(
            (self.types == "cds") & (roots == curves),
            lambda row: f"it is a CDS on {curves[row]!r}, a base curve: give it a curve of `spreads`",
        )
        indices = named("index", floats)
        indices = np.where(indices == "", roots, indices)
        places = pd.Index(names)
        return places.get_indexer(curves).clip(0), places.get_indexer(indices).clip(0)

    def _coupons(self, held: Mask) -> Array:
        """In per cent."""
        columns, types, floaters = self.columns, self.types, self.types == "floater"
        coupons, margins = columns.numbers("coupon", held), columns.numbers("margin", floaters)
        for name, values in (("coupon", coupons), ("margin", margins)):
            values /= 100 if "bp" in columns.labels.get(name, "").lower() else 1
        described = floaters & self.kinds.inferred
        columns.refuse(
            described & np.isnan(margins),
            "it floats, and has no `margin`: give it one, or give it the `type` floater if `coupon` is its "
            "margin",
        )
        margined = floaters & ~np.isnan(margins)
        if bare(columns.labels.get("margin", "")) == "spread":  # which may be a market spread
            margined &= described | np.isnan(coupons)
        doubled = floaters & ~described & (np.abs(margins - coupons) > 0)
        for name, rows in (("coupon", margined), (columns.labels.get("margin", ""), ~margined)):
            self._assume("ignored_terms", doubled & rows, f"two margins, of which `{name}` was not used")
        coupons = np.where(margined, margins, coupons)
        self._assume("assumed_terms", floaters & np.isnan(coupons), "no margin, so it is 0")
        coupons[np.isnan(coupons) & (floaters | ~held | self.kinds.pays_no_coupon)] = 0
        columns.refuse(np.isnan(coupons), "it has no `coupon`: give 0 if it pays none")
        highest = np.where((types == "cds") | floaters, _HIGHEST_PERCENT["cds"], _HIGHEST_PERCENT[""])
        columns.refuse(
            held & (np.abs(coupons) > highest), "its `coupon` is too high to be per cent: is it in bp?"
        )
        paying = held & ~floaters & (np.abs(coupons) > 0)
        if paying.any() and np.abs(coupons[paying]).max() < 0.1:
            self._assume(
                "doubtful_unit", paying, "a `coupon` under 0.1. It was read as per cent: 4.25, not 0.0425"
            )
        return coupons

    def _conventions(self, coupons: Array, floats: Mask) -> tuple[Indices, Texts, Indices, Texts]:
        columns, types = self.columns, self.types
        dated, cds = (types != "cash") & (types != "cds"), types == "cds"
        often, counted = "1, 2, 3, 4, 6 or 12 payments a year", f"one of {listing(DAY_COUNTS)}"
        pays = dated & ((coupons != 0) | floats)
        terms = []
        for name, meaning, known, usual, of_cds, matters in (
            ("frequency", frequency_of, often, "1", str(CDS_PAYMENTS_A_YEAR), pays & (types != "deposit")),
            ("day_count", day_count_of, counted, "ACT/ACT", CDS_DAY_COUNT, pays),
        ):
            fixed = columns.choices(name, matters, meaning, known)
            floating = columns.choices(f"float_{name}", floats, meaning, known)
            unsaid = (fixed == "") & ((types != "floater") | (floating == ""))
            self._assume(
                "assumed_terms", matters & unsaid, f"no `{name}`, so it is {usual}. Set it in `defaults`"
            )
            borrowed = (types == "swap") & (floating == "")
            self._assume("assumed_terms", borrowed, f"no `float_{name}`, so it is the fixed leg's")
            overruled = cds & (columns.text(name, defaults=False) != "") & (fixed != of_cds)
            self._assume("ignored_terms", overruled, f"a `{name}` that was not used: a CDS's is {of_cds}")
            fixed = np.where(cds, of_cds, np.where(fixed == "", usual, fixed)).astype(object)
            terms.append((fixed, np.where(floating == "", fixed, floating)))
        (frequencies, float_frequencies), (day_counts, float_day_counts) = terms
        return frequencies.astype(np.int64), day_counts, float_frequencies.astype(np.int64), float_day_counts

    def _prices(self, name: str) -> Array:
        derivative = (self.types == "swap") | (self.types == "cds")
        quoted = ~derivative & (self.types != "cash")
        prices = self.columns.numbers(name, quoted)
        self.columns.refuse(quoted & ((prices <= 0) | (prices > 1e4)), f"its `{name}` is not a price per 100")
        ignored = derivative & (np.nan_to_num(prices) != 0)
        self._assume(
            "ignored_terms", ignored, f"a `{name}` that was not used: swaps and CDS are valued on curves"
        )
        return np.where(quoted, prices / 100, np.nan)

    def _currencies(
        self,
        asked: str | None,
        convertible: Callable[[str], Collection[str]],
        notionals: Array,
        stated: Array,
    ) -> tuple[Texts, Array]:
        """Each row's currency, and the notionals, in which foreign cash may have been converted."""
        columns, cash = self.columns, self.types == "cash"
        given = columns.choices("currency", np.ones_like(cash), _currency_code, "a code such as USD")
        given = np.where(cash & (given == ""), self.kinds.cash_currencies, given)
        # A fund gives its foreign cash's worth in its own currency, as a market value or a price per 100.
        own_worth = np.where(
            np.isnan(stated), notionals * columns.numbers("price", cash & ~cash) / 100, stated
        )
        restated = cash & (np.abs(own_worth - notionals) > 0.002 * np.abs(notionals) + 1)
        priced = columns.faults == ""
        named = sorted(set(given[priced & ~restated]) - {""})
        if asked is None and len(named) > 1:
            raise InputError(
                f"The book holds {listing(named)}. Say which to report in with `currency`, and give `fx`.",
                field="currency",
            )
        self.currency = asked or (named[0] if named else "")
        if len(named) > 1:
            columns.refuse(given == "", "it has no `currency`, in a book that has several")
        usual = named[0] if len(named) == 1 else self.currency
        if usual and (columns.has("currency") or usual != self.currency or len(convertible(usual)) > 1):
            self._assume("assumed_terms", given == "", f"no `currency`, so it is {usual}")
        currencies = np.where(given == "", usual, given).astype(object)
        reachable = convertible(self.currency)
        stranded = ~mapped(currencies, reachable.__contains__).astype(bool)
        kept = stranded & restated
        words = "foreign cash with no exchange rate in `fx`. It is held at the file's own value, with no risk"
        self._assume("assumed_terms", kept, words)
        currencies[kept] = usual
        columns.refuse(
            ~mapped(currencies, reachable.__contains__).astype(bool),
            lambda row: (
                f"it is in {currencies[row]}: give `fx` a column such as {currencies[row]}{self.currency}"
            ),
        )
        return currencies, np.where(kept, own_worth, notionals)


def having(ids: Sequence[str] | Texts) -> str:
    """The subject of a sentence about some positions: `3 positions ('A', 'B', 'C') have`."""
    if len(ids) == 1:
        return f"Position {listing(ids)} has"
    first = list(dict.fromkeys(ids[:3]))
    return f"{len(ids):,} positions ({listing(first)}{', ...' if len(ids) > 3 else ''}) have"


def _currency_code(text: str) -> str | None:
    return text.upper() if len(text) == 3 and text.isascii() and text.isalpha() and text != "GBp" else None
