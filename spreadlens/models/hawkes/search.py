"""Where to start the chains: rounds of local searches from scattered guesses.

The posterior has false modes, such as the one that takes credit jumps for liquidity jumps. A chain does not
leave one by itself, and chains that share one agree with each other. So candidates search from different
guesses, and the leaders are then challenged by their mirror images and by fresh guesses at the same jumps.
"""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from spreadlens.arrays import Array
from spreadlens.errors import InputError
from spreadlens.models.hawkes.chain import Chain, Problem, Start
from spreadlens.models.hawkes.guesses import guess, guess_jumps, mirrored, with_feedback
from spreadlens.models.hawkes.posterior import SCORE
from spreadlens.models.hawkes.survey import Survey, survey
from spreadlens.parallel import map_threads
from spreadlens.progress import Progress, between

_STEPS, _SWEEPS = 14, 6
"""Newton steps in a round, and sweeps after each."""
_FEWEST_ROUNDS, _MOST_ROUNDS = 3, 10
_LEAST_GAIN = 4.0
"""Rounds go on while the leader's mean log posterior gains this much."""
_LAGGING = 15.0
"""A candidate this far under the leader is in a mode of no weight."""


def search(
    problem: Problem,
    fresh: int,
    earlier: Sequence[Start],
    places: int,
    rng: np.random.Generator,
    progress: Progress,
) -> list[Chain]:
    """Find the modes that matter.

    Args:
        problem: The posterior.
        fresh: How many random guesses to search from.
        earlier: Other places to search from, such as an earlier fit's draws.
        places: The most candidates that stay in from one round to the next.
        rng: For the guesses and their chains.
        progress: Told how far the rounds have come.

    Returns:
        Up to `places` chains, best first.
    """
    seen = survey(problem)
    pool = [_guessed(problem, seen, None, own) for own in rng.spawn(fresh)] + _allowed(
        problem, seen, earlier, rng
    )
    record = -np.inf
    for done in range(1, _MOST_ROUNDS + 1):
        report = between(progress, 1 - 0.6 ** (done - 1), 1 - 0.6**done)
        heights = np.array(
            map_threads(lambda candidate: candidate.settle(_STEPS, _SWEEPS), pool, report, "searching")
        )
        order = _ranked(pool, heights)[:places]
        pool, heights = [pool[i] for i in order], heights[order]
        if done == _MOST_ROUNDS or (done >= _FEWEST_ROUNDS and heights[0] < record + _LEAST_GAIN):
            break
        record = heights[0]
        leaders = [candidate.place for candidate in pool[: max(fresh // 8, 1)]]
        pool += [_guessed(problem, seen, leader.jumps, rng.spawn(1)[0]) for leader in leaders]
        if problem.kinds == 2:
            rivals = [mirrored(at) if at.jumps.any() else with_feedback(problem, at, rng) for at in leaders]
            pool += _allowed(problem, seen, rivals, rng)
    return [
        candidate for candidate, height in zip(pool, heights, strict=True) if height >= heights[0] - _LAGGING
    ]


def _ranked(pool: Sequence[Chain], heights: Array) -> list[int]:
    """Best first, but a contender with new counts of jumps goes before a repeat, to keep rival modes."""
    counted: Counter[bytes] = Counter()
    repeats = np.zeros(len(pool))
    for i in np.argsort(-heights):
        counts = pool[i].state.jumps.sum(axis=1).tobytes()
        repeats[i] = counted[counts] if heights[i] >= heights.max() - _LAGGING else len(pool)
        counted[counts] += 1
    return np.lexsort((-heights, repeats)).tolist()


def _guessed(problem: Problem, seen: Survey, jumps: Array | None, rng: np.random.Generator) -> Chain:
    for _ in range(200):
        start = guess(problem, seen, guess_jumps(problem, seen, rng) if jumps is None else jumps, rng)
        for candidate in _allowed(problem, seen, [start], rng):
            return candidate
    raise InputError(
        "No starting point fits these prices. Check their unit, the curve and any `fixed` values."
    )


def _allowed(
    problem: Problem, seen: Survey, starts: Sequence[Start], rng: np.random.Generator
) -> list[Chain]:
    """A candidate at each of the `starts` that the prior allows."""
    candidates = [Chain(problem, start, seen.reference, seen.hints, rng.spawn(1)[0]) for start in starts]
    return [candidate for candidate in candidates if np.isfinite(candidate.state.totals[SCORE])]
