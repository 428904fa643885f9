"""The coordinates that the sampler moves in, chosen to straighten the posterior's ridge.

Prices fix what a jump, a day's diffusion and the drift do to a typical bond far better than they fix any one
parameter. Take a bond that matures at the constant rate `_FADE`, with sensitivities B and C to the two
intensities:

    beta_cc, beta_cl  ->  beta B        beta_lc, beta_ll  ->  beta C        var_c  ->  log(var_c B)
    level_c           ->  log(alpha_c level_c B + alpha_l level_l C), its long-run spread
    alpha_c, alpha_l  ->  log(alpha - own beta + _SLACK), the net speed of reversion

Every other parameter moves in its log. A point holds the free parameters' coordinates, in order.
"""

import math

import numpy as np

from spreadlens.arrays import Array, Mask
from spreadlens.compiled import kernel
from spreadlens.models.hawkes.parameters import (
    ALPHA_C,
    ALPHA_L,
    BETA_CC,
    BETA_CL,
    BETA_LC,
    BETA_LL,
    GAMMA,
    HIGHEST,
    LEVEL_C,
    LEVEL_L,
    LOWEST,
    PHI_HIGH,
    RHO,
    VAR_C,
    VAR_L,
    WEAK,
)

_FADE, _SLACK = 0.2, 0.02


def fold(values: Array) -> Array:
    """Every coordinate of a vector of values, free or not."""
    credit, liquidity, _ = _sensitivities(values, np.zeros(PHI_HIGH, dtype=bool))
    scaled = values[:PHI_HIGH].copy()
    scaled[[VAR_C, BETA_CC, BETA_CL]] *= credit
    scaled[[BETA_LC, BETA_LL]] *= liquidity
    scaled[LEVEL_C] = (
        values[ALPHA_C] * values[LEVEL_C] * credit + values[ALPHA_L] * values[LEVEL_L] * liquidity
    )
    scaled[[ALPHA_C, ALPHA_L]] += _SLACK - values[[BETA_CC, BETA_LL]]
    point = np.log(np.maximum(scaled, 1e-300))
    point[BETA_CC:GAMMA] = scaled[BETA_CC:GAMMA]
    return point


@kernel(_nrt=False)
def unfold(point: Array, free: Mask, prior: Array, values: Array) -> float:
    """Write a point's values into `values`. Gives the uncut prior's log density there, or -inf outside."""
    density, place = 0.0, 0
    for j in range(PHI_HIGH):
        if free[j]:
            linear, place = BETA_CC <= j <= BETA_LL, place + 1
            values[j] = point[place - 1] if linear else math.exp(point[place - 1])
            density += 0.0 if linear else point[place - 1]
            values[j] -= _SLACK if j in (ALPHA_C, ALPHA_L) else 0.0
            if not 0 < values[j] < 1e6:
                return -math.inf
    credit, liquidity, stretch = _sensitivities(values, free)
    for j in (VAR_C, BETA_CC, BETA_CL, BETA_LC, BETA_LL):
        if free[j]:
            sensitivity = credit if j < BETA_LC else liquidity
            values[j] /= sensitivity
            density -= math.log(sensitivity)
    values[ALPHA_C] += values[BETA_CC] if free[ALPHA_C] else 0.0
    values[ALPHA_L] += values[BETA_LL] if free[ALPHA_L] else 0.0
    if free[LEVEL_C]:
        values[LEVEL_C] -= values[ALPHA_L] * values[LEVEL_L] * liquidity
        values[LEVEL_C] /= values[ALPHA_C] * credit
        density -= math.log(values[ALPHA_C] * credit)
    spare_c, spare_l = values[ALPHA_C] - values[BETA_CC], values[ALPHA_L] - values[BETA_LL]
    if not (stretch > 0 and spare_c > 0 and spare_c * spare_l > values[BETA_CL] * values[BETA_LC]):
        return -math.inf
    for j in range(PHI_HIGH):
        if not free[j]:
            continue
        if not LOWEST[j] < values[j] <= HIGHEST[j]:
            return -math.inf
        linear = BETA_CC <= j <= BETA_LL
        normal = values[j] if linear else math.log(values[j])
        density -= ((normal - prior[j, 0]) / prior[j, 1]) ** 2 / 2 + math.log(
            prior[j, 1] * math.sqrt(math.tau)
        )
        density += math.log(2) if linear else -normal
        if j in (BETA_CL, BETA_LC):
            density += math.log((1 + math.exp((1 - WEAK**-2) * (normal / prior[j, 1]) ** 2 / 2) / WEAK) / 2)
    return density + math.log(stretch)


@kernel(_nrt=False)
def _sensitivities(values: Array, scaled: Mask) -> tuple[float, float, float]:
    """B and C, where entries marked `scaled` hold their product with B or C, or an alpha its net speed.

    They solve the pricing equations at rest, which are convex, so Newton's method falls to them from above.
    The third number is the ratio of determinants that the change of coordinates needs.
    """
    alpha_c, alpha_l = values[ALPHA_C] + _FADE, values[ALPHA_L] + _FADE
    net_c, net_l = 1.0 * scaled[ALPHA_C], 1.0 * scaled[ALPHA_L]
    big_b, big_c, stretch = 1 / alpha_c, (1 + values[RHO]) / alpha_l, 1.0
    for _ in range(60):
        var, d_var, all_var = _term(values[VAR_C], scaled[VAR_C], big_b)
        cc, d_cc, all_cc = _term(values[BETA_CC], scaled[BETA_CC], big_b)
        cl, d_cl, all_cl = _term(values[BETA_CL], scaled[BETA_CL], big_b)
        lc, d_lc, all_lc = _term(values[BETA_LC], scaled[BETA_LC], big_c)
        ll, d_ll, all_ll = _term(values[BETA_LL], scaled[BETA_LL], big_c)
        u, w = (1 - values[GAMMA]) * math.exp(-cc - lc), math.exp(-cl - ll)
        first = (alpha_c + var / 2) * big_b + net_c * cc - 1 + u
        second = (alpha_l + values[VAR_L] * big_c / 2) * big_c + net_l * ll - 1 - values[RHO] + w
        pull_l, left_c, left_l = alpha_l + values[VAR_L] * big_c, net_c - u, net_l - w
        top, bottom = alpha_c + (var + d_var * big_b) / 2 + left_c * d_cc, pull_l + left_l * d_ll
        determinant = top * bottom - u * d_lc * w * d_cl
        whole = (alpha_c + all_var * big_b + left_c * all_cc) * (pull_l + left_l * all_ll)
        whole -= u * all_lc * w * all_cl
        stretch = whole / determinant
        step_b = (bottom * first + u * d_lc * second) / determinant
        step_c = (w * d_cl * first + top * second) / determinant
        big_b, big_c = big_b - step_b, big_c - step_c
        if abs(step_b) + abs(step_c) < 1e-11 * (big_b + big_c):
            break
    return big_b, big_c, stretch


@kernel(forceinline=True)
def _term(value: float, scaled: bool, sensitivity: float) -> tuple[float, float, float]:
    """A parameter times its sensitivity, that product's slope as it is held here, and the parameter."""
    return (value, 0.0, value / sensitivity) if scaled else (value * sensitivity, value, value)
