"""What prices show before any model is fitted: each day's discount, and the days on which it leapt."""

from dataclasses import dataclass

import numpy as np

from spreadlens.arrays import Array
from spreadlens.models.hawkes.chain import Problem
from spreadlens.models.hawkes.loadings import solve
from spreadlens.models.hawkes.parameters import Parameters
from spreadlens.models.hawkes.repricing import NODES, Scratch, linearise

_PLAIN_ALPHAS, _PLAIN_LEVELS = (0.05, 0.3, 1.0, 3.0), (0.0, 0.01, 0.02, 0.04)


@dataclass(frozen=True)
class Survey:
    """A first look at a sample."""

    discount: Array
    """Minus the log of survival to the typical node, by day."""
    rises: Array
    """Its daily changes, in robust standard deviations."""
    noise: float

    @property
    def reference(self) -> Array:
        """A first `Target.reference`, with nothing put down to liquidity."""
        return np.array([self.discount, np.zeros_like(self.discount), np.ones_like(self.discount)])

    @property
    def hints(self) -> Array:
        """How often to propose a jump on each day: half evenly, and half where prices fell."""
        fell = np.clip(self.rises - 1, 0, 4) ** 2
        weights = 1 / len(fell) + fell / max(fell.sum(), 1.0)
        weights[0] = 0.0
        return np.array([weights, weights])


def survey(problem: Problem) -> Survey:
    """Fit each day's prices by one discount, in whichever of a few shapes across maturities fits best."""
    fits = [_plain_fit(problem, alpha, level) for alpha in _PLAIN_ALPHAS for level in _PLAIN_LEVELS]
    error, discount = min(fits, key=lambda found: found[0])
    seen = ~np.isnan(discount)
    discount = discount[np.maximum.accumulate(seen * np.arange(len(seen)))]
    changes = np.diff(discount, prepend=discount[0])
    rises = changes / (1.4826 * np.median(np.abs(changes[seen])) + 1e-9)
    noise = np.sqrt(max(error, 0) / len(problem.quotes.cells))
    return Survey(discount, rises, float(np.clip(noise, 1e-3, 0.5)))


def _plain_fit(problem: Problem, alpha: float, level: float) -> tuple[float, Array]:
    """The squared error and each day's discount, with no default: recovery would put a floor under prices."""
    quotes, days = problem.quotes, len(problem.flags)
    loadings, path, daily = np.empty((6, NODES)), np.zeros((2, days)), np.empty((days, 5))
    solve(Parameters(1.0, 0.0, 0.0, alpha, level, rho=1.0).vector, quotes.nodes, 1.0, loadings)
    scratch, (settled, _, slope) = Scratch.of(quotes), -loadings[:3, problem.typical]
    for _ in range(4):
        constant = linearise(quotes, loadings, path, scratch, daily)
        seen = daily[:, 2] > 0
        path[1, seen] = np.clip(daily[seen, 4] / daily[seen, 2], 0, path[1, seen] + 1 / slope)
    error = constant + path[1] @ (daily[:, 2] * path[1] - 2 * daily[:, 4])
    return error, np.where(seen, settled + slope * path[1], np.nan)
