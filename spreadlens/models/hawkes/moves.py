"""Proposals for the parameters, the jumps and the shocks. Each changes its array in place.

Each gives the log of its Hastings factor: what to add to the change in a state's score.
"""

import math

from numpy.random import Generator

from spreadlens.arrays import Array
from spreadlens.compiled import kernel
from spreadlens.models.hawkes.parameters import MOST_JUMPS, WEAK


@kernel(forceinline=True)
def pick(rng: Generator, count: int) -> int:
    """A whole number under `count`."""
    return int(rng.random() * count)


@kernel
def walk(rng: Generator, point: Array, root: Array, size: float) -> float:
    """A random-walk step of `size` times `root` times standard normals."""
    for j in range(len(point)):
        normal = rng.standard_normal()
        for i in range(len(point)):
            point[i] += size * root[i, j] * normal
    return 0.0


@kernel
def rescale(rng: Generator, point: Array, root: Array, place: int) -> float:
    """Multiply the cross effect at `place` by a factor of the order of `WEAK`, or of its inverse.

    Its prior has a narrow part and a wide one, and steps tuned in one do not reach the other. Half the time
    the other coordinates follow by their regression on it, under the covariance whose root is `root`. That
    is a shear, so the Jacobian is the factor either way.
    """
    log_factor = math.log(WEAK) * rng.uniform(-1.3, 1.3)
    step = point[place] * math.expm1(log_factor)
    if rng.random() < 0.5:
        point[place] += step
        return log_factor
    variance = 1e-300
    for j in range(len(point)):
        variance += root[place, j] ** 2
    for i in range(len(point)):
        for j in range(len(point)):
            point[i] += step * root[i, j] * root[place, j] / variance
    return log_factor


@kernel
def move_jumps(rng: Generator, jumps: Array, kinds: int, hints: Array) -> float:
    """A birth, a death, a shift in time, a change of kind or a recount; -inf where it cannot be made.

    `jumps` are counts by kind and day, and each jump is as likely to be chosen as any other.
    `hints` holds, for each kind, the cumulative probability by day with which a birth is proposed.
    """
    days, count = jumps.shape[1], 0
    for kind in range(kinds):
        for day in range(days):
            count += int(jumps[kind, day])
    move = rng.random()
    if move < 0.35:
        kind, day, chance = pick(rng, kinds), 1, rng.random()
        while day < days - 1 and hints[kind, day] < chance:
            day += 1
        if jumps[kind, day] == MOST_JUMPS:
            return -math.inf
        jumps[kind, day] += 1
        return math.log(kinds * jumps[kind, day] / ((count + 1) * (hints[kind, day] - hints[kind, day - 1])))
    if not count:
        return -math.inf
    kind, day = _find(jumps, pick(rng, count))
    if move >= 0.95 and kinds == 2:
        return _recount(rng, jumps, day, count)
    among = jumps[kind, day]
    jumps[kind, day] -= 1
    if move < 0.7:
        return math.log(count * (hints[kind, day] - hints[kind, day - 1]) / (kinds * among))
    if move < 0.83 or kinds == 1:
        day += int(math.exp(3.5 * rng.random() ** 3)) * (2 * pick(rng, 2) - 1)
    else:
        kind = 1 - kind
    if not 0 < day < days or jumps[kind, day] == MOST_JUMPS:
        return -math.inf
    jumps[kind, day] += 1
    return math.log(jumps[kind, day] / among)


@kernel
def move_shocks(rng: Generator, shocks: Array, diffusing: int) -> float:
    """Refresh some or all of one intensity's shocks."""
    days = shocks.shape[1]
    if rng.random() < 0.1:  # the first day's can have a longer tail than a normal's
        before = shocks[0, 0]
        shocks[0, 0] += 2 * rng.standard_normal()
        return (before**2 - shocks[0, 0] ** 2) / 2
    kind, length = pick(rng, diffusing), int(days ** (0.4 + 0.6 * rng.random())) + 1
    first, stride = pick(rng, days + length - 1) - length + 1, min(1.0, 0.1 + 1.2 * rng.random())
    if rng.random() < 0.4:  # where the guide is good, a whole new path is accepted
        first, length = 0, days
    keep = math.sqrt(1 - stride**2)
    for day in range(max(first, 0), min(first + length, days)):
        shocks[kind, day] = keep * shocks[kind, day] + stride * rng.standard_normal()
    return 0.0


@kernel
def _recount(rng: Generator, jumps: Array, day: int, count: int) -> float:
    """Count a day's jumps of each kind afresh, since two small ones can cost the same as a large one.

    The day was chosen through one of its jumps, out of `count` in all.
    """
    counts = 3 if rng.random() < 0.6 else MOST_JUMPS + 1  # mostly up to two of each
    before, event = jumps[0, day] + jumps[1, day], 1 + pick(rng, counts**2 - 1)
    if max(jumps[0, day], jumps[1, day]) >= counts:
        return -math.inf
    jumps[0, day], jumps[1, day] = event % counts, event // counts
    after = jumps[0, day] + jumps[1, day]
    return math.log(after / (count - before + after) * count / before)


@kernel(_nrt=False)
def _find(jumps: Array, number: int) -> tuple[int, int]:
    """The kind and day of the jump with this number, counting from 0."""
    for kind in range(2):
        for day in range(jumps.shape[1]):
            number -= int(jumps[kind, day])
            if number < 0:
                return kind, day
    return 0, 0
