"""Where every curve may be at the end of a stress's horizon."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from spreadlens.arrays import Array
from spreadlens.models.sovereign.estimate import Estimate
from spreadlens.models.sovereign.links import matrix_power
from spreadlens.models.sovereign.pricing import Path
from spreadlens.models.sovereign.sample import Sample


@dataclass(frozen=True)
class Horizon:
    """The normal law of all countries' factors, about their means, and of the changes in fitting errors."""

    estimate: Estimate
    periods: float
    reversion: Array
    """Takes all countries' states now to their expected factors then."""
    covariance: Array

    @classmethod
    def of(cls, estimate: Estimate, sample: Sample, paths: Sequence[Path], periods: float) -> "Horizon":
        """The factors move with their own shocks and with the drivers, which are random walks.

        Part of a period takes that share of the period's change in mean and covariance.
        """
        transition = block_diag(*(path.system.transition for path in paths))
        factors = block_diag(*(np.eye(3, len(path.system.transition)) for path in paths))
        effects = np.vstack([curve.effects for curve in estimate.curves]) @ sample.averaging.T
        shocks = estimate.shock_covariance + effects @ estimate.change_covariance @ effects.T
        reversion, covariance = factors, np.zeros_like(shocks)
        for done in range(math.ceil(periods)):
            share, carried = min(periods - done, 1.0), reversion @ factors.T
            covariance += share * carried @ shocks @ carried.T
            reversion = reversion + share * (reversion @ transition - reversion)
        return cls(estimate, periods, reversion, covariance)

    def error_change_covariance(self, levels: Array) -> Array:
        """At these levels of the drivers. An error that persists changes less than its size suggests."""
        estimate = self.estimate
        covariance = np.zeros((len(estimate.columns),) * 2)
        for block in estimate.blocks:
            covariance[np.ix_(block.columns, block.columns)] = estimate.error_covariance(block, levels)
        whole, part = divmod(self.periods, 1.0)
        kept = estimate.error_persistence**whole * (1 - part * (1 - estimate.error_persistence))
        scales = np.sqrt(2 * (1 - kept))
        return covariance * np.outer(scales, scales)

    def draw(self, states: Array, levels: Array, rng: np.random.Generator, paths: int) -> tuple[Array, Array]:
        """The factors by country, factor and path; and the errors' changes by column and path."""
        factors, errors = (
            matrix_power(covariance, 0.5) @ rng.standard_normal((len(covariance), paths))
            for covariance in (self.covariance, self.error_change_covariance(levels))
        )
        return (factors + (self.reversion @ states)[:, None]).reshape(-1, 3, paths), errors
