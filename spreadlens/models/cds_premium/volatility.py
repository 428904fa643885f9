"""How rough the market is on a stress's date, against the sample that the VAR averages over."""

import numpy as np

from spreadlens.arrays import Array
from spreadlens.inference.reversion import FEWEST_CHANGES
from spreadlens.risk.volatility import ewma_volatility

FEWEST_DEGREES, MOST_DEGREES = 4.0, 1000.0


def current_scale(shocks: Array, usual: Array | float, days_a_period: float) -> Array:
    """Each series' EWMA volatility after its last shock, over its `usual` one. It is 1 where that is unknown.

    Args:
        shocks: By date and series, with gaps.
        usual: Standard deviations, in the unit of `shocks`.
        days_a_period: The business days that each shock spans.
    """
    known = (np.isfinite(shocks).sum(axis=0) >= FEWEST_CHANGES) & (np.asarray(usual) > 1e-12)
    if not known.any():
        return np.ones(known.shape)
    return np.where(known, ewma_volatility(shocks, days_a_period)[-1] / np.where(known, usual, 1.0), 1.0)


def tail_degrees(shocks: Array, days_a_period: float) -> float:
    """The degrees of freedom of the Student's t that has the kurtosis of these shocks over their EWMA."""
    if len(shocks) < 2 * FEWEST_CHANGES or not shocks.any():
        return MOST_DEGREES
    squares = (shocks / np.maximum(ewma_volatility(shocks, days_a_period)[:-1], 0.01 * shocks.std())) ** 2
    excess = np.mean(squares**2) / np.mean(squares) ** 2 - 3
    return float(min(FEWEST_DEGREES + 6 / max(excess, 1e-9), MOST_DEGREES))


def tail_factors(degrees: float, rng: np.random.Generator, paths: int) -> Array:
    """By path, what turns a normal shock into a Student's t of the same variance."""
    return np.sqrt((degrees - 2) / rng.chisquare(degrees, paths))
