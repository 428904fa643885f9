"""Shocks the factors, reprices every curve, and simulates the horizon under the real-world dynamics."""

import numpy as np

from spreadlens.arrays import Array
from spreadlens.intake.dates import PERIODS_A_YEAR
from spreadlens.markets.units import BP
from spreadlens.models.afns.components import components
from spreadlens.models.afns.dynamics import step
from spreadlens.models.afns.estimate import Estimate
from spreadlens.models.afns.likelihood import StateSpace
from spreadlens.models.afns.parameters import FACTORS, GOVERNMENT, INTERBANK, SECURED, SHOCKABLE, Model
from spreadlens.models.afns.pricing import Affine, curve_yields
from spreadlens.models.afns.sample import Sample
from spreadlens.results import Outcome
from spreadlens.risk.dates import short_history
from spreadlens.risk.engine import Stressed, StressModel
from spreadlens.risk.portfolios import Market, Portfolio, Position
from spreadlens.risk.scenarios import Scenario


class AfnsStress(StressModel[Array]):
    """A state is the seven factors. All of them move, so a position on a yield curve bears rate risk too."""

    def __init__(self, sample: Sample, estimate: Estimate) -> None:
        self.sample, self.estimate, self._model = sample, estimate, estimate.model
        self._space = StateSpace.of(sample, estimate.layout)
        self._history = self._space.smooth(self._model).smoothed
        self._lower = dict(zip(sample.spread_names, (SECURED, GOVERNMENT), strict=True))
        risk_free = sample.names[:INTERBANK]
        self.columns = sorted(
            sample.spreads.columns + sample.yields.columns, key=lambda each: each.series in risk_free
        )

    def state(self, row: int) -> Array:
        return np.asarray(self._history[row])

    def shock(self, state: Array, scenario: Scenario) -> Array:
        """A credit shock in `sd` that names no factor is sized by the credit part itself.

        The credit level's own spread would not do: it hangs on how the fit shares credit among the factors.
        """
        sizes = {"sd": self._history.std(axis=0), "bp": _one_bp(self._model, self.sample)}
        credit = components(self.estimate.layout, self._model, self.sample.interbank.years[:1])["credit"]
        move = np.zeros(len(FACTORS))
        for shock in scenario.shocks:
            whole = shock.risk == "credit" and shock.size == "sd" and not shock.series
            size = credit.at(self._history).std() if whole else sizes[shock.size]
            move += shock.amount * size * np.isin(FACTORS, shock.series or SHOCKABLE[shock.risk][:1])
        return state + move

    def evolve(self, state: Array, days: int, rng: np.random.Generator, paths: int) -> Array:
        return step(self._model, days / PERIODS_A_YEAR["daily"]).draw(state, rng, paths)

    def market(self, state: Array) -> Market:
        return Market(lambda series, years: self._form(series, years).at(state))

    def portfolios(self) -> tuple[Portfolio, ...]:
        """Equal zeros at every quoted tenor: a book for the interbank curve, and one for each class."""
        yields = self.sample.yields
        return tuple(
            Portfolio(name, tuple(Position(name, years, 1e6) for years in yields.only(name).years.tolist()))
            for name in (self.sample.names[INTERBANK], *self.sample.classes)
        )

    def extras(self, stressed: Stressed[Array]) -> Outcome:
        return Outcome({}, cautions=short_history(self.sample.dates, stressed.plan.horizon_days))

    def _form(self, series: str, years: Array) -> Affine:
        if series in self._lower:
            upper, lower = (curve_yields(self._model, i, years) for i in (INTERBANK, self._lower[series]))
            return upper - lower
        return curve_yields(self._model, self._space.names.index(series), years)


def _one_bp(model: Model, sample: Sample) -> Array:
    """Each factor's move that adds 1 bp at the shortest interbank tenor, or for curvature at its hump."""
    plain = model._replace(weights=np.ones_like(model.weights))
    weights = curve_yields(plain, INTERBANK, sample.interbank.years[:1]).loadings[0]
    weights[FACTORS.index("curvature")] = 0.2984256  # the greatest value of its shape
    return BP / weights
