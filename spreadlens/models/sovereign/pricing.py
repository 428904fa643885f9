"""An estimate run over data: each country's factors, and the yields that they give."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from spreadlens.arrays import Array
from spreadlens.errors import listing
from spreadlens.filters import linear
from spreadlens.intake.panel import Panel
from spreadlens.markets.nelson_siegel import loadings
from spreadlens.models.sovereign.estimate import Curve
from spreadlens.models.sovereign.likelihood import History, system_of
from spreadlens.models.sovereign.parameters import DECAY, MEANS, Layout
from spreadlens.models.sovereign.sample import Sample
from spreadlens.results import Caution


@dataclass(frozen=True)
class Path:
    """One country's smoothed history. `states` are the filter's: about the mean, with any lags."""

    decay: float
    means: Array
    years: Array
    system: linear.System
    states: Array
    factor_covariances: Array
    filtered: Array
    filtered_covariances: Array
    """The factors about their means, and their covariances, given the dates so far."""

    @classmethod
    def of(cls, values: Array, layout: Layout, history: History) -> "Path":
        system = system_of(values, layout, history)
        found = linear.smooth(system, history.observations)
        smoothed = found.smoothed, found.smoothed_covariances[:, :3, :3].copy()
        filtered = found.filtered[:, :3], found.filtered_covariances[:, :3, :3].copy()
        return cls(values[DECAY], values[MEANS], history.years, system, *smoothed, *filtered)

    @property
    def factor_sds(self) -> Array:
        return np.sqrt(np.maximum(np.diagonal(self.factor_covariances, axis1=1, axis2=2), 0))

    @property
    def factors(self) -> Array:
        """Level, slope and curvature by date."""
        return self.states[:, :3] + self.means

    @property
    def shocks(self) -> Array:
        """v in the factor equation, from the second date on."""
        surprises = (self.states - self.system.drift)[1:] - self.states[:-1] @ self.system.transition.T
        return surprises[:, :3]

    def yields(self, years: Array) -> Array:
        return self.factors @ loadings(self.decay, years).T


def paths_of(sample: Sample, curves: Sequence[Curve]) -> list[Path]:
    """Each country's path over a sample that has the fitted columns."""
    return [Path.of(curve.values, curve.layout, History.of(sample, curve.country)) for curve in curves]


def fitted_yields(paths: Sequence[Path]) -> Array:
    """By date and column of the sample."""
    return np.hstack([path.yields(path.years) for path in paths])


def extrapolated(yields: Panel, wanted: Iterable[tuple[str, float]]) -> list[Caution]:
    """A caution for the countries whose curve is read, at these years, outside its quoted tenors."""
    spans = {name: yields.only(name).years[[0, -1]] for name in yields.series}
    beyond = sorted({name for name, years in wanted if not spans[name][0] <= years <= spans[name][1]})
    message = (
        f"The curve of {listing(beyond)} is read outside its quoted tenors, where only its Nelson-Siegel "
        "shape supports it."
    )
    return [Caution("extrapolated", message)] if beyond else []
