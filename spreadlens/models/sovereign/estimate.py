"""What a fit keeps: all that a later decompose, stress or warm start needs."""

from dataclasses import dataclass, replace

import numpy as np

from spreadlens.arrays import Array, Indices
from spreadlens.intake.panel import Column, Panel
from spreadlens.markets.tenors import Tenor
from spreadlens.models.sovereign.parameters import DECAY, Dynamics, Layout
from spreadlens.models.sovereign.sample import Driver, Sample, require_as_fitted

WHITENING_FLOOR = 0.01


@dataclass(frozen=True)
class Curve:
    """One country's model. `values` has the places of the largest one, with zero for what it lacks."""

    country: str
    layout: Layout
    parameters: tuple[str, ...]
    values: Array
    covariance: Array
    """Of the estimated `values`; zero for those that are pinned, absent or on a bound."""
    level_sd: float
    """Of the level factor over the fitted sample."""
    alternatives: dict[Dynamics, Array]
    """The best values under each dynamics that was tried, for a warm start."""

    @property
    def decay(self) -> float:
        return float(self.values[DECAY])

    @property
    def effects(self) -> Array:
        """Each factor's move for a unit change in each group of drivers."""
        return self.values[self.layout.effects].reshape(3, -1)

    def start_for(self, parameters: tuple[str, ...], dynamics: Dynamics, fallback: Array) -> Array:
        """A start for a new fit: each parameter's value here, or `fallback`'s where it is new."""
        known = dict(zip(self.parameters, self.alternatives.get(dynamics, self.values), strict=True))
        return np.array([known.get(name, value) for name, value in zip(parameters, fallback, strict=True)])


@dataclass(frozen=True)
class Block:
    """The covariance of one tenor's fitting errors across countries: baseline + sum of (B x)(B x)'."""

    tenor: Tenor
    columns: Indices
    """Its places among the yields."""
    drivers: Indices
    """x is a one, and then these drivers' standardised levels."""
    baseline: Array
    slopes: Array
    """B, by rank, country and regressor."""


@dataclass(frozen=True)
class Estimate:
    """Every country's curve, and what links them."""

    columns: tuple[Column, ...]
    curves: tuple[Curve, ...]
    drivers: tuple[Driver, ...]
    driver_means: Array
    driver_sds: Array
    change_covariance: Array
    """Of the drivers' changes over one period, measured over `periods` of them."""
    periods: int
    shock_covariance: Array
    """Of all countries' factor shocks together."""
    blocks: tuple[Block, ...]
    end: str = ""
    """The fitted sample's last date, in ISO form. Release 0.1.0 did not store it."""

    def regressors(self, block: Block, levels: Array) -> Array:
        """A block's x, from all drivers' levels along the last axis."""
        scores = ((levels - self.driver_means) / self.driver_sds)[..., block.drivers]
        return np.concatenate([np.ones((*scores.shape[:-1], 1)), scores], axis=-1)

    def error_covariance(self, block: Block, levels: Array) -> Array:
        """A block's covariance at the drivers' levels, which may have a leading axis of dates."""
        moves = np.einsum("kpq,...q->...kp", block.slopes, self.regressors(block, levels))
        covariance: Array = block.baseline + moves.mT @ moves
        return covariance

    def floored_covariance(self, block: Block, levels: Array) -> Array:
        """`error_covariance` plus a small share of the typical error's variance, for use in whitening.

        Where curves pass through a tenor's quotes, its errors are rounding, and their correlation is noise.
        """
        floor = WHITENING_FLOOR * self.error_variance
        return self.error_covariance(block, levels) + floor * np.eye(len(block.columns))

    @property
    def error_variance(self) -> float:
        """Of a typical fitting error, over all countries and tenors."""
        return float(np.mean(np.hstack([curve.values[curve.layout.error_sds] for curve in self.curves]) ** 2))

    def places(self, country: str) -> slice:
        """A country's places among the yields."""
        found = [i for i, column in enumerate(self.columns) if column.series == country]
        return slice(found[0], found[-1] + 1)


def conform(sample: Sample, estimate: Estimate) -> Sample:
    """`sample` with the fitted columns. A tenor that it lacks is a gap; any other difference is refused."""
    require_as_fitted(sample, estimate.columns, estimate.drivers)
    quoted = sample.yields
    values = np.full((len(quoted.dates), len(estimate.columns)), np.nan)
    values[:, [estimate.columns.index(column) for column in quoted.columns]] = quoted.values
    return replace(sample, yields=Panel(quoted.dates, estimate.columns, values))
