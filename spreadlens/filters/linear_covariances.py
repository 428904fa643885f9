"""The linear filter's covariances, which depend on where the gaps are but not on the data.

Once a covariance settles, later dates with the same gaps share its slot and cost nothing. The steps
from there through a holiday and back are kept too, and serve every later holiday.
"""

import math
from typing import Any

import numpy as np

from spreadlens.arrays import Array, Indices
from spreadlens.compiled import kernel
from spreadlens.filters import linear_unrolled as small
from spreadlens.filters.linear_unrolled import Matrix

STEADY = 1e-10
"""A covariance has settled when its cells move by this share of their two standard deviations."""


def _symmetric(matrix: Matrix) -> Matrix:
    """A matrix that is symmetric but for rounding, made exactly so."""
    return (matrix + matrix.T) * 0.5


def _solve(matrix: Matrix, right: Matrix) -> tuple[Matrix, Matrix, Matrix]:
    """inverse(matrix) @ right, that inverse, and the pivots in a column. `matrix` is positive definite."""
    size, pivots = matrix.shape[0], []
    rows = [[each[i] for each in (matrix, right, matrix.like(np.eye(size)))] for i in range(size)]
    for k in range(size):
        pivots.append(rows[k][0][:, k : k + 1])
        scale = 1 / pivots[k]
        rows[k] = [part * scale for part in rows[k]]
        for i in (i for i in range(size) if i != k):
            weight = rows[i][0][:, k : k + 1]
            rows[i] = [part - weight * other for part, other in zip(rows[i], rows[k], strict=True)]
    return (
        small.vstack([row[1] for row in rows]),
        small.vstack([row[2] for row in rows]),
        small.vstack(pivots),
    )


def _movement(new: Matrix, old: Matrix) -> Any:
    """The mean squared change, with each cell judged on its own scale."""
    change, scales = new - old, 1 / (new.diagonal() + 1e-150)
    return (scales @ (change * (change * scales)) * (1 / new.shape[0] ** 2)).sum()


_distance = small.unrolled(_movement)


@small.unrolled
def _forward_step(
    predicted: Matrix, design: Matrix, transition: Matrix, innovations: Matrix
) -> tuple[Any, ...]:
    """F = R P R' + I. The update is Joseph's, (I - K R) P (I - K R)' + K K'. `gain` is K'.

    That is a sum of two positive semi-definite terms, where P - K R P is a difference of nearly equal ones.
    """
    (loaded, size), cross = design.shape, design @ predicted
    gain, precision, pivots = _solve(cross @ design.T + np.eye(loaded), cross)
    kept = np.eye(size) - design.T @ gain
    filtered = _symmetric(kept.T @ (predicted @ kept) + gain.T @ gain)
    following = _symmetric(transition @ filtered @ transition.T + innovations)
    return gain, precision, pivots, filtered, following, _movement(following, predicted)


