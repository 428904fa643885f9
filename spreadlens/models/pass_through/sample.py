"""Spreads, each with the CDS that stands for its credit."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from spreadlens.arrays import Array, Mask
from spreadlens.errors import InputError, at_field, listing
from spreadlens.inference.parameters import Parameter
from spreadlens.inference.pass_through import change_periods, dates_needed
from spreadlens.intake.dates import PERIODS_A_YEAR, Frequency
from spreadlens.intake.panel import Column, Panel
from spreadlens.intake.proxies import varying
from spreadlens.intake.reference_cds import ReferenceCds, nearest_columns, own_name, reference_cds
from spreadlens.markets.spreads import require_same_dates
from spreadlens.results import Caution


@dataclass(frozen=True)
class Sample:
    """Spreads and CDS as decimals, and any liquidity proxies, on the same regular dates."""

    spreads: Panel
    credit: Panel
    liquidity_proxy: Panel | None = None
    frequency: Frequency = "weekly"

    def __post_init__(self) -> None:
        require_same_dates(self.spreads, self.credit, self.liquidity_proxy or self.credit)
        if apart := [self.spreads.columns[i] for i in np.flatnonzero(~self.quoted.any(axis=0))]:
            message = f"{listing(apart)} has no date in common with its CDS. Leave it out with `columns`."
            raise InputError(message, field="inputs.credit")

    @property
    def periods_a_year(self) -> int:
        return PERIODS_A_YEAR[self.frequency]

    @cached_property
    def own_names(self) -> dict[str, str | None]:
        """For each series of the spreads, the CDS series of the same name if there is one."""
        return {series: own_name(self.credit, series) for series in self.spreads.series}

    @cached_property
    def references(self) -> tuple[ReferenceCds, ...]:
        """The CDS of each column of the spreads."""
        mean_of = cache(lambda columns: reference_cds(self.credit, columns))
        return tuple(
            mean_of(nearest_columns(self.credit, column.years, self.own_names[column.series]))
            for column in self.spreads.columns
        )

    @cached_property
    def cds(self) -> Array:
        """In the shape of the spreads."""
        return np.column_stack([reference.level for reference in self.references])

    @property
    def quoted(self) -> Mask:
        """Where a spread and its CDS are both known."""
        return np.asarray(~np.isnan(self.spreads.values + self.cds))

    def cautions(self) -> list[Caution]:
        """That some spreads borrow other names' CDS, where each might be expected to have its own."""
        borrowers = [series for series, name in self.own_names.items() if name is None]
        if not borrowers or len(self.own_names) == 1:
            return []
        message = (
            f"No CDS is named as {listing(borrowers)} is, so it takes the mean of "
            f"{listing(self.credit.series)}. To pair them, give both sides one name with `columns`."
        )
        return [Caution("shared_cds", message)]


def beta_name(column: Column) -> str:
    """The name of a spread's parameter, such as `IT 10Y.beta`."""
    return f"{str(column).strip()}.beta"


def parameters(sample: Sample) -> list[Parameter]:
    """One beta for each series and tenor."""
    return [Parameter(beta_name(column), 0.0, 100.0) for column in sample.spreads.columns]


def require_enough(sample: Sample, change_weeks: int) -> None:
    """Refuse a sample that is too short to regress changes over that many weeks."""
    needed = dates_needed(change_periods(change_weeks, sample.periods_a_year))
    counts = sample.quoted.sum(axis=0)
    if short := [sample.spreads.columns[i] for i in np.flatnonzero(counts < needed)]:
        raise InputError(
            f"Too few dates: {listing(short)} and its CDS share as few as {counts.min()}, and changes over "
            f"{change_weeks} weeks need {needed}. Widen `start` and `end`, or lower `change_weeks`.",
            field="inputs.spreads",
        )
    if sample.liquidity_proxy:
        with at_field("inputs.liquidity_proxy"):
            varying(sample.liquidity_proxy)
