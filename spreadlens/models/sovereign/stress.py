"""Shock the drivers, move every curve by either method, reprice, and simulate the horizon."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from spreadlens.arrays import Array
from spreadlens.errors import listing
from spreadlens.intake.dates import periods_in
from spreadlens.intake.panel import Panel
from spreadlens.markets.nelson_siegel import loadings
from spreadlens.markets.tenors import Tenor
from spreadlens.markets.units import BP
from spreadlens.models.sovereign.distributions import distribution_tables
from spreadlens.models.sovereign.estimate import Estimate, conform
from spreadlens.models.sovereign.histories import HOLIDAYS, correlations, haircuts
from spreadlens.models.sovereign.horizon import Horizon
from spreadlens.models.sovereign.methods import ByPaper, ByResponse, Effect
from spreadlens.models.sovereign.pricing import Path, extrapolated, fitted_yields, paths_of
from spreadlens.models.sovereign.sample import Sample
from spreadlens.models.sovereign.shocks import Move, Sizer
from spreadlens.progress import Progress, silent
from spreadlens.results import Caution, Outcome
from spreadlens.risk import engine
from spreadlens.risk.dates import short_history
from spreadlens.risk.engine import Stressed, StressModel
from spreadlens.risk.portfolios import Curves, Market, Portfolio, Position
from spreadlens.risk.scenarios import BASE, Plan, Scenario
from spreadlens.tables import column_keys

SHORT_END, LONG_END = (2.0, 3.0, 5.0), (10.0, 20.0, 30.0)
WATCHED_YEARS = (2, 10, 30)


def stress(
    sample: Sample,
    estimate: Estimate,
    plan: Plan,
    rng: np.random.Generator,
    method: Literal["response", "paper"] = "response",
    propagate: bool = True,
    quantile: float = 0.99,
    tenors: Sequence[Tenor] | None = None,
    progress: Progress = silent,
) -> Outcome:
    """Stress a fit of several government curves.

    Args:
        sample: The yields and drivers, which may be newer than those fitted.
        estimate: The fit.
        plan: The date, scenarios, books, horizon and levels.
        rng: Seeds the simulated paths.
        method: `response` gives signed moves. `paper` gives sizes alone.
        propagate: For `response`: drivers that are not shocked move by their expectation.
        quantile: For `paper`: each yield rises by this quantile of its absolute changes.
        tenors: Those of the tables by date.
        progress: Told how far the simulation has come.
    """
    model = SovereignStress(sample, estimate, plan, method, propagate, quantile, tenors)
    return engine.stress(model, plan, rng, progress)


@dataclass(frozen=True)
class State:
    """Every curve: its factors by country, and what each quoted yield has beyond them. Paths come last."""

    factors: Array
    offsets: Array
    effect: Effect


class SovereignStress(StressModel[State]):
    """Bonds are discounted at their country's full yield. The arguments are those of `stress`.

    It keeps the sample up to the plan's date alone, and so has a state for no other date.
    """

    def __init__(
        self,
        sample: Sample,
        estimate: Estimate,
        plan: Plan,
        method: Literal["response", "paper"] = "response",
        propagate: bool = True,
        quantile: float = 0.99,
        tenors: Sequence[Tenor] | None = None,
    ) -> None:
        self.sample, self.estimate = conform(sample.until(plan.row), estimate), estimate
        self._paths, self._name, self._tenors = paths_of(self.sample, estimate.curves), method, tenors
        self.columns, periods = estimate.columns, periods_in(plan.horizon_days, sample.frequency)
        self._sizer = sizer = Sizer.of(
            estimate, self.sample, max(round(periods), 1), [p.factors[:, 0] for p in self._paths]
        )
        self._horizon = Horizon.of(estimate, self.sample, self._paths, plan.horizon_days)
        self._method = (
            ByPaper(sizer, self._paths, quantile)
            if method == "paper"
            else ByResponse(sizer, self._paths, propagate=propagate)
        )

    def state(self, row: int) -> State:
        """The curves pass through the day's quotes. Over a holiday, a quote keeps its fitting error."""
        misses = pd.DataFrame(self.sample.yields.values - fitted_yields(self._paths))
        offsets = misses.ffill(limit=HOLIDAYS).fillna(0.0).to_numpy()[-1]
        return State(np.array([path.factors[-1] for path in self._paths]), offsets, self._method.effect(BASE))

    def shock(self, state: State, scenario: Scenario) -> State:
        effect = self._method.effect(scenario) if scenario is not BASE else state.effect
        return State(state.factors + effect.factors, state.offsets + effect.offsets, effect)

    def evolve(self, state: State, days: int, rng: np.random.Generator, paths: int) -> State:
        moves = self._horizon.draw(self.sample.levels[-1] + state.effect.move.drivers, rng, paths)
        factors = np.empty((len(self._paths), 3, paths))
        for moved, curve, path in zip(factors, self.estimate.curves, self._paths, strict=True):
            own = moves[self.estimate.places(curve.country)]
            moved[:] = np.linalg.pinv(path.system.loadings) @ own
            own -= path.system.loadings @ moved
        return State(factors + state.factors[..., None], moves + state.offsets[:, None], state.effect)

    def history(self) -> Panel:
        return self.sample.yields

    def market(self, state: State) -> Market:
        return Market(_curves(self.estimate, self._paths, state.factors, state.offsets))

    def portfolios(self) -> tuple[Portfolio, ...]:
        return default_portfolios(self.sample.yields.series)

    def extras(self, stressed: Stressed[State]) -> Outcome:
        effects, yields = {name: at.effect for name, at in stressed.states.items()}, self.sample.yields
        shocked = {name: effect for name, effect in effects.items() if name != BASE.name}
        trust = {
            column: np.concatenate([effect.trust[column] for effect in shocked.values()])
            for column in effects[BASE.name].trust
        }
        tables = {
            "impact": stressed.tables["impact"].assign(**trust),
            "driver_moves": _moves_table(self._sizer, {name: each.move for name, each in shocked.items()}),
            **distribution_tables(yields, {name: each.shifts for name, each in effects.items()}),
        }
        held = [
            (position.series, position.years) for book in stressed.portfolios for position in book.positions
        ]
        cautions = (
            extrapolated(yields, held)
            + _unquoted(yields)
            + short_history(yields.dates, stressed.plan.horizon_days)
        )
        own = Outcome(tables, {"method": self._name}, {}, cautions)
        return own | self._method.notes() | _histories(self.sample, effects, self._tenors)


