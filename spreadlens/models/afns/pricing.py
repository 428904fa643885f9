"""Arbitrage-free yields: Nelson-Siegel shapes, less the convexity that each factor brings (eq. 23).

Under the pricing measure the three levels are random walks and the slopes decay to zero. The shocks are
independent, so each factor adds its own term.

The interbank factor here is the paper's plus its constant (eq. 28), and that constant is the drift over the
decay. In the paper's form, constant and factor run off to opposite infinities as the decay nears zero.
"""

import math
from typing import NamedTuple

import numpy as np

from spreadlens.arrays import Array, Indices
from spreadlens.compiled import kernel
from spreadlens.models.afns.parameters import FACTORS, Model

_LEVEL, _SLOPE, _CURVATURE = range(3)
_SHAPE_OF = (_LEVEL, _SLOPE, _LEVEL, _SLOPE, _CURVATURE, _LEVEL, _SLOPE)
_DECAY_OF = (1, 1, 0, 0, 0, 0, 2)
"""Each factor's place in the decays."""
_SIZE = len(FACTORS)


class Affine(NamedTuple):
    """Yields as `intercept + loadings @ factors`."""

    intercept: Array
    loadings: Array

    def at(self, factors: Array) -> Array:
        """The yields, along the last axis."""
        return self.intercept + factors @ self.loadings.T

    def __sub__(self, other: "Affine") -> "Affine":
        return Affine(self.intercept - other.intercept, self.loadings - other.loadings)


def curve_yields(model: Model, curve: int, years: Array) -> Affine:
    """The continuous zero yields at `years` of the curve in that place: the three roles, then the classes."""
    return Affine(*yields(model, np.full(len(years), curve), np.array(years, dtype=float)))


@kernel
def yields(model: Model, curves: Indices, years: Array) -> tuple[Array, Array]:
    """The intercept and loadings of the zero yields at `years`, each on its curve."""
    intercept, loadings, shapes = np.empty(len(years)), np.empty((len(years), _SIZE)), np.empty((3, _SIZE))
    for n in range(len(years)):
        _fill_shapes(shapes, model.decays, years[n])
        weights, total = model.weights[curves[n]], model.constants[curves[n]]
        for i in range(_SIZE):
            loadings[n, i] = weights[i] * shapes[0, i]
            total -= (weights[i] * model.sigma[i]) ** 2 * shapes[1, i] / 2
        intercept[n] = total + weights[-1] * model.interbank_drift[0] * (1 - shapes[0, -1]) / model.decays[-1]
    return intercept, loadings


@kernel
def through_yields(
    out: Model, model: Model, curves: Indices, years: Array, by_intercept: Array, by_loadings: Array
) -> None:
    """Add to `out` what derivatives in `yields` imply for the model's arrays."""
    shapes = np.empty((3, _SIZE))
    for n in range(len(years)):
        _fill_shapes(shapes, model.decays, years[n])
        curve, weights = curves[n], model.weights[curves[n]]
        out.constants[curve] += by_intercept[n]
        for i in range(_SIZE):
            shape, convexity, by_decay = shapes[0, i], shapes[1, i], shapes[2, i]
            scaled, sigma = by_intercept[n] * weights[i] * model.sigma[i], model.sigma[i]
            # The integral of B^2 is a function of decay * years, over decay^3.
            convexity_by_decay = ((years[n] * shape) ** 2 - 3 * convexity) / model.decays[_DECAY_OF[i]]
            out.decays[_DECAY_OF[i]] += weights[i] * (
                by_loadings[n, i] * by_decay - scaled * sigma * convexity_by_decay / 2
            )
            out.sigma[i] -= scaled * weights[i] * convexity
            out.weights[curve, i] += by_loadings[n, i] * shape - scaled * sigma * convexity
        scaled, decayed = by_intercept[n] * weights[-1] / model.decays[-1], 1 - shapes[0, -1]
        out.interbank_drift[0] += scaled * decayed
        out.decays[-1] -= model.interbank_drift[0] * scaled * (decayed / model.decays[-1] + shapes[2, -1])


@kernel
def _fill_shapes(out: Array, decays: Array, years: float) -> None:
    """By factor: its weight in the yield, its convexity, and the weight's derivative in the decay.

    With B(s) = s times the weight at s, the convexity is the mean of B(s)^2 from 0 to maturity.
    """
    for i in range(_SIZE):
        if _SHAPE_OF[i] == _LEVEL:
            out[0, i], out[1, i], out[2, i] = 1.0, years**2 / 3, 0.0
            continue
        decay = decays[_DECAY_OF[i]]
        x = decay * years
        # Curvature comes straight after its slope.
        slope = -math.expm1(-x) / x if _SHAPE_OF[i] == _SLOPE else out[0, i - 1]
        kept = 1 - slope * x
        by_decay = (kept - slope) / decay
        if _SHAPE_OF[i] == _SLOPE:
            out[0, i], out[1, i], out[2, i] = slope, (1 - slope * (3 - kept) / 2) / decay**2, by_decay
        else:
            convexity = 1 + kept * (2 - kept * (x + 3) / 2) + slope * (5 * kept - 11) / 4
            out[0, i], out[1, i], out[2, i] = slope - kept, convexity / decay**2, by_decay + years * kept
