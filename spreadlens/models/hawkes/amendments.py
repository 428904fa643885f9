"""Which trade reports were cancelled, corrected or reversed, by FINRA's file layouts and Dick-Nielsen (2014).

From February 2012 a cancellation (X), and the first half of a correction (C, then R), repeat the number and
terms of the report that they withdraw; a reversal (Y) names it as its original. Earlier, and in the standard
files, a cancellation (C) or correction (W) names its original, and a reversal is an ordinary report, marked
as-of R or X, that repeats the trade's terms. Such a reversal can itself be cancelled or corrected, so
reversals are applied last. Each report undoes at most one other.
"""

from collections import defaultdict
from collections.abc import Iterable
from math import isnan
from typing import NamedTuple

import numpy as np
import pandas as pd

from spreadlens.arrays import Mask

TRADE, CANCELLATION, CORRECTION, REVERSAL = range(4)


class Report(NamedTuple):
    """One row of a trade file. A number that the file does not give is NaN."""

    row: int
    bond: int
    day: int
    time: float
    price: float
    size: float
    party: int
    """The side as reported, and whether the other party is a dealer."""
    status: int
    code: str
    """The status as the file spells it, in capitals."""
    reverses: bool
    delayed: bool
    sequence: float
    original_sequence: float
    reported: float
    """When it reached FINRA, in days."""


_Index = dict[tuple[int, float, float], list[Report]]


def undone(rows: pd.DataFrame) -> tuple[Mask, Mask]:
    """Which rows are cancelled or reversed, or do that to another; and which a correction replaced.

    Args:
        rows: Trade reports in any order, with a column for each field of `Report` but `row`.
    """
    cancelled = ((rows["status"] == CANCELLATION) | rows["reverses"]).to_numpy().copy()
    replaced = np.zeros(len(rows), dtype=bool)
    amending = cancelled | (rows["status"] == CORRECTION).to_numpy()
    if amending.any():
        ledger = _Ledger(_concerned(rows, amending))
        ledger.settle()
        cancelled[list(ledger.cancelled)] = True
        replaced[list(ledger.replaced)] = True
    return cancelled, replaced & ~cancelled


def _concerned(rows: pd.DataFrame, amending: Mask) -> list[Report]:
    """The few rows that an amendment might mean, in the order in which they were reported."""
    rows = rows.assign(row=np.arange(len(rows)))
    near = amending.copy()
    for keys, theirs in (
        (["bond", "day", "time"], ["bond", "day", "time"]),
        (["bond", "day", "price"], ["bond", "day", "price"]),
        (["bond", "sequence"], ["bond", "original_sequence"]),
    ):
        wanted = rows.loc[amending, theirs]
        if len(wanted := wanted.dropna() if "sequence" in keys else wanted):
            hashes = (pd.util.hash_pandas_object(one, index=False) for one in (rows[keys], wanted))
            near |= next(hashes).isin(next(hashes)).to_numpy()
    newest_first = tuple(rows[["day", "time"]].iloc[0]) > tuple(rows[["day", "time"]].iloc[-1])
    few = rows[near].iloc[:: -1 if newest_first else 1].sort_values(["reported", "sequence"], kind="stable")
    few = few.fillna({"time": -1.0})
    return list(map(Report._make, zip(*(few[name].tolist() for name in Report._fields), strict=True)))


