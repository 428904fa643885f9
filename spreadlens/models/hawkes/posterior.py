"""The posterior over parameters, jumps and shocks: what it is made of, and a chain's place in it."""

import math
from typing import NamedTuple

import numpy as np

from spreadlens.arrays import Array, Mask
from spreadlens.compiled import kernel
from spreadlens.models.hawkes.coordinates import unfold
from spreadlens.models.hawkes.loadings import solve
from spreadlens.models.hawkes.parameters import (
    ALPHA_L,
    BETA_LC,
    BETA_LL,
    DAY,
    NAMES,
    NOISE,
    PHI_HIGH,
    PHI_HIGH_PRIOR,
    PHI_LOW,
    PHI_LOW_PRIOR,
    RHO,
)
from spreadlens.models.hawkes.paths import follow, guide, quadratic_error
from spreadlens.models.hawkes.repricing import NODES, Quotes, Scratch, linearise, squared_error

PRIOR, CONSTANT, INDICATOR, SCORE, ERROR, CORRECTION = range(6)
"""A state's `totals`. `SCORE` is its log posterior with prices linearised and without the shocks' standard
normal density, and `CORRECTION` is what exact prices add to that."""


class Target(NamedTuple):
    """What one chain samples."""

    quotes: Quotes
    scratch: Scratch
    flags: Array
    """The liquidity-jump indicator by day, NaN where there is none."""
    free: Mask
    prior: Array
    first_scale: float
    typical: int
    """The node nearest to a typical bond's maturity."""
    reference: Array
    """Where prices are linearised, by day, in terms of minus the log of survival at that node.

    Its rows are the whole of that, the liquidity part that neither the first day nor a jump explains, and
    how far the credit part gives way as the liquidity part rises.
    """
    tilts: Array
    """By coordinate and day, how the whole changes as the point moves from `origin`."""
    origin: Array


class State(NamedTuple):
    """A point in the posterior, and all that follows from it. Each array is a view of `memory`."""

    memory: Array
    totals: Array
    point: Array
    """The free parameters' coordinates and, if there is liquidity, its part in the first day's discount."""
    values: Array
    """NaN for a free `phi`, which is integrated out."""
    loadings: Array
    jumps: Array
    path: Array
    shocks: Array
    anchor: Array
    daily: Array
    ahead: Array

    @classmethod
    def blank(cls, days: int, free: int) -> "State":
        memory = np.zeros(sum(map(math.prod, _shapes(days, free))))
        return cls(memory, *cls.parts(memory, days, free))

    @staticmethod
    def parts(memory: Array, days: int, free: int) -> list[Array]:
        """The arrays in a memory, or as many as there are in its start. It lies along the last axis."""
        ends = np.cumsum([math.prod(shape) for shape in _shapes(days, free)])
        pieces = zip(
            np.split(memory, ends[ends < memory.shape[-1]], axis=-1), _shapes(days, free), strict=False
        )
        return [piece.reshape(*memory.shape[:-1], *shape) for piece, shape in pieces]

    @property
    def recorded(self) -> int:
        """How much of the memory makes a draw: up to the end of `path`."""
        return sum(part.size for part in self[1:7])


def _shapes(days: int, free: int) -> list[tuple[int, ...]]:
    return [(6,), (free,), (len(NAMES),), (6, NODES), *[(2, days)] * 4, (days, 5), (days, 5)]


@kernel(_nrt=False)
def take_point(target: Target, state: State) -> bool:
    """Bring a state's values and linearised prices up to date with its point, if the prior allows it."""
    state.totals[PRIOR] = unfold(state.point, target.free, target.prior, state.values)
    liquidity = state.values[RHO] > 0
    if not state.totals[PRIOR] > -math.inf or (liquidity and not state.point[-1] > 0):
        state.totals[SCORE] = -math.inf
        return False
    solve(state.values, target.quotes.nodes, 1.0, state.loadings)
    if liquidity:
        scale = -state.loadings[2, target.typical] * target.first_scale
        state.path[1, 0] = target.first_scale * state.point[-1] / scale
        state.totals[PRIOR] += math.log(math.sqrt(2 / math.pi) / scale) - (state.point[-1] / scale) ** 2 / 2
    take_anchor(target, state)
    return True


