"""The pricing equations of the paper's Appendix IA.1, solved by Runge-Kutta steps.

For a time t to payment, with x and y today's credit and liquidity intensities,

    survival(t) = E[exp(-rho int y) (1 - gamma)^N_c]            = exp(a + b x + c y)
    default(t)  = E[exp(-rho int y) (1 - gamma)^N_c gamma x_t]  = survival(t) (A + B x + C y)

The six loadings a, b, c, A, B and C are the rows of the arrays here.
"""

import math

from spreadlens.arrays import Array
from spreadlens.compiled import kernel
from spreadlens.models.hawkes.parameters import (
    ALPHA_C,
    ALPHA_L,
    BETA_CC,
    BETA_CL,
    BETA_LC,
    BETA_LL,
    GAMMA,
    LEVEL_C,
    LEVEL_L,
    RHO,
    VAR_C,
    VAR_L,
)

Six = tuple[float, float, float, float, float, float]


@kernel
def solve(values: Array, years: Array, fineness: float, loadings: Array) -> None:
    """Fill `loadings` at rising `years`. A `fineness` of 1 prices to about 1e-7, and 2 is 16 times closer.

    Steps start short and lengthen as the fast transient dies, up to the limit of the method's stability.
    """
    fastest = max(
        math.sqrt(values[ALPHA_C] ** 2 + 2 * values[VAR_C]),
        math.sqrt(values[ALPHA_L] ** 2 + 2 * values[VAR_L] * (1 + values[RHO])),
    )
    now, at = 0.0, (0.0, 0.0, 0.0, 0.0, values[GAMMA], 0.0)
    for node in range(len(years)):
        longest = min(0.2 / fastest + 0.15 * now, 2.0 / fastest) / fineness
        steps = int((years[node] - now) / longest) + 1
        step = (years[node] - now) / steps
        for _ in range(steps):
            first = _slopes(values, at)
            second = _slopes(values, _moved(at, first, step / 2))
            third = _slopes(values, _moved(at, second, step / 2))
            fourth = _slopes(values, _moved(at, third, step))
            at = _moved(at, _moved(_moved(first, fourth, 1.0), _moved(second, third, 1.0), 2.0), step / 6)
        now = years[node]
        for row in range(6):
            loadings[row, node] = at[row]


@kernel(forceinline=True)
def _slopes(values: Array, at: Six) -> Six:
    _, b, c, _, big_b, big_c = at
    pull_c, pull_l = values[ALPHA_C] * values[LEVEL_C], values[ALPHA_L] * values[LEVEL_L]
    after_credit = (1 - values[GAMMA]) * math.exp(values[BETA_CC] * b + values[BETA_LC] * c)
    after_liquidity = math.exp(values[BETA_CL] * b + values[BETA_LL] * c)
    return (
        pull_c * b + pull_l * c,
        (values[VAR_C] * b / 2 - values[ALPHA_C]) * b - 1 + after_credit,
        (values[VAR_L] * c / 2 - values[ALPHA_L]) * c - 1 - values[RHO] + after_liquidity,
        pull_c * big_b + pull_l * big_c,
        (values[VAR_C] * b - values[ALPHA_C]) * big_b
        + after_credit * (values[BETA_CC] * big_b + values[BETA_LC] * big_c),
        (values[VAR_L] * c - values[ALPHA_L]) * big_c
        + after_liquidity * (values[BETA_CL] * big_b + values[BETA_LL] * big_c),
    )


@kernel(forceinline=True)
def _moved(at: Six, slopes: Six, step: float) -> Six:
    return (
        at[0] + step * slopes[0],
        at[1] + step * slopes[1],
        at[2] + step * slopes[2],
        at[3] + step * slopes[3],
        at[4] + step * slopes[4],
        at[5] + step * slopes[5],
    )
