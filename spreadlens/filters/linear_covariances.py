"""The linear filter's covariances, which depend on where the gaps are but not on the data.

Idempotency a covariance settles, later dates with the same gaps share its slot and cost nothing. The steps
from there through a holiday and back are kept too, and serve every later holiday.
"""

import math

import numpy as np

from spreadlens.arrays import Array, Indices
from spreadlens.compiled import kernel
from spreadlens.filters import linear_unrolled as small

STEADY = 1e-10
"""A covariance has settled when its cells move by this share of their two standard deviations."""


def _symmetric(left: Array, right: Array) -> Array:
    """left @ right.T, for a product known to be symmetric, which it then is exactly."""
    product = np.empty((len(left),) * 2, left.dtype)
    for i, row in enumerate(left):
        product[i, : i + 1] = product[: i + 1, i] = right[: i + 1] @ row
    return product


def _solve(matrix: Array, right: Array) -> tuple[Array, Array]:
    """inverse(matrix) @ right and the pivots, by elimination. `matrix` is positive definite."""
    size, rows = len(matrix), np.hstack([matrix, right])
    for k in range(size):
        rows[k, k + 1 :] *= 1 / rows[k, k]
        rows[k + 1 :, k + 1 :] -= np.outer(rows[k + 1 :, k], rows[k, k + 1 :])
    for k in range(size - 2, -1, -1):
        rows[k, size:] -= rows[k, k + 1 : size] @ rows[k + 1 :, size:]
    return rows[:, size:], np.diag(rows)


def _movement(new: Array, old: Array) -> Array:
    """The mean squared change, with each cell judged on its own scale."""
    (i, j), scales = np.tril_indices(len(new)), 1 / (np.diag(new) + 1e-150)
    change = new[i, j] - old[i, j]
    movement: Array = (change * scales[i]) @ (change * scales[j]) / len(i)
    return movement


@small.unrolled
def _distance(new: Array, old: Array) -> tuple[Array]:
    return (_movement(new, old),)


@small.unrolled
def _forward_step(
    predicted: Array, design: Array, transition: Array, innovations: Array
) -> tuple[Array, ...]:
    """F = R P R' + I. The update is Joseph's, (I - K R) P (I - K R)' + K K'.

    That is a sum of two positive semi-definite terms, where P - K R P is a difference of nearly equal ones.
    """
    (loaded, size), cross = design.shape, design @ predicted
    unit = np.eye(loaded)
    solved, pivots = _solve(_symmetric(cross, design) + unit, np.hstack([cross, unit]))
    gain = solved[:, :size].T
    kept = np.eye(size) - gain @ design
    filtered = _symmetric(kept @ predicted, kept) + _symmetric(gain, gain)
    following = _symmetric(transition @ filtered, transition) + innovations
    return gain, solved[:, size:], pivots, filtered, following, _movement(following, predicted)


@kernel
def forward_covariances(
    sizes: small.Sizes, pattern: Indices, designs: Array, transition: Array, innovations: Array, start: Array
) -> tuple[float, Indices, Array, Array, Array]:
    """The sum of log det F; each date's slot; and by slot the gain K, inverse(F) and the filtered P."""
    dates, loaded, size, square = len(pattern), len(sizes[0]), len(sizes[1]), (sizes[1], sizes[1])
    slot, gains = np.empty(dates, np.int64), np.empty((dates, size, loaded))
    precisions, covariances = np.empty((dates, loaded, loaded)), np.empty((dates, size, size))
    # By slot: its pattern, the slot that last came after it, log det F, and the next date's predicted P.
    owners, successors = np.empty(dates, np.int64), np.empty(dates, np.int64)
    terms, ahead, steady = np.empty(dates), np.empty((dates, size, size)), np.full(len(designs), -1)
    s, slots, total = -1, 0, 0.0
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
                and abs(_distance(predicted, small.take(ahead, steady[p], square))[0]) <= (10 * STEADY) ** 2
            ):
                new = steady[p]
            else:
                owners[new], successors[new], terms[new], slots = p, -1, 0.0, slots + 1
                for pivot in pivots:
                    terms[new] += math.log(pivot)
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
    later: Array, filtered: Array, gain: Array, precision: Array, design: Array, transition: Array
) -> tuple[Array, ...]:
    """N(t) = R' inverse(F) R + (I - K R)' T' N(t+1) T (I - K R), and V(t) = P - P T' N(t+1) T P.

    P is the filtered covariance (Durbin and Koopman, 2012, section 4.4).
    """
    pulled = later @ (ahead := transition @ filtered)
    carried = (transition @ (np.eye(len(later)) - gain @ design)).T
    now = _symmetric(design.T @ precision, design.T) + _symmetric(carried @ later, carried)
    return now, filtered - _symmetric(ahead.T, pulled.T), pulled, _movement(now, later)


@small.unrolled
def _added(total: Array, count: Array, term: Array) -> tuple[Array]:
    return (total + count * term[: len(total), : len(total)],)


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
            small.take(gains, s, (many, few)),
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
        small.put(sums, 0, _added(small.take(sums, 0, square), count, later)[0])
        small.put(sums, 1, _added(small.take(sums, 1, square), count, pulled)[0])
        small.put(spreads, p, _added(small.take(spreads, p, (few, few)), count, smoothed)[0])
        b += 1
    return back, covariances[:b], spreads, sums
