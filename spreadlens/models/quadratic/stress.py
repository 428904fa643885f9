"""Move a factor, reprice, and simulate the horizon under the physical measure."""

import math
from collections.abc import Mapping
from functools import cache

import numpy as np
import pandas as pd

from spreadlens.arrays import Array
from spreadlens.errors import InputError
from spreadlens.filters.quadratic import terms
from spreadlens.intake.panel import Panel
from spreadlens.markets.units import BP
from spreadlens.models.quadratic.estimate import Estimate
from spreadlens.models.quadratic.horizon import Horizon
from spreadlens.models.quadratic.parameters import FACTORS
from spreadlens.models.quadratic.sample import Sample
from spreadlens.results import Caution, Outcome
from spreadlens.risk.dates import short_history
from spreadlens.risk.engine import Stressed, StressModel
from spreadlens.risk.portfolios import Market, Portfolio, Position
from spreadlens.risk.scenarios import BASE, Scenario

BOOK_VALUE = 1_000_000.0


class QuadraticStress(StressModel[Array]):
    """A state is the two factors and then the pricing errors, so that the curve starts from the quotes.

    The sample ends on the stress's date. Bonds are discounted at the spread alone: losses are spread losses.
    """

    def __init__(self, sample: Sample, estimate: Estimate) -> None:
        self.sample, self.estimate, self.columns = sample, estimate, sample.spreads.columns
        self._model, self._cautions = estimate.model, estimate.cautions(sample)
        self._observed, self._deviations = estimate.observed(sample), estimate.deviations(sample)
        self._horizon = Horizon.of(self._model, self._observed, sample.spreads.years)
        self._loadings = cache(self._loadings_at)

    def state(self, row: int) -> Array:
        return self._horizon.today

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
        return self._horizon.draw(state, days, rng, paths)

    def market(self, state: Array) -> Market:
        parts = np.concatenate([terms(state[..., :2]), state[..., 2:]], axis=-1)
        return Market(lambda _, years: parts @ self._loadings(years.astype(float).tobytes()))

    def history(self) -> Panel:
        return self.sample.spreads

    def portfolios(self) -> tuple[Portfolio, ...]:
        """Equal loans at every tenor, and the whole amount at the longest."""
        series, years = self.sample.spreads.series[0], self.sample.spreads.years.tolist()
        ladder = tuple(Position(series, maturity, BOOK_VALUE / len(years)) for maturity in years)
        return Portfolio("ladder", ladder), Portfolio("longest", (Position(series, years[-1], BOOK_VALUE),))

    def extras(self, stressed: Stressed[Array]) -> Outcome:
        longest = max(held.years for book in stressed.portfolios for held in book.positions)
        last = self.sample.spreads.dates[-1]
        days = round((len(self._observed.spreads) - 1) * self._horizon.shocks.days_a_period * 7 / 5)
        known = pd.DatetimeIndex([last - pd.Timedelta(days=days), last])
        cautions = self._cautions + self.estimate.extrapolation(longest)
        cautions += short_history(known, stressed.plan.horizon_days)
        return Outcome({"shocked_states": _states_table(stressed.states)}, cautions=cautions)

    def _loadings_at(self, packed: bytes) -> Array:
        """On the factors' terms, and then on the errors: linear between the tenors, and flat beyond them."""
        years, quoted = np.frombuffer(packed), self.sample.spreads.years
        errors = [np.interp(years, quoted, unit) for unit in np.eye(len(quoted))]
        return np.vstack([self._model.spreads(years)[0].T, *errors])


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
