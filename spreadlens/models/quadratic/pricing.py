"""Spreads from an intensity that is quadratic in two normal factors.

A quadratic is held as its six loadings on `terms`: 1, c, l, cc, cl, ll. Arrays have a batch first.
"""

import math

import numpy as np
from numpy.typing import NDArray

from spreadlens.arrays import Array
from spreadlens.compiled import kernel
from spreadlens.filters.quadratic import Dynamics

CHUNK = 16
SETTLE_EVERY = 64
"""Periods between logarithms of the running product of determinants, which would otherwise overflow."""


def spread_loadings(dynamics: Dynamics, intensity: Array, years: Array, periods_a_year: int) -> Array:
    """The spread at each of `years`, as `loadings[member, tenor]`. It and `intensity` are decimals a year.

    S(h) = -log E[exp(-(intensity(1) + ... + intensity(h)) / periods_a_year)] / years (eq. 7, 14 and 15).
    Between whole periods the log price is linear. The factors' shocks must be independent.
    """
    order = np.argsort(years)
    given = [dynamics.drift, dynamics.transition.reshape(-1, 4), dynamics.noise[:, [0, 1], [0, 1]]]
    members = np.ascontiguousarray(np.concatenate([*given, intensity / periods_a_year], axis=1).T)
    exponents = np.empty((len(intensity), len(years), 6))
    _recursion(members, np.asarray(years[order] * periods_a_year, dtype=float), order, exponents)
    return exponents / years[:, None]


@kernel
def _recursion(members: Array, periods: Array, places: NDArray[np.intp], exponents: Array) -> None:
    """Minus the log price, at rising `periods`.

    Members advance side by side, since one alone would wait on its own division. A row of `now` has the six
    loadings, and then a product of determinants whose logarithm is still owed to the constant.
    """
    now, before = np.empty((CHUNK, 7)), np.empty((CHUNK, 7))
    for first in range(0, members.shape[1], CHUNK):
        count, done = min(CHUNK, members.shape[1] - first), 0
        for b in range(count):
            for k in range(7):
                now[b, k] = before[b, k] = k == 6
        for tenor in range(len(periods)):
            while done < periods[tenor]:
                if done % SETTLE_EVERY == SETTLE_EVERY - 1:
                    for b in range(count):
                        now[b, 0], now[b, 6] = now[b, 0] + math.log(now[b, 6]) / 2, 1.0
                now, before, done = before, now, done + 1
                for b in range(count):
                    _step(members, first + b, before, now, b)
            short = done - periods[tenor]
            for b in range(count):
                for k in range(6):
                    exponents[first + b, places[tenor], k] = now[b, k] + short * (before[b, k] - now[b, k])
                owed = math.log(now[b, 6]) + (short * math.log(before[b, 6] / now[b, 6]) if short else 0.0)
                exponents[first + b, places[tenor], 0] += owed / 2


@kernel(inline="always")
def _step(members: Array, m: int, before: Array, now: Array, b: int) -> None:
    """-log E[exp(-q(x'))] for q = k + u'x + x'Ax, the last exponent plus the intensity.

    With G = inverse(I + 2 A noise) it is, in the mean y of x',
    k + log det(I + 2 A noise) / 2 - u' noise G u / 2 + (G u)'y + y'(G A)y.
    """
    mu_c, mu_l, var_c, var_l = members[0, m], members[1, m], members[6, m], members[7, m]
    p_cc, p_cl, p_lc, p_ll = members[2, m], members[3, m], members[4, m], members[5, m]
    k, u_c, u_l = before[b, 0] + members[8, m], before[b, 1] + members[9, m], before[b, 2] + members[10, m]
    a_cc, a_ll = before[b, 3] + members[11, m], before[b, 5] + members[13, m]
    a_cl = (before[b, 4] + members[12, m]) / 2
    g_cc, g_cl, g_lc, g_ll = 1 + 2 * a_ll * var_l, -2 * a_cl * var_l, -2 * a_cl * var_c, 1 + 2 * a_cc * var_c
    determinant = g_cc * g_ll - g_cl * g_lc
    inverse = 1 / determinant
    v_c, v_l = (g_cc * u_c + g_cl * u_l) * inverse, (g_lc * u_c + g_ll * u_l) * inverse
    b_cc, b_ll = (g_cc * a_cc + g_cl * a_cl) * inverse, (g_lc * a_cl + g_ll * a_ll) * inverse
    b_cl = a_cl * inverse
    w_c, w_l = b_cc * mu_c + b_cl * mu_l, b_cl * mu_c + b_ll * mu_l
    now[b, 0] = k - (u_c * var_c * v_c + u_l * var_l * v_l) / 2 + (v_c + w_c) * mu_c + (v_l + w_l) * mu_l
    now[b, 1] = p_cc * (v_c + 2 * w_c) + p_lc * (v_l + 2 * w_l)
    now[b, 2] = p_cl * (v_c + 2 * w_c) + p_ll * (v_l + 2 * w_l)
    t_cc, t_lc = b_cc * p_cc + b_cl * p_lc, b_cl * p_cc + b_ll * p_lc
    now[b, 3] = p_cc * t_cc + p_lc * t_lc
    now[b, 4] = 2 * (p_cl * t_cc + p_ll * t_lc)
    now[b, 5] = p_cl * (b_cc * p_cl + b_cl * p_ll) + p_ll * (b_cl * p_cl + b_ll * p_ll)
    now[b, 6] = before[b, 6] * determinant
