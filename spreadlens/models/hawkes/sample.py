"""The data that a fit works on: closing prices on a grid of weekdays, with their curve and indicator."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd

from spreadlens.arrays import Array, Indices
from spreadlens.errors import InputError, TooLargeError, at_field, listing
from spreadlens.instruments.bonds import DAYS_A_YEAR, Bonds, Days, Flows, accrued_interest, cash_flows
from spreadlens.intake.columns import require_tenors
from spreadlens.intake.dates import Frequency, grid, natural_frequency, period_ends
from spreadlens.intake.panel import Column, Panel
from spreadlens.intake.screening import Suspect, describe, find_suspects, without
from spreadlens.markets.curves import ZeroCurves, zero_panel
from spreadlens.markets.tenors import LONGEST_YEARS
from spreadlens.models.hawkes import fixed_effects
from spreadlens.models.hawkes.bid_ask import FEWEST_DAYS, bid_ask_table
from spreadlens.models.hawkes.records import Cleaner, read_bonds, read_indicator, read_prices
from spreadlens.models.hawkes.trades import read_trades, screen, withdraw
from spreadlens.results import Caution

FEWEST_DATES, MOST_DAYS, MOST_PRICES = 10, 10_000, 300_000
PROXIES = {"credit": "cds", "liquidity": "bid_ask"}
"""The input that each intensity is compared with."""
STALEST_CURVE = 35
"""The calendar days for which a risk-free curve is carried forward: enough for a monthly one."""


@dataclass(frozen=True)
class Rules:
    """How tables become a sample."""

    start: date | None = None
    end: date | None = None
    frequency: Frequency | None = None
    min_size: float = 10_000
    portfolio: bool = False
    par_payments: int | None = None
    """Coupons a year, if the risk-free rates are par yields."""
    drop_suspects: bool = False
    """Leave out frozen prices and lone spikes, which are otherwise only reported."""


@dataclass(frozen=True)
class Sample:
    """Prices in order of day. The model always steps by `days`, and reports on `dates`."""

    series: str
    frequency: Frequency
    days: pd.DatetimeIndex
    dates: pd.DatetimeIndex
    rows: Indices
    """Each price's day."""
    bonds: Bonds
    """Each price's bond."""
    clean_prices: Array
    """For a unit of face value."""
    curves: ZeroCurves
    flags: Array
    """The liquidity-jump indicator by day, NaN where there is none."""
    cleaning: pd.DataFrame
    bid_ask: pd.DataFrame | None
    cautions: tuple[Caution, ...]
    proxies: Mapping[str, Array] = field(default_factory=dict)
    """By risk and date: a market to judge that intensity by, in any unit. It does not enter the fit."""

    @property
    def date_rows(self) -> Indices:
        """The last day on or before each of `dates`."""
        return np.asarray(self.days.searchsorted(self.dates, side="right")) - 1

    @property
    def has_indicator(self) -> bool:
        return not np.isnan(self.flags).all()

    @cached_property
    def flows(self) -> Flows:
        return cash_flows(self.bonds, self._price_days)

    @cached_property
    def dirty_prices(self) -> Array:
        return self.clean_prices + accrued_interest(self.bonds, self._price_days)

    @property
    def _price_days(self) -> Days:
        found: Days = self.days.to_numpy().astype("M8[D]")[self.rows]
        return found


