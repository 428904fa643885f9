"""Where every curve may be at the end of a stress's horizon."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from spreadlens.arrays import Array
from spreadlens.models.sovereign.estimate import Estimate
from spreadlens.models.sovereign.likelihood import error_correlation
from spreadlens.models.sovereign.links import matrix_power, persistence
from spreadlens.models.sovereign.pricing import Path, fitted_yields
from spreadlens.models.sovereign.sample import Sample


@dataclass(frozen=True)
class Horizon:
    """The normal law of all countries' factors, about their means, and of the changes in fitting errors."""

    estimate: Estimate
    reversion: Array
    """Takes all countries' states now to their expected factors then."""
    covariance: Array
    error_scales: Array
    """The size of each fitting error's change, over the error's own. One that persists changes little."""
    error_links: Array
    """The errors' correlation between one country's tenors."""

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
        errors, (whole, part) = sample.yields.values - fitted_yields(paths), divmod(periods, 1.0)
        kept = (1 - part) * persistence(errors, int(whole)) + part * persistence(errors, int(whole) + 1)
        links = block_diag(*(error_correlation(curve.values, curve.layout) for curve in estimate.curves))
        return cls(estimate, reversion, covariance, np.sqrt(2 * (1 - kept)), links)

    def error_change_covariance(self, levels: Array) -> Array:
        """At these levels of the drivers. Across countries it follows each tenor's regression."""
        root = np.zeros_like(self.error_links)
        for block in self.estimate.blocks:
            covariance = self.estimate.error_covariance(block, levels)
            root[np.ix_(block.columns, block.columns)] = matrix_power(covariance, 0.5)
        root *= self.error_scales[:, None]
        return root @ self.error_links @ root.T

    def draw(self, states: Array, levels: Array, rng: np.random.Generator, paths: int) -> tuple[Array, Array]:
        """The factors by country, factor and path; and the errors' changes by column and path."""
        factors, errors = (
            matrix_power(covariance, 0.5) @ rng.standard_normal((len(covariance), paths))
            for covariance in (self.covariance, self.error_change_covariance(levels))
        )
        return (factors + (self.reversion @ states)[:, None]).reshape(-1, 3, paths), errors
