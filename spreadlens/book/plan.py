"""Checks a risk request against its data. The gateway runs this to refuse at once, and the worker again."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import reduce

import numpy as np
import pandas as pd

from spreadlens.book.curves import Curve, read_curve
from spreadlens.book.fx import ExchangeRates, read_fx
from spreadlens.book.holdings import ALL, BOOK, Book, read_book
from spreadlens.book.market import Market, chain_of
from spreadlens.book.positions import having
from spreadlens.errors import InputError, TooLargeError, at_field, listing
from spreadlens.instruments.bonds import DAYS_A_YEAR
from spreadlens.intake.dates import natural_frequency
from spreadlens.intake.source import Source
from spreadlens.results import Caution
from spreadlens.schemas.risk import LEAST_DAYS, RiskRequest

BACKTEST_DAYS = 250
MOST_ROWS = 30_000_000
"""In any one table."""
_LONGEST_CARRY = pd.Timedelta(days=7)


@dataclass(frozen=True)
class Plan:
    """A risk request with its data read and checked."""

    request: RiskRequest
    """With `date`, `since` and `currency` settled."""
    book: Book
    market: Market
    day: np.datetime64
    since: np.datetime64
    used: list[int]
    """The curves that the book's value depends on."""
    cautions: list[Caution]

    @property
    def levels(self) -> list[float]:
        return list(dict.fromkeys(self.request.levels))


def plan_risk(request: RiskRequest, tables: Callable[[str], pd.DataFrame]) -> Plan:
    """Read a request's book and market. Nothing dated after its `date` is read.

    Args:
        request: What is asked.
        tables: A dataset's table, by its reference.

    Raises:
        InputError: The request or its data cannot be used.
    """
    bases = {name: chain_of(name, request.curves)[-1] for name in request.curves}
    last = request.date or _last_shared_date(_curves(request, Source(tables)))
    source = Source(tables, end=last, suspect_values=request.suspect_values)
    with at_field("fx"):
        rates = read_fx(request.fx, source)
    day = np.datetime64(last, "D")
    book = read_book(request, tables(request.book.dataset), day, bases, rates.routes)
    held = book.positions
    curves = _curves(request, source, of_cds=held.curves[held.of_type("cds")].tolist())
    named = {*held.curves[~held.of_type("cash")], *held.indices[held.of_type("floater", "swap")]}
    names = list(bases)
    used = sorted({names.index(link) for place in named for link in chain_of(names[place], request.curves)})
    market = _market(curves, used, rates, book, last)
    since = request.since or market.dates[market.dates < pd.Timestamp(last)][-1].date()
    _require_within(since, market, last, "since")
    _check_questions(request, book, market, last)
    tested_from = max(
        market.row(request.backtest.start or last) - BACKTEST_DAYS * (not request.backtest.start), 0
    )
    first = min(max(tested_from - request.window_days, 0), market.row(since))
    first = min([first, *(market.row(each.start) for each in request.scenarios if each.start)])
    source.cover(market.dates[first if request.scenarios else 0 :])
    cautions = [
        *book.cautions,
        *_history_doubts(market, used, last, request.window_days),
        *_pricing_doubts(book, market, day),
        *source.cautions,
    ]
    settled = request.model_copy(update={"date": last, "since": since, "currency": book.currency or None})
    return Plan(settled, book, market, day, np.datetime64(since, "D"), used, cautions)


def _curves(request: RiskRequest, source: Source, of_cds: Sequence[int] = ()) -> list[Curve]:
    curves = []
    for place, (name, given) in enumerate(request.curves.items()):
        with at_field(f"curves.{name}.{'rates' if given.rates else 'spreads'}"):
            curves.append(read_curve(name, given, source, of_cds=place in of_cds))
    return curves


def _last_shared_date(curves: Sequence[Curve]) -> date:
    shared = _trading_days(reduce(pd.Index.intersection, (curve.quotes.dates for curve in curves)))
    if shared.empty:
        spans = "; ".join(f"{curve.name!r} has {curve.quotes.extent()}" for curve in curves[:12])
        raise InputError(f"The curves have no date in common: {spans}.", field="curves")
    last: date = shared.max().date()
    return last


