"""The intensities' path as a function of parameters, jumps and standard normal shocks.

The model's day is an Euler step with the exact mean, where the intensity is the positive part of the state:

    next = level + (state - level) exp(-alpha dt) + beta jumps + sqrt(var rate dt) e
    rate = max(state, 0) + alpha level dt / 2,    and the day's count of jumps is Poisson with mean rate dt

A backward Gaussian filter on the linearised prices (`guide`) says where each day's state should be, and the
forward pass (`follow`) bends each step that way. So the shocks are nearly independent of the parameters and
jumps, and these can move without tearing the path from the prices. The filter only steers: `follow` weighs
each path by the model's own density, so an error in the filter costs speed and never accuracy.
"""

import math

import numpy as np

from spreadlens.arrays import Array
from spreadlens.compiled import kernel
from spreadlens.models.hawkes.parameters import (
    ALPHA_C,
    ALPHA_L,
    BETA_CC,
    BETA_CL,
    BETA_LC,
    BETA_LL,
    DAY,
    LEVEL_C,
    LEVEL_L,
    NOISE,
    VAR_C,
    VAR_L,
)


@kernel(_nrt=False)
def guide(values: Array, daily: Array, anchor: Array, jumps: Array, ahead: Array) -> None:
    """Fill `ahead` with what each day's and all later prices say of that day's state, in `daily`'s form."""
    keep_c, drift_c = _reversion(values[ALPHA_C], values[LEVEL_C])
    keep_l, drift_l = _reversion(values[ALPHA_L], values[LEVEL_L])
    var_c, var_l, precision = values[VAR_C] * DAY, values[VAR_L] * DAY, 1 / values[NOISE] ** 2
    xx = xy = yy = hx = hy = 0.0
    for day in range(len(daily) - 1, -1, -1):
        xx, xy = xx + precision * daily[day, 0], xy + precision * daily[day, 1]
        yy = yy + precision * daily[day, 2]
        hx, hy = hx + precision * daily[day, 3], hy + precision * daily[day, 4]
        ahead[day, 0], ahead[day, 1], ahead[day, 2], ahead[day, 3], ahead[day, 4] = xx, xy, yy, hx, hy
        before = max(day - 1, 0)
        variance = var_c * max(anchor[0, before], 2 * (var_c + drift_c))
        xx, xy, yy, hx, hy = _blurred(xx, xy, yy, hx, hy, variance)
        if var_l > 0:
            variance = var_l * max(anchor[1, before], 2 * (var_l + drift_l))
            yy, xy, xx, hy, hx = _blurred(yy, xy, xx, hy, hx, variance)
        push_c = drift_c + values[BETA_CC] * jumps[0, day] + values[BETA_CL] * jumps[1, day]
        push_l = drift_l + values[BETA_LC] * jumps[0, day] + values[BETA_LL] * jumps[1, day]
        hx, hy = keep_c * (hx - xx * push_c - xy * push_l), keep_l * (hy - xy * push_c - yy * push_l)
        xx, xy, yy = xx * keep_c * keep_c, xy * keep_c * keep_l, yy * keep_l * keep_l