class _Ledger:
    """Reports by their numbers, times and terms, and what has become of each."""

    def __init__(self, reports: list[Report]) -> None:
        self.reports = reports
        self.cancelled: set[int] = set()
        self.replaced: dict[int, Report] = {}
        """By row: the correction that took its place."""
        self.turn = {one.row: turn for turn, one in enumerate(reports)}
        self.numbered: _Index = defaultdict(list)
        self.filed: _Index = defaultdict(list)
        self.timed: _Index = defaultdict(list)
        self.priced: _Index = defaultdict(list)
        self.hits: dict[int, Report | None] = {}
        """By a cancellation's row: what it withdrew, until a correction takes it as its first half."""
        for one in reports:
            self.timed[one.bond, one.day, one.time].append(one)
            if one.status != CANCELLATION:
                self.priced[one.bond, one.day, one.price].append(one)
                if not isnan(one.sequence):
                    self.numbered[one.bond, one.day, one.sequence].append(one)
                    self.filed[one.bond, one.reported // 1, one.sequence].append(one)

    def settle(self) -> None:
        """A W takes effect in its turn. Other corrections come with a cancellation, in either order."""
        in_turn = [one for one in self.reports if one.status == CANCELLATION or _stands_alone(one)]
        for one in in_turn + [
            one for one in self.reports if not _stands_alone(one) and one.status == CORRECTION
        ]:
            if one.status == CANCELLATION:
                self.hits[one.row] = target = self._to_cancel(one)
                if target:
                    self._withdraw(target)
            elif target := self._to_correct(one):
                self.replaced[target.row] = one
        # Exact matches go first, so that a loose one cannot take their trade.
        waiting = self._standing(one for one in self.reports if one.reverses and one.status != CANCELLATION)
        for exact in (True, False):
            waiting = [one for one in waiting if not self._reverse(one, exact=exact)]

    def _withdraw(self, target: Report) -> None:
        """With its copies, where overlapping downloads have repeated a numbered report."""
        same = self.numbered.get((target.bond, target.day, target.sequence), [])
        copies = [one for one in same if one.status == target.status == TRADE and _repeats(target, one)]
        self.cancelled.update(one.row for one in (target, *copies))

    def _standing(self, reports: Iterable[Report]) -> list[Report]:
        return [one for one in reports if one.row not in self.cancelled and one.row not in self.replaced]

    def _named(self, by: Report, number: float) -> list[Report]:
        """Numbers start again each day, so the two must share a day of execution or else of reporting."""
        for days, day in ((self.numbered, by.day), (self.filed, by.reported // 1)):
            found = days.get((by.bond, day, number), [])
            if found := [one for one in found if one is not by and not one.reported // 1 > by.reported // 1]:
                return found
        return []

    def _to_cancel(self, by: Report) -> Report | None:
        moment = self.timed[by.bond, by.day, by.time]
        own = [one for one in self._named(by, by.sequence) if _repeats(by, one)]
        named = own or self._named(by, by.original_sequence)
        if any(_repeats(by, one) for one in self._standing(named)):
            return _likeliest(by, self._standing(named))
        twins = self._standing(one for one in moment if one.status != CANCELLATION and _repeats(by, one))
        if named:
            heirs = [] if own else _heirs(named[0], twins)
            return _likeliest(by, heirs or self._standing(named))
        if not isnan(by.original_sequence):
            twins = [one for one in twins if isnan(one.sequence)]
        # With no trade beside it, the first cancellation is the old version of the correction that follows.
        rooted = any(
            one.status == TRADE
            or (self.turn[one.row] < self.turn[by.row] and (one.status == CANCELLATION or len(by.code) == 1))
            for one in moment
        )
        return _likeliest(by, [one for one in twins if one.status != CORRECTION or rooted])

    def _to_correct(self, by: Report) -> Report | None:
        if not isnan(by.original_sequence) and not isnan(by.sequence):
            named = self._named(by, by.original_sequence)
            if not named or any(one.row in self.cancelled for one in named):
                return None
            target = min(named, key=lambda one: (one.reported // 1 != by.reported // 1, self.turn[one.row]))
            while (later := self.replaced.get(target.row)) and self.turn[later.row] > self.turn[target.row]:
                target = later
            return target
        moment = self.timed[by.bond, by.day, by.time]
        earlier = [one for one in moment if self.turn[one.row] < self.turn[by.row]]
        halves = {one: self.hits[one.row] for one in moment if one.row in self.hits}
        standing = self._standing(one for one in moment if one.reverses <= by.reverses)
        for choices in (
            [one for one, hit in halves.items() if hit is None or hit.status == TRADE],
            [one for one in standing if one.status == TRADE],
            [one for one, hit in halves.items() if hit in earlier],
            [one for one in standing if one.status == CORRECTION and one in earlier],
        ):
            if found := _likeliest(by, choices):
                self.hits.pop(found.row, None)
                return None if found.status == CANCELLATION else found
        return None

    def _reverse(self, by: Report, *, exact: bool) -> bool:
        """Withdraw the trade that a reversal means, if there is one. It cannot have been reported later."""
        twins = [
            one
            for one in self._standing(self.priced[by.bond, by.day, by.price])
            if _same_terms(by, one) and not one.reported > by.reported
        ]
        if named := self._named(by, by.original_sequence) if by.status != CORRECTION else []:
            choices = self._standing(named) or _heirs(named[0], twins)
        elif by.status == REVERSAL and not isnan(by.original_sequence):
            choices = [one for one in twins if isnan(one.sequence)]
        else:
            choices = [one for one in twins if one.time == by.time or not exact]
        target = min(
            (one for one in choices if not one.reverses),
            key=lambda one: (not _same_terms(by, one), one.delayed != by.delayed, abs(one.time - by.time)),
            default=None,
        )
        if target:
            self._withdraw(target)
        return target is not None


def _stands_alone(one: Report) -> bool:
    """Whether it is a correction that has neither a cancellation nor a number to show what it replaces."""
    return one.code in ("W", "I", "O") and isnan(one.original_sequence)


def _heirs(first: Report, reports: list[Report]) -> list[Report]:
    """The corrections of `first`. Some files name a trade by its first report in every later one."""
    return [one for one in reports if one.status == CORRECTION and one.original_sequence == first.sequence]


def _same_terms(first: Report, second: Report) -> bool:
    sized = first.size == second.size or (isnan(first.size) and isnan(second.size))
    return sized and (first.day, first.price, first.party) == (second.day, second.price, second.party)


def _repeats(first: Report, second: Report) -> bool:
    return first.time == second.time and _same_terms(first, second)


def _likeliest(by: Report, choices: list[Report]) -> Report | None:
    """The most like `by`: a trade before a correction, and otherwise the first reported."""
    return min(
        choices,
        key=lambda one: (
            one.reverses != by.reverses,
            not _repeats(by, one),
            one.party != by.party,
            one.size != by.size,
            one.status,
        ),
        default=None,
    )
