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
from spreadlens.progress import Progress, silent
from spreadlens.results import Outcome
from spreadlens.risk.dates import short_history
from spreadlens.risk.portfolios import Curves, Market, Portfolio, Position, discounting
from spreadlens.risk.scenarios import BASE, Plan, Scenario
from spreadlens.risk.stress import impact_table, portfolio_table, tail_table


def stress(
    sample: Sample, estimate: Estimate, plan: Plan, rng: np.random.Generator, progress: Progress = silent
) -> Outcome:
    """The tail moves all seven factors, so a position on a yield curve bears interest-rate risk too."""
    states, model = StateSpace.of(sample, estimate.layout), estimate.model
    history = states.smooth(model).smoothed
    lower = dict(zip(sample.spread_names, (SECURED, GOVERNMENT), strict=True))

    def form(series: str, years: Array) -> Affine:
        if series in lower:
            return curve_yields(model, INTERBANK, years) - curve_yields(model, lower[series], years)
        return curve_yields(model, states.names.index(series), years)

    def curves(factors: Array) -> Curves:
        return lambda series, years: form(series, years).at(factors)

    sizes = {"sd": history.std(axis=0), "bp": _one_bp(model, sample)}
    credit = components(estimate.layout, model, sample.interbank.years[:1])["credit"].at(history)
    shocked = {
        each.name: history[plan.row] + _move(each, sizes, float(credit.std()))
        for each in (BASE, *plan.scenarios)
    }
    horizon = step(model, plan.horizon_days / PERIODS_A_YEAR["daily"])

    def simulate(name: str, rng: np.random.Generator, paths: int) -> Market:
        return discounting(curves(horizon.draw(shocked[name], rng, paths)))

    books = plan.portfolios or _ladders(sample)
    markets = {name: discounting(curves(factors)) for name, factors in shocked.items()}
    risk_free = sample.names[:INTERBANK]
    columns = sorted(
        sample.spreads.columns + sample.yields.columns, key=lambda each: each.series in risk_free
    )
    tables = {
        "impact": impact_table(columns, {name: curves(factors) for name, factors in shocked.items()}),
        "portfolio": portfolio_table(books, markets),
        "tail": tail_table(books, markets, simulate, plan, rng, progress=progress),
    }
    return Outcome(tables, cautions=short_history(sample.dates, plan.horizon_days))


def _one_bp(model: Model, sample: Sample) -> Array:
    """Each factor's move that adds 1 bp at the shortest interbank tenor, or for curvature at its hump."""
    plain = model._replace(weights=np.ones_like(model.weights))
    weights = curve_yields(plain, INTERBANK, sample.interbank.years[:1]).loadings[0]
    weights[FACTORS.index("curvature")] = 0.2984256  # the greatest value of its shape
    return BP / weights


def _move(scenario: Scenario, sizes: dict[str, Array], credit_sd: float) -> Array:
    """A credit shock in `sd` that names no factor is sized by the credit part itself.

    The credit level's own spread would not do: it hangs on how the fit shares credit among the factors.
    """
    move = np.zeros(len(FACTORS))
    for shock in scenario.shocks:
        whole = shock.risk == "credit" and shock.size == "sd" and not shock.series
        size = credit_sd if whole else sizes[shock.size]
        move += shock.amount * size * np.isin(FACTORS, shock.series or SHOCKABLE[shock.risk][:1])
    return move


def _ladders(sample: Sample) -> tuple[Portfolio, ...]:
    """Equal zeros at every quoted tenor: a book for the interbank curve, and one for each class."""
    return tuple(
        Portfolio(
            name, tuple(Position(name, years, 1e6) for years in sample.yields.only(name).years.tolist())
        )
        for name in (sample.names[INTERBANK], *sample.classes)
    )
