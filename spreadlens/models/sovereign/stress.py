"""Shock the drivers, move every curve by either method, reprice, and simulate the horizon."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from spreadlens.arrays import Array
from spreadlens.errors import listing
from spreadlens.intake.dates import periods_in
from spreadlens.markets.nelson_siegel import loadings
from spreadlens.markets.tenors import Tenor
from spreadlens.markets.units import BP
from spreadlens.models.sovereign.estimate import Estimate, conform
from spreadlens.models.sovereign.histories import correlations, haircuts
from spreadlens.models.sovereign.horizon import Horizon
from spreadlens.models.sovereign.methods import ByPaper, ByResponse, Effect
from spreadlens.models.sovereign.pricing import Path, extrapolated, paths_of
from spreadlens.models.sovereign.sample import Sample
from spreadlens.models.sovereign.shocks import Move, Sizer
from spreadlens.progress import Progress, silent
from spreadlens.results import Caution, Outcome
from spreadlens.risk import engine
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
    model = SovereignStress(sample, estimate, plan.horizon_days, method, propagate, quantile, tenors)
    return engine.stress(model, plan, rng, progress)


@dataclass(frozen=True)
class State:
    """Every curve: its factors by country, and what each quoted yield has beyond them. Paths come last."""

    row: int
    factors: Array
    offsets: Array
    effect: Effect


class SovereignStress(StressModel[State]):
    """Bonds are discounted at their country's full yield. The arguments are those of `stress`."""

    def __init__(
        self,
        sample: Sample,
        estimate: Estimate,
        horizon_days: int,
        method: Literal["response", "paper"] = "response",
        propagate: bool = True,
        quantile: float = 0.99,
        tenors: Sequence[Tenor] | None = None,
    ) -> None:
        self.sample, self.estimate, self.columns = conform(sample, estimate), estimate, estimate.columns
        self._paths, self._name, self._tenors = paths_of(self.sample, estimate.curves), method, tenors
        periods = periods_in(horizon_days, sample.frequency)
        sizer = Sizer(estimate, self.sample, max(round(periods), 1))
        self._horizon = Horizon.of(estimate, self.sample, self._paths, periods)
        self._method = (
            ByPaper(sizer, self._paths, quantile)
            if method == "paper"
            else ByResponse(sizer, self._paths, propagate=propagate)
        )

    def state(self, row: int) -> State:
        factors = np.array([path.factors[row] for path in self._paths])
        return State(
            row % len(self.sample.levels), factors, np.zeros(len(self.columns)), self._method.effect(BASE)
        )

    def shock(self, state: State, scenario: Scenario) -> State:
        effect = self._method.effect(scenario) if scenario is not BASE else state.effect
        return State(state.row, state.factors + effect.factors, state.offsets + effect.offsets, effect)

    def evolve(self, state: State, days: int, rng: np.random.Generator, paths: int) -> State:
        starts = [
            path.states[state.row] + np.pad(moved, (0, path.states.shape[1] - 3))
            for path, moved in zip(self._paths, state.effect.factors, strict=True)
        ]
        levels = self.sample.levels[state.row] + state.effect.move.drivers
        factors, errors = self._horizon.draw(np.hstack(starts), levels, rng, paths)
        means = np.array([path.means for path in self._paths])
        return replace(state, factors=factors + means[..., None], offsets=errors + state.offsets[:, None])

    def market(self, state: State) -> Market:
        return Market(_curves(self.estimate, self._paths, state.factors, state.offsets))

    def portfolios(self) -> tuple[Portfolio, ...]:
        return default_portfolios(self.sample.yields.series)

    def extras(self, stressed: Stressed[State]) -> Outcome:
        row, effects = (
            stressed.states[BASE.name].row,
            {name: at.effect for name, at in stressed.states.items()},
        )
        shocked = {name: effect for name, effect in effects.items() if name != BASE.name}
        trust = {
            column: np.concatenate([effect.trust[column] for effect in shocked.values()])
            for column in effects[BASE.name].trust
        }
        tables = {
            "impact": stressed.tables["impact"].assign(**trust),
            "driver_moves": _moves_table(self.estimate, {name: each.move for name, each in shocked.items()}),
        }
        held = [
            (position.series, position.years) for book in stressed.portfolios for position in book.positions
        ]
        cautions = [*extrapolated(self.sample.yields, held), *_unquoted(self.sample, row)]
        own = Outcome(tables, {"method": self._name}, {}, cautions)
        return own | self._method.notes() | _histories(self.sample, effects, row, self._tenors)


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


def _moves_table(estimate: Estimate, moves: Mapping[str, Move]) -> pd.DataFrame:
    drivers, count = estimate.drivers, len(moves)
    changes = np.concatenate([move.drivers for move in moves.values()])
    rates = np.tile([driver.is_rate for driver in drivers], count).astype(bool)
    return pd.DataFrame(
        {
            "scenario": np.repeat(list(moves), len(drivers)),
            "risk": [driver.risk for driver in drivers] * count,
            **column_keys([driver.column for driver in drivers], count),
            "shocked": np.concatenate([move.shocked for move in moves.values()]),
            "change_sd": changes / np.tile(estimate.driver_sds, count),
            "change_bp": np.where(rates, changes / BP, np.nan),
            "change": np.where(rates, np.nan, changes),
        }
    )


def _histories(
    sample: Sample, effects: Mapping[str, Effect], row: int, tenors: Sequence[Tenor] | None
) -> Outcome:
    """The tables that look back from the stress's date."""
    yields = sample.yields.between(None, sample.yields.dates[row])
    quoted = [column.tenor for column in yields.columns if column.tenor]
    shared = sorted({tenor for tenor in quoted if quoted.count(tenor) > 1} or set(quoted))
    watched = tenors or {min(shared, key=lambda tenor: abs(tenor.years - years)) for years in WATCHED_YEARS}
    changes = {name: effect.changes[: row + 1] for name, effect in effects.items()}
    jumps = {name: effect.jumps for name, effect in effects.items()}
    message = (
        f"The sample is {sample.frequency}, so haircuts and correlations are of {sample.frequency} changes, "
        "and their windows count those periods rather than days."
    )
    notes = Outcome({}, cautions=[Caution("not_daily", message)] * (sample.frequency != "daily"))
    return correlations(yields, changes, watched) | haircuts(yields, changes, jumps, watched) | notes


def _unquoted(sample: Sample, row: int) -> list[Caution]:
    blank = [name for name in sample.yields.series if np.isnan(sample.yields.only(name).values[row]).all()]
    message = (
        f"{listing(blank)} has no quote on {sample.yields.dates[row]:%Y-%m-%d}, so the curve that is shocked "
        "is the model's estimate from other dates."
    )
    return [Caution("unquoted_date", message)] if blank else []
