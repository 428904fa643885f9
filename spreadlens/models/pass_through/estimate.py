"""What a fit leaves behind, and the split that follows from it."""

from dataclasses import dataclass, replace

import numpy as np

from spreadlens.arrays import Array
from spreadlens.errors import InputError, listing
from spreadlens.inference.pass_through import Beta
from spreadlens.intake.panel import Column
from spreadlens.markets.tenors import Tenor
from spreadlens.models.pass_through.sample import Sample
from spreadlens.results import Caution, Outcome
from spreadlens.tables import Band, Component, split_tables


@dataclass(frozen=True)
class Estimate:
    """Each spread's beta, and the label of the CDS that it was measured on."""

    columns: tuple[Column, ...]
    betas: tuple[Beta, ...]
    cds: tuple[str, ...]

    def betas_of(self, sample: Sample) -> Array:
        """The value, low and high, each by column of the sample's spreads."""
        known = dict(zip(self.columns, self.betas, strict=True))
        if unknown := [column for column in sample.spreads.columns if column not in known]:
            message = (
                f"The fit has no beta for {listing(unknown)}. Leave it out with `columns`, or fit again."
            )
            raise InputError(message, field="inputs.spreads")
        betas = [known[column] for column in sample.spreads.columns]
        return np.array([(beta.value, beta.low, beta.high) for beta in betas]).T

    def parts(self, sample: Sample) -> dict[str, Band]:
        """Credit and the rest, by date and column. Both need the spread and its CDS to be known."""
        spreads, cds = sample.spreads.values, np.where(sample.quoted, sample.cds, np.nan)
        credit, *ends = self.betas_of(sample)[:, None] * cds
        low, high = np.minimum(*ends), np.maximum(*ends)  # a difference of two CDS can be negative
        return {
            "credit": Band(credit, low, high),
            "liquidity": Band(spreads - credit, spreads - high, spreads - low),
        }

    def cautions(self, sample: Sample) -> list[Caution]:
        """A caution if a spread's CDS is no longer the one that its beta was measured on."""
        fitted = dict(zip(self.columns, self.cds, strict=True))
        changes = [
            f"{column}: {reference.label}, fitted on {fitted[column]}"
            for column, reference in zip(sample.spreads.columns, sample.references, strict=True)
            if reference.label != fitted[column]
        ]
        message = f"The CDS differ from the fitted ones ({listing(changes, 3)}). Give the same, or fit again."
        return [Caution("cds_changed", message)] if changes else []


def decompose(estimate: Estimate, sample: Sample, tenors: tuple[Tenor, ...] | None = None) -> Outcome:
    """`components` and `totals`, at those of the sample's `tenors` or else at all of them."""
    if tenors:
        sample = replace(sample, spreads=sample.spreads.where(lambda column: column.tenor in tenors))
    parts = estimate.parts(sample)
    components = [
        Component("credit", "credit", parts["credit"]),
        Component("non_credit", "liquidity", parts["liquidity"]),
    ]
    tables = split_tables(sample.spreads, components, risk_bands=parts)
    return Outcome(tables, cautions=estimate.cautions(sample))