def assemble(
    bonds: pd.DataFrame,
    risk_free: Panel,
    *,
    prices: pd.DataFrame | None = None,
    trades: pd.DataFrame | None = None,
    indicator: pd.DataFrame | None = None,
    rules: Rules = Rules(),
) -> Sample:
    """Check, clean and align the tables. Give `prices` or `trades`, clean and per 100.

    Args:
        bonds: bond, coupon (per cent) and maturity; optionally frequency, day_count, issuer and rating.
        risk_free: One curve by tenor, in continuous decimals.
        prices: date, bond and price.
        trades: date, time, bond, price, size and side.
        indicator: date and jump, 0 or 1. By default it is built from `trades`.
        rules: The window, the frequency and the cleaning.
    """
    with at_field("inputs.bonds"):
        terms, owners = read_bonds(bonds)
    with at_field("inputs.risk_free"):
        zeros = _zeros(risk_free, rules)
    role = "prices" if trades is None else "trades"
    with at_field(f"inputs.{role}"):
        cleaner, bid_ask = _closing_prices(prices, trades, terms, rules)
        suspects = _screen_closes(cleaner, terms, rules.drop_suspects)
        with at_field("inputs.risk_free"):
            _drop_uncovered(cleaner, zeros.dates)
        if rules.portfolio:
            factors = fixed_effects.corrections(cleaner.rows, terms, owners["rating"])
            cleaner.rows = cleaner.rows.assign(price=cleaner.rows["price"] * factors)
            cleaner.drop("correction_too_large", np.abs(factors - 1) > fixed_effects.LARGEST)
        frequency = _thin(cleaner, rules.frequency)
        kept, quoted = cleaner.rows, _dates(cleaner.rows["day"])
        dates = grid(period_ends(quoted.unique(), frequency), frequency)
        days = grid(quoted.unique().union(dates[-1:]), "daily")
        _check_size(cleaner, terms, days)
    with at_field("inputs.indicator"):
        flags = _flags(indicator, bid_ask, days)
    owners = owners.iloc[kept["bond"].unique()]
    cautions = (
        *_dropped_cautions(cleaner, terms),
        *describe(suspects, role, left_out=rules.drop_suspects),
        *_mixed_cautions(owners, rules.portfolio),
    )
    if bid_ask is not None and np.isnan(flags).all():
        message = f"Bid-ask spreads can be measured on under {FEWEST_DAYS} days, so there is no indicator."
        cautions = (*cautions, Caution("no_indicator", message))
    elif indicator is None and bid_ask is not None and 2 * len(bid_ask) < (traded := quoted.nunique()):
        message = (
            f"The indicator rests on {len(bid_ask):,} of the {traded:,} days with trades: the others have "
            "too few buys and sells. Check that `side` is filled in on every date, or give an `indicator`."
        )
        cautions = (*cautions, Caution("sparse_indicator", message))
    return Sample(
        series=next((str(names.iloc[0]) for _, names in owners.items() if _one_name(names)), "bonds"),
        frequency=frequency,
        days=days,
        dates=dates,
        rows=days.get_indexer(quoted),
        bonds=terms.take(kept["bond"].to_numpy()),
        clean_prices=kept["price"].to_numpy() / 100,
        curves=ZeroCurves(zeros.years, zeros.on(days, carry=True).values),
        flags=flags,
        cleaning=cleaner.table,
        bid_ask=bid_ask,
        cautions=cautions,
    )


def check_estimable(sample: Sample) -> None:
    """Refuse a sample that is too short to fit."""
    if (count := len(np.unique(sample.rows))) < FEWEST_DATES:
        message = f"Prices are left on {count} dates, and a fit needs {FEWEST_DATES}. Give more dates."
        raise InputError(message, field="inputs")


def _zeros(risk_free: Panel, rules: Rules) -> Panel:
    curve = require_tenors(risk_free.without_blanks())
    if not curve.columns or len(set(curve.years)) < len(curve.columns):
        raise InputError(f"Pick one risk-free curve with `columns`. This has {listing(curve.columns)}.")
    order = np.argsort(curve.years)
    in_order = Panel(curve.dates, tuple(curve.columns[i] for i in order), curve.values[:, order])
    return zero_panel(in_order, rules.par_payments)


def _closing_prices(
    prices: pd.DataFrame | None, trades: pd.DataFrame | None, bonds: Bonds, rules: Rules
) -> tuple[Cleaner, pd.DataFrame | None]:
    """One price for each bond and day, and the bid-ask spreads if there are trades."""
    if (prices is None) == (trades is None):
        raise InputError("Give either `prices` or `trades`.")
    cleaner = Cleaner(read_prices(prices, bonds) if trades is None else read_trades(trades, bonds))
    cleaner.drop("no_date_or_bond", cleaner.rows["bond"] < 0)
    first, last = np.array([rules.start or date.min, rules.end or date.max], dtype="M8[D]").astype(np.int64)
    cleaner.drop("outside_window", ~cleaner.rows["day"].between(first, last))
    if trades is not None:
        withdraw(cleaner)
    cleaner.drop("no_price", cleaner.rows["price"].isna())
    cleaner.drop("not_positive", cleaner.rows["price"] <= 0)
    cleaner.drop("matured", bonds.maturities.astype(np.int64)[cleaner.rows["bond"]] <= cleaner.rows["day"])
    if trades is not None:
        screen(cleaner, bonds, rules.min_size)
        bid_ask = bid_ask_table(cleaner.rows)
        cleaner.drop("not_closing", (cleaner.rows[["bond", "day"]].diff(-1) == 0).all(axis=1))
        return cleaner, bid_ask
    cleaner.drop("duplicate", cleaner.rows.duplicated())
    if len(twice := cleaner.rows[cleaner.rows.duplicated(["bond", "day"])]):
        raise InputError(
            f"Bond {listing(bonds.names[twice['bond'][:1]])} has two different prices on "
            f"{_dates(twice['day'])[0]:%F}. Keep one, or give them as `trades`, with times."
        )
    return cleaner, None


def _screen_closes(cleaner: Cleaner, bonds: Bonds, drop: bool) -> list[Suspect]:
    """Each bond's frozen prices and lone spikes."""
    rows = cleaner.rows = cleaner.rows.sort_values(["bond", "day"])
    dates, prices = _dates(rows["day"]), rows["price"].to_numpy()[:, None]
    held, starts = np.unique(rows["bond"], return_index=True)
    suspects, unwanted = [], []
    for name, start, end in zip(bonds.names[held], starts, [*starts[1:], len(rows)], strict=True):
        panel = Panel(dates[start:end], (Column(str(name)),), prices[start:end])
        suspects += (found := find_suspects(panel))
        unwanted.append(np.isnan(without(panel, found).values[:, 0]))
    if drop:
        cleaner.drop("suspect", np.concatenate(unwanted))
    return suspects


