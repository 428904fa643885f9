"""Quotes that are probably not the market's: stale runs, lone spikes and false zeros.

Each is judged against how the same series moves around that date, so a crisis raises the bar.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from spreadlens.arrays import Array
from spreadlens.errors import listing
from spreadlens.intake.dates import natural_frequency
from spreadlens.intake.panel import Column, Panel
from spreadlens.results import Caution

Fault = Literal["false_zero", "lone_spike", "stale_run"]
Span = tuple[int, int]
"""The first of a series' quotes that is suspect, and the one after the last."""

_AROUND = 20
"""Quotes on each side that show how the series usually moves."""
_ZERO_MOVES, _SPIKE_MOVES, _EDGE_MOVES = 4, 10, 30
"""How many usual moves from its neighbours a zero, a spike, and a first or last quote must lie."""
_SHORTEST_RUN = {"daily": 10, "weekly": 8, "monthly": 8}
_CHANCE = 1e-6
"""A run is stale if a series that moves as often as this one would hold so long less often than this."""
_MOST_SERIES, _MOST_DATES = 12, 5
_WORDS: dict[Fault, str] = {
    "false_zero": "zeros that look like missing quotes",
    "lone_spike": "lone spikes, far from the quotes beside them",
    "stale_run": "quotes that stay frozen, though the series otherwise moves",
}


@dataclass(frozen=True)
class Suspect:
    """Consecutive quotes of one column that share a fault."""

    fault: Fault
    column: Column
    dates: pd.DatetimeIndex
    value: float

    def __str__(self) -> str:
        first, last = f"{self.dates[0]:%Y-%m-%d}", f"{self.dates[-1]:%Y-%m-%d}"
        if self.fault == "stale_run":
            return f"at {self.value:g} from {first} to {last}"
        when = f"on {first}" if first == last else f"from {first} to {last}"
        return f"{when} ({self.value:g})" if self.fault == "lone_spike" else when


def find_suspects(panel: Panel) -> list[Suspect]:
    """Every suspect stretch of `panel`, which holds quotes as they were given."""
    suspects = []
    some_move = any(len(np.unique(quotes[~np.isnan(quotes)])) > 2 for quotes in panel.values.T)
    for column, quotes in zip(panel.columns, panel.values.T, strict=True):
        rows = np.flatnonzero(~np.isnan(quotes))
        if _is_count(quotes[rows]):
            continue
        with np.errstate(over="ignore", invalid="ignore"):
            found = _screen(panel.dates[rows], quotes[rows], should_move=some_move and bool(column.tenor))
            suspects += [Suspect(fault, column, dates, value) for fault, dates, value in found]
    return suspects


def without(panel: Panel, suspects: list[Suspect]) -> Panel:
    """With the suspect quotes missing. The quote that starts a stale run was a real one, and stays."""
    values = panel.values.copy()
    for suspect in suspects:
        dates = suspect.dates[1:] if suspect.fault == "stale_run" else suspect.dates
        values[panel.dates.searchsorted(dates), panel.columns.index(suspect.column)] = np.nan
    return replace(panel, values=values)


def within(suspects: list[Suspect], first: pd.Timestamp, last: pd.Timestamp) -> list[Suspect]:
    """The parts of `suspects` from `first` to `last`."""
    cut = [replace(one, dates=one.dates[(one.dates >= first) & (one.dates <= last)]) for one in suspects]
    return [one for one in cut if len(one.dates) > (one.fault == "stale_run")]


def describe(suspects: list[Suspect], dataset: str, *, left_out: bool) -> list[Caution]:
    """One caution for each kind of fault, naming the worst series and dates first."""
    fate = (
        "They were treated as missing."
        if left_out
        else 'They were used as given: set "suspect_values": "missing" to leave them out.'
    )
    cautions = []
    for fault, words in _WORDS.items():
        by_column: dict[Column, list[Suspect]] = {}
        for suspect in suspects:
            if suspect.fault == fault:
                by_column.setdefault(suspect.column, []).append(suspect)
        worst = sorted(by_column.values(), key=lambda found: -sum(len(one.dates) for one in found))
        parts = [_sentence(found) for found in worst[:_MOST_SERIES]]
        if rest := worst[_MOST_SERIES:]:
            parts.append(f"also {listing(found[0].column for found in rest)}")
        if parts:
            cautions.append(Caution(fault, f"Dataset {dataset!r} has {words}: {'; '.join(parts)}. {fate}"))
    return cautions


def _sentence(found: list[Suspect]) -> str:
    longest = sorted(found, key=lambda one: -len(one.dates))[:_MOST_DATES]
    more = f" and {len(found) - len(longest)} more" if len(found) > len(longest) else ""
    return (
        f"{str(found[0].column)!r} {', '.join(map(str, sorted(longest, key=lambda one: one.dates[0])))}{more}"
    )


def _screen(
    dates: pd.DatetimeIndex, quotes: Array, *, should_move: bool
) -> Iterator[tuple[Fault, pd.DatetimeIndex, float]]:
    """Each search leaves out what the one before found, so that one fault does not hide another."""
    shortest = _SHORTEST_RUN[natural_frequency(dates)]
    for fault in _WORDS:
        if fault == "stale_run":
            spans = _stale_runs(quotes, shortest, should_move=should_move)
        else:
            spans = _false_zeros(quotes) if fault == "false_zero" else _lone_spikes(quotes)
        kept = np.ones(len(quotes), dtype=bool)
        for start, end in spans:
            kept[start:end] = False
            yield fault, dates[start:end], float(quotes[start])
        dates, quotes = dates[kept], quotes[kept]


