"""The model's parameters by name, and as the arrays that price and move its curves."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from spreadlens.arrays import Array, Indices
from spreadlens.inference.parameters import Parameter
from spreadlens.markets.units import BP, PERCENT
from spreadlens.models.afns.sample import ROLES, Sample
from spreadlens.risk.scenarios import ShockRisk

Dynamics = Literal["diagonal", "triangular"]

FACTORS = ("credit_level", "credit_slope", "level", "slope", "curvature", "convenience", "interbank")
"""In the order of eq. 30. With triangular dynamics, each is driven by those before it."""
DECAYS = ("decay", "credit_decay", "interbank_decay")
SHOCKABLE: dict[ShockRisk, tuple[str, ...]] = {
    "credit": ("credit_level", "credit_slope"),
    "liquidity": ("interbank", "convenience"),
    "other": ("level", "slope", "curvature"),
}
"""The factors that a shock to each risk may name. One that names none moves the first."""
GOVERNMENT, SECURED, INTERBANK = range(3)
"""The first curves. The classes follow."""

_SHORT_RATES = np.array([[0, 0, 1, 1, 1, 0, 0], [0, 0, 1, 1, 1, 1, 0], [0, 0, 1, 1, 1, 1, 1]], dtype=float)
_CLASS_LOADINGS = ("credit_level", "credit_slope", "level", "slope", "convenience")
_LOADS_ON = [0, 1, 2, 3, 3, 4]  # curvature is the slope's moving target, so it takes the slope's loading


class Model(NamedTuple):
    """One point in parameter space. A gradient has the same shape."""

    decays: Array
    sigma: Array
    mean: Array
    kappa: Array
    """dX = kappa (mean - X) dt + diag(sigma) dW in the real world (eq. 32)."""
    interbank_drift: Array
    """One cell. The interbank factor's priced drift is this, less its decay times itself."""
    constants: Array
    """By curve."""
    weights: Array
    """By curve and factor: what multiplies that factor's Nelson-Siegel shape."""
    noise: Array
    """By curve: the standard deviation of a quote's error."""


@dataclass(frozen=True)
class Layout:
    """Which parameters there are, and where each goes."""

    classes: tuple[str, ...]
    anchor: str
    dynamics: Dynamics = "diagonal"

    @property
    def anchor_curve(self) -> int:
        return len(ROLES) + self.classes.index(self.anchor)

    @cached_property
    def parameters(self) -> list[Parameter]:
        kappas = [
            Parameter(f"kappa_{FACTORS[i]}", 0.01, 100.0, log=True)
            if i == j
            else Parameter(f"kappa_{FACTORS[i]}_on_{FACTORS[j]}")
            for i, j in zip(*self._kappa_cells, strict=True)
        ]
        return [
            *(Parameter(name, 0.01, 30.0, log=True) for name in DECAYS),
            *(Parameter(f"sigma_{factor}", 1e-5, 1.0, log=True) for factor in FACTORS),
            *(Parameter(f"mean_{factor}", scale=PERCENT) for factor in FACTORS),
            *kappas,
            Parameter("interbank_drift", scale=10 * BP),
            *(Parameter(f"{name}.constant", scale=10 * BP) for name in self.classes),
            *(
                Parameter(f"{name}.{factor}", scale=0.1)
                for name in self.classes
                for factor in _CLASS_LOADINGS
            ),
            *(Parameter(f"{curve}.noise", 1e-6, 0.1, log=True) for curve in (*ROLES, *self.classes)),
        ]

    def model(self, values: Array) -> Model:
        """From a vector in the order of `parameters`."""
        decays, sigma, mean, cells, drift, given, loadings, noise = (values[part] for part in self._parts)
        kappa = np.zeros((len(FACTORS), len(FACTORS)))
        kappa[self._kappa_cells] = cells
        weights = _SHORT_RATES[[*range(len(ROLES)), *[SECURED] * len(self.classes)]]
        weights[len(ROLES) :, :-1] += loadings.reshape(len(self.classes), -1)[:, _LOADS_ON]
        weights[INTERBANK, :-1] = weights[self.anchor_curve, :-1]
        constants = np.concatenate([np.zeros(len(ROLES)), given])
        constants[INTERBANK] = constants[self.anchor_curve]
        return Model(decays, sigma, mean, kappa, drift, constants, weights, noise)

    @cached_property
    def cells(self) -> tuple[Array, Indices]:
        """`model` for a kernel. Its arrays' cells, end to end, are each a constant plus at most one value.

        Returns:
            By cell, the constant, and the value's place in the vector or else -1.
        """
        numbers = np.arange(1.0, len(self.parameters) + 1)
        constants, numbered = (
            np.hstack([*map(np.ravel, self.model(each))]) for each in (0 * numbers, numbers)
        )
        return constants, np.rint(numbered - constants).astype(np.int64) - 1

    @cached_property
    def _kappa_cells(self) -> tuple[Indices, ...]:
        return np.nonzero((np.eye if self.dynamics == "diagonal" else np.tri)(len(FACTORS)))

    @cached_property
    def _parts(self) -> list[slice]:
        count, factors = len(self.classes), len(FACTORS)
        sizes = [len(DECAYS), factors, factors, len(self._kappa_cells[0]), 1, count]
        ends = np.cumsum([*sizes, count * len(_CLASS_LOADINGS), count + len(ROLES)]).tolist()
        return [slice(start, end) for start, end in zip([0, *ends], ends, strict=False)]


def layout_of(sample: Sample, dynamics: Dynamics = "diagonal") -> Layout:
    """The parameters of a fit to `sample`."""
    return Layout(sample.classes, sample.chosen_anchor(), dynamics)


def normalisation(sample: Sample, layout: Layout) -> dict[str, float]:
    """The values that give the factors their origin and size, unless a request pins others.

    The credit factors are the anchor's own. One interbank tenor cannot show how that factor decays or
    drifts with maturity.
    """
    pins = {"constant": 0.0, "credit_level": 1.0, "credit_slope": 1.0}
    named = {f"{layout.anchor}.{name}": value for name, value in pins.items()}
    if len(sample.interbank.columns) == 1:
        named |= {"interbank_drift": 0.0, "interbank_decay": 1.0}
    return named
