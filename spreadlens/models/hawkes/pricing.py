"""Bond prices (the paper's equation 5) as weighted sums over a few maturity nodes.

Survival and default density are smooth in maturity, so a polynomial through their values at the nodes gives
them everywhere. A price is then linear in those values, with weights that no parameter enters.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import chebyshev, legendre

from spreadlens.arrays import Array, Indices
from spreadlens.instruments.bonds import Flows
from spreadlens.markets.curves import ZeroCurves
from spreadlens.models.hawkes.loadings import solve
from spreadlens.models.hawkes.parameters import Parameters
from spreadlens.risk.portfolios import Position

_BEND = 0.5
"""Nodes are spread over log(1 + years / this), since the loadings move fast at first and then settle."""
_RECOVERY_POINTS, _RECOVERY_WEIGHTS = legendre.leggauss(32)
_FINE = 6.0


@dataclass(frozen=True)
class Nodes:
    """Chebyshev nodes for payments up to `longest` years away."""

    longest: float
    count: int = 32

    @cached_property
    def years(self) -> Array:
        return _unbent(chebyshev.chebpts1(self.count), self.longest)

    def loadings(self, values: Array) -> Array:
        """The six loadings at each node, for parameter vectors along the last axis."""
        rows = np.array(values.reshape(-1, values.shape[-1]), order="C")
        found = np.empty((len(rows), 6, self.count))
        for vector, loadings in zip(rows, found, strict=True):
            solve(vector, self.years, _FINE, loadings)
        return found.reshape(*values.shape[:-1], 6, self.count)

    def weights(self, flows: Flows, curves: ZeroCurves, rows: Indices, recovery: float) -> Array:
        """Each bond's weights on survival and then on default density, on the curve of its row."""
        promised = flows.scaled(curves.discount(rows[flows.owners], flows.years))
        maturities = flows.maturities[:, None]
        times = _unbent(_RECOVERY_POINTS, maturities)
        spans = _RECOVERY_WEIGHTS * (times + _BEND) * np.log1p(maturities / _BEND) / 2
        amounts = recovery * spans * curves.discount(rows[:, None], times)
        recovered = Flows(np.arange(0, times.size, times.shape[1]), times.ravel(), amounts.ravel())
        return np.hstack([self._gathered(promised), self._gathered(recovered)])

    def position_weights(
        self, position: Position, curves: ZeroCurves, rows: Indices, recovery: float
    ) -> Array:
        """`weights` for one position, on the curve of each of `rows`."""
        times, amounts = position.flows.years, position.flows.amounts
        count = len(rows)
        flows = Flows(np.arange(count) * len(times), np.tile(times, count), np.tile(amounts, count))
        return self.weights(flows, curves, rows, recovery)

    def _gathered(self, flows: Flows) -> Array:
        """Each bond's payments, moved to the nodes by the interpolating polynomial."""
        place = 2 * np.log1p(flows.years / _BEND) / np.log1p(self.longest / _BEND) - 1
        moments = np.empty((len(flows.starts), self.count))
        before, term = flows.amounts * place, flows.amounts
        for degree in range(self.count):
            moments[:, degree] = flows.total(term)
            before, term = term, 2 * place * term - before
        return moments @ np.linalg.inv(chebyshev.chebvander(chebyshev.chebpts1(self.count), self.count - 1))


def node_values(loadings: Array, intensities: Array) -> Array:
    """Survival and then default density at the nodes, along the last axis.

    `intensities` has credit and liquidity along its first axis, and the rest of it broadcasts with the axes
    that `loadings` has before its last two.
    """
    credit, liquidity = intensities[..., None]
    a, b, c, big_a, big_b, big_c = np.moveaxis(loadings, -2, 0)
    survival = np.exp(a + b * credit + c * liquidity)
    return np.concatenate([survival, survival * (big_a + big_b * credit + big_c * liquidity)], axis=-1)


def bond_price(
    parameters: Parameters,
    intensities: tuple[float, float],
    position: Position,
    curve: ZeroCurves,
    recovery: float = 0.4,
) -> float:
    """A bond's dirty price for a unit of face value.

    Args:
        parameters: The dynamics.
        intensities: Today's credit and liquidity intensities, in jumps a year.
        position: The bond's maturity and coupon. Its `value` is not used.
        curve: Risk-free zero rates, of which the last date's are used.
        recovery: The share of face value that a default pays at once.
    """
    nodes = Nodes(position.years)
    weights = nodes.position_weights(position, curve, np.array([-1]), recovery)[0]
    return float(node_values(nodes.loadings(parameters.vector), np.array(intensities)) @ weights)


def _unbent(places: Array, longest: float | Array) -> Array:
    """Years, from places between -1 (now) and 1 (`longest`)."""
    return _BEND * np.expm1((places + 1) / 2 * np.log1p(longest / _BEND))
