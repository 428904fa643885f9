"""Prices and spreads on one day's curve, under each of the posterior's draws."""

from dataclasses import dataclass, field

import numpy as np

from spreadlens.arrays import Array
from spreadlens.markets.curves import ZeroCurves
from spreadlens.models.hawkes.decompose import zero_weights
from spreadlens.models.hawkes.pricing import Nodes, node_values
from spreadlens.risk.portfolios import Position


@dataclass(frozen=True)
class Pricer:
    """Prices on one day's curve under each draw of the parameters. Intensities are by kind and draw."""

    values: Array
    loadings: Array
    nodes: Nodes
    curves: ZeroCurves
    row: int
    recovery: float
    _weights: dict[Position, Array] = field(default_factory=dict)

    @classmethod
    def of(cls, values: Array, longest: float, curves: ZeroCurves, row: int, recovery: float) -> "Pricer":
        nodes = Nodes(longest)
        return cls(values, nodes.loadings(values), nodes, curves, row, recovery)

    def weights(self, position: Position) -> Array:
        if position not in self._weights:
            found = self.nodes.position_weights(position, self.curves, np.array([self.row]), self.recovery)
            self._weights[position] = found[0]
        return self._weights[position]

    def spreads(self, intensities: Array, years: Array) -> Array:
        """Zero-coupon spreads, averaged over the draws."""
        weights = zero_weights(self.nodes, years, self.curves, np.array([self.row]), self.recovery)[0]
        return np.asarray(-np.log(node_values(self.loadings, intensities) @ weights).mean(axis=0) / years)
