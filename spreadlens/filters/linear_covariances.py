"""The linear filter's covariances, which depend on where the gaps are but not on the data.

Once a covariance settles, later dates with the same gaps share its slot and cost nothing.
"""

import numpy as np

from spreadlens.arrays import Array, Indices
from spreadlens.compiled import kernel
from spreadlens.filters.linear_matrices import (
    add_inner,
    add_symmetric,
    assign,
    factorise,
    multiply,
    set_diagonal,
    settled,
    solve_root,
    transpose,
)


@kernel
def forward_covariances(
    pattern: Indices, designs: Array, transition: Array, innovations: Array, start: Array
) -> tuple[float, Indices, Array, Array, Array]:
    """The sum of log det F; each date's slot; and by slot the gain K, inverse(F) and the filtered covariance.

    F = R P R' + I. The update is Joseph's, (I - K R) P (I - K R)' + K K': a sum of two positive
    semi-definite terms, where P - K R P would be a difference of nearly equal ones.
    """
    dates, loaded, size = len(pattern), designs.shape[1], designs.shape[2]
    slot, gains = np.empty(dates, np.int64), np.empty((dates, size, loaded))
    precisions, filtered = np.empty((dates, loaded, loaded)), np.empty((dates, size, size))
    predicted, previous = np.empty((size, size)), np.empty((size, size))
    kept, work = np.empty((size, size)), np.empty((size, size))
    cross, root, turned = np.empty((loaded, size)), np.empty((loaded, loaded)), np.empty((size, loaded))
    assign(predicted, start)
    s, steady, term, total = -1, False, 0.0, 0.0
    for t in range(dates):
        if not (steady and pattern[t] == pattern[t - 1]):
            s += 1
            design, gain, precision, updated = designs[pattern[t]], gains[s], precisions[s], filtered[s]
            multiply(cross, design, predicted)
            set_diagonal(root, 1.0)
            add_symmetric(root, cross, design, 1.0)
            term = factorise(root)
            set_diagonal(precision, 1.0)
            for transposed in (False, True):
                solve_root(precision, root, transposed)
                solve_root(cross, root, transposed)
            transpose(gain, cross)
            transpose(turned, design)
            set_diagonal(kept, 1.0)
            add_inner(kept, gain, turned, -1.0)
            multiply(work, kept, predicted)
            set_diagonal(updated, 0.0)
            add_symmetric(updated, work, kept, 1.0)
            add_symmetric(updated, gain, gain, 1.0)
            predicted, previous = previous, predicted
            multiply(work, transition, updated)
            assign(predicted, innovations)
            add_symmetric(predicted, work, transition, 1.0)
            steady = settled(predicted, previous)
        slot[t] = s
        total += term
    return total, slot, gains[: s + 1], precisions[: s + 1], filtered[: s + 1]


@kernel
def backward_covariances(
    pattern: Indices,
    designs: Array,
    transition: Array,
    slot: Indices,
    gains: Array,
    precisions: Array,
    filtered: Array,
) -> tuple[Indices, Array, Array, Array, Array, Array]:
    """The smoother's covariances V, and the sums that the score needs.

    N(t) = R' inverse(F) R + (I - K R)' T' N(t+1) T (I - K R), and V(t) = P - P T' N(t+1) T P for the
    filtered P (Durbin and Koopman, 2012, section 4.4). Returns each date's slot, V by slot, the loaded
    states' V summed by pattern, the sums of N(t+1) and of N(t+1) T P, and N(0).
    """
    dates, loaded, size = len(pattern), designs.shape[1], designs.shape[2]
    shape = (size, size)
    back, smoothed = np.empty(dates, np.int64), np.empty((dates, size, size))
    spreads, curvature, lagged = np.zeros((len(designs), loaded, loaded)), np.zeros(shape), np.zeros(shape)
    now, later, ahead, pulled = np.zeros(shape), np.empty(shape), np.empty(shape), np.empty(shape)
    reverse, kept, carried, work = np.empty(shape), np.empty(shape), np.empty(shape), np.empty(shape)
    turned, weighted = np.empty((size, loaded)), np.empty((size, loaded))
    transpose(reverse, transition)
    b, t = 0, dates - 1
    while t >= 0:
        s, p = slot[t], pattern[t]
        now, later = later, now
        multiply(ahead, filtered[s], reverse)
        multiply(pulled, ahead, later)
        assign(smoothed[b], filtered[s])
        add_symmetric(smoothed[b], pulled, ahead, -1.0)
        transpose(turned, designs[p])
        set_diagonal(kept, 1.0)
        add_inner(kept, turned, gains[s], -1.0)
        multiply(carried, kept, reverse)
        multiply(work, carried, later)
        multiply(weighted, turned, precisions[s])
        set_diagonal(now, 0.0)
        add_symmetric(now, weighted, turned, 1.0)
        add_symmetric(now, work, carried, 1.0)
        steady, count = settled(now, later), 0
        while count == 0 or (steady and t >= 0 and slot[t] == s):
            back[t] = b
            t, count = t - 1, count + 1
        for i in range(size):
            for j in range(size):
                curvature[i, j] += count * later[i, j]
                lagged[i, j] += count * pulled[j, i]
                if i < loaded and j < loaded:
                    spreads[p, i, j] += count * smoothed[b, i, j]
        b += 1
    return back, smoothed[:b], spreads, curvature, lagged, now