def _is_count(quotes: Array) -> bool:
    """An indicator or a count of rare events, for which zeros, spikes and runs are all natural."""
    return (
        bool(np.isin(quotes, np.arange(-1, 10)).all() and (quotes == 0).mean() > 0.1) if len(quotes) else True
    )


def _is_stepped(quotes: Array) -> bool:
    """A policy rate or a rating: it often holds, and moves by a few standard steps."""
    moves = np.abs(np.diff(quotes))
    steps = moves[moves > 0]
    if not steps.size or steps.size > 0.7 * moves.size:
        return False
    return len(np.unique(np.round(steps / steps.max(), 6))) <= min(8, max(2, steps.size / 2))


def _runs(quotes: Array) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Where each run of equal quotes starts and ends."""
    edges = np.flatnonzero(np.diff(quotes, prepend=np.nan, append=np.nan) != 0)
    return edges[:-1], edges[1:]


def _usual_move(quotes: Array, span: Span, quantile: float) -> float:
    """A large move among those around `span`, which may be none. Moves to and from zero do not count."""
    sides = (quotes[max(span[0] - _AROUND, 0) : span[0]], quotes[span[1] : span[1] + _AROUND])
    moves = np.abs(np.concatenate([np.diff(side[side != 0]) for side in sides]))
    return float(np.quantile(moves, quantile)) if moves.size else 0.0


def _least_move(quotes: Array) -> float:
    """The typical move over the whole series, so that a quiet spell does not make every move look large."""
    moves = np.abs(np.diff(quotes[quotes != 0]))
    return float(np.median(moves[moves > 0])) if moves.any() else 0.0


def _false_zeros(quotes: Array) -> Iterator[Span]:
    """Zeros that the series would have had to leap to, and back from."""
    if not (quotes == 0).any() or np.count_nonzero(quotes) < 2:
        return
    least, stepped = _least_move(quotes), _is_stepped(quotes) or not _least_move(quotes)
    for start, end in zip(*_runs(quotes), strict=True):
        if quotes[start] != 0:
            continue
        beside = np.concatenate([quotes[max(start - 1, 0) : start], quotes[end : end + 1]])
        policy = stepped and (len(beside) < 2 or end - start > 3)
        if policy or beside.min() < 0 < beside.max():
            continue
        gap = np.abs(beside).min() / _ZERO_MOVES
        if gap > least and gap > _usual_move(quotes, (start, end), 0.9):
            yield start, end


def _lone_spikes(quotes: Array) -> Iterator[Span]:
    """Single quotes far from both neighbours, which agree with each other."""
    if len(quotes) < 8:
        return
    least = _least_move(quotes)
    before, after = quotes[1:-1] - quotes[:-2], quotes[1:-1] - quotes[2:]
    height = np.minimum(np.abs(before), np.abs(after))
    if np.count_nonzero(np.diff(quotes)) <= 2:  # a constant series has no other move to go by
        least = np.abs(np.median(quotes)) / (2 * _SPIKE_MOVES)
    returns = np.abs(before - after) < height / 3
    for row in (np.flatnonzero(returns & (height > _SPIKE_MOVES * least)) + 1).tolist():
        if height[row - 1] > _SPIKE_MOVES * _usual_move(quotes, (row, row + 1), 0.9):
            yield row, row + 1
    # The first and last quotes have one neighbour, so only a slip of the decimal point is plain enough.
    for row, inner, further in ((0, 1, 2), (len(quotes) - 1, -2, -3)):
        low, high = sorted(np.abs(quotes[[row, inner]]))
        move = np.abs(quotes[row] - quotes[[inner, further]]).min()
        if high > 5 * low and move > _EDGE_MOVES * max(least, _usual_move(quotes, (row, row + 1), 0.9)):
            yield row, row + 1


def _stale_runs(quotes: Array, shortest: int, *, should_move: bool) -> Iterator[Span]:
    """Runs of equal quotes that are too long for how often the series moves on either side."""
    if len(quotes) < shortest or _is_stepped(quotes):
        return
    starts, ends = _runs(quotes)
    if len(starts) == 1 and should_move:
        yield 0, len(quotes)
    moves = np.abs(np.diff(quotes))
    for start, end in zip(starts[ends - starts >= shortest], ends[ends - starts >= shortest], strict=True):
        sides = (moves[max(start - 2 * _AROUND, 0) : start], moves[end - 1 : end - 1 + 2 * _AROUND])
        busier = max(sides, key=lambda side: np.count_nonzero(side) / (len(side) + 2))
        often = min(np.count_nonzero(busier) / (len(busier) + 2), 0.9)
        if often <= 0.3 or (1 - often) ** (end - start - 1) > _CHANCE:
            continue
        # A rate that only moves by its last digit can truly rest for weeks.
        resting = np.median(busier[busier > 0]) < 2.5 * moves[moves > 0].min() and often < 0.8
        if not resting or end - start >= 3 * shortest:
            yield start, end
