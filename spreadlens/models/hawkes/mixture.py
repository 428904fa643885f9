"""A mixture that imitates the posterior, so that a chain can cross between its modes in one move.

Where the two kinds of jump cost about the same, each way of labelling the jumps is a mode with parameters of
its own, and moves that change one thing at a time rarely pass between them. Each component here is a t
distribution for the point together with independent days for the jumps.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy import sparse

from spreadlens.arrays import Array
from spreadlens.compiled import kernel
from spreadlens.inference import linalg
from spreadlens.models.hawkes.parameters import MOST_JUMPS

_TAILS = 7
"""Degrees of freedom of the t distributions."""
_SHRINKAGE = 60.0
"""Each component's covariance is drawn towards the common one by this many draws' worth."""
COUNTS = MOST_JUMPS + 1
EVENTS = COUNTS**2


class Mixture(NamedTuple):
    """Arrays by component. A day's event is its credit jumps plus `COUNTS` times its liquidity jumps."""

    weights: Array
    centres: Array
    roots: Array
    chances: Array
    """By component, day and event."""
    log_odds: Array
    """Of each event against none."""
    offsets: Array
    """The log of the weight times the probability of no jump at all."""
    inverses: Array
    peaks: Array
    """The t distribution's log density at its centre."""

    @classmethod
    def of(cls, weights: Array, centres: Array, roots: Array, chances: Array) -> "Mixture":
        size = centres.shape[1]
        peak = (
            math.lgamma((_TAILS + size) / 2) - math.lgamma(_TAILS / 2) - size / 2 * math.log(_TAILS * math.pi)
        )
        with np.errstate(divide="ignore"):
            logs = np.log(chances)
        offsets, peaks = np.log(weights) + logs[:, :, 0].sum(axis=1), peak - np.linalg.slogdet(roots)[1]
        inverses = linalg.inverse(roots)
        return cls(weights, centres, roots, chances, logs - logs[:, :, :1], offsets, inverses, peaks)

    @classmethod
    def around(cls, point: Array, root: Array, days: int) -> "Mixture":
        """One component, with no jumps."""
        chances = np.tile(np.eye(EVENTS)[0], (1, days, 1))
        return cls.of(np.ones(1), np.array([point]), np.array([root]), chances)


