"""Shock the drivers, move every curve by either method, reprice, and simulate the horizon."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import compress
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
from spreadlens.models.sovereign.histories import correlations, daily_changes, haircuts
from spreadlens.models.sovereign.horizon import Horizon
from spreadlens.models.sovereign.pricing import Path, extrapolated, fitted_yields, paths_of
from spreadlens.models.sovereign.response import factor_moves, quote_slopes, rescaled, yield_moves
from spreadlens.models.sovereign.sample import Sample, require_shared_tenor
from spreadlens.models.sovereign.shocks import Move, Sizer, propagated
from spreadlens.models.sovereign.whitening import block_shifts, predicted_yields
from spreadlens.parallel import map_threads
from spreadlens.progress import Progress, between, silent
from spreadlens.results import Caution, Outcome
from spreadlens.risk.portfolios import Curves, Market, Portfolio, Position, discounting
from spreadlens.risk.scenarios import BASE, Plan, Scenario
from spreadlens.risk.stress import impact_table, portfolio_table, tail_table
from spreadlens.tables import Z_95, column_keys, rmse_bp

SHORT_END, LONG_END = (2.0, 3.0, 5.0), (10.0, 20.0, 30.0)
WATCHED_YEARS = (2, 10, 30)


@dataclass(frozen=True)
class Effect:
    """What one scenario does, by either method."""

    move: Move
    factors: Array
    """The instant change, by country and factor."""
    offsets: Array
    """The instant change of each quoted yield, beyond what the factors give."""
    changes: Array
    """What each past quote's change from the one before would have been."""
    jumps: Array
    """The part of each yield's instant change that `changes` lack."""
    trust: dict[str, Array]
    """The columns of `impact` that say how far each change can be trusted."""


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
    """`propagate` is for `response` and `quantile` for `paper`. `tenors` are those of the tables by date."""
    sample = conform(sample, estimate)
    paths, row = paths_of(sample, estimate.curves), plan.row % len(sample.levels)
    periods = periods_in(plan.horizon_days, sample.frequency)
    sizer, scenarios = Sizer(estimate, sample, max(round(periods), 1)), (BASE, *plan.scenarios)
    if method == "paper":
        found, notes = _by_paper(sizer, paths, scenarios, quantile, between(progress, 0.0, 0.4))
    else:
        found, notes = _by_response(sizer, paths, scenarios, propagate)
    effects = {scenario.name: effect for scenario, effect in zip(scenarios, found, strict=True)}
    horizon, means = Horizon.of(estimate, sample, paths, periods), np.array([path.means for path in paths])
    now = np.array([path.factors[row] for path in paths])

    def simulate(name: str, rng: np.random.Generator, count: int) -> Market:
        effect = effects[name]
        states = [
            path.states[row] + np.pad(moved, (0, path.states.shape[1] - 3))
            for path, moved in zip(paths, effect.factors, strict=True)
        ]
        factors, errors = horizon.draw(
            np.hstack(states), sample.levels[row] + effect.move.drivers, rng, count
        )
        return discounting(
            _curves(estimate, paths, factors + means[..., None], errors + effect.offsets[:, None])
        )

    curves = {
        name: _curves(estimate, paths, now + each.factors, each.offsets) for name, each in effects.items()
    }
    markets = {name: discounting(each) for name, each in curves.items()}
    books = plan.portfolios or default_portfolios(sample.yields.series)
    trust = {name: np.concatenate([each.trust[name] for each in found[1:]]) for name in found[0].trust}
    tables = {
        "impact": impact_table(estimate.columns, curves).assign(**trust),
        "portfolio": portfolio_table(books, markets),
        "tail": tail_table(books, markets, simulate, plan, rng, progress=between(progress, 0.4, 0.9)),
        "driver_moves": _moves_table(
            estimate, {each.name: effects[each.name].move for each in plan.scenarios}
        ),
    }
    held = [(position.series, position.years) for book in books for position in book.positions]
    cautions = [*extrapolated(sample.yields, held), *_unquoted(sample, row)]
    return (
        Outcome(tables, {"method": method}, {}, cautions) | notes | _histories(sample, effects, row, tenors)
    )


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


