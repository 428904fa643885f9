"""The Markov kernel: sweeps of random moves on linearised prices, each then tested on exact prices.

A sweep's moves are drawn independently, so it is reversible for the linearised posterior, and accepting or
undoing it whole by the change in the correction makes it exact (Liu's surrogate transition method).
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from spreadlens.arrays import Array
from spreadlens.compiled import kernel
from spreadlens.models.hawkes.mixture import Mixture, redraw
from spreadlens.models.hawkes.moves import move_jumps, move_shocks, walk
from spreadlens.models.hawkes.parameters import RHO, VAR_L
from spreadlens.models.hawkes.posterior import (
    CORRECTION,
    SCORE,
    State,
    Target,
    take_exact_prices,
    take_jumps,
    take_point,
    take_shocks,
)

MOVES = 14
WALK, REDRAW, JUMP, SHOCK, SWEEP = range(5)


class Tuning(NamedTuple):
    """How one chain proposes its moves. None of it changes what the chain samples."""

    root: Array
    """Of the covariance that the point walks by."""
    mixture: Mixture
    hints: Array
    shares: Array
    """The cumulative probabilities of a walk, a draw from the mixture and a move of jumps. The rest move shocks."""


@kernel
def sweep(
    rng: Generator,
    target: Target,
    tuning: Tuning,
    states: tuple[State, State],
    kept: Array,
    thin: int,
    learning: float,
) -> Array:
    """Advance the first state and fill each row of `kept` after `thin` more sweeps. The second is working space.

    Gives the moves tried and taken, by type. A positive `learning` is for the search: it reshapes `tuning.root`
    after each walk (Vihola, 2012) and skips the test on exact prices.
    """
    state, trial = states
    kinds, diffusing = 1 + (state.values[RHO] > 0), 1 + (state.values[VAR_L] > 0)
    normals, saved, counts = np.empty(len(state.point)), np.empty(len(state.memory)), np.zeros((5, 2))
    work = np.empty(len(tuning.mixture.weights))
    usual = 2.2 / math.sqrt(max(len(normals), 1))
    for done in range(len(kept) * thin):
        _copy(state.memory, saved)
        for _ in range(MOVES):
            _copy(state.memory, trial.memory)
            chance = rng.random()
            move = (chance > tuning.shares[0]) + (chance > tuning.shares[1]) + (chance > tuning.shares[2])
            if move == WALK:
                size = usual if learning else usual * math.exp(-3 * rng.random() ** 2)
                gain = walk(rng, trial.point, tuning.root, size, normals)
            elif move == REDRAW:
                gain = redraw(rng, tuning.mixture, trial.point, trial.jumps, rng.random() < 0.6, work)
            elif move == JUMP:
                gain = move_jumps(rng, trial.jumps, kinds, tuning.hints)
            else:
                gain = move_shocks(rng, trial.shocks, kinds, diffusing)
            if gain > -math.inf and (move >= JUMP or take_point(target, trial)):
                if move != SHOCK:
                    take_jumps(target, trial)
                take_shocks(target, trial)
            gain += trial.totals[SCORE] - state.totals[SCORE]
            counts[move, 0] += 1
            if gain > math.log(rng.random()):
                _copy(trial.memory, state.memory)
                counts[move, 1] += 1
            if learning and move == WALK:
                _reshape(
                    tuning.root, normals, learning * ((math.exp(min(gain, 0)) if gain > -50 else 0) - 0.25)
                )
        if not learning:
            before = state.totals[CORRECTION]
            take_exact_prices(target, state)
            counts[SWEEP, 0] += 1
            if state.totals[CORRECTION] - before > math.log(rng.random()):
                counts[SWEEP, 1] += 1
            else:
                _copy(saved, state.memory)
        _copy(state.memory, kept[done // thin])
    return counts


@kernel(_nrt=False)
def _copy(source: Array, copy: Array) -> None:
    for i in range(len(copy)):
        copy[i] = source[i]


@kernel(_nrt=False)
def _reshape(root: Array, normals: Array, growth: float) -> None:
    """Multiply the proposal's variance along the step that was just tried by 1 + `growth`."""
    length = 0.0
    for normal in normals:
        length += normal**2
    for i in range(len(normals)):
        step = 0.0
        for j in range(len(normals)):
            step += root[i, j] * normals[j]
        for j in range(len(normals)):
            root[i, j] += (math.sqrt(1 + growth) - 1) * step * normals[j] / length