def default_portfolios(countries: Sequence[str]) -> tuple[Portfolio, ...]:
    """The paper's two books of zeros for each country: all long, and short up to five years."""
    return tuple(
        Portfolio(
            f"{country} {name}",
            tuple(
                Position(country, years, sign * 1e6 if years in SHORT_END else 1e6)
                for years in SHORT_END + LONG_END
            ),
        )
        for country in countries
        for name, sign in (("long", 1), ("long-short", -1))
    )


def _curves(estimate: Estimate, paths: Sequence[Path], factors: Array, offsets: Array) -> Curves:
    """Curves from factors by country, plus offsets at the quoted tenors: linear between them, flat beyond.

    Both may have a last axis of paths.
    """
    numbers = {curve.country: number for number, curve in enumerate(estimate.curves)}

    def curve(country: str, years: Array) -> Array:
        path = paths[numbers[country]]
        shares = np.column_stack([np.interp(years, path.years, one) for one in np.eye(len(path.years))])
        smooth = loadings(path.decay, years) @ factors[numbers[country]]
        return (smooth + shares @ offsets[estimate.places(country)]).T

    return curve


def _moves_table(sizer: Sizer, moves: Mapping[str, Move]) -> pd.DataFrame:
    drivers, count = sizer.sample.drivers, len(moves)
    changes = np.concatenate([move.drivers for move in moves.values()])
    rates = np.tile([driver.is_rate for driver in drivers], count).astype(bool)
    return pd.DataFrame(
        {
            "scenario": np.repeat(list(moves), len(drivers)),
            "risk": [driver.risk for driver in drivers] * count,
            **column_keys([driver.column for driver in drivers], count),
            "shocked": np.concatenate([move.shocked for move in moves.values()]),
            "change_sd": changes / np.tile(np.where(sizer.driver_sds > 0, sizer.driver_sds, np.nan), count),
            "change_bp": np.where(rates, changes / BP, np.nan),
            "change": np.where(rates, np.nan, changes),
        }
    )


def _histories(sample: Sample, effects: Mapping[str, Effect], tenors: Sequence[Tenor] | None) -> Outcome:
    """The tables that look back from the stress's date."""
    yields = sample.yields
    quoted = [column.tenor for column in yields.columns if column.tenor]
    shared = sorted({tenor for tenor in quoted if quoted.count(tenor) > 1} or set(quoted))
    watched = tenors or {min(shared, key=lambda tenor: abs(tenor.years - years)) for years in WATCHED_YEARS}
    changes = {name: effect.changes for name, effect in effects.items()}
    jumps = {name: effect.jumps for name, effect in effects.items()}
    message = (
        f"The sample is {sample.frequency}, so haircuts and correlations are of {sample.frequency} changes, "
        "and their windows count those periods rather than days."
    )
    notes = Outcome({}, cautions=[Caution("not_daily", message)] * (sample.frequency != "daily"))
    return correlations(yields, changes, watched) | haircuts(yields, changes, jumps, watched) | notes


def _unquoted(yields: Panel) -> list[Caution]:
    blank = [name for name in yields.series if np.isnan(yields.only(name).values[-1]).all()]
    message = (
        f"{listing(blank)} has no quote on {yields.dates[-1]:%Y-%m-%d}, so the curve that is shocked "
        "is the model's estimate from earlier dates."
    )
    return [Caution("unquoted_date", message)] if blank else []
