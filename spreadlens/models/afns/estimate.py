"""What a fit stores, and the model that it gives on any sample."""

from dataclasses import dataclass

import numpy as np

from spreadlens.inference.parameters import Space
from spreadlens.inference.uncertainty import Uncertainty
from spreadlens.models.afns.parameters import Layout, Model


@dataclass(frozen=True)
class Estimate:
    """Everything that a fit settles."""

    layout: Layout
    values: dict[str, float]
    """Every parameter, by name."""
    fixed: dict[str, float]
    """Those that were pinned, by the request or to normalise the factors."""
    uncertainty: Uncertainty
    calm_mean: float
    """The interbank factor's mean up to `baseline_end`."""
    baseline_end: str

    @property
    def space(self) -> Space:
        return Space(self.layout.parameters, self.fixed)

    @property
    def model(self) -> Model:
        return self.layout.model(np.array([self.values[each.name] for each in self.layout.parameters]))
