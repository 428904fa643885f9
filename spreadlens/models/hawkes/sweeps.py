"""The Markov kernel: sweeps of random moves on linearised prices, each then tested on exact prices.

A sweep's moves are drawn independently, so it is reversible for the linearised posterior, and accepting or
undoing it whole by the change in the correction makes it exact (Liu's surrogate transition method).
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from spreadlens.arrays import Array, Indices
from spreadlens.compiled import kernel
from spreadlens.models.hawkes.mixture import Mixture, redraw
from spreadlens.models.hawkes.moves import move_jumps, move_shocks, pick, rescale, walk
from spreadlens.models.hawkes.parameters import RHO, VAR_L
from spreadlens.models.hawkes.posterior import (
    CORRECTION,
    SCORE,
    State,
    Target,
    take_anchor,
    take_exact_prices,
    take_jumps,
    take_point,
    take_shocks,
)
from spreadlens.models.hawkes.ridges import Ridge, shift

MOVES = 14
WALK, REDRAW, JUMP, SHOCK = range(4)


class Tuning(NamedTuple):
    """How one chain proposes and tests its moves."""

    ridge: Ridge
    """The point is straightened by this before it walks, or is drawn from the mixture."""
    root: Array
    """Of the covariance that the point walks by."""
    crosses: Indices
    """Where the cross effects are in the point. If there are any, half the `WALK` moves rescale one."""
    mixture: Mixture
    hints: Array
    shares: Array
    """The cumulative probabilities of `WALK`, `REDRAW` and `JUMP`. The rest of the moves are `SHOCK`."""
    exact: bool
    """False only in the search, which leaves the test on exact prices out."""


@kernel
def sweep(
    rng: Generator, target: Target, tuning: Tuning, state: State, trial: State, kept: Array, thin: int
) -> None:
    """Advance `state`, and fill each row of `kept` after `thin` more sweeps. `trial` is working space."""
    kinds, diffusing = 1 + (state.values[RHO] > 0), 1 + (state.values[VAR_L] > 0)
    saved, work = np.empty(len(state.memory)), np.empty(len(tuning.mixture.weights))
    usual = 2.2 / math.sqrt(max(len(state.point), 1))
    for done in range(len(kept) * thin):
        _copy(state.memory, saved)
        for _ in range(MOVES):
            _copy(state.memory, trial.memory)
            chance = rng.random()
            move = (chance > tuning.shares[0]) + (chance > tuning.shares[1]) + (chance > tuning.shares[2])
            rescaling = move == WALK and len(tuning.crosses) > 0 and rng.random() < 0.5
            straightened = move < JUMP and not rescaling
            if straightened:
                shift(tuning.ridge, trial.point, -1.0)
            if rescaling:
                place = tuning.crosses[pick(rng, len(tuning.crosses))]
                hastings = rescale(rng, trial.point, tuning.root, place)
            elif move == WALK:
                size = usual * math.exp(-3 * rng.random() ** 2)
                hastings = walk(rng, trial.point, tuning.root, size)
            elif move == REDRAW:
                hastings = redraw(rng, tuning.mixture, trial.point, trial.jumps, rng.random() < 0.6, work)
            elif move == JUMP:
                hastings = move_jumps(rng, trial.jumps, kinds, tuning.hints)
            else:
                hastings = move_shocks(rng, trial.shocks, diffusing)
            if straightened:
                shift(tuning.ridge, trial.point, 1.0)
            gain = _gain(target, state, trial, move, hastings)
            if gain > math.log(rng.random()) and (
                move != JUMP or _second_stage(target, state, trial, hastings, gain) > math.log(rng.random())
            ):
                _copy(trial.memory, state.memory)
        if tuning.exact:
            before = state.totals[CORRECTION]
            take_exact_prices(target, state)
            if not state.totals[CORRECTION] - before > math.log(rng.random()):
                _copy(saved, state.memory)
        _copy(state.memory, kept[done // thin])


@kernel(_nrt=False)
def _gain(target: Target, state: State, trial: State, move: int, hastings: float) -> float:
    """The log of a move's acceptance ratio. Jumps are judged on the prices as they were linearised."""
    if not hastings > -math.inf or (move < JUMP and not take_point(target, trial)):
        return -math.inf
    if move == SHOCK:
        take_shocks(target, trial)
    else:
        take_jumps(target, trial)
    gain = hastings + trial.totals[SCORE] - state.totals[SCORE]
    return gain if math.isfinite(gain) else -math.inf


@kernel(_nrt=False)
def _second_stage(target: Target, state: State, trial: State, hastings: float, first: float) -> float:
    """Linearise about new jumps that passed a first test, and give the log ratio of the second test.

    This is delayed acceptance (Christen and Fox, 2005), so it needs the first test of the way back.
    """
    take_anchor(target, trial)
    _swap(state.jumps, trial.jumps)
    take_jumps(target, trial)
    old_jumps = trial.totals[SCORE]
    _swap(state.jumps, trial.jumps)
    take_jumps(target, trial)
    back = old_jumps - trial.totals[SCORE] - hastings
    return hastings + trial.totals[SCORE] - state.totals[SCORE] + min(back, 0.0) - min(first, 0.0)


@kernel(_nrt=False)
def _swap(first: Array, second: Array) -> None:
    for kind in range(2):
        for day in range(first.shape[1]):
            first[kind, day], second[kind, day] = second[kind, day], first[kind, day]


@kernel(_nrt=False)
def _copy(source: Array, copy: Array) -> None:
    for i in range(len(copy)):
        copy[i] = source[i]