@kernel(_nrt=False)
def follow(
    values: Array, first_scale: float, ahead: Array, jumps: Array, shocks: Array, path: Array
) -> float:
    """Fill `path` onward from its first liquidity intensity, which is given.

    Gives the model's log density of jumps and shocks, over the shocks' standard normal density.
    """
    keep_c, drift_c = _reversion(values[ALPHA_C], values[LEVEL_C])
    keep_l, drift_l = _reversion(values[ALPHA_L], values[LEVEL_L])
    var_c, var_l = values[VAR_C] * DAY, values[VAR_L] * DAY
    y = path[1, 0]
    x, total = _first(ahead[0, 0] + first_scale**-2, ahead[0, 3] - ahead[0, 1] * y, shocks[0, 0], first_scale)
    path[0, 0], product = x, 1.0
    for day in range(1, len(ahead)):
        rate_c, rate_l = max(x, 0.0) + drift_c / 2, max(y, 0.0) + drift_l / 2
        total -= (rate_c + rate_l) * DAY
        if jumps[0, day] or jumps[1, day]:
            product *= _against_none(jumps[0, day], rate_c * DAY) * _against_none(jumps[1, day], rate_l * DAY)
        x = keep_c * x + (drift_c + values[BETA_CC] * jumps[0, day] + values[BETA_CL] * jumps[1, day])
        y = keep_l * y + (drift_l + values[BETA_LC] * jumps[0, day] + values[BETA_LL] * jumps[1, day])
        xx, xy, yy, hx, hy = ahead[day, 0], ahead[day, 1], ahead[day, 2], ahead[day, 3], ahead[day, 4]
        if var_l > 0:
            _, cross, yy, _, hy = _blurred(xx, xy, yy, hx, hy, var_c * rate_c)
            y, weight, narrowing = _step(y, var_l * rate_l, yy, hy - cross * x, shocks[1, day])
            total, product = total + weight, product * narrowing
        x, weight, narrowing = _step(x, var_c * rate_c, xx, hx - xy * y, shocks[0, day])
        total, product = total + weight, product * narrowing
        path[0, day], path[1, day] = max(x, 0.0), max(y, 0.0)
        if product < 1e-200:  # one log for many days
            total, product = total + math.log(product), 1.0
    return total + math.log(product)


@kernel(_nrt=False)
def quadratic_error(daily: Array, path: Array) -> float:
    """The linearised squared error along a path, less its constant."""
    total = 0.0
    for day in range(len(daily)):
        x, y = path[0, day], path[1, day]
        with_x = x * (daily[day, 0] * x + 2 * (daily[day, 1] * y - daily[day, 3]))
        total += with_x + y * (daily[day, 2] * y - 2 * daily[day, 4])
    return total


@kernel
def remains(alphas: Array, rises: Array) -> Array:
    """By draw and day, what is left of the `rises` so far, as they fade at each draw's rate."""
    left = np.empty(rises.shape)
    for draw in range(len(alphas)):
        keep, total = math.exp(-alphas[draw] * DAY), 0.0
        for day in range(rises.shape[1]):
            total = left[draw, day] = keep * total + rises[draw, day]
    return left


@kernel(forceinline=True)
def _reversion(alpha: float, level: float) -> tuple[float, float]:
    """The share of an intensity that lasts a day, and what its level adds in a day."""
    keep = math.exp(-alpha * DAY)
    return keep, level * (1 - keep)


@kernel(forceinline=True)
def _against_none(count: float, mean: float) -> float:
    """The Poisson probability of `count`, over that of zero."""
    odds = 1.0
    for number in range(1, int(count) + 1):
        odds *= mean / number
    return odds


@kernel(forceinline=True)
def _blurred(
    own: float, cross: float, other: float, h_own: float, h_other: float, variance: float
) -> tuple[float, float, float, float, float]:
    """Information about two states, once the first has taken a step of this variance."""
    left = 1 / (1 + own * variance)
    lost = variance * left * cross
    return own * left, cross * left, other - lost * cross, h_own * left, h_other - lost * h_own


@kernel(forceinline=True)
def _step(
    mean: float, variance: float, precision: float, pull: float, shock: float
) -> tuple[float, float, float]:
    """A guided step: where it lands, and its weight as a term to add to a log and a factor to multiply by."""
    left = 1 / (1 + precision * variance)
    deviation, narrowing = math.sqrt(variance), math.sqrt(left)
    own_shock = deviation * left * (pull - precision * mean) + narrowing * shock
    return mean + deviation * own_shock, (shock * shock - own_shock * own_shock) / 2, narrowing


@kernel(_nrt=False)
def _first(precision: float, pull: float, shock: float, scale: float) -> tuple[float, float]:
    """The first credit intensity and its log weight, by the lognormal that best fits the guide above zero."""
    deviation = 1 / math.sqrt(precision)
    centre = pull * deviation
    mode = (centre + math.sqrt(centre * centre + 4)) / 2
    width = 1 / math.sqrt(1 + mode * mode)
    value = deviation * mode * math.exp(width * shock)
    return value, math.log(2 * value * width / scale) + (shock * shock - (value / scale) ** 2) / 2
