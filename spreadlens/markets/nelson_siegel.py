"""The Nelson-Siegel curve: a level, a slope and a curvature, with one rate of decay."""

import numpy as np

from spreadlens.arrays import Array

FACTORS = ("level", "slope", "curvature")


def loadings(decay: float, years: Array) -> Array:
    """Each factor's weight in each maturity's yield, by maturity and factor. `decay` is a year's.

    1, (1 - e^-x) / x and (1 - e^-x) / x - e^-x at x = decay * years, as in Diebold and Li (2006).
    """
    x = np.maximum(decay * years, 1e-300)
    weights = np.ones((len(x), 3))
    weights[:, 1] = -np.expm1(-x) / x
    weights[:, 2] = weights[:, 1] - np.exp(-x)
    return weights


def decay_derivatives(decay: float, years: Array) -> Array:
    """The derivative of `loadings` in the decay."""
    slopes = np.zeros((len(years), 3))
    slopes[:, 1] = -loadings(decay, years)[:, 2] / decay
    slopes[:, 2] = slopes[:, 1] + years * np.exp(-decay * years)
    return slopes
