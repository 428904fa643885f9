"""Risk that the quotes have lately shown, and that the fitted diffusion does not have.

The diffusion's size is mostly set by the shape of the curve, and in calm years it can be half of what prices
do. The shortfall is added to a stress's paths as a parallel move of the spread.
"""

from dataclasses import dataclass

import numpy as np

from spreadlens.arrays import Array
from spreadlens.intake.panel import Panel
from spreadlens.models.hawkes.estimate import Estimate
from spreadlens.models.hawkes.parameters import DAY, VAR_C, VAR_L
from spreadlens.models.hawkes.pricer import Pricer
from spreadlens.models.hawkes.pricing import node_values
from spreadlens.risk.portfolios import Portfolio, Position
from spreadlens.risk.realised import FEWEST_CHANGES, days_a_period, realised_pnl
from spreadlens.risk.volatility import ewma_volatility

_ALLOWANCE = 2.0
"""The recent variance is a noisy estimate, so only what passes this multiple of the model's is added."""
_DEGREES, _NUDGE = 5, 1e-3


@dataclass(frozen=True)
class ExcessRisk:
    """A parallel move of the spread over the horizon, with Student's t tails. Both figures are decimals."""

    std_dev: float = 0.0
    spread: float = 0.0
    """Today's, which sets each bond's duration."""

    @classmethod
    def of(
        cls, history: Panel, estimate: Estimate, pricer: Pricer, bond: Position, days: int
    ) -> "ExcessRisk":
        """Compare a bond's recent variance, on dates with no jump, with that of the model's diffusion.

        Args:
            history: Quoted spreads up to the pricer's day.
            estimate: Draws on the same sample.
            pricer: The fit's prices on that day.
            bond: The bond to measure on.
            days: The horizon, in business days.
        """
        if len(history.dates) <= 2 * FEWEST_CHANGES:
            return cls()
        rows = estimate.days.searchsorted(history.dates, side="right") - 1
        struck = np.diff(estimate.jumps.sum(axis=1).mean(axis=0).cumsum()[rows]) > 0.5
        gains = realised_pnl(Portfolio("", (bond,)), history)[1:] / 100
        if (usable := np.isfinite(gains) & ~struck).sum() < FEWEST_CHANGES:
            return cls()
        gains, before = gains[usable], estimate.intensities.mean(axis=0, dtype=float).T[rows[:-1][usable]]
        # Prices recover as the intensities fade, which is no surprise.
        drifts = np.column_stack([np.ones(len(gains)), before])
        surprises = gains - drifts @ np.linalg.lstsq(drifts, gains)[0]
        span = days_a_period(history)
        periods = int(np.clip(round(days / span), 1, len(gains) // 10))
        sums = np.convolve(surprises, np.ones(periods), "valid")  # noise in the quotes does not add up
        expected = np.sqrt(before[periods - 1 :] @ _diffusion(estimate, pricer, bond) * periods * span * DAY)
        recent, allowed = ewma_volatility(np.column_stack([sums, expected]), span)[-1] ** 2
        excess = max(recent - _ALLOWANCE * allowed, 0.0) * days / (periods * span)
        spread = float(np.interp(bond.years, history.years, history.values[-1]))
        return cls(float(np.sqrt(excess)) / _duration(bond, spread), spread)

    def draw(self, rng: np.random.Generator, paths: int) -> Array:
        """The move along each path."""
        return self.std_dev * np.sqrt(1 - 2 / _DEGREES) * rng.standard_t(_DEGREES, paths)

    def price_factors(self, position: Position, moves: Array) -> Array:
        """What those moves multiply a position's price by."""
        return np.exp(-_duration(position, self.spread) * moves)


def _duration(position: Position, rate: float) -> float:
    flows = position.flows
    return float(np.average(flows.years, weights=flows.amounts * np.exp(-rate * flows.years)))


def _diffusion(estimate: Estimate, pricer: Pricer, bond: Position) -> Array:
    """The variance a year of the bond's log price between jumps, for a unit of each intensity."""
    today = estimate.intensities[:, :, pricer.row].T.astype(float)
    moved = (today, *(today + _NUDGE * unit[:, None] for unit in np.eye(2)))
    logs = np.log([node_values(pricer.loadings, at) @ pricer.weights(bond) for at in moved])
    slopes = (logs[1:] - logs[0]) / _NUDGE
    return np.asarray((slopes**2 * pricer.values[:, [VAR_C, VAR_L]].T).mean(axis=1))