def _drop_uncovered(cleaner: Cleaner, curve_dates: pd.DatetimeIndex) -> None:
    quoted = _dates(cleaner.rows["day"])
    latest = curve_dates.searchsorted(quoted, side="right") - 1
    uncovered = (latest < 0) | ((quoted - curve_dates[latest]).days > STALEST_CURVE)
    if uncovered.all():
        raise InputError(
            f"The curve runs from {curve_dates[0]:%F} to {curve_dates[-1]:%F}, and has no overlap with the "
            f"prices, from {quoted.min():%F} to {quoted.max():%F}."
        )
    cleaner.drop("no_risk_free_curve", uncovered)


def _thin(cleaner: Cleaner, asked: Frequency | None) -> Frequency:
    """Sort by day, keep each bond's last price in each period, and give the frequency."""
    cleaner.rows = cleaner.rows.sort_values(["day", "bond"])
    quoted = _dates(cleaner.rows["day"])
    frequency = asked or natural_frequency(quoted.unique())
    if frequency != "daily":
        periods = pd.DataFrame(
            {"end": period_ends(quoted, frequency), "bond": cleaner.rows["bond"].to_numpy()}
        )
        cleaner.drop("not_last_in_period", periods.duplicated(keep="last"))
    return frequency


def _check_size(cleaner: Cleaner, bonds: Bonds, days: pd.DatetimeIndex) -> None:
    rows = cleaner.rows
    if len(days) < 2:
        raise InputError(f"Prices are left on {days[0]:%F} alone. Give more dates.")
    if len(days) > MOST_DAYS or len(rows) > MOST_PRICES:
        raise TooLargeError(
            f"There are {len(rows):,} prices from {days[0]:%F} to {days[-1]:%F}. The most are "
            f"{MOST_PRICES:,} prices and {MOST_DAYS:,} weekdays: narrow `start` and `end`."
        )
    years = (bonds.maturities.astype(np.int64)[rows["bond"]] - rows["day"]) / DAYS_A_YEAR
    if len(endless := rows["bond"][years > LONGEST_YEARS + 1].unique()):
        raise InputError(
            f"Bond {listing(bonds.names[endless])} runs past {LONGEST_YEARS} years. Leave it out."
        )


def _flags(indicator: pd.DataFrame | None, bid_ask: pd.DataFrame | None, days: pd.DatetimeIndex) -> Array:
    """The indicator by day. A table that lists only jumps means none on the other days."""
    flags = np.full(len(days), np.nan)
    if indicator is not None:
        given = read_indicator(indicator)
        flags[:] = 0.0 if given.all() else np.nan
        if not given.all() and not len(given[days[0] : days[-1]]):
            raise InputError(f"This input has no overlap with the sample, {days[0]:%F} to {days[-1]:%F}.")
    elif bid_ask is not None:
        given = bid_ask.set_index("date")["jump"].dropna()
    else:
        return flags
    given = given[days[0] : days[-1]]
    np.fmax.at(flags, days.searchsorted(given.index), given.to_numpy())  # a weekend's counts on Monday
    flags[0] = np.nan  # a jump on the first day is part of the first intensity
    return flags


def _dropped_cautions(cleaner: Cleaner, bonds: Bonds) -> Iterator[Caution]:
    """For the rules that point at a fault in the file, where the others are routine."""
    for rule, count, _ in cleaner.counts:
        if count and rule in ("no_date_or_bond", "not_positive", "matured", "no_risk_free_curve"):
            rows = cleaner.examples[rule].query("bond >= 0")
            named = zip(bonds.names[rows["bond"]], _dates(rows["day"]), strict=True)
            cases = ", ".join(f"{listing([name])} on {day:%F}" for name, day in named)
            first = f", starting with {cases}" if cases else ""
            yield Caution("prices_dropped", f"The rule `{rule}` dropped {count:,} of the rows{first}.")


def _mixed_cautions(owners: pd.DataFrame, portfolio: bool) -> Iterator[Caution]:
    if len(names := sorted(set(owners["rating" if portfolio else "issuer"]) - {""})) > 1:
        cure = "Fit each rating apart." if portfolio else "Fit each apart, or set `portfolio`."
        yield Caution("mixed_bonds", f"One pair of intensities prices {listing(names)}. {cure}")


def _one_name(names: pd.Series) -> bool:
    return len(set(names)) == 1 and bool(names.iloc[0])


def _dates(days: pd.Series) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(days.to_numpy().astype("M8[D]").astype("M8[s]"))