@kernel(_nrt=False)
def take_anchor(target: Target, state: State) -> None:
    """Bring a state's linearised prices up to date with its loadings and jumps."""
    loadings, node = state.loadings, target.typical
    a, b, c = loadings[0, node], loadings[1, node], loadings[2, node]
    credit, liquidity, values = state.anchor[0], state.anchor[1], state.values
    keep, left = math.exp(-values[ALPHA_L] * DAY), state.path[1, 0]
    per_y = -1 / c if c < -1e-9 else 0.0
    for day in range(len(credit)):
        left += values[BETA_LC] * state.jumps[0, day] + values[BETA_LL] * state.jumps[1, day]
        part = max(target.reference[1, day] - c * left, 0.0)
        credit[day] = target.reference[0, day] + a - target.reference[2, day] * part
        liquidity[day], left = part * per_y, keep * left
    for j in range(len(state.point)):
        moved = state.point[j] - target.origin[j]
        for day in range(len(credit)):
            credit[day] += moved * target.tilts[j, day]
    for day in range(len(credit)):
        credit[day] = max(credit[day], 0.0) / -b
    state.totals[CONSTANT] = linearise(target.quotes, loadings, state.anchor, target.scratch, state.daily)


@kernel(_nrt=False)
def take_jumps(target: Target, state: State) -> None:
    """Bring a state's guide, path and score up to date with its jumps, on prices as they are linearised."""
    guide(state.values, state.daily, state.anchor, state.jumps, state.ahead)
    hits, misses, alarms, quiet = tally(target.flags, state.jumps[1])
    high = _bernoulli(hits, misses, state.values[PHI_HIGH], PHI_HIGH_PRIOR)
    state.totals[INDICATOR] = high + _bernoulli(alarms, quiet, state.values[PHI_LOW], PHI_LOW_PRIOR)
    take_shocks(target, state)


@kernel(_nrt=False)
def take_shocks(target: Target, state: State) -> None:
    """Bring a state's path and score up to date with its guide and shocks."""
    totals, variance = state.totals, state.values[NOISE] ** 2
    weight = follow(state.values, target.first_scale, state.ahead, state.jumps, state.shocks, state.path)
    totals[ERROR] = totals[CONSTANT] + quadratic_error(state.daily, state.path)
    prices = -(totals[ERROR] / variance + len(target.quotes.cells) * math.log(math.tau * variance)) / 2
    totals[SCORE] = totals[PRIOR] + totals[INDICATOR] + weight + prices


@kernel(_nrt=False)
def take_exact_prices(target: Target, state: State) -> None:
    """Bring a state's correction up to date with its path."""
    exact = squared_error(target.quotes, state.loadings, state.path, target.scratch)
    state.totals[CORRECTION] = (state.totals[ERROR] - exact) / (2 * state.values[NOISE] ** 2)


def evaluate(target: Target, state: State) -> float:
    """Bring everything up to date. Gives the exact log posterior, over the shocks' normal density."""
    if not take_point(target, state):
        return -math.inf
    take_jumps(target, state)
    take_exact_prices(target, state)
    total = float(state.totals[SCORE] + state.totals[CORRECTION])
    return total if math.isfinite(total) else -math.inf


@kernel(fastmath={"reassoc"}, _nrt=False)  # whole numbers add exactly in any order
def tally(flags: Array, jumps: Array) -> tuple[float, float, float, float]:
    """Days with a jump that were flagged and that were not, and then the same for days without one."""
    hits = misses = flagged = unflagged = 0.0
    for day in range(len(flags)):
        up, down = 1.0 * (flags[day] == 1), 1.0 * (flags[day] == 0)
        struck = 1.0 * (jumps[day] > 0)
        hits, misses = hits + up * struck, misses + down * struck
        flagged, unflagged = flagged + up, unflagged + down
    return hits, misses, flagged - hits, unflagged - misses


@kernel(_nrt=False)
def _bernoulli(ones: float, zeros: float, chance: float, prior: tuple[float, float]) -> float:
    """A sequence's log probability at this `chance` or, if it is NaN, averaged over a beta prior."""
    if math.isnan(chance):
        a, b = prior
        after = math.lgamma(a + ones) + math.lgamma(b + zeros) - math.lgamma(a + b + ones + zeros)
        return after - math.lgamma(a) - math.lgamma(b) + math.lgamma(a + b)
    return ones * math.log(max(chance, 1e-300)) + zeros * math.log(max(1 - chance, 1e-300))
