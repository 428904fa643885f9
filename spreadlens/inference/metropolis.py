"""Parameter draws that follow the likelihood itself, where its normal approximation would mislead.

That approximation holds a parameter on its bound, and leaves a curved ridge for values that the data rule
out. Here many Metropolis walkers step together from a maximum, so each call of the likelihood is a batch.
The prior is flat in the search coordinates, within the bounds.
"""

import numpy as np

from spreadlens.arrays import Array
from spreadlens.inference import linalg
from spreadlens.inference.batch_search import Likelihoods, derivatives
from spreadlens.inference.parameters import Space

WALKERS = 64
TUNING_ROUNDS, ROUND_STEPS = 8, 40
SAMPLING_STEPS = 320
"""At least this many, with five or more between a walker's draws."""
ACCEPTANCE = 0.25


def walk(likelihoods: Likelihoods, space: Space, peak: Array, count: int, rng: np.random.Generator) -> Array:
    """Draw from the likelihood around its maximum. Steps are tuned first, and those points are not kept.

    Args:
        likelihoods: The log-likelihoods of a batch of search points.
        space: The bounds.
        peak: The maximum, in search coordinates.
        count: How many draws to give.
        rng: For the steps.

    Returns:
        Search points, one row a draw.
    """
    if not peak.size:
        return np.empty((count, 0))
    points = np.tile(peak, (WALKERS, 1))
    heights = np.array(likelihoods(points))

    def step(root: Array) -> float:
        """Moves each walker or leaves it, and gives the share that moved."""
        trials = points + rng.standard_normal(points.shape) @ root.T
        needed = heights - rng.standard_exponential(WALKERS)
        inside = np.flatnonzero(((trials >= space.low) & (trials <= space.high)).all(axis=1))
        found = likelihoods(trials[inside]) if inside.size else np.empty(0)
        taken = found > needed[inside]
        points[inside[taken]], heights[inside[taken]] = trials[inside[taken]], found[taken]
        return float(taken.sum()) / WALKERS

    shape, reach = _first_shape(likelihoods, space, peak), 1.5 / np.sqrt(peak.size)
    for done in range(TUNING_ROUNDS):
        visited = []
        for _ in range(ROUND_STEPS):
            reach *= np.exp(0.5 * (step(reach * shape) - ACCEPTANCE))
            visited.append(points.copy())
        if 0 < done < TUNING_ROUNDS - 1:
            seen = np.cov(np.concatenate(visited), rowvar=False)
            shape = linalg.cholesky(0.7 * seen + 0.3 * shape @ shape.T)
    rounds, draws = -(-count // WALKERS), []
    for _ in range(rounds):
        for _ in range(max(SAMPLING_STEPS // rounds, 5)):
            step(reach * shape)
        draws.append(points.copy())
    return np.concatenate(draws)[-count:]


def _first_shape(likelihoods: Likelihoods, space: Space, peak: Array) -> Array:
    """A root of the inverse curvature, with no direction wider than one search coordinate.

    At a bound the likelihood falls off like an exponential, whose variance is one over its slope squared.
    """
    slopes, second = (
        np.nan_to_num(part, posinf=0.0, neginf=0.0) for part in derivatives(likelihoods, space, peak)
    )
    curvatures, axes = np.linalg.eigh(np.diag(slopes**2) - second)
    return axes / np.sqrt(np.abs(curvatures) + 1.0)
