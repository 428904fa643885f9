"""The intensities at a stress test's horizon, simulated."""

import math

from numpy.random import Generator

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
    VAR_C,
    VAR_L,
)


@kernel
def simulate_ends(rng: Generator, draws: Array, first: Array, years: float, steps: int, ends: Array) -> None:
    """Fill `ends[:, path, draw]` with both intensities after `years`, and with 1 if there was a default.

    Every step uses the same random numbers whatever happens in it, so that scenarios can share them.
    """
    step = years / steps
    for draw in range(len(draws)):
        values = draws[draw]
        keep_c, keep_l = math.exp(-values[ALPHA_C] * step), math.exp(-values[ALPHA_L] * step)
        drift_c, drift_l = values[LEVEL_C] * (1 - keep_c), values[LEVEL_L] * (1 - keep_l)
        for path in range(ends.shape[1]):
            x, y, defaulted = first[0, draw], first[1, draw], False
            for _ in range(steps):
                chance_c, chance_l = (max(x, 0.0) + drift_c / 2) * step, (max(y, 0.0) + drift_l / 2) * step
                x = keep_c * x + drift_c + math.sqrt(values[VAR_C] * chance_c) * rng.standard_normal()
                y = keep_l * y + drift_l
                if values[VAR_L] > 0:
                    y += math.sqrt(values[VAR_L] * chance_l) * rng.standard_normal()
                luck = rng.random()
                if luck < chance_c:
                    x, y = x + values[BETA_CC], y + values[BETA_LC]
                    defaulted |= luck < values[GAMMA] * chance_c
                if rng.random() < chance_l:
                    x, y = x + values[BETA_CL], y + values[BETA_LL]
            ends[0, path, draw], ends[1, path, draw] = max(x, 0.0), max(y, 0.0)
            ends[2, path, draw] = defaulted