def fit_mixture(
    points: Array, jumps: NDArray[np.int8], kinds: int, groups: int, usual: Array
) -> tuple[Mixture, Array]:
    """Fit draws by expectation-maximisation, starting from `groups` runs of consecutive draws.

    Components that also group by the point follow a curved ridge, but come out too narrow when a chain moves
    slowly. So most of the weight goes to a second set, grouped by the jumps alone. Also gives the root of the
    covariance within those. `usual` is a covariance to fall back on.
    """
    events, days, none = jumps[:, 0] + COUNTS * jumps[:, 1], jumps.shape[2], np.eye(EVENTS)[0]
    active = np.flatnonzero(events.any(axis=0))
    seen = _indicators(events[:, active])
    liquidity, credit = np.divmod(np.arange(EVENTS), COUNTS)
    rare = 0.05 / days * 0.1 ** (credit + liquidity - 1.0) * (1 - none) * ((liquidity == 0) | (kinds == 2))
    *broad, common = _groups(points, seen, rare, groups, usual, by_point=False)
    *narrow, _ = _groups(points, seen, rare, -(-groups // 3), usual, by_point=True)
    broad[0] *= 2
    weights, centres, roots, found = map(np.concatenate, zip(broad, narrow, strict=True))
    chances = np.tile(rare + none, (len(weights), days, 1))
    chances[:, active], chances[:, 0] = found, none
    chances /= chances.sum(axis=2, keepdims=True)
    root = linalg.cholesky(common)
    return Mixture.of(weights / weights.sum(), centres, roots, chances), root


def _indicators(events: NDArray[np.int8]) -> sparse.csr_array:
    """A row for each draw, with a one in the column of each day's event."""
    draws, days = events.shape
    columns = (events + EVENTS * np.arange(days)).ravel()
    return sparse.csr_array(
        (np.ones(columns.size), columns, days * np.arange(draws + 1)), (draws, EVENTS * days)
    )


def _groups(
    points: Array, seen: sparse.csr_array, rare: Array, groups: int, usual: Array, *, by_point: bool
) -> list[Array]:
    """Weights, centres, roots, the chances of the events in `seen`, and the covariance within groups."""
    shares = np.eye(groups)[np.arange(len(points)) * groups // len(points)]
    for done in range(6):
        shares = shares[:, shares.sum(axis=0) >= min(5, shares.sum(axis=0).max())]
        counts = shares.sum(axis=0)
        tallies = (shares.T @ seen).reshape(len(counts), -1, EVENTS)
        chances = tallies / counts[:, None, None] + 0.02 * tallies.sum(axis=0) / counts.sum() + rare
        chances[:, :, 0] += 1e-3
        chances /= chances.sum(axis=2, keepdims=True)
        logs = np.log(counts) + seen @ np.log(chances + 1e-300).reshape(len(counts), -1).T
        if by_point or done == 5:
            centres = shares.T @ points / counts[:, None]
            apart = points - centres[:, None]
            squares = (apart * shares.T[:, :, None]).transpose(0, 2, 1) @ apart
            common = (squares.sum(axis=0) + 10 * usual) / (counts.sum() + 10)
            common += 1e-10 * np.diag(common.diagonal())
            roots = linalg.cholesky((squares + _SHRINKAGE * common) / (counts + _SHRINKAGE)[:, None, None])
        if by_point:
            distances = ((apart @ linalg.inverse(roots).transpose(0, 2, 1)) ** 2).sum(axis=2).T
            logs -= np.linalg.slogdet(roots)[1] + distances / 2
        shares = np.exp(logs - logs.max(axis=1, keepdims=True))
        shares /= shares.sum(axis=1, keepdims=True)
    weights = np.sqrt(counts)  # a mode that was seldom seen is offered more often than that
    return [weights / weights.sum(), centres, roots, chances, common]


@kernel(_nrt=False)
def log_density(mixture: Mixture, point: Array, jumps: Array, given_jumps: Array) -> float:
    """At these free coordinates and jumps. `given_jumps` takes each component's log weight given those."""
    count, size = mixture.centres.shape
    for k in range(count):
        given_jumps[k] = mixture.offsets[k]
    for day in range(jumps.shape[1]):
        event = int(jumps[0, day] + COUNTS * jumps[1, day])
        for k in range(count if event else 0):
            given_jumps[k] += mixture.log_odds[k, day, event]
    total = -math.inf
    for k in range(count):
        distance = 0.0
        for i in range(size):
            whitened = 0.0
            for j in range(size):
                whitened += mixture.inverses[k, i, j] * (point[j] - mixture.centres[k, j])
            distance += whitened**2
        term = given_jumps[k] + mixture.peaks[k] - (_TAILS + size) / 2 * math.log1p(distance / _TAILS)
        total = np.logaddexp(total, term)
    return total


@kernel
def redraw(
    rng: Generator, mixture: Mixture, point: Array, jumps: Array, with_jumps: bool, work: Array
) -> float:
    """Replace the point, and the jumps too if `with_jumps`, by a draw. Gives the log Hastings factor."""
    before, count, size = log_density(mixture, point, jumps, work), len(work), len(point)
    k, best = 0, -math.inf
    for other in range(count):  # the Gumbel trick picks in proportion to weights that are given as logs
        noisy = math.log(mixture.weights[other]) if with_jumps else work[other]
        noisy -= math.log(-math.log(rng.random()))
        if noisy > best:
            k, best = other, noisy
    if with_jumps:
        for day in range(jumps.shape[1]):
            event, luck = 0, rng.random()
            while event < EVENTS - 1 and luck >= mixture.chances[k, day, event]:
                event, luck = event + 1, luck - mixture.chances[k, day, event]
            jumps[0, day], jumps[1, day] = event % COUNTS, event // COUNTS
    squares = 0.0
    for _ in range(_TAILS):
        squares += rng.standard_normal() ** 2
    for i in range(size):
        point[i] = mixture.centres[k, i]
    for j in range(size):
        normal = rng.standard_normal() * math.sqrt(_TAILS / squares)
        for i in range(size):
            point[i] += mixture.roots[k, i, j] * normal
    return before - log_density(mixture, point, jumps, work)
