"""The arithmetic of one BFGS step. In NumPy it costs as much as a likelihood, all of it under the GIL.

These kernels keep the GIL: they take microseconds, which is less than handing it over would.
"""

import numpy as np

from spreadlens.arrays import Array
from spreadlens.compiled import kernel


@kernel(nogil=False)
def newton_direction(inverse: Array, gradient: Array, point: Array, low: Array, high: Array) -> Array:
    """Newton's step, holding still each parameter that would leave through the bound that it is on."""
    size = len(point)
    direction, left, held = np.zeros(size), inverse.copy(), np.zeros(size)
    for i in range(size):
        for j in range(size):
            direction[i] += inverse[i, j] * gradient[j]
    pull, turn = gradient, 0
    while turn < 2:
        turn += 1
        for k in range(size):
            if held[k] or not ((point[k] <= low[k] and pull[k] < 0) or (point[k] >= high[k] and pull[k] > 0)):
                continue
            # The others take their best values given this one, unless those held already determine it.
            for i in range(size if left[k, k] > 1e-14 * inverse[k, k] else 0):
                share = left[i, k] / left[k, k]
                if i != k and not held[i]:
                    direction[i] -= share * direction[k]
                    for j in range(size):
                        left[i, j] -= share * left[k, j]
            direction[k], held[k], turn = 0.0, 1.0, 1
        pull = direction
    return direction


@kernel(nogil=False)
def longest_step(direction: Array, point: Array, low: Array, high: Array) -> float:
    """The share of `direction`, at most all of it, that just reaches the first bound."""
    most = 1.0
    for i in range(len(point)):
        room = high[i] - point[i] if direction[i] > 0 else point[i] - low[i]
        most = max(most, abs(direction[i]) / (room + 1e-12) * (1 - 1e-9))
    return 1 / most


@kernel(nogil=False)
def learn_curvature(inverse: Array, move: Array, change: Array) -> None:
    """The BFGS update of `inverse`, in place, after a `move` over which the gradient fell by `change`."""
    size, bend, weight = len(move), 0.0, 0.0
    expected = np.zeros(size)
    for i in range(size):
        for j in range(size):
            expected[i] += inverse[i, j] * change[j]
        bend += move[i] * change[i]
        weight += change[i] * expected[i]
    if bend > 0:
        for i in range(size):
            expected[i] = ((1 + weight / bend) / 2 * move[i] - expected[i]) / bend
        for i in range(size):
            for j in range(size):
                inverse[i, j] += expected[i] * move[j] + move[i] * expected[j]
