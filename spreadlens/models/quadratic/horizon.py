"""Where the factors and the pricing errors may be at a horizon.

The fitted dynamics say how fast doubt grows and a shock fades. The moves are the past's own, at today's
volatility: the model's normal ones are too small in a crisis and far too large after it. Today's curve has
no drift, since a few years of data overstate mean reversion and would lower VaR when spreads are high.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from spreadlens.arrays import Array
from spreadlens.filters.quadratic import Dynamics, terms
from spreadlens.intake.dates import PERIODS_A_YEAR
from spreadlens.models.quadratic.observations import Observations
from spreadlens.models.quadratic.optima import correlation
from spreadlens.models.quadratic.system import Model
from spreadlens.risk.resampling import FilteredChanges


@dataclass(frozen=True)
class Horizon:
    """A state is the two factors and then the pricing error at each tenor, in decimals."""

    today: Array
    dynamics: Dynamics
    """Of the state's distance from today's. Only the ratios of its variances matter."""
    shocks: FilteredChanges

    @classmethod
    def of(cls, model: Model, observed: Observations, years: Array) -> "Horizon":
        """From all the history in `observed`, with an error for each of `years`."""
        factors, quotes = model.filter(replace(observed, lead_in=0)).states[0], observed.quotes(years)
        errors = quotes - terms(factors) @ model.spreads(years)[0].T
        persistence = max(correlation(errors[1:].ravel(), errors[:-1].ravel()), 0.0)
        physical, each = model.physical, np.eye(len(years))
        dynamics = Dynamics(
            np.zeros((1, 2 + len(years))),
            block_diag(physical.transition[0], persistence * each)[None],
            block_diag(physical.noise[0], each)[None],
        )
        states = np.column_stack([factors, errors])
        changes = np.diff(states, axis=0)
        changes[np.isnan(quotes[1:]).all(axis=1)] = np.nan  # with no quote, the filter only forecasts
        days = PERIODS_A_YEAR["daily"] / model.specification.periods_a_year
        # A tenor with no quote today takes its neighbours' errors.
        latest = pd.Series(errors[-1], years).interpolate("index", limit_direction="both").fillna(0.0)
        return cls(np.append(factors[-1], latest), dynamics, FilteredChanges.of_changes(changes, days))

    def draw(self, state: Array, days: int, rng: np.random.Generator, paths: int) -> Array:
        """The state along that many paths, `days` business days after `state`."""
        periods = days / self.shocks.days_a_period
        lasting, covariance = forecast(self.dynamics, state - self.today, periods)
        reversion = np.sqrt(np.diag(covariance) / np.diag(self.dynamics.noise[0]) / periods)
        return np.asarray(self.today + lasting + reversion * self.shocks.draw(days, rng, paths))


def forecast(dynamics: Dynamics, state: Array, periods: float) -> tuple[Array, Array]:
    """The state's mean and covariance `periods` on. Part of a period gets that part of its move."""
    drift, transition, noise = dynamics.drift[0], dynamics.transition[0], dynamics.noise[0]
    mean, covariance = state, np.zeros_like(noise)
    for done in range(math.ceil(periods)):
        part = min(periods - done, 1.0)
        mean = mean + part * (drift + transition @ mean - mean)
        covariance = covariance + part * (transition @ covariance @ transition.T + noise - covariance)
    return mean, covariance
