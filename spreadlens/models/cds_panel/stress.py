"""Moves the banks' CDS or liquidity, reprices, and simulates the horizon. The risk-free curve stays put."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from spreadlens.arrays import Array, Indices, Mask
from spreadlens.errors import InputError, listing
from spreadlens.inference.reversion import Reversion, fit_reversion, weekly_step
from spreadlens.intake.dates import PERIODS_A_YEAR
from spreadlens.markets.curves import interpolation
from spreadlens.markets.units import BP
from spreadlens.models.cds_panel.implied import Borrowers, all_references, contracts, credit, fitted_banks
from spreadlens.models.cds_panel.legs import HIGHEST_LEVEL
from spreadlens.models.cds_panel.parameters import Estimate
from spreadlens.models.cds_panel.pricing import survival
from spreadlens.models.cds_panel.sample import Sample
from spreadlens.results import Caution, Outcome
from spreadlens.risk.dates import latest_row, short_history
from spreadlens.risk.engine import Stressed, StressModel, impact_table
from spreadlens.risk.portfolios import Market, Portfolio, Position
from spreadlens.risk.scenarios import BASE, Scenario


@dataclass(frozen=True)
class State:
    """The market on one date, or along many paths from it."""

    sample: Sample
    row: Indices
    borrowers: Borrowers
    liquidity: Array
    """By path and unsecured tenor."""

    def spreads(self, series: str, years: Array) -> Array:
        """A deposit's spread with the prime banks, or with one bank."""
        parts = credit(self.sample, self.borrowers, years, self._lent_to(series), self.row)
        return _unstack(parts + self._liquidity(years))

    def premia(self, bank: str, years: Array) -> Array:
        """One bank's CDS curve."""
        i, swaps = self.sample.banks.index(bank), contracts(self.sample, years, self.row)
        return _unstack(swaps.premium(self.borrowers.intensities[i], self.borrowers.levels[:, i]))

    def price(self, position: Position) -> Array:
        """The principal is a deposit. Coupons recover nothing."""
        times, amounts = position.flows.years, position.flows.amounts
        rates, chosen = self.sample.discount_rates(times, self.row)[0], self._lent_to(position.series)
        price = np.exp(-(rates[-1] + self.spreads(position.series, times[-1:])[..., 0]) * times[-1])
        if not position.coupon:
            return price
        alive = np.zeros((len(chosen), len(times)))
        for i in np.flatnonzero(chosen.any(axis=0)).tolist():
            rows = chosen[:, i]
            alive[rows] += survival(self.borrowers.intensities[i], self.borrowers.levels[rows, i], times)
        coupons = (alive * np.exp(-(rates + self._liquidity(times)) * times)).sum(axis=1) / chosen.sum(axis=1)
        return price + (amounts[-1] - 1) * _unstack(coupons)

    @cached_property
    def prime(self) -> Mask:
        return self.borrowers.prime(self.sample.prime_banks)

    def _lent_to(self, series: str) -> Mask:
        if series == self.sample.name:
            return self.prime
        chosen = np.broadcast_to([bank == series for bank in self.sample.banks], self.prime.shape)
        if np.isnan(self.borrowers.levels[chosen]).any():
            raise InputError(
                f"{series!r} has no CDS quote on {self.sample.dates[self.row[0]]:%Y-%m-%d}, so its "
                "bonds have no price. Choose another `date`.",
                field="portfolios",
            )
        return chosen

    def _liquidity(self, years: Array) -> Array:
        return self.liquidity @ interpolation(self.sample.unsecured.years, years)


@dataclass(frozen=True)
class Motion:
    """How intensities and liquidity have moved together in the sample.

    Liquidity is a remainder, so it takes up any move in CDS that the deposit rate does not follow. That
    part is tied to credit by `offset`, and grows with it. At a fixed size, risk would fall as credit rose.
    """

    reversion: Reversion
    """Of each intensity's root, whose volatility is constant, and then of liquidity's own part."""
    offset: float

    def later(self, state: State, years: float, rng: np.random.Generator, paths: int) -> State:
        count, intensities = state.sample.prime_banks, state.borrowers.intensities
        tied = self.offset * _prime_hazard(state.borrowers, count)
        start = np.append(np.sqrt(state.borrowers.levels[0]), state.liquidity.mean() - tied)
        drawn = self.reversion.draw(start, years, rng, paths)
        borrowers = Borrowers(intensities, np.minimum(np.maximum(drawn[:, :-1], 0) ** 2, HIGHEST_LEVEL))
        move = drawn[:, -1] - start[-1] + self.offset * _prime_hazard(borrowers, count) - tied
        return replace(state, borrowers=borrowers, liquidity=state.liquidity + move[:, None])


