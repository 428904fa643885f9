"""The linear filter's two passes over the dates. States are rows here, and `gains` hold K'.

Dates that share a slot share their matrices. So each pass folds these into one, and a date then waits on the
one before it for a single product.
"""

import numpy as np

from spreadlens.arrays import Array, Indices
from spreadlens.compiled import kernel
from spreadlens.filters import linear_unrolled as small
from spreadlens.filters.linear_unrolled import ONE, Matrix


@small.unrolled
def _fold_forward(design: Matrix, gain: Matrix, transition: Matrix) -> tuple[Matrix, ...]:
    """R', and how a predicted state and a date's series each enter the next prediction."""
    entering = gain @ (moving := transition.T)
    return design.T, moving - design.T @ entering, entering


@small.unrolled
def _forward_step(
    state: Matrix,
    seen: Matrix,
    drift: Matrix,
    reading: Matrix,
    staying: Matrix,
    entering: Matrix,
    gain: Matrix,
    precision: Matrix,
    squares: Matrix,
) -> tuple[Matrix, ...]:
    error = seen - state @ reading
    surprise, following = error @ precision, drift + seen @ entering + state @ staying
    return state + error @ gain, surprise, squares + surprise * error, following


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
    (few, many), dates = sizes, len(pattern)
    states, surprises = np.empty((dates, len(many))), np.empty((dates, len(few)))
    state, squares, t = small.take(start, 0, (ONE, many)), small.zeros((ONE, few)), 0
    while t < dates:
        s = slot[t]
        gain, precision = small.take(gains, s, sizes), small.take(precisions, s, (few, few))
        reading, staying, entering = _fold_forward(
            small.take(designs, pattern[t], sizes), gain, small.take(transition, 0, (many, many))
        )
        while t < dates and slot[t] == s:
            seen = small.take(series, place[t], (ONE, few))
            moved = small.take(drift, min(t + 1, len(drift) - 1), (ONE, many))
            filtered, surprise, squares, state = _forward_step(
                state, seen, moved, reading, staying, entering, gain, precision, squares
            )
            small.put(states, t, filtered)
            small.put(surprises, t, surprise)
            t += 1
    return small.total(squares), states, surprises


@small.unrolled
def _fold_backward(design: Matrix, gain: Matrix, transition: Matrix) -> Matrix:
    """How one date's slope enters that of the date before."""
    return transition - transition @ gain.T @ design


@small.unrolled
def _backward_step(
    later: Matrix,
    filtered: Matrix,
    surprise: Matrix,
    design: Matrix,
    staying: Matrix,
    covariance: Matrix,
    transition: Matrix,
) -> tuple[Matrix, ...]:
    return filtered + later @ transition @ covariance, surprise @ design + later @ staying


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
    (few, many), t = sizes, len(pattern) - 1
    states, slopes = np.empty(filtered.shape), np.empty(filtered.shape)
    slope, moving = small.zeros((ONE, many)), small.take(transition, 0, (many, many))
    while t >= 0:
        s = slot[t]
        design, covariance = small.take(designs, pattern[t], sizes), small.take(covariances, s, (many, many))
        staying = _fold_backward(design, small.take(gains, s, sizes), moving)
        while t >= 0 and slot[t] == s:
            known, surprise = small.take(filtered, t, (ONE, many)), small.take(surprises, t, (ONE, few))
            smoothed, slope = _backward_step(slope, known, surprise, design, staying, covariance, moving)
            small.put(states, t, smoothed)
            small.put(slopes, t, slope)
            t -= 1
    return states, slopes


@small.unrolled
def _add_outer(total: Matrix, left: Matrix, right: Matrix) -> Matrix:
    return total + left.T @ right


@small.unrolled
def _dynamics_slopes(
    lagged: Matrix, squares: Matrix, start: Matrix, curvature: Matrix, pulled: Matrix, first: Matrix
) -> tuple[Matrix, ...]:
    return lagged - pulled, (squares - curvature) * 0.5, (start.T @ start - first) * 0.5


@kernel
def dynamics_score(
    many: small.Size, smoothed: Array, slopes: Array, sums: Array, drifts: int
) -> tuple[Array, Array, Array, Array, Array]:
    """The score in the transition, `drifts` rows of drift, innovations, and start's mean and covariance.

    `sums` are those of `backward_covariances`.
    """
    row, square = (ONE, many), (many, many)
    found, drift = np.empty(sums.shape), np.zeros((drifts, len(many)))
    lagged, squares = small.zeros(square), small.zeros(square)
    for t in range(1, len(slopes)):
        slope = small.take(slopes, t, row)
        lagged = _add_outer(lagged, slope, small.take(smoothed, t - 1, row))
        squares = _add_outer(squares, slope, slope)
        for j in range(len(many)):
            drift[min(t, drifts - 1), j] += slopes[t, j]
    curvature, pulled = small.take(sums, 0, square), small.take(sums, 1, square)
    transition, innovations, covariance = _dynamics_slopes(
        lagged, squares, small.take(slopes, 0, row), curvature, pulled, small.take(sums, 2, square)
    )
    small.put(found, 0, transition)
    small.put(found, 1, innovations)
    small.put(found, 2, covariance)
    return found[0], drift, found[1], slopes[0], found[2]
