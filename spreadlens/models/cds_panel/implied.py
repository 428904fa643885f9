"""From quotes to states: each bank's intensity, the day's prime banks, and the liquidity intensity."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spreadlens.arrays import Array, Indices, Mask
from spreadlens.errors import InputError, listing
from spreadlens.intake.panel import Panel
from spreadlens.models.cds_panel.parameters import Bank, Estimate, Intensity
from spreadlens.models.cds_panel.pricing import Contracts, log_survival, schedule
from spreadlens.models.cds_panel.sample import Sample


def contracts(sample: Sample, years: Array, rows: slice | Indices = slice(None)) -> Contracts:
    """Contracts at `years`, discounted on the sample's risk-free curves."""
    plan = schedule(tuple(years.tolist()))
    return Contracts(plan, -sample.discount_rates(plan.times, rows) * plan.times, sample.recovery)


@dataclass(frozen=True)
class References:
    """The one quote a date that sets a bank's intensity."""

    premium: Array
    years: Array
    """Its tenor by date. Both are NaN where the bank has no quote."""
    groups: tuple[tuple[Indices, Contracts], ...]
    """The dates that share a tenor, with its contracts."""

    def levels(self, intensity: Intensity) -> Array:
        """The bank's intensity by date."""
        levels = np.full(len(self.premium), np.nan)
        for rows, swaps in self.groups:
            levels[rows] = swaps.implied_level(intensity, self.premium[rows])
        return levels

    def repriced(self, intensity: Intensity, levels: Array) -> Array:
        """The model's premium for each date's quote."""
        premium = np.full(len(self.premium), np.nan)
        for rows, swaps in self.groups:
            premium[rows] = swaps.premium(intensity, levels[rows])[:, 0]
        return premium


def references(sample: Sample, quotes: Panel, rows: slice | Indices = slice(None)) -> References:
    """One bank's quote nearest the reference tenor, on each of those dates.

    Args:
        sample: The rates and CDS, in decimals.
        quotes: That bank's premia.
        rows: The positions of the dates wanted.
    """
    values, positions = quotes.values[rows], np.arange(len(sample.dates))[rows]
    distance = np.abs(np.log(quotes.years / sample.reference_years))
    nearest = np.where(np.isnan(values), np.inf, distance).argmin(axis=1)
    premium = values[np.arange(len(values)), nearest]
    years = np.where(np.isnan(premium), np.nan, quotes.years[nearest])
    sharing = [np.flatnonzero(years == tenor) for tenor in quotes.years]
    groups = [(same, contracts(sample, years[same[:1]], positions[same])) for same in sharing if same.size]
    return References(premium, years, tuple(groups))


def all_references(sample: Sample, rows: slice | Indices = slice(None)) -> list[References]:
    """Every bank's `references`, on the dates at the positions `rows`."""
    return [references(sample, sample.curves[bank], rows) for bank in sample.banks]


def fitted_banks(sample: Sample, estimate: Estimate) -> list[Bank]:
    """The estimate's banks, in the sample's order. Banks may have left since the fit, but not joined."""
    if new := [bank for bank in sample.banks if bank not in estimate.banks]:
        raise InputError(
            f"The fit has no parameters for the bank {listing(new)}. Fit again, or leave it out with "
            "`columns`.",
            field="inputs.cds",
        )
    return [estimate.banks[bank] for bank in sample.banks]


@dataclass(frozen=True)
class Borrowers:
    """The banks' intensities, with their levels by date or path. A level is NaN where there is no quote."""

    intensities: Sequence[Intensity]
    levels: Array

    @classmethod
    def implied(cls, intensities: Sequence[Intensity], quotes: Sequence[References]) -> "Borrowers":
        levels = [quoted.levels(each) for each, quoted in zip(intensities, quotes, strict=True)]
        return cls(intensities, np.column_stack(levels))

    @cached_property
    def hazards(self) -> Array:
        """Each bank's mean intensity over the coming year. Unlike the level, it hardly hangs on the drift."""
        banks = zip(self.intensities, self.levels.T, strict=True)
        return -np.hstack([log_survival(intensity, level, np.ones(1)) for intensity, level in banks])

    def prime(self, count: int) -> Mask:
        """Each row's `count` lowest `hazards`."""
        lowest = np.argsort(self.hazards, axis=1, kind="stable")[:, :count]
        chosen = np.zeros(self.levels.shape, dtype=bool)
        np.put_along_axis(chosen, lowest, True, axis=1)
        return chosen & ~np.isnan(self.levels)

    def rates(self, deposits: Contracts, years: Array, chosen: Mask) -> Array:
        """The mean of the chosen banks' simple deposit rates (eq. 15), continuously compounded."""
        growth, levels = np.zeros((len(self.levels), len(years))), np.nan_to_num(self.levels)
        for i in np.flatnonzero(chosen.any(axis=0)).tolist():
            growth += chosen[:, i, None] / deposits.deposit(self.intensities[i], levels[:, i])
        count = chosen.sum(axis=1, keepdims=True)
        return np.log(growth / np.where(count, count, np.nan)) / years


def credit(
    sample: Sample, borrowers: Borrowers, years: Array, chosen: Mask, rows: slice | Indices = slice(None)
) -> Array:
    """The chosen banks' deposit rate with no liquidity, less the risk-free rate.

    Args:
        sample: The rates and CDS, in decimals.
        borrowers: The intensities, on the dates of `rows` or along paths from one.
        years: The deposits' tenors.
        chosen: Which banks count, in the shape of their levels.
        rows: The positions of the dates wanted.

    Returns:
        Continuous decimals, by date or path and then by tenor.
    """
    return borrowers.rates(contracts(sample, years, rows), years, chosen) - sample.discount_rates(years, rows)


def liquidity_levels(sample: Sample, borrowers: Borrowers, eta: float) -> tuple[Array, Array]:
    """The liquidity intensity that best fits each date's unsecured rates, and the spreads that it gives.

    Rates move almost one for one with the level, so adding the mean miss converges in a few steps.

    Args:
        sample: The rates and CDS, in decimals.
        borrowers: The default intensities on every date.
        eta: The liquidity intensity's volatility, a year.
    """
    years, prime = sample.unsecured.years, borrowers.prime(sample.prime_banks)
    deposits, seen = contracts(sample, years), ~np.isnan(sample.spread.values)
    level = np.zeros(len(sample.dates))
    for _ in range(50):
        rates = borrowers.rates(deposits.illiquid(level, eta), years, prime)
        miss = np.nansum(np.where(seen, sample.unsecured.values - rates, 0.0), axis=1)
        if np.abs(miss).max() < 1e-11:
            break
        level += miss / np.maximum(seen.sum(axis=1), 1)
    spreads = np.where(sample.splittable[:, None], rates - sample.discount_rates(years), np.nan)
    return np.where(sample.splittable, level, np.nan), spreads
