"""Shocks the drivers, and follows the VAR's response. A bond is discounted at its name's premium."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from spreadlens.arrays import Array
from spreadlens.errors import InputError, listing
from spreadlens.inference.reversion import FEWEST_CHANGES, covariance_root, fit_reversion, weekly_step
from spreadlens.intake.dates import PERIODS_A_YEAR, periods_in
from spreadlens.markets.units import BP
from spreadlens.models.cds_premium.autoregression import Design, Regression, forecast, impulses
from spreadlens.models.cds_premium.parameters import Estimate, Var
from spreadlens.models.cds_premium.sample import PARTS, Sample
from spreadlens.models.cds_premium.verdict import missing_dates
from spreadlens.progress import Progress, silent
from spreadlens.results import Caution, Outcome
from spreadlens.risk.dates import latest_row, short_history
from spreadlens.risk.portfolios import Curves, Market, Portfolio, Position, discounting
from spreadlens.risk.scenarios import BASE, Plan, Scenario
from spreadlens.risk.stress import impact_table, portfolio_table, tail_table

LEAST_CORRELATION = 0.1
"""Below this, a driver barely moves the premium on the day, so a shock to it cannot be sized in bp."""
OUTSIZED = 2.0
"""A shock of one standard deviation should not move the premium by this many of its own."""
_DRAWS = 200


@dataclass(frozen=True)
class Impulse:
    """Innovations given to some of the VAR's variables."""

    places: list[int]
    sizes: Array

    def spread(self, var: Var) -> Array:
        """Every variable's innovation: the others take their expectation, which no ordering affects."""
        given = var.covariance[np.ix_(self.places, self.places)]
        moves = var.covariance[:, self.places] @ np.linalg.pinv(given, rcond=1e-10) @ self.sizes
        moves[self.places] = self.sizes
        return moves


