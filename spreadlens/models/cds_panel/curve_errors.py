"""How far a bank's model CDS curves lie from its quotes, with the slopes that a search needs.

Each date's intensity is solved from its reference quote first, so the slopes are taken by differences.
"""

from dataclasses import dataclass

import numpy as np

from spreadlens.arrays import Array, Indices
from spreadlens.compiled import kernel
from spreadlens.intake.panel import Panel
from spreadlens.markets.units import BP
from spreadlens.models.cds_panel.implied import References, contracts, references
from spreadlens.models.cds_panel.legs import implied_levels, legs, riccati
from spreadlens.models.cds_panel.pricing import Contracts
from spreadlens.models.cds_panel.sample import Sample

SCALE = np.array([0.01, 0.3, 0.02])
"""The usual size of alpha, beta and sigma squared."""
_STEP = 1e-6


@dataclass(frozen=True)
class CurveErrors:
    """One bank's quotes on some dates, ready to be compared with any intensity."""

    quoted: References
    swaps: Contracts
    observed: Array

    @classmethod
    def of(cls, sample: Sample, quotes: Panel, rows: Indices) -> "CurveErrors":
        """For one bank's `quotes`, on the dates at those positions."""
        return cls(
            references(sample, quotes, rows), contracts(sample, quotes.years, rows), quotes.values[rows]
        )

    def at(self, vector: Array) -> Array:
        """Model less quote in bp, and then its slope in each of `vector` over `SCALE`.

        Args:
            vector: alpha, beta and sigma squared.

        Returns:
            Four rows, each by date and then tenor. A missing quote has zeros.
        """
        levels, loss, plan = np.empty((4, len(self.observed))), 1 - self.swaps.recovery, self.swaps.schedule
        for rows, swaps in self.quoted.groups:
            _fill_levels(
                levels, vector, rows, swaps.schedule.times, swaps.log_discount, self.quoted.premium, loss
            )
        return _errors(levels, vector, plan.times, plan.ends, self.swaps.log_discount, self.observed, loss)


@kernel
def _terms(vector: Array, moved: int, times: Array) -> Array:
    """`riccati` at `vector`, after a step in its first, second or third entry if `moved` is 1, 2 or 3."""
    alpha, beta = vector[0] + (moved == 1) * _STEP * SCALE[0], vector[1] + (moved == 2) * _STEP * SCALE[1]
    return riccati(alpha, beta, (vector[2] + (moved == 3) * _STEP * SCALE[2]) ** 0.5, times)


@kernel
def _fill_levels(
    levels: Array,
    vector: Array,
    rows: Indices,
    times: Array,
    log_discount: Array,
    premium: Array,
    loss: float,
) -> None:
    hazard = np.empty(len(rows))
    for n in range(len(rows)):
        hazard[n] = premium[rows[n]] / loss
    for moved in range(4):
        found = implied_levels(_terms(vector, moved, times), times, log_discount, hazard)
        for n in range(len(rows)):
            levels[moved, rows[n]] = found[n]


@kernel
def _errors(
    levels: Array,
    vector: Array,
    times: Array,
    ends: Indices,
    log_discount: Array,
    observed: Array,
    loss: float,
) -> Array:
    (dates, tenors), found = observed.shape, np.zeros((4, observed.size))
    for moved in range(4):
        values = legs(_terms(vector, moved, times), times, ends, log_discount, levels[moved])
        for t in range(dates):
            for k in range(tenors):
                if not np.isnan(observed[t, k]):
                    error, n = (
                        (loss * values[0, t, k] / values[1, t, k] - observed[t, k]) / BP,
                        t * tenors + k,
                    )
                    found[moved, n] = (error - found[0, n]) / _STEP if moved else error
    return found
