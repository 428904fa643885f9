"""Shocks the drivers, and follows the VAR's response. A bond is discounted at its name's premium."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np
import pandas as pd

from spreadlens.arrays import Array
from spreadlens.errors import InputError, listing
from spreadlens.inference.reversion import FEWEST_CHANGES, fit_reversion, weekly_step
from spreadlens.intake.dates import PERIODS_A_YEAR, periods_in
from spreadlens.intake.panel import Panel
from spreadlens.markets.units import BP
from spreadlens.models.cds_premium.autoregression import Design, Regression, forecast, impulses
from spreadlens.models.cds_premium.parameters import Estimate, Var
from spreadlens.models.cds_premium.sample import PARTS, Sample
from spreadlens.models.cds_premium.verdict import missing_dates
from spreadlens.models.cds_premium.volatility import current_scale, tail_degrees, tail_factors
from spreadlens.results import Caution, Outcome
from spreadlens.risk.dates import latest_row, short_history
from spreadlens.risk.engine import Stressed, StressModel
from spreadlens.risk.portfolios import Market, Portfolio, Position
from spreadlens.risk.scenarios import BASE, Scenario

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


@dataclass(frozen=True)
class State:
    """Each name's premium, on one date or along many paths from it."""

    row: int
    premia: Array
    impulse: Impulse


class CdsPremiumStress(StressModel[State]):
    """Each name follows the average premium by its own loading, and has its own noise over the horizon.

    Both kinds of shock are as large as they have lately been, and have the sample's heavy tails.

    Args:
        sample: Every date of it sizes the shocks, so cut it at the date of a stress in the past.
        estimate: The VAR.
        rng: For the bootstrap behind the intervals of `responses`.
        bands: Whether to give those intervals.
    """

    def __init__(
        self, sample: Sample, estimate: Estimate, rng: np.random.Generator, *, bands: bool = True
    ) -> None:
        if not estimate.var.covariance.any():
            message = "The fit had too few moving dates to estimate a VAR, so it cannot be stressed."
            raise InputError(message, field="fit")
        self.sample, self.estimate, self._cautions = sample, estimate, list[Caution]()
        self._history, self._weights = estimate.standardised(sample), _premium_weights(estimate)
        self._average = sample.history[:, -2:].sum(axis=1)
        self._loadings = _loadings(sample, self._average)
        self._own = sample.cds.values - np.outer(self._average, self._loadings)
        self._motion = fit_reversion(self._own, sample.frequency)
        design = Design.of(self._history, sample.lags)
        count = _DRAWS if bands and missing_dates(design, estimate) <= 0 else 0
        self._drawn = list(Regression.of(design, estimate.pinned).draws(estimate.var, count, rng))
        span = PERIODS_A_YEAR["daily"] / PERIODS_A_YEAR[sample.frequency]
        common, own = design.residuals(estimate.var) @ self._weights, np.diff(self._own, axis=0)
        usual = np.sqrt(abs(self._weights @ estimate.var.covariance @ self._weights))
        self._common_scale = current_scale(common[:, None], usual, span)
        self._own_scale = current_scale(own, pd.DataFrame(own).std().to_numpy(), span)
        self._degrees = tail_degrees(common, span)

    def state(self, row: int) -> State:
        row, self._cautions = latest_row(self.sample.dates, ~np.isnan(self.sample.history[:, -1]), row)
        premia = self.sample.cds.values[row]
        self.columns = list(compress(self.sample.cds.columns, ~np.isnan(premia)))
        self._row = row
        return State(row, premia, Impulse([], np.empty(0)))

    def shock(self, state: State, scenario: Scenario) -> State:
        impulse = _impulse(scenario, self.sample, self.estimate, self._history)
        return State(state.row, state.premia + self._loadings * self._change(impulse), impulse)

    def evolve(self, state: State, days: int, rng: np.random.Generator, paths: int) -> State:
        lags, var, own = self.sample.lags, self.estimate.var, self._own[state.row]
        filled = pd.DataFrame(self._history[: state.row + 1]).ffill().bfill().fillna(0.0).to_numpy()
        recent = filled[np.maximum(state.row - np.arange(lags), 0)] + np.eye(lags, 1) * state.impulse.spread(
            var
        )
        mean, covariance = forecast(var, recent, periods_in(days, self.sample.frequency))
        years, sizes = days / PERIODS_A_YEAR["daily"], tail_factors(self._degrees, rng, paths)[:, None]
        spread = np.sqrt(abs(self._weights @ covariance @ self._weights)) * self._common_scale
        common = mean @ self._weights + sizes * spread * rng.standard_normal((paths, 1))
        expected = self._motion.mean + np.exp(-self._motion.speed * years) * (own - self._motion.mean)
        alone = (
            expected - own + sizes * self._own_scale * (self._motion.draw(own, years, rng, paths) - expected)
        )
        return replace(state, premia=state.premia + common * self._loadings + alone)

    def market(self, state: State) -> Market:
        def curve(name: str, years: Array) -> Array:
            premium = state.premia[..., self.sample.names.index(name), None]
            if np.isnan(premium).any():
                day = f"{self.sample.dates[state.row]:%Y-%m-%d}"
                raise InputError(
                    f"{name!r} has no premium on {day}. Choose another `date`.", field="portfolios"
                )
            return np.asarray(np.maximum(premium, 0) + 0 * years)

        return Market(curve)

    def portfolios(self) -> tuple[Portfolio, ...]:
        """A one-year zero of each name that has a premium."""
        return (Portfolio("equal", tuple(Position(column.series, 1.0, 1e6) for column in self.columns)),)

    def history(self) -> Panel:
        """The quoted premia."""
        return self.sample.cds.between(None, self.sample.dates[self._row])

    def extras(self, stressed: Stressed[State]) -> Outcome:
        sample, impulses = self.sample, {name: state.impulse for name, state in stressed.states.items()}
        changes = {name: self._change(impulse) for name, impulse in impulses.items()}
        return Outcome(
            {
                "responses": _responses(
                    self.estimate, impulses, self._drawn, PERIODS_A_YEAR[sample.frequency] // 2
                )
            },
            {"date": sample.dates[stressed.states[BASE.name].row]},
            cautions=[
                *self._cautions,
                *short_history(sample.dates, stressed.plan.horizon_days),
                *_outsized(stressed.plan.scenarios, changes, self._average),
            ],
        )

    def _change(self, impulse: Impulse) -> float:
        """What an impulse adds to the average premium."""
        return float(self._weights @ impulse.spread(self.estimate.var))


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