@kernel
def forward_covariances(
    sizes: small.Sizes, pattern: Indices, designs: Array, transition: Array, innovations: Array, start: Array
) -> tuple[float, Indices, Array, Array, Array]:
    """The sum of log det F; each date's slot; and by slot the gain K', inverse(F) and the filtered P."""
    dates, loaded, size, square = len(pattern), len(sizes[0]), len(sizes[1]), (sizes[1], sizes[1])
    slot, gains = np.empty(dates, np.int64), np.empty((dates, loaded, size))
    precisions, covariances = np.empty((dates, loaded, loaded)), np.empty((dates, size, size))
    # By slot: its pattern, the slot that last came after it, log det F, and the next date's predicted P.
    owners, successors = np.empty(dates, np.int64), np.empty(dates, np.int64)
    terms, ahead, steady = np.empty(dates), np.empty((dates, size, size)), np.full(len(designs), -1)
    s, slots, total, column = -1, 0, 0.0, np.empty((loaded, 1))
    for t in range(dates):
        p = pattern[t]
        if s >= 0 and s == steady[p]:
            pass
        elif s >= 0 and successors[s] >= 0 and owners[successors[s]] == p:
            s = successors[s]
        else:
            gain, precision, pivots, filtered, predicted, movement = _forward_step(
                small.take(ahead, s, square) if s >= 0 else small.take(start, 0, square),
                small.take(designs, p, sizes),
                small.take(transition, 0, square),
                small.take(innovations, 0, square),
            )
            new, settled = slots, abs(movement) <= STEADY**2
            if (
                settled
                and steady[p] >= 0
                and abs(_distance(predicted, small.take(ahead, steady[p], square))) <= (10 * STEADY) ** 2
            ):
                new = steady[p]
            else:
                owners[new], successors[new], terms[new], slots = p, -1, 0.0, slots + 1
                small.put(column, 0, pivots)
                for i in range(loaded):
                    terms[new] += math.log(column[i, 0])
                small.put(gains, new, gain)
                small.put(precisions, new, precision)
                small.put(covariances, new, filtered)
                small.put(ahead, new, predicted)
                steady[p] = new if settled else steady[p]
            if s >= 0:
                successors[s] = new
            s = new
        slot[t] = s
        total += terms[s]
    return total, slot, gains[:slots], precisions[:slots], covariances[:slots]


@small.unrolled
def _backward_step(
    later: Matrix, filtered: Matrix, gain: Matrix, precision: Matrix, design: Matrix, transition: Matrix
) -> tuple[Any, ...]:
    """N(t) = R' inverse(F) R + (I - K R)' T' N(t+1) T (I - K R), and V(t) = P - P T' N(t+1) T P.

    P is the filtered covariance (Durbin and Koopman, 2012, section 4.4).
    """
    pulled = later @ (ahead := transition @ filtered)
    carried = transition @ (np.eye(later.shape[0]) - gain.T @ design)
    now = _symmetric(design.T @ (precision @ design) + carried.T @ (later @ carried))
    return now, _symmetric(filtered - ahead.T @ pulled), pulled, _movement(now, later)


@small.unrolled
def _added(total: Matrix, count: Matrix, term: Matrix) -> Matrix:
    return total + term * count


@kernel
def backward_covariances(
    sizes: small.Sizes,
    pattern: Indices,
    designs: Array,
    transition: Array,
    slot: Indices,
    gains: Array,
    precisions: Array,
    filtered: Array,
) -> tuple[Indices, Array, Array, Array]:
    """The smoother's covariances V, and the sums that the score needs.

    Returns each date's slot; V by slot; the loaded states' V summed by pattern; and, one after another,
    the sum of N(t+1), the sum of N(t+1) T P, and N(0).
    """
    (few, many), dates = sizes, len(pattern)
    square, loaded, size = (many, many), len(few), len(many)
    back, covariances = np.empty(dates, np.int64), np.empty((dates, size, size))
    spreads, sums = np.zeros((len(designs), loaded, loaded)), np.zeros((3, size, size))
    b, t = 0, dates - 1
    while t >= 0:
        s, p, later = slot[t], pattern[t], small.take(sums, 2, square)
        now, smoothed, pulled, movement = _backward_step(
            later,
            small.take(filtered, s, square),
            small.take(gains, s, sizes),
            small.take(precisions, s, (few, few)),
            small.take(designs, p, sizes),
            small.take(transition, 0, square),
        )
        small.put(covariances, b, smoothed)
        small.put(sums, 2, now)
        count = 0.0
        while count == 0 or (abs(movement) <= STEADY**2 and t >= 0 and slot[t] == s):
            back[t] = b
            t, count = t - 1, count + 1
        small.put(sums, 0, _added(small.take(sums, 0, square), count, later))
        small.put(sums, 1, _added(small.take(sums, 1, square), count, pulled))
        spread = small.take(covariances, b, (few, few))
        small.put(spreads, p, _added(small.take(spreads, p, (few, few)), count, spread))
        b += 1
    return back, covariances[:b], spreads, sums