def _by_response(
    sizer: Sizer, paths: Sequence[Path], scenarios: Sequence[Scenario], propagate: bool
) -> tuple[list[Effect], Outcome]:
    estimate, sample, fitted = sizer.estimate, sizer.sample, fitted_yields(paths)
    moves = [propagated(estimate, move) if propagate else move for move in map(sizer.move, scenarios)]
    past, errors = daily_changes(sample.yields.values), daily_changes(sample.yields.values - fitted)
    slopes, covariances = quote_slopes(sample, sample.yields.values - fitted)
    effects, missed = [], np.zeros(len(estimate.columns), dtype=bool)
    for move, stressed in zip(moves, rescaled(estimate, sample.levels, errors, moves), strict=True):
        jumps, doubt = yield_moves(estimate, sample, move)
        low, high = (jumps + np.outer([-Z_95, Z_95], doubt)) / BP
        groups = move.drivers @ sample.averaging
        gaps, quoted = slopes @ groups, jumps + slopes @ groups
        missed |= (gaps**2 > 9 * groups @ covariances @ groups) & (np.abs(gaps) > Z_95 * doubt)
        trust = {"std_error_bp": doubt / BP, "low_bp": low, "high_bp": high, "quoted_change_bp": quoted / BP}
        factors = factor_moves(estimate, sample, move)
        effects.append(Effect(move, factors, np.zeros_like(jumps), past + (stressed - errors), jumps, trust))
    message = (
        f"The quotes of {listing(compress(estimate.columns, missed), most=6)} have answered such shocks "
        "differently from the fitted curve, beyond its interval. Compare `quoted_change_bp` with `change_bp`."
    )
    return effects, Outcome({}, cautions=[Caution("curve_misses_quotes", message)] if missed.any() else [])


def _by_paper(
    sizer: Sizer, paths: Sequence[Path], scenarios: Sequence[Scenario], quantile: float, progress: Progress
) -> tuple[list[Effect], Outcome]:
    """Macro shocks and parallel shifts are in no covariance, so they act through the factor equation."""
    estimate, sample, quoted = sizer.estimate, sizer.sample, sizer.sample.yields.values
    require_shared_tenor(sample)
    moves = [sizer.move(scenario) for scenario in scenarios]
    predicted = map_threads(
        lambda scenario: predicted_yields(estimate, sample, paths, block_shifts(sizer, scenario)),
        scenarios,
        progress,
        "filtering",
    )
    misses = pd.DataFrame(((predicted[0] - quoted) / BP) ** 2).mean().to_numpy() ** 0.5
    macro, effects = np.array([driver.risk == "macro" for driver in sample.drivers]), []
    for move, shocked in zip(moves, predicted, strict=True):
        jumps = yield_moves(estimate, sample, replace(move, drivers=move.drivers * macro))[0]
        changes = shocked - predicted[0]
        sizes = np.quantile(np.abs(changes + jumps), quantile, axis=0)
        trust = {"no_shock_error_bp": misses}
        effects.append(
            Effect(move, np.zeros((len(paths), 3)), sizes, daily_changes(quoted + changes), jumps, trust)
        )
    error, own = rmse_bp(quoted, predicted[0]), rmse_bp(quoted, fitted_yields(paths))
    message = (
        f"The `paper` method gives sizes, not directions: every yield is raised by the {quantile:.4g} "
        f"quantile of its absolute changes. With no shock at all it misses the yields by {error:.1f} bp "
        f"(root mean square; {np.nanmax(misses):.1f} bp at the worst tenor), where the fit misses by "
        f"{own:.1f} bp. It mixes the countries' factors, so it misses least when they share one fixed decay."
    )
    return effects, Outcome({}, {}, {"no_shock_error_bp": error}, [Caution("sizes_only", message)])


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
