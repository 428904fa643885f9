"""Shocks the factors, moves every quoted curve with them, and simulates the horizon at today's volatility."""

from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from spreadlens.arrays import Array
from spreadlens.intake.dates import PERIODS_A_YEAR
from spreadlens.intake.panel import Panel
from spreadlens.markets.units import BP
from spreadlens.models.afns.components import components
from spreadlens.models.afns.dynamics import step
from spreadlens.models.afns.estimate import Estimate
from spreadlens.models.afns.likelihood import StateSpace
from spreadlens.models.afns.parameters import FACTORS, GOVERNMENT, INTERBANK, SECURED, SHOCKABLE, Model
from spreadlens.models.afns.pricing import Affine, curve_yields
from spreadlens.models.afns.sample import FEWEST_DATES, Sample
from spreadlens.results import Outcome
from spreadlens.risk.dates import short_history
from spreadlens.risk.engine import Stressed, StressModel
from spreadlens.risk.portfolios import Market, Portfolio, Position
from spreadlens.risk.scenarios import Scenario
from spreadlens.risk.student import StudentChanges


@dataclass(frozen=True)
class State:
    """The market on one date, or along many paths from it."""

    factors: Array
    errors: Array
    """That date's quotes less the model's yields, by column. NaN where there is no quote."""


class AfnsStress(StressModel[State]):
    """All seven factors move, so a position on a yield curve bears rate risk too."""

    def __init__(self, sample: Sample, estimate: Estimate) -> None:
        self.sample, self.estimate, self._model = sample, estimate, estimate.model
        self._space = StateSpace.of(sample, estimate.layout)
        self._states = self._space.smooth(self._model)
        self._changes = cache(partial(StudentChanges.of, self._states.filtered, sample.frequency))
        self._lower = dict(zip(sample.spread_names, (SECURED, GOVERNMENT), strict=True))
        risk_free = sample.names[:INTERBANK]
        self.columns = sorted(
            sample.spreads.columns + sample.yields.columns, key=lambda each: each.series in risk_free
        )

    def state(self, row: int) -> State:
        factors = self._states.filtered[row]
        return State(factors, self.sample.yields.values[row] - self._space.yields(self._model).at(factors))

    def shock(self, state: State, scenario: Scenario) -> State:
        """A credit shock in `sd` that names no factor is sized by the credit part itself.

        The credit level's own spread would not do: it hangs on how the fit shares credit among the factors.
        """
        factors = self._states.smoothed
        sizes = {"sd": factors.std(axis=0), "bp": _one_bp(self._model, self.sample)}
        credit = components(self.estimate.layout, self._model, self.sample.interbank.years[:1])["credit"]
        move = np.zeros(len(FACTORS))
        for shock in scenario.shocks:
            whole = shock.risk == "credit" and shock.size == "sd" and not shock.series
            size = credit.at(factors).std() if whole else sizes[shock.size]
            move += shock.amount * size * np.isin(FACTORS, shock.series or SHOCKABLE[shock.risk][:1])
        return replace(state, factors=state.factors + move)

    def evolve(self, state: State, days: int, rng: np.random.Generator, paths: int) -> State:
        """With too few dates to show today's volatility, the fitted dynamics serve."""
        if len(self.sample.dates) < FEWEST_DATES:
            move = step(self._model, days / PERIODS_A_YEAR["daily"])
            return replace(state, factors=move.draw(state.factors, rng, paths))
        return replace(state, factors=state.factors + self._changes(days).draw(rng, paths))

    def market(self, state: State) -> Market:
        def curves(series: str, years: Array) -> Array:
            if series in self._lower:
                form = self._form(INTERBANK, years, state) - self._form(self._lower[series], years, state)
            else:
                form = self._form(self._space.names.index(series), years, state)
            return form.at(state.factors)

        return Market(curves)

    def history(self) -> Panel:
        yields, spreads = self.sample.yields, self.sample.spreads
        values = np.hstack([yields.values, spreads.values])
        return replace(yields, columns=yields.columns + spreads.columns, values=values)

    def portfolios(self) -> tuple[Portfolio, ...]:
        """Equal zeros at every quoted tenor: a book for the interbank curve, and one for each class."""
        yields = self.sample.yields
        return tuple(
            Portfolio(name, tuple(Position(name, years, 1e6) for years in yields.only(name).years.tolist()))
            for name in (self.sample.names[INTERBANK], *self.sample.classes)
        )

    def extras(self, stressed: Stressed[State]) -> Outcome:
        return Outcome({}, cautions=short_history(self.sample.dates, stressed.plan.horizon_days))

    def _form(self, curve: int, years: Array, state: State) -> Affine:
        """The model's curve, shifted to pass through the date's quotes."""
        form, quoted = curve_yields(self._model, curve, years), ~np.isnan(state.errors)
        if not (own := quoted & (self._space.curves == curve)).any():
            return form
        shift = np.interp(years, self._space.years[own], state.errors[own])
        return form._replace(intercept=form.intercept + shift)


def _one_bp(model: Model, sample: Sample) -> Array:
    """Each factor's move that adds 1 bp at the shortest interbank tenor, or for curvature at its hump."""
    plain = model._replace(weights=np.ones_like(model.weights))
    weights = curve_yields(plain, INTERBANK, sample.interbank.years[:1]).loadings[0]
    weights[FACTORS.index("curvature")] = 0.2984256  # the greatest value of its shape
    return BP / weights
