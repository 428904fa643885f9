"""Places to search from: at random, of the size that the survey suggests, or another place mirrored."""

import numpy as np

from spreadlens.arrays import Array
from spreadlens.models.hawkes.chain import Problem, Start
from spreadlens.models.hawkes.parameters import (
    ALPHA_C,
    ALPHA_L,
    BETA_CC,
    BETA_CL,
    BETA_LC,
    BETA_LL,
    GAMMA,
    LEVEL_C,
    NAMES,
    VAR_C,
    Parameters,
)
from spreadlens.models.hawkes.survey import Survey


def guess(problem: Problem, seen: Survey, jumps: Array, rng: np.random.Generator) -> Start:
    """Values to go with these jumps. The prior may exclude them."""
    return start_at(problem, seen, _guess_values(problem, seen, jumps, rng), jumps, rng)


def start_at(problem: Problem, seen: Survey, values: Array, jumps: Array, rng: np.random.Generator) -> Start:
    """With a first liquidity intensity that explains some of the first day's discount."""
    settled, _, slope = problem.slopes(values)
    first = rng.uniform(0.05, 0.8) * max(seen.discount[0] - settled, 1e-3) / max(slope, 1e-9)
    return Start(values, jumps, first)


def with_feedback(problem: Problem, start: Start, rng: np.random.Generator) -> Start:
    """With strong and lasting feedback from credit into liquidity, and much the same prices.

    Where there is no jump to deny it, that is a second way to give a steep curve, and far from the first.
    """
    values = start.values.copy()
    values[BETA_LL] = values[ALPHA_L] * rng.uniform(0.9, 0.99)
    values[BETA_LC] = values[ALPHA_L] * rng.uniform(0.4, 1.5)
    values[[BETA_CC, BETA_CL]] *= 0.5, 1e-3
    values[[LEVEL_C, VAR_C]] *= problem.slopes(start.values)[1] / problem.slopes(values)[1]
    return Start(values, start.jumps, 0.0)


def mirrored(start: Start) -> Start:
    """With the two kinds of jump exchanged, each keeping its effect, so that the paths are much the same."""
    values = start.values.copy()
    sizes = values[BETA_CC:GAMMA].reshape(2, 2)[:, ::-1]
    largest = np.array([[0.6, 5.0], [5.0, 0.6]]) * values[[ALPHA_C, ALPHA_L], None]
    values[BETA_CC:GAMMA] = np.minimum(sizes, largest).ravel()
    return Start(values, start.jumps[::-1], start.liquidity)


def guess_jumps(problem: Problem, seen: Survey, rng: np.random.Generator) -> Array:
    """A jump at each sharp fall in prices. The kinds are told apart by the indicator and by size."""
    struck, flagged = seen.rises > rng.uniform(3.5, 6), problem.flags == 1
    if problem.kinds == 1:
        return np.array([struck, 0 * struck], dtype=float)
    if problem.pinned.get("phi_low") == 0:
        struck |= flagged
    liquidity = flagged & struck
    if struck.any() and problem.pinned.get("phi_high") != 1 and rng.random() < 0.85:
        sizes = seen.rises[struck]
        small = seen.rises < rng.uniform(np.quantile(sizes, 0.1), np.quantile(sizes, 0.9) + 1e-9)
        liquidity |= struck & (small if rng.random() < 0.5 else ~small)
    return np.array([struck & ~liquidity, liquidity], dtype=float)


def _guess_values(problem: Problem, seen: Survey, jumps: Array, rng: np.random.Generator) -> Array:
    values = Parameters(1.0, 0.3, 0.5, 3.0, 0.005, 0.1, rho=0.25, noise=seen.noise).vector
    slow = rng.random() < (0.2 if jumps.any() else 0.6)  # calm markets revert over years, not months
    values[[ALPHA_C, ALPHA_L]] *= np.exp(rng.normal([-3, -2.5], 1.0) if slow else rng.normal([0.5, 0], 0.5))
    pinned = np.array([problem.pinned.get(name, np.nan) for name in NAMES])
    values = np.where(np.isnan(pinned), values, pinned)
    changes = np.diff(seen.discount, prepend=seen.discount[0])
    falls = [max(np.median(changes[days > 0]), 0.003) if days.any() else 0.02 for days in jumps]
    shares = rng.uniform(0.1, 0.9, 2) if problem.kinds == 2 else np.ones(2)
    impacts = np.array([shares * falls, (1 - shares) * falls])
    calm = np.mean(changes[~jumps.any(axis=0)] ** 2) + 1e-10
    low = max(np.quantile(seen.discount, 0.05), 0.005)
    lasting = rng.uniform(0.0, 0.98, 2)
    for _ in range(5):
        settled, slopes = np.split(np.maximum(problem.slopes(values), 1e-6), [1])
        largest = 0.7 * values[[ALPHA_C, ALPHA_L], None]
        values[BETA_CC:GAMMA] = np.minimum(impacts / slopes[:, None], largest).ravel()
        if not jumps.any():  # only the curve's shape then speaks of the betas
            values[[BETA_CC, BETA_LL]] = np.sqrt(lasting) * values[[ALPHA_C, ALPHA_L]]
            values[BETA_CL] *= (1 - np.sqrt(lasting)).prod()
        values[VAR_C] = np.clip(100 * calm / (slopes[0] * max(seen.discount.mean(), 0.005)), 1e-3, 5)
        values[LEVEL_C] = np.clip(values[LEVEL_C] * 0.7 * low / settled[0], 1e-3, 9)
        values = np.where(np.isnan(pinned), values, pinned)
    return values
