"""Where every yield may be at the end of a stress's horizon.

The model says how risk builds up over the horizon, and how a shock adds to it. The recent quotes say how
large it is today. No yield is expected to move: a fitted mean is too uncertain to be counted on for a gain.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from spreadlens.arrays import Array
from spreadlens.intake.dates import periods_in
from spreadlens.models.sovereign.estimate import Estimate
from spreadlens.models.sovereign.histories import daily_changes
from spreadlens.models.sovereign.likelihood import error_shape
from spreadlens.models.sovereign.links import matrix_power, persistence
from spreadlens.models.sovereign.pricing import Path, fitted_yields
from spreadlens.models.sovereign.sample import Sample
from spreadlens.risk.volatility import DECAY, ewma_volatility

VOLATILITY_PERSISTENCE = 0.99
"""How much of the gap between today's variance and the model's is left after a business day."""
FEWEST_DEGREES, MOST_DEGREES = 5.0, 1000.0


def factor_covariance(estimate: Estimate, sample: Sample, paths: Sequence[Path], periods: float) -> Array:
    """Of all countries' factors, `periods` on. They move with their shocks and with random-walk drivers.

    Part of a period takes that share of the period's covariance.
    """
    transition = block_diag(*(path.system.transition for path in paths))
    factors = block_diag(*(np.eye(3, len(path.system.transition)) for path in paths))
    effects = np.vstack([curve.effects for curve in estimate.curves]) @ sample.averaging.T
    shocks = estimate.shock_covariance + effects @ estimate.change_covariance @ effects.T
    reversion, covariance = factors, np.zeros_like(shocks)
    for done in range(math.ceil(periods)):
        carried = reversion @ factors.T
        covariance += min(periods - done, 1.0) * carried @ shocks @ carried.T
        reversion = reversion @ transition
    return covariance


@dataclass(frozen=True)
class Changes:
    """The fitted model's covariance of all quoted yields' changes over some periods."""

    estimate: Estimate
    of_curves: Array
    error_scales: Array
    """The size of each fitting error's change, over the error's own. One that persists changes little."""
    error_links: Array
    """The errors' correlation between one country's tenors."""

    @classmethod
    def of(cls, estimate: Estimate, sample: Sample, paths: Sequence[Path], periods: float) -> "Changes":
        """Over `periods` of the sample's frequency, which need not be whole."""
        weights = block_diag(*(path.system.loadings for path in paths))
        errors, (whole, part) = sample.yields.values - fitted_yields(paths), divmod(periods, 1.0)
        kept = (1 - part) * persistence(errors, int(whole)) + part * persistence(errors, int(whole) + 1)
        pairs = zip(estimate.curves, paths, strict=True)
        shapes = block_diag(*(error_shape(curve.values, curve.layout, path.years) for curve, path in pairs))
        of_curves = weights @ factor_covariance(estimate, sample, paths, periods) @ weights.T
        return cls(estimate, of_curves, np.sqrt(2 * (1 - kept)), _correlation(shapes))

    def covariance(self, levels: Array) -> Array:
        """At these levels of the drivers. Across countries, the errors follow each tenor's regression."""
        root = np.zeros_like(self.error_links)
        for block in self.estimate.blocks:
            covariance = self.estimate.error_covariance(block, levels)
            root[np.ix_(block.columns, block.columns)] = matrix_power(covariance, 0.5)
        root *= self.error_scales[:, None]
        return self.of_curves + root @ self.error_links @ root.T


@dataclass(frozen=True)
class Horizon:
    """The law of all quoted yields' changes from a sample's last date: Student's t, with a mean of zero."""

    changes: Changes
    usual: Array
    today: Array
    """The covariance of one period's changes: in the model, and going by the recent quotes."""
    degrees: float

    @classmethod
    def of(cls, estimate: Estimate, sample: Sample, paths: Sequence[Path], days: int) -> "Horizon":
        """Over that many business days."""
        periods, moves = periods_in(days, sample.frequency), daily_changes(sample.yields.values)[1:]
        usual = Changes.of(estimate, sample, paths, 1.0).covariance(sample.levels[-1])
        volatility = ewma_volatility(moves, days / periods)
        fading = np.mean(VOLATILITY_PERSISTENCE ** np.arange(1, days + 1))
        today = _blended(usual, moves, volatility[-1], DECAY ** (days / periods), fading)
        degrees = _degrees_of_freedom(sample.yields.values, volatility, max(round(periods), 1))
        return cls(Changes.of(estimate, sample, paths, periods), usual, today, degrees)

    def covariance(self, levels: Array) -> Array:
        """Of the changes, with the drivers at `levels`: today's, grown as the model's would be.

        Rescaling the model's horizon to today's instead would leak the sampling error of a few recent dates
        from lasting moves into passing ones, and so understate the risk.
        """
        root, whitener = matrix_power(self.usual, 0.5), matrix_power(self.usual, -0.5)
        growth = root @ matrix_power(whitener @ self.changes.covariance(levels) @ whitener, 0.5) @ whitener
        return growth @ self.today @ growth.T

    def draw(self, levels: Array, rng: np.random.Generator, paths: int) -> Array:
        """Changes by column and path, with the drivers at `levels`."""
        root = matrix_power(self.covariance(levels), 0.5)
        normal = root @ rng.standard_normal((len(root), paths))
        return np.asarray(normal * np.sqrt((self.degrees - 2) / rng.chisquare(self.degrees, paths)))


def _blended(usual: Array, moves: Array, volatility: Array, decay: float, share: float) -> Array:
    """A `share` of the moves' weighted covariance, less where they are few, and the rest of the `usual`."""
    weights = (1 - decay) * decay ** np.arange(len(moves))[::-1]
    known = np.nan_to_num(moves)
    sizes = np.nan_to_num(volatility)
    recent = _correlation((known.T * weights) @ known) * np.outer(sizes, sizes)
    shares = share * (weights @ ~np.isnan(moves))
    return np.asarray(
        np.sqrt(np.outer(shares, shares)) * recent + np.sqrt(np.outer(1 - shares, 1 - shares)) * usual
    )


def _correlation(covariance: Array) -> Array:
    sizes = np.sqrt(np.maximum(np.diag(covariance), 1e-300))
    return np.asarray(covariance / sizes / sizes[:, None])


def _degrees_of_freedom(yields: Array, volatility: Array, periods: int) -> float:
    """Those that give the kurtosis of the median yield's past changes, each over its forecast volatility."""
    forecasts = volatility[: max(len(yields) - periods, 0)]
    scores = (yields[periods:] - yields[:-periods]) / np.where(forecasts > 1e-12, forecasts, np.nan)
    counts, squares, fourths = (
        np.nansum(np.abs(scores) ** p * np.isfinite(scores), axis=0) for p in (0, 2, 4)
    )
    excess = np.median(counts * fourths / np.maximum(squares**2, 1e-300)) - 3
    return float(np.clip(4 + 6 / max(excess, 1e-9), FEWEST_DEGREES, MOST_DEGREES))
