"""The linear filter's two passes over the dates."""

import numpy as np

from spreadlens.arrays import Array, Indices
from spreadlens.compiled import kernel
from spreadlens.filters import linear_unrolled as small


@small.unrolled
def _forward_step(
    state: Array, seen: Array, design: Array, gain: Array, precision: Array, transition: Array, drift: Array
) -> tuple[Array, ...]:
    """R is zero past the loaded states."""
    error = seen - design[:, : len(seen)] @ state[: len(seen)]
    surprise, filtered = precision @ error, state + gain @ error
    return filtered, surprise, surprise @ error, drift + transition @ filtered


@kernel
def forward_means(
    sizes: small.Sizes,
    pattern: Indices,
    place: Indices,
    series: Array,
    designs: Array,
    transition: Array,
    drift: Array,
    start: Array,
    slot: Indices,
    gains: Array,
    precisions: Array,
) -> tuple[float, Array, Array]:
    """The sum of v' inverse(F) v over the forecast errors v; by date, the filtered state and inverse(F) v."""
    (few, many), dates, by_date = sizes, len(pattern), series.T
    states, surprises = np.empty((dates, len(many))), np.empty((dates, len(few)))
    state, moves, total = small.take(start, 0, (many,)), small.take(transition, 0, (many, many)), 0.0
    for t in range(dates):
        filtered, surprise, square, state = _forward_step(
            state,
            small.take(by_date, place[t], (few,)),
            small.take(designs, pattern[t], sizes),
            small.take(gains, slot[t], (many, few)),
            small.take(precisions, slot[t], (few, few)),
            moves,
            small.take(drift, min(t + 1, len(drift) - 1), (many,)),
        )
        small.put(states, t, filtered)
        small.put(surprises, t, surprise)
        total += square
    return total, states, surprises


@small.unrolled
def _backward_step(
    ahead: Array,
    filtered: Array,
    surprise: Array,
    design: Array,
    gain: Array,
    covariance: Array,
    transition: Array,
) -> tuple[Array, ...]:
    slope = ahead.copy()
    slope[: len(surprise)] += (surprise - ahead @ gain) @ design[:, : len(surprise)]
    return filtered + covariance @ ahead, slope, slope @ transition


@kernel
def backward_means(
    sizes: small.Sizes,
    pattern: Indices,
    designs: Array,
    transition: Array,
    slot: Indices,
    gains: Array,
    covariances: Array,
    filtered: Array,
    surprises: Array,
) -> tuple[Array, Array]:
    """By date, the smoothed state and r: the log-likelihood's slope in that date's predicted state."""
    (few, many), dates = sizes, len(pattern)
    states, slopes = np.empty((dates, len(many))), np.empty((dates, len(many)))
    ahead, moves = small.take(np.zeros(len(many)), 0, (many,)), small.take(transition, 0, (many, many))
    for t in range(dates - 1, -1, -1):
        smoothed, slope, ahead = _backward_step(
            ahead,
            small.take(filtered, t, (many,)),
            small.take(surprises, t, (few,)),
            small.take(designs, pattern[t], sizes),
            small.take(gains, slot[t], (many, few)),
            small.take(covariances, slot[t], (many, many)),
            moves,
        )
        small.put(states, t, smoothed)
        small.put(slopes, t, slope)
    return states, slopes