def _trading_days(dates: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """Without stray weekend quotes, which would split a Monday's move. A seven-day market keeps them."""
    weekend = np.asarray(dates.day_of_week >= 5)
    return dates if weekend.sum() > 0.15 * len(dates) else dates[~weekend]


def _market(curves: list[Curve], used: list[int], rates: ExchangeRates, book: Book, last: date) -> Market:
    """The calendar has every date that any curve has, from the first that all which matter have begun."""
    foreign = sorted(set(book.positions.currencies) - {book.currency})
    fx = {name: rates.log_worth(name, book.currency) for name in foreign}
    begun = {f"curve {curves[place].name!r}": curves[place].quotes.dates[0] for place in used or [0]}
    begun |= {f"the exchange rate of {name}": worth.index[0] for name, worth in fx.items()}
    latest = max(begun, key=begun.__getitem__)
    dates = reduce(pd.Index.union, (curve.quotes.dates for curve in curves))
    dates = _trading_days(dates[dates >= begun[latest]])
    if len(dates) <= LEAST_DAYS:
        raise InputError(
            f"VaR needs at least {LEAST_DAYS} daily moves up to {last}, and there are "
            f"{max(len(dates) - 1, 0)}: {latest} starts on {begun[latest]:%Y-%m-%d}. Give a longer history, "
            "or a later `date`.",
            field="curves",
        )
    if pd.Timestamp(last) - dates[-1] > _LONGEST_CARRY:
        raise InputError(f"{last} is past the curves, which end on {dates[-1]:%Y-%m-%d}.", field="date")
    if (frequency := natural_frequency(dates[-LEAST_DAYS:])) != "daily":
        raise InputError(f"The curves are {frequency}, and VaR needs daily quotes.", field="curves")
    return Market(curves, fx, dates)


def _require_within(day: date, market: Market, last: date, field: str) -> None:
    if not market.dates[0].date() <= day < last:
        span = f"from {market.dates[0]:%Y-%m-%d}, when the history starts, to before `date`, {last}"
        raise InputError(f"{day} must be {span}.", field=field)


def _check_questions(request: RiskRequest, book: Book, market: Market, last: date) -> None:
    if request.backtest.start and request.backtest.start > last:
        raise InputError(f"{request.backtest.start} is after `date`, {last}.", field="backtest.start")
    for i, scenario in enumerate(request.scenarios):
        if scenario.start and scenario.to:
            _require_within(scenario.start, market, last, f"scenarios.{i}.from")
            if scenario.to > last:
                message = f"{scenario.to} is after `date`, {last}, and nothing later than `date` is used."
                raise InputError(message, field=f"scenarios.{i}.to")
        for j, move in enumerate(scenario.moves or ()):
            with at_field(f"scenarios.{i}.moves.{j}"):
                if move.curve is not None and move.curve not in request.curves:
                    raise InputError(
                        f"There is no curve {move.curve!r}. The curves are {listing(request.curves)}."
                    )
                if move.curve is not None and move.risk and request.curves[move.curve].over is None:
                    raise InputError(
                        f"{move.curve!r} is a base curve, whose moves are `rates`. Leave `risk` out."
                    )
                if move.currency is not None and move.currency not in market.fx:
                    raise InputError(
                        f"The book's foreign currencies are {listing(market.fx)}, not {move.currency}."
                    )
    groups = book.groups
    for i, limit in enumerate(request.limits):
        known = groups.names[groups.by == limit.by]
        if limit.group is not None and limit.group not in known:
            hint = f" Name the column in `by`, or use {ALL!r}." if limit.by == BOOK else ""
            message = f"No priced position has {limit.by} {limit.group!r}. There are {listing(known)}.{hint}"
            raise InputError(message, field=f"limits.{i}.group")
    scenarios = len(request.scenarios) or 3 + 2 * (len(market.curves) + len(market.fx))
    if (rows := 6 * len(groups) * max(scenarios, len(request.levels))) > MOST_ROWS:
        raise TooLargeError(
            f"{len(groups):,} groups and {scenarios} scenarios would make a table of {rows:,} rows, and the "
            f"most is {MOST_ROWS:,}. Give fewer `scenarios`, or group by less.",
            field="by",
        )


def _history_doubts(market: Market, used: list[int], last: date, window_days: int) -> Iterator[Caution]:
    window = market.dates[-window_days - 1 :]
    if len(window) <= window_days:
        size = f"{len(window) - 1:,} daily moves, from {window[0]:%Y-%m-%d}"
        yield Caution("short_history", f"VaR draws on only {size}, where `window_days` is {window_days:,}.")
    if (gaps := window[1:] - window[:-1]).max() > 2 * _LONGEST_CARRY:
        ends = " and ".join(f"{day:%Y-%m-%d}" for day in window[gaps.argmax() :][:2])
        yield Caution("history_gap", f"No curve is quoted between {ends}. That move counts as one day's.")
    quoted = {f"The exchange rate of {name}": worth.index for name, worth in market.fx.items()}
    for curve in (market.curves[place] for place in used):
        quoted[f"Curve {curve.name!r}"] = curve.quotes.dates
        if absent := [
            tenor for tenor, rate in zip(curve.tenors, curve.quotes.values[-1], strict=True) if np.isnan(rate)
        ]:
            message = (
                f"Curve {curve.name!r} has no {listing(absent)} quote on {curve.quotes.dates[-1]:%Y-%m-%d}."
            )
            yield Caution("stale_quote", f"{message} Its last one was moved with the tenors beside it.")
    for subject, dates in quoted.items():
        if dates[-1].date() < last:
            message = f"{subject} has no quote on {last}. That of {dates[-1]:%Y-%m-%d} is used."
            yield Caution("stale_quote", message)
        if (share := window.isin(dates).mean()) < 0.8:
            message = (
                f"{subject} is quoted on only {share:.0%} of the window's dates, and is carried between them."
            )
            yield Caution("sparse_curve", f"{message} Daily VaR is unreliable for what depends on it.")


def _pricing_doubts(book: Book, market: Market, day: np.datetime64) -> Iterator[Caution]:
    held = book.positions
    priced = ~held.of_type("cash")
    years = (held.maturities - day) / np.timedelta64(DAYS_A_YEAR, "D")
    for place, curve in enumerate(market.curves):
        on_it = priced & (held.curves == place)
        if len(currencies := sorted(set(held.currencies[on_it]))) > 1:
            message = (
                f"Curve {curve.name!r} prices positions in {listing(currencies)}. Give each currency its own."
            )
            yield Caution("mixed_currencies", message)
        beyond = on_it & (years > 1.25 * curve.years[-1] + 0.5)
        if curve.given.rates and beyond.any():
            words = (
                f"flows well past {curve.tenors[-1]}, the last tenor of {curve.name!r}, which is held flat"
            )
            yield Caution("extrapolated", f"{having(held.ids[beyond])} {words}.")
