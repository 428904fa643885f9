"""Where to start the chains: a tournament of short runs from scattered guesses.

The posterior has false modes, such as the one that takes credit jumps for liquidity jumps, and a chain does
not leave one by itself. Scouts climb from different guesses, and those that fall far behind are dropped.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from spreadlens.arrays import Array
from spreadlens.errors import InputError
from spreadlens.models.hawkes.chain import Chain, Problem, Start
from spreadlens.models.hawkes.loadings import solve
from spreadlens.models.hawkes.parameters import (
    ALPHA_C,
    ALPHA_L,
    BETA_CC,
    GAMMA,
    LEVEL_C,
    NAMES,
    VAR_C,
    Parameters,
    spectral_radius,
)
from spreadlens.models.hawkes.posterior import SCORE
from spreadlens.models.hawkes.repricing import NODES, Scratch, linearise
from spreadlens.parallel import map_threads
from spreadlens.progress import Progress, between

_PLAIN = Parameters(alpha_c=0.3, level_c=0.0, var_c=0.0)
_MOST_ROUNDS, _CLIMBING = 12, 5.0
_LAGGING = 15.0
"""A scout whose mean log posterior is this far under the best one's is in a mode of no weight."""


@dataclass(frozen=True)
class Survey:
    """What prices show before any model is fitted."""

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
    """Fit each day's prices by one intensity."""
    quotes, days = problem.quotes, len(problem.flags)
    loadings, path, daily = np.empty((6, NODES)), np.zeros((2, days)), np.empty((days, 5))
    solve(_PLAIN.vector, quotes.nodes, 1.0, loadings)
    scratch = Scratch.of(quotes)
    for _ in range(6):
        constant = linearise(quotes, loadings, path, scratch, daily)
        seen = daily[:, 0] > 0
        path[0, seen] = np.clip(daily[seen, 3] / daily[seen, 0], 0, np.minimum(path[0, seen] + 2, 8))
    error = constant + path[0] @ (daily[:, 0] * path[0] - 2 * daily[:, 3])
    discount = -loadings[1, problem.typical] * path[0, np.maximum.accumulate(seen * np.arange(days))]
    changes = np.diff(discount, prepend=discount[0])
    rises = changes / (1.4826 * np.median(np.abs(changes[seen])) + 1e-9)
    return Survey(discount, rises, float(np.clip(np.sqrt(max(error, 0) / len(quotes.cells)), 1e-3, 0.5)))


def scouts(problem: Problem, fresh: int, earlier: Sequence[Start], rng: np.random.Generator) -> list[Chain]:
    """Chains at `fresh` guesses, and at each of the `earlier` places that the prior allows."""
    seen = survey(problem)
    guessed = [_guess(problem, seen, own) for own in rng.spawn(fresh)]
    places = zip(earlier, rng.spawn(len(earlier)), strict=True)
    resumed = [Chain(problem, start, seen.reference, seen.hints, own) for start, own in places]
    return [*guessed, *(chain for chain in resumed if np.isfinite(chain.state.totals[SCORE]))]


def _guess(problem: Problem, seen: Survey, rng: np.random.Generator) -> Chain:
    """A scout, at random values that are of the size that the survey suggests."""
    for _ in range(200):
        jumps = _guess_jumps(problem, seen, rng)
        values = _guess_values(problem, seen, jumps, rng)
        if spectral_radius(values) < 1:
            settled, _, slope = problem.slopes(values)
            first = rng.uniform(0.05, 0.8) * max(seen.discount[0] - settled, 1e-3) / max(slope, 1e-9)
            chain = Chain(problem, Start(values, jumps, first), seen.reference, seen.hints, rng)
            if np.isfinite(chain.state.totals[SCORE]):
                return chain
    raise InputError(
        "No starting point fits these prices. Check their unit, the curve and any `fixed` values."
    )


def tournament(field: Sequence[Chain], places: int, sweeps: int, progress: Progress) -> list[Chain]:
    """The best of the scouts, at most `places` of them. Rounds go on while the leader is still climbing."""
    left, record = list(field), -np.inf
    for done in range(_MOST_ROUNDS):
        report = between(progress, 1 - 0.5**done, 1 - 0.5 ** (done + 1))
        heights = np.array(map_threads(lambda scout: scout.settle(8, sweeps // 8), left, report, "searching"))
        order = np.argsort(-heights)[: max(places, len(left) // 2)]
        if len(left) <= places and heights.max() < record + _CLIMBING:
            break
        left, heights, record = [left[i] for i in order], heights[order], heights.max()
    return [left[i] for i in np.argsort(-heights)[:places] if heights[i] >= heights.max() - _LAGGING]


def _guess_jumps(problem: Problem, seen: Survey, rng: np.random.Generator) -> Array:
    """A jump at each sharp fall in prices. The kinds are told apart by the indicator and by size."""
    struck, flagged = seen.rises > rng.uniform(3.5, 6), problem.flags == 1
    if problem.kinds == 1:
        return np.array([struck, 0 * struck], dtype=float)
    if problem.pinned.get("phi_low") == 0:
        struck |= flagged
    liquidity = flagged & struck
    if struck.any() and problem.pinned.get("phi_high") != 1 and rng.random() < 0.85:
        sizes = seen.rises[struck]
        small = seen.rises < rng.uniform(np.quantile(sizes, 0.1), np.quantile(sizes, 0.9) + 1e-9)
        liquidity |= struck & (small if rng.random() < 0.5 else ~small)
    return np.array([struck & ~liquidity, liquidity], dtype=float)


def _guess_values(problem: Problem, seen: Survey, jumps: Array, rng: np.random.Generator) -> Array:
    values = Parameters(1.0, 0.3, 0.5, 3.0, 0.005, 0.1, rho=0.25, noise=seen.noise).vector
    slow = rng.random() < (0.2 if jumps.any() else 0.6)  # calm markets revert over years, not months
    values[[ALPHA_C, ALPHA_L]] *= np.exp(rng.normal([-3, -2.5], 1.0) if slow else rng.normal([0.5, 0], 0.5))
    pinned = np.array([problem.pinned.get(name, np.nan) for name in NAMES])
    values = np.where(np.isnan(pinned), values, pinned)
    changes = np.diff(seen.discount, prepend=seen.discount[0])
    falls = [max(np.median(changes[days > 0]), 0.003) if days.any() else 0.02 for days in jumps]
    shares = rng.uniform(0.1, 0.9, 2) if problem.kinds == 2 else np.ones(2)
    impacts = np.array([shares * falls, (1 - shares) * falls])
    calm = np.mean(changes[~jumps.any(axis=0)] ** 2) + 1e-10
    low = max(np.quantile(seen.discount, 0.05), 0.005)
    for _ in range(5):
        settled, slopes = np.split(np.maximum(problem.slopes(values), 1e-6), [1])
        largest = 0.7 * values[[ALPHA_C, ALPHA_L], None]
        values[BETA_CC:GAMMA] = np.minimum(impacts / slopes[:, None], largest).ravel()
        values[VAR_C] = np.clip(100 * calm / (slopes[0] * max(seen.discount.mean(), 0.005)), 1e-3, 5)
        values[LEVEL_C] = np.clip(values[LEVEL_C] * 0.7 * low / settled[0], 1e-3, 9)
        values = np.where(np.isnan(pinned), values, pinned)
    return values
