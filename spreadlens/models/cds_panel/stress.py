"""Moves the banks' CDS or liquidity, reprices, and simulates the horizon. The risk-free curve stays put."""

from dataclasses import dataclass, replace
from functools import cache, cached_property, partial

import numpy as np
import pandas as pd

from spreadlens.arrays import Array, Indices, Mask
from spreadlens.errors import InputError, listing
from spreadlens.inference.reversion import FEWEST_CHANGES, weekly_step
from spreadlens.intake.panel import Panel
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
from spreadlens.risk.student import StudentChanges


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


class CdsPanelStress(StressModel[State]):
    """A credit shock moves each bank's reference premium, after which the prime banks are chosen afresh."""

    def __init__(self, sample: Sample, estimate: Estimate) -> None:
        self.sample, self.columns, self._cautions = sample, sample.spread.columns, list[Caution]()
        intensities = [bank.intensity for bank in fitted_banks(sample, estimate)]
        self._quotes = all_references(sample)
        self._borrowers = Borrowers.implied(intensities, self._quotes)
        parts = credit(
            sample, self._borrowers, sample.spread.years, self._borrowers.prime(sample.prime_banks)
        )
        self._rest, self._followed = sample.spread.values - parts, _followed(sample, parts)
        common = pd.DataFrame(self._rest).mean(axis=1)
        self._sds = np.array([np.nanstd(each.premium) for each in self._quotes]), float(np.nanstd(common))
        roots, own = np.sqrt(self._borrowers.levels), sample.spread.values - self._followed * parts
        moving = np.hstack([_like_the_others(roots), _like_the_others(own)])
        self._changes = cache(partial(StudentChanges.of, moving, sample.frequency))

    def state(self, row: int) -> State:
        last, self._cautions = latest_row(self.sample.dates, self.sample.splittable, row)
        rows, seen, years = np.array([last]), ~np.isnan(self._rest[last]), self.sample.spread.years
        liquidity = self._rest[rows][:, seen] @ interpolation(years[seen], years)
        borrowers = replace(self._borrowers, levels=self._borrowers.levels[rows])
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
        """Each intensity's root moves, so a higher one moves more. So does what the spread does on its own.

        Liquidity is the remainder: it takes up any move in credit that the spread does not follow.
        """
        roots, own = np.hsplit(self._changes(days).draw(rng, paths), [len(self.sample.banks)])
        levels = np.minimum(np.maximum(np.sqrt(state.borrowers.levels) + roots, 0) ** 2, HIGHEST_LEVEL)
        later = replace(state, borrowers=replace(state.borrowers, levels=levels))
        years = self.sample.spread.years
        after, before = (
            credit(self.sample, each.borrowers, years, each.prime, each.row) for each in (later, state)
        )
        return replace(later, liquidity=state.liquidity + own - (1 - self._followed) * (after - before))

    def market(self, state: State) -> Market:
        return Market(state.spreads, state.price)

    def history(self) -> Panel:
        """The spread, and for each bank its CDS plus what the spread pays over the prime banks' CDS."""
        spread, cds = self.sample.spread, self.sample.cds
        premia = np.sort(np.column_stack([each.premium for each in self._quotes]), axis=1)
        over = (
            spread.values[:, -1] - pd.DataFrame(premia[:, : self.sample.prime_banks]).mean(axis=1).to_numpy()
        )
        values = np.hstack([spread.values, cds.values + over[:, None]])
        return replace(spread, columns=spread.columns + cds.columns, values=values)

    def portfolios(self) -> tuple[Portfolio, ...]:
        """Equal deposits with the prime banks at up to four tenors, the longest among them."""
        years = self.sample.spread.years[:: -len(self.columns) // 4].tolist()
        return (Portfolio("deposits", tuple(Position(self.sample.name, each, 1e6) for each in years)),)

    def extras(self, stressed: Stressed[State]) -> Outcome:
        sample, premia = self.sample, {name: state.premia for name, state in stressed.states.items()}
        row, table = stressed.states[BASE.name].row[0], impact_table(sample.cds.columns, premia)
        errors = np.resize(sample.cds.values[row], len(table)) / BP - table["base_bp"]
        for name in ("base_bp", "stressed_bp"):  # from the quotes, where there are any
            table[name] += errors.fillna(0.0)
        return Outcome(
            {"cds_impact": table.dropna(ignore_index=True)},
            {"date": sample.dates[row]},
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


def _followed(sample: Sample, parts: Array) -> Array:
    """By tenor, the share of a week's move in credit that the spread has followed."""
    step = weekly_step(sample.frequency)[0]
    moves = np.array([each[step:] - each[:-step] for each in (parts, sample.spread.values)])
    causes, effects = np.where(np.isnan(moves).any(axis=0), 0.0, moves)
    return np.asarray(np.clip((causes * effects).sum(axis=0) / ((causes**2).sum(axis=0) + 1e-18), 0, 1))


def _like_the_others(levels: Array) -> Array:
    """`levels`, in which a column with too few changes of its own takes the mean change of all."""
    table = pd.DataFrame(levels)
    common = table.ffill().diff().mean(axis=1).fillna(0.0).cumsum().where(table.notna().any(axis=1))
    return np.where(table.count() <= FEWEST_CHANGES, common.to_numpy()[:, None], levels)


def _unstack(by_path: Array) -> Array:
    """One date's market has no axis of paths."""
    return by_path[0] if len(by_path) == 1 else by_path