def stress(
    sample: Sample, estimate: Estimate, plan: Plan, rng: np.random.Generator, progress: Progress = silent
) -> Outcome:
    """Each name follows the average premium by its own loading, and has its own noise over the horizon."""
    history, var, weights = estimate.standardised(sample), estimate.var, _premium_weights(estimate)
    quoted = sample.cds.values
    row, cautions = latest_row(sample.dates, ~np.isnan(sample.history[:, -1]), plan.row)
    if not var.covariance.any():
        raise InputError(
            "The fit had too few moving dates to estimate a VAR, so it cannot be stressed.", field="fit"
        )
    average = sample.history[:, -2:].sum(axis=1)
    loadings = _loadings(sample, average)
    own = quoted - np.outer(average, loadings)
    motion = fit_reversion(own, sample.frequency)
    scenarios = {each.name: _impulse(each, sample, estimate, history) for each in (BASE, *plan.scenarios)}
    moves = {name: impulse.spread(var) for name, impulse in scenarios.items()}
    premia = {name: quoted[row] + loadings * (weights @ move) for name, move in moves.items()}
    filled = pd.DataFrame(history[: row + 1]).ffill().bfill().fillna(0.0).to_numpy()
    recent = filled[np.maximum(row - np.arange(sample.lags), 0)]
    periods, first = periods_in(plan.horizon_days, sample.frequency), np.eye(sample.lags, 1)
    outlook = {name: forecast(var, recent + first * move, periods) for name, move in moves.items()}

    def curves(by_name: Array) -> Curves:
        return lambda name, years: np.maximum(by_name[..., sample.names.index(name), None], 0) + 0 * years

    def simulate(name: str, rng: np.random.Generator, paths: int) -> Market:
        mean, covariance = outlook[name]
        common = (mean + rng.standard_normal((paths, len(mean))) @ covariance_root(covariance)) @ weights
        alone = motion.draw(own[row], plan.horizon_days / PERIODS_A_YEAR["daily"], rng, paths) - own[row]
        return discounting(curves(premia[name] + np.outer(common, loadings) + alone))

    live = [name for name, premium in zip(sample.names, quoted[row], strict=True) if not np.isnan(premium)]
    books = plan.portfolios or (Portfolio("equal", tuple(Position(name, 1.0, 1e6) for name in live)),)
    if absent := {held.series for book in books for held in book.positions} - set(live):
        message = (
            f"{listing(sorted(absent))} has no premium on {sample.dates[row]:%Y-%m-%d}. Choose another "
            "`date`."
        )
        raise InputError(message, field="portfolios")
    shocked = {name: curves(each) for name, each in premia.items()}
    markets = {name: discounting(each) for name, each in shocked.items()}
    design = Design.of(history, sample.lags)
    count = _DRAWS if missing_dates(design, estimate) <= 0 else 0
    drawn = list(Regression.of(design, estimate.pinned).draws(var, count, rng))
    tables = {
        "impact": impact_table([column for column in sample.cds.columns if column.series in live], shocked),
        "portfolio": portfolio_table(books, markets),
        "tail": tail_table(books, markets, simulate, plan, rng, progress=progress),
        "responses": _responses(estimate, scenarios, drawn, PERIODS_A_YEAR[sample.frequency] // 2),
    }
    cautions += short_history(sample.dates, plan.horizon_days)
    cautions += _outsized(
        plan.scenarios, {name: float(weights @ move) for name, move in moves.items()}, average
    )
    return Outcome(tables, {"date": sample.dates[row]}, cautions=cautions)


def _premium_weights(estimate: Estimate) -> Array:
    """What turns the standardised variables into the average CDS premium."""
    return np.where(np.isin(estimate.variables, PARTS), estimate.scales, 0.0)


def _impulse(scenario: Scenario, sample: Sample, estimate: Estimate, history: Array) -> Impulse:
    """A shock moves its drivers by equal standard deviations. One in bp adds that to the average premium.

    With several shocks, each adds the innovations that it would bring alone, so their effects add up.
    """
    var, weights, spread = estimate.var, _premium_weights(estimate), np.nanstd(history, axis=0)
    total, named = np.zeros(len(weights)), set()
    for shock in scenario.shocks:
        drivers = shock.series or _usual_drivers(sample, shock.risk)
        places = sorted({estimate.variables.index(name) for name in drivers})
        if shock.size == "sd":
            total += Impulse(places, shock.amount * spread[places]).spread(var)
        else:
            unit = Impulse(places, np.where(spread[places] > 1e-9, spread[places], 0.0)).spread(var)
            total += shock.amount * BP / _response(unit, var, weights, drivers) * unit
        named |= set(places)
    return Impulse(sorted(named), total[sorted(named)])


def _usual_drivers(sample: Sample, risk: str) -> list[str]:
    """A risk's drivers. Expected loss stands in for credit only where there is no other."""
    named = [name for name, its in sample.risks.items() if its == risk]
    return [name for name in named if name not in PARTS] or named


def _outsized(scenarios: Sequence[Scenario], changes: dict[str, float], average: Array) -> list[Caution]:
    """A driver that moves smoothly is never far surprised, so the response to a large shock is a guess."""
    spread, found = float(np.nanstd(average)), []
    for scenario in scenarios:
        sds = sum(abs(shock.amount) for shock in scenario.shocks if shock.size == "sd")
        given = sum(abs(shock.amount) * BP for shock in scenario.shocks if shock.size == "bp")
        if abs(change := changes[scenario.name]) > OUTSIZED * (sds * spread + given):
            message = (
                f"Scenario {scenario.name!r} moves the average premium by {change / BP:,.0f} bp, where its "
                f"standard deviation is {spread / BP:,.0f}. The shock is far larger than any surprise in "
                "those drivers. Size it in `bp`, or use a coarser `frequency`."
            )
            found.append(Caution("outsized_response", message))
    return found


def _response(move: Array, var: Var, weights: Array, drivers: Sequence[str]) -> float:
    """What `move` adds to the average premium, if that is more than next to nothing."""
    surprise = move @ np.linalg.pinv(var.covariance, rcond=1e-10) @ move
    if (weights @ move) ** 2 <= LEAST_CORRELATION**2 * surprise * (weights @ var.covariance @ weights):
        raise InputError(
            f"{listing(drivers)} hardly moves the premium on the same date, so a shock to it cannot be "
            "sized in `bp` of premium. Size it in `sd`.",
            field="scenarios",
        )
    return float(weights @ move)


def _loadings(sample: Sample, average: Array) -> Array:
    """Each name's move for a move of the average premium. A name too short to tell moves one for one."""
    step = weekly_step(sample.frequency)[0]
    names, common = sample.cds.values[step:] - sample.cds.values[:-step], average[step:] - average[:-step]
    paired = ~np.isnan(names + common[:, None])
    common = np.where(paired, common[:, None], 0.0)
    known = (paired.sum(axis=0) >= FEWEST_CHANGES) & common.any(axis=0)
    moment = (np.nan_to_num(names) * common).sum(axis=0)
    return np.divide(moment, (common**2).sum(axis=0), out=np.ones(len(known)), where=known)


def _responses(
    estimate: Estimate, scenarios: dict[str, Impulse], drawn: Sequence[Var], periods: int
) -> pd.DataFrame:
    """The average premium's path after each scenario, with its two parts."""
    names = [name for name in scenarios if name != BASE.name]

    def paths(var: Var) -> Array:
        responses = impulses(var, periods)[:, -2:]
        return (
            np.vstack([responses @ scenarios[name].spread(var) for name in names]) * estimate.scales[-2:] / BP
        )

    parts = paths(estimate.var)
    change, rivals = parts.sum(axis=1), [paths(var).sum(axis=1) for var in drawn]
    low, high = np.quantile(rivals, [0.025, 0.975], axis=0) if rivals else (change * np.nan,) * 2
    keys = {"scenario": np.repeat(names, periods + 1), "horizon": np.tile(np.arange(periods + 1), len(names))}
    band = {"low_bp": np.minimum(low, change), "high_bp": np.maximum(high, change)}
    figures = {f"{part}_bp": values for part, values in zip(PARTS, parts.T, strict=True)}
    return pd.DataFrame({**keys, "change_bp": change, **band, **figures})
