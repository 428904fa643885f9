"""Arbitrage-free yields: Nelson-Siegel shapes, less the convexity that each factor's volatility brings (eq. 23).

Under the pricing measure the three levels are random walks, and the slopes and the interbank factor decay to
zero. The shocks are independent, so each factor adds its own term.
"""

from dataclasses import dataclass

import numpy as np

from spreadlens.arrays import Array, Indices
from spreadlens.markets.nelson_siegel import decay_derivatives, loadings
from spreadlens.models.afns.parameters import DECAYS, Model

_DECAY_OF = np.array([1, 1, 0, 0, 0, 0, 2])
_SHAPE_OF = np.array([0, 1, 0, 1, 2, 0, 1])
"""Each factor's decay, and whether it is a level, a slope or a curvature."""


@dataclass(frozen=True)
class Affine:
    """Yields as `intercept + loadings @ factors`."""

    intercept: Array
    loadings: Array

    def at(self, factors: Array) -> Array:
        """The yields, along the last axis."""
        return self.intercept + factors @ self.loadings.T

    def __sub__(self, other: "Affine") -> "Affine":
        return Affine(self.intercept - other.intercept, self.loadings - other.loadings)


@dataclass(frozen=True)
class Shapes:
    """By maturity and factor: its weight in the yield, and the mean square of its weight in the log price."""

    weights: Array
    convexity: Array


def shapes(decays: Array, years: Array) -> Shapes:
    """With B(s) = s times the weight at s, the convexity is the mean of B(s)^2 from 0 to maturity."""
    x = np.multiply.outer(years, decays)
    weights = loadings(1.0, x.ravel()).reshape(*x.shape, 3)
    slope, kept = weights[..., 1], np.exp(-x)
    convexity = np.empty_like(weights)
    convexity[..., 0] = x**2 / 3
    convexity[..., 1] = 1 - 2 * slope + slope * (1 + kept) / 2
    convexity[..., 2] = 1 + kept * (2 - kept * (x + 3) / 2) + slope * (5 * kept - 11) / 4
    convexity /= decays[:, None] ** 2
    return Shapes(weights[:, _DECAY_OF, _SHAPE_OF], convexity[:, _DECAY_OF, _SHAPE_OF])


def yields(model: Model, curves: Indices | int, years: Array) -> Affine:
    """Zero yields at `years`, each on its curve."""
    shape, weights = shapes(model.decays, years), model.weights[curves]
    adjustment = (weights**2 * shape.convexity) @ model.sigma**2 / 2
    return Affine(model.constants[curves] - adjustment, weights * shape.weights)


def through_yields(model: Model, curves: Indices, years: Array, slopes: Affine) -> tuple[Array, Array, Array]:
    """From derivatives in `yields` to those in the decays, in sigma, and in each yield's row of weights."""
    shape, weights = shapes(model.decays, years), model.weights[curves]
    pull = slopes.intercept[:, None] * weights * model.sigma
    turning = np.stack([decay_derivatives(decay, years) for decay in model.decays], axis=1)[
        :, _DECAY_OF, _SHAPE_OF
    ]
    # The integral of B^2 is a function of decay * years over decay^3.
    bending = ((years[:, None] * shape.weights) ** 2 - 3 * shape.convexity) / model.decays[_DECAY_OF]
    by_factor = (weights * (slopes.loadings * turning - pull * model.sigma * bending / 2)).sum(axis=0)
    return (
        np.bincount(_DECAY_OF, by_factor, len(DECAYS)).astype(float),
        -(pull * weights * shape.convexity).sum(axis=0),
        slopes.loadings * shape.weights - pull * model.sigma * shape.convexity,
    )
