"""The compiled integrals behind every price: discounted survival, and the discounted density of default.

Dates are taken a block at a time and laid across vector lanes. `times` are the ends and midpoints of
Simpson's panels, and `ends` says where among them each tenor falls.
"""

import math

import numpy as np

from spreadlens.arrays import Array, Indices
from spreadlens.compiled import kernel

HIGHEST_LEVEL = 50.0
"""Default is then expected within a week. Past it the quadrature loses its meaning."""
_LANES = 64
_DEFAULTS, _ANNUITY, _ALIVE, _DENSITY = range(4)


@kernel
def riccati(alpha: float, beta: float, sigma: float, years: Array) -> Array:
    """a and b in survival = exp(a + b level) (Cox, Ingersoll and Ross, 1985), and minus their slopes in time.

    The usual form divides by sigma squared and cancels as it vanishes. This one holds down to no
    volatility and no drift. Either sign of g solves the equation, and beta's keeps g + beta away from zero.
    """
    variance = max(sigma**2, 1e-14)
    g = math.copysign(math.sqrt(beta**2 + 2 * variance), beta)
    d, found = variance / (g + beta), np.empty((4, len(years)))
    for j in range(len(years)):
        window = -math.expm1(-g * years[j]) / g
        b = -window / (1 - d * window)
        found[0, j], found[1, j] = -2 * alpha / (g + beta) * (years[j] + math.log1p(-d * window) / d), b
        found[2, j], found[3, j] = -alpha * b, 1 + beta * b - variance * b**2 / 2
    return found


@kernel
def legs(terms: Array, times: Array, ends: Indices, log_discount: Array, level: Array) -> Array:
    """By date and tenor, the values of 1 at default, of a premium of 1 a year, and of 1 at maturity.

    Args:
        terms: From `riccati`, at `times`.
        times: Of the schedule, in years.
        ends: Each tenor's place in `times`.
        log_discount: By date and time. One row serves every date.
        level: The intensity by date, a year.
    """
    found, discount = np.empty((3, len(level), len(ends))), np.empty((len(times), _LANES))
    sums, lanes = np.empty((4, _LANES)), np.zeros(_LANES)
    for first in range(0, len(level), _LANES):
        count, reached = _load(discount, log_discount, first, len(level)), 0
        for n in range(count):
            lanes[n] = level[first + n]
        for k in range(len(ends)):
            reached = reached if reached <= ends[k] else 0
            _integrate(sums, terms, times, discount, lanes, reached, ends[k])
            reached, stub = ends[k], times[ends[k]] % 0.25
            for n in range(count):
                found[0, first + n, k], found[2, first + n, k] = sums[_DEFAULTS, n], sums[_ALIVE, n]
                found[1, first + n, k] = sums[_ANNUITY, n] + stub * sums[_ALIVE, n]
    return found


@kernel
def implied_levels(terms: Array, times: Array, log_discount: Array, hazard: Array) -> Array:
    """The level at which defaults over the annuity, to the last time, equal `hazard`.

    That ratio is nearly linear in the level, so the secant method needs about four passes.

    Args:
        terms: From `riccati`, at `times`.
        times: Of the schedule, in years.
        log_discount: By date and time. One row serves every date.
        hazard: By date, the premium over the loss given default.
    """
    found, discount, sums = np.empty(len(hazard)), np.empty((len(times), _LANES)), np.empty((4, _LANES))
    level, last, last_miss = np.zeros(_LANES), np.empty(_LANES), np.empty(_LANES)
    end, stub = len(times) - 1, times[-1] % 0.25
    for first in range(0, len(hazard), _LANES):
        count = _load(discount, log_discount, first, len(hazard))
        for n in range(_LANES):
            level[n] = 0.0
        for step in range(40):
            _integrate(sums, terms, times, discount, level, 0, end)
            moving = False
            for n in range(count):
                miss = sums[_DEFAULTS, n] / (sums[_ANNUITY, n] + stub * sums[_ALIVE, n]) - hazard[first + n]
                if step == 0:
                    move = miss * times[-1] / terms[1, -1]
                else:
                    move = (
                        miss * (level[n] - last[n]) / (last_miss[n] - miss) if miss != last_miss[n] else 0.0
                    )
                last[n], last_miss[n] = level[n], miss
                level[n] = found[first + n] = min(max(level[n] + move, 0.0), HIGHEST_LEVEL)
                moving |= abs(level[n] - last[n]) > 1e-7 * level[n] + 1e-13
            if not moving:
                break
    return found


@kernel
def _load(discount: Array, log_discount: Array, first: int, dates: int) -> int:
    """Lay a block's curves across the lanes, and give its size. A single curve serves every block."""
    if first == 0 or len(log_discount) > 1:
        for n in range(_LANES):
            curve = log_discount[min(first + n, len(log_discount) - 1)]
            for j in range(len(curve)):
                discount[j, n] = curve[j]
    return min(_LANES, dates - first)


@kernel
def _integrate(
    sums: Array, terms: Array, times: Array, discount: Array, level: Array, start: int, end: int
) -> None:
    """Carry `sums` from one time to a later one. The annuity leaves out a short last period's payment."""
    defaults, annuity, alive, density = sums[_DEFAULTS], sums[_ANNUITY], sums[_ALIVE], sums[_DENSITY]
    if start == 0:
        for n in range(_LANES):
            defaults[n], annuity[n], density[n] = 0.0, 0.0, level[n]
    for j in range(start + 1, end + 1):
        opening = j - 1 if j % 2 else j - 2
        width, paid = times[opening + 2] - times[opening], math.floor(4 * times[opening]) / 4
        a, b, base, slope, curve = terms[0, j], terms[1, j], terms[2, j], terms[3, j], discount[j]
        # A midpoint brings in its panel's opening time too.
        weight, earlier = (4 * width / 6, width / 6) if j % 2 else (width / 6, 0.0)
        accrual, accrual_before = times[j] - paid, times[opening] - paid
        payment = 0.25 if accrual == 0.25 else 0.0
        for n in range(_LANES):
            kept, before = _exp(a + b * level[n] + curve[n]), earlier * density[n]
            now = kept * (base + slope * level[n])
            defaults[n] += before + weight * now
            annuity[n] += before * accrual_before + weight * now * accrual + payment * kept
            alive[n], density[n] = kept, now


@kernel(inline="always")
def _exp(x: float) -> float:
    """An exponential that vectorises, good to 1e-13 for x under 2. Below -40 it stays at 4e-18."""
    y = (-40.0 if x < -40.0 else x) / 64
    tail = 1 / 120 + y * (1 / 720 + y * (1 / 5040 + y * (1 / 40320)))
    root = 1 + y * (1 + y * (1 / 2 + y * (1 / 6 + y * (1 / 24 + y * tail))))
    return root**64
