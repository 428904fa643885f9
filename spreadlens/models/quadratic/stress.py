"""Move a factor, reprice, and simulate the horizon under the physical measure."""

import math
from collections.abc import Mapping
from functools import cache

import numpy as np
import pandas as pd

from spreadlens.arrays import Array
from spreadlens.errors import InputError
from spreadlens.filters.quadratic import Dynamics, terms
from spreadlens.inference.linalg import cholesky
from spreadlens.intake.dates import periods_in
from spreadlens.markets.units import BP
from spreadlens.models.quadratic.estimate import Estimate
from spreadlens.models.quadratic.parameters import FACTORS
from spreadlens.models.quadratic.sample import Sample
from spreadlens.results import Caution, Outcome
from spreadlens.risk.engine import Stressed, StressModel
from spreadlens.risk.portfolios import Market, Portfolio, Position
from spreadlens.risk.scenarios import BASE, Scenario

BOOK_VALUE = 1_000_000.0


class QuadraticStress(StressModel[Array]):
    """A state is the two factors. Bonds are discounted at the spread alone, so losses are spread losses."""

    def __init__(self, sample: Sample, estimate: Estimate) -> None:
        self.sample, self.estimate, self.columns = sample, estimate, sample.spreads.columns
        self._model, self._cautions = estimate.model, estimate.cautions(sample)
        self._loadings = cache(lambda years: self._model.spreads(np.frombuffer(years))[0].T)
        self._deviations = self._model.filter(estimate.fitted_to).states[0].std(axis=0)

    def state(self, row: int) -> Array:
        return np.asarray(self.estimate.factors(self.sample)[row])

    def shock(self, state: Array, scenario: Scenario) -> Array:
        """Each shock in turn. No factor goes under zero, where its square would rise again."""
        state, shortest = state.copy(), self._model.spreads(self.estimate.fitted_to.years[:1])[0, 0]
        for shock in scenario.shocks:
            i = FACTORS.index(shock.risk)
            if shock.size == "sd":
                moved = state[i] + shock.amount * self._deviations[i]
            else:
                moved = _adding(shock.amount * BP, state[i], shortest[1 + i], shortest[3 + 2 * i], shock.risk)
            if moved < 0:
                message = f"In {scenario.name!r} the {shock.risk} factor stops at zero, "
                "short of the fall asked for."
                self._cautions.append(Caution("shock_cut_short", message))
            state[i] = max(moved, 0.0)
        return state

    def evolve(self, state: Array, days: int, rng: np.random.Generator, paths: int) -> Array:
        periods = periods_in(days, self.estimate.specification.frequency)
        mean, covariance = forecast(self._model.physical, state, periods)
        return mean + rng.standard_normal((paths, 2)) @ cholesky(covariance).T

    def market(self, state: Array) -> Market:
        quadratic = terms(state)
        return Market(lambda _, years: quadratic @ self._loadings(years.astype(float).tobytes()))

    def portfolios(self) -> tuple[Portfolio, ...]:
        """Equal loans at every tenor, and the whole amount at the longest."""
        series, years = self.sample.spreads.series[0], self.sample.spreads.years.tolist()
        ladder = tuple(Position(series, maturity, BOOK_VALUE / len(years)) for maturity in years)
        return Portfolio("ladder", ladder), Portfolio("longest", (Position(series, years[-1], BOOK_VALUE),))

    def extras(self, stressed: Stressed[Array]) -> Outcome:
        longest = max(held.years for book in stressed.portfolios for held in book.positions)
        cautions = self._cautions + self.estimate.extrapolation(longest)
        return Outcome({"shocked_states": _states_table(stressed.states)}, cautions=cautions)


def forecast(dynamics: Dynamics, state: Array, periods: float) -> tuple[Array, Array]:
    """The factors' mean and covariance `periods` on. Part of a period gets that part of its move."""
    drift, transition, noise = dynamics.drift[0], dynamics.transition[0], dynamics.noise[0]
    mean, covariance = state, np.zeros((2, 2))
    for done in range(math.ceil(periods)):
        part = min(periods - done, 1.0)
        mean = mean + part * (drift + transition @ mean - mean)
        covariance = covariance + part * (transition @ covariance @ transition.T + noise - covariance)
    return mean, covariance


def _adding(change: float, level: float, linear: float, square: float, risk: str) -> float:
    """The x at which linear x + square x^2 is `change` above its value at `level`; negative if none is."""
    target = linear * level + square * level**2 + change
    if linear <= 0 and square <= 0:
        raise InputError(
            f"In this fit the {risk} factor does not move spreads, so it cannot be shocked by `bp`."
        )
    if target <= 0:
        return target
    return 2 * target / (linear + math.sqrt(linear**2 + 4 * square * target))


def _states_table(states: Mapping[str, Array]) -> pd.DataFrame:
    rows = [
        (name, factor, states[BASE.name][i], state[i])
        for name, state in states.items()
        for i, factor in enumerate(FACTORS)
        if name != BASE.name
    ]
    return pd.DataFrame(rows, columns=["scenario", "state", "base", "stressed"])
