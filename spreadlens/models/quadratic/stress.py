"""Move a factor, reprice, and simulate the horizon under the physical measure."""

import math
from collections.abc import Callable, Mapping
from functools import cache

import numpy as np
import pandas as pd

from spreadlens.arrays import Array
from spreadlens.errors import InputError
from spreadlens.filters.quadratic import Dynamics, terms
from spreadlens.intake.dates import periods_in
from spreadlens.intake.panel import Panel
from spreadlens.markets.units import BP
from spreadlens.models.quadratic.estimate import Estimate
from spreadlens.models.quadratic.model import Model
from spreadlens.models.quadratic.parameters import FACTORS
from spreadlens.models.quadratic.sample import Sample
from spreadlens.progress import Progress, silent
from spreadlens.results import Caution, Outcome
from spreadlens.risk.portfolios import Curves, Market, Portfolio, Position, discounting
from spreadlens.risk.scenarios import BASE, Plan, Scenario
from spreadlens.risk.stress import impact_table, portfolio_table, tail_table

BOOK_VALUE = 1_000_000.0


def stress(
    estimate: Estimate, sample: Sample, plan: Plan, rng: np.random.Generator, progress: Progress = silent
) -> Outcome:
    """Run a plan. Bonds are discounted at the spread alone, so every loss is a spread loss."""
    model, spreads, factors = estimate.model, sample.spreads, estimate.factors(sample)
    shortest = model.spreads(estimate.fitted_to.years[:1])[0, 0]
    deviations = model.filter(estimate.fitted_to).states[0].std(axis=0)
    states, cautions = {}, estimate.cautions(sample)
    for scenario in (BASE, *plan.scenarios):
        states[scenario.name], cut_short = _shocked(scenario, factors[plan.row], deviations, shortest)
        cautions += cut_short
    curves_at = _pricer(model)
    curves = {name: curves_at(state) for name, state in states.items()}
    markets = {name: discounting(curve) for name, curve in curves.items()}
    periods = periods_in(plan.horizon_days, estimate.specification.frequency)
    ahead = {name: forecast(model.physical, state, periods) for name, state in states.items()}

    def simulate(name: str, paths_rng: np.random.Generator, paths: int) -> Market:
        return discounting(curves_at(paths_rng.multivariate_normal(*ahead[name], paths, method="cholesky")))

    books = plan.portfolios or _usual_books(spreads)
    tables = {
        "impact": impact_table(spreads.columns, curves),
        "portfolio": portfolio_table(books, markets),
        "tail": tail_table(books, markets, simulate, plan, rng, progress=progress),
        "shocked_states": _states_table(states),
    }
    cautions += estimate.extrapolation(max(held.years for book in books for held in book.positions))
    return Outcome(tables, cautions=cautions)


def forecast(dynamics: Dynamics, state: Array, periods: float) -> tuple[Array, Array]:
    """The factors' mean and covariance `periods` on. Part of a period gets that part of its move."""
    drift, transition, noise = dynamics.drift[0], dynamics.transition[0], dynamics.noise[0]
    mean, covariance = state, np.zeros((2, 2))
    for done in range(math.ceil(periods)):
        part = min(periods - done, 1.0)
        mean = mean + part * (drift + transition @ mean - mean)
        covariance = covariance + part * (transition @ covariance @ transition.T + noise - covariance)
    return mean, covariance


def _shocked(
    scenario: Scenario, state: Array, deviations: Array, shortest: Array
) -> tuple[Array, list[Caution]]:
    """The factors after each shock in turn. None goes under zero, where its square would rise again."""
    state, cautions = state.copy(), []
    for shock in scenario.shocks:
        if shock.risk not in FACTORS or shock.size not in ("sd", "bp"):
            raise InputError(f"Scenario {scenario.name!r} must shock credit or liquidity, by `sd` or `bp`.")
        i = FACTORS.index(shock.risk)
        if shock.size == "sd":
            moved = state[i] + shock.amount * deviations[i]
        else:
            moved = _adding(shock.amount * BP, state[i], shortest[1 + i], shortest[3 + 2 * i], shock.risk)
        if moved < 0:
            message = (
                f"In {scenario.name!r} the {shock.risk} factor stops at zero, short of the fall asked for."
            )
            cautions.append(Caution("shock_cut_short", message))
        state[i] = max(moved, 0.0)
    return state, cautions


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


def _pricer(model: Model) -> Callable[[Array], Curves]:
    """The curves at one state, or at one for each path. Each set of maturities is worked out once."""
    loadings = cache(lambda years: model.spreads(np.frombuffer(years))[0].T)

    def curves_at(factors: Array) -> Curves:
        state = terms(factors)
        return lambda _, years: state @ loadings(years.astype(float).tobytes())

    return curves_at


def _usual_books(spreads: Panel) -> tuple[Portfolio, ...]:
    """Equal loans at every tenor, and the whole amount at the longest."""
    series, years = spreads.series[0], spreads.years.tolist()
    ladder = tuple(Position(series, maturity, BOOK_VALUE / len(years)) for maturity in years)
    return Portfolio("ladder", ladder), Portfolio("longest", (Position(series, years[-1], BOOK_VALUE),))


def _states_table(states: Mapping[str, Array]) -> pd.DataFrame:
    rows = [
        (name, factor, states[BASE.name][i], state[i])
        for name, state in states.items()
        for i, factor in enumerate(FACTORS)
        if name != BASE.name
    ]
    return pd.DataFrame(rows, columns=["scenario", "state", "base", "stressed"])