class CdsPanelStress(StressModel[State]):
    """A credit shock moves each bank's reference premium, after which the prime banks are chosen afresh."""

    def __init__(self, sample: Sample, estimate: Estimate) -> None:
        self.sample, self.columns, self._cautions = sample, sample.spread.columns, list[Caution]()
        intensities, quotes = (
            [bank.intensity for bank in fitted_banks(sample, estimate)],
            all_references(sample),
        )
        self._history = Borrowers.implied(intensities, quotes)
        prime = self._history.prime(sample.prime_banks)
        self._rest = sample.spread.values - credit(sample, self._history, sample.spread.years, prime)
        common = pd.DataFrame(self._rest).mean(axis=1).to_numpy()
        self._sds = np.array([np.nanstd(each.premium) for each in quotes]), float(np.nanstd(common))
        self._motion = _motion(sample, self._history, common)

    def state(self, row: int) -> State:
        last, self._cautions = latest_row(self.sample.dates, self.sample.splittable, row)
        rows, seen, years = np.array([last]), ~np.isnan(self._rest[last]), self.sample.spread.years
        liquidity = self._rest[rows][:, seen] @ interpolation(years[seen], years)
        borrowers = Borrowers(self._history.intensities, self._history.levels[rows])
        return State(self.sample, rows, borrowers, liquidity)

    def shock(self, state: State, scenario: Scenario) -> State:
        shocked, short = _shocked(state, *_moves(scenario, self.sample, *self._sds))
        if short:
            message = (
                f"Scenario {scenario.name!r} moves the CDS of {listing(short)} less than was asked: an "
                f"intensity cannot fall below zero or pass {HIGHEST_LEVEL:g}. See `cds_impact`."
            )
            self._cautions.append(Caution("shock_capped", message))
        return shocked

    def evolve(self, state: State, days: int, rng: np.random.Generator, paths: int) -> State:
        return self._motion.later(state, days / PERIODS_A_YEAR["daily"], rng, paths)

    def market(self, state: State) -> Market:
        return Market(state.spreads, state.price)

    def portfolios(self) -> tuple[Portfolio, ...]:
        """Equal deposits with the prime banks at up to four tenors, the longest among them."""
        years = self.sample.spread.years[:: -len(self.columns) // 4].tolist()
        return (Portfolio("deposits", tuple(Position(self.sample.name, each, 1e6) for each in years)),)

    def extras(self, stressed: Stressed[State]) -> Outcome:
        sample, premia = self.sample, {name: state.premia for name, state in stressed.states.items()}
        return Outcome(
            {"cds_impact": impact_table(sample.cds.columns, premia).dropna(ignore_index=True)},
            {"date": sample.dates[stressed.states[BASE.name].row[0]]},
            cautions=self._cautions
            + short_history(sample.dates[sample.splittable], stressed.plan.horizon_days),
        )


def _moves(scenario: Scenario, sample: Sample, credit_sd: Array, liquidity_sd: float) -> tuple[Array, Array]:
    """What a scenario adds to each bank's premium, and to liquidity at each tenor."""
    premia, liquidity = np.zeros(len(sample.banks)), np.zeros(len(sample.spread.columns))
    for shock in scenario.shocks:
        if shock.risk == "credit":
            hit = [not shock.series or bank in shock.series for bank in sample.banks]
            premia += shock.amount * np.where(hit, credit_sd if shock.size == "sd" else BP, 0.0)
        else:
            hit = [not shock.tenors or column.tenor in shock.tenors for column in sample.spread.columns]
            liquidity += shock.amount * np.where(hit, liquidity_sd if shock.size == "sd" else BP, 0.0)
    return premia, liquidity


def _shocked(today: State, premia: Array, liquidity: Array) -> tuple[State, list[str]]:
    """The state after those moves, and the banks whose premium could not go all the way.

    A move starts from the model's own premium, so a bank whose intensity is held at zero feels a whole rise.
    """
    levels, short = today.borrowers.levels.copy(), []
    for i, quoted in enumerate(all_references(today.sample, today.row)):
        intensity = today.borrowers.intensities[i]
        moved = replace(quoted, premium=quoted.repriced(intensity, levels[:, i]) + premia[i])
        levels[:, i] = moved.levels(intensity)
        if abs(moved.repriced(intensity, levels[:, i]) - moved.premium)[0] > 0.01 * BP:
            short.append(today.sample.banks[i])
    borrowers = replace(today.borrowers, levels=levels)
    return replace(today, borrowers=borrowers, liquidity=today.liquidity + liquidity), short


def _motion(sample: Sample, history: Borrowers, liquidity: Array) -> Motion:
    level, step = _prime_hazard(history, sample.prime_banks), weekly_step(sample.frequency)[0]
    moves = pd.DataFrame({"level": level, "liquidity": liquidity}).diff(step).dropna().to_numpy()
    offset = float(moves[:, 0] @ moves[:, 1] / max(moves[:, 0] @ moves[:, 0], 1e-18))
    series = np.column_stack([np.sqrt(history.levels), liquidity - offset * level])
    return Motion(fit_reversion(series, sample.frequency), offset)


def _prime_hazard(borrowers: Borrowers, count: int) -> Array:
    lowest = np.sort(borrowers.hazards, axis=1)[:, :count]
    quoted = (~np.isnan(lowest)).sum(axis=1)
    return np.nansum(lowest, axis=1) / np.where(quoted, quoted, np.nan)


def _unstack(by_path: Array) -> Array:
    """One date's market has no axis of paths."""
    return by_path[0] if len(by_path) == 1 else by_path
