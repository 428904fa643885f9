"""Each bank's default intensity, the liquidity intensity's volatility, and the stored estimate."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from spreadlens.arrays import Array
from spreadlens.inference.parameters import Parameter
from spreadlens.inference.reversion import covariance_root

NAMES = ("alpha", "beta", "sigma")
LOWEST = np.array([0.0, -0.5, 0.0])
HIGHEST = np.array([5.0, 20.0, 9.0])
"""The bounds of an intensity's `vector`."""
_BLOCKS = 12


@dataclass(frozen=True)
class Intensity:
    """d level = (alpha - beta level) dt + sigma sqrt(level) dW, under the pricing measure (eq. 1).

    `beta` may be negative, as the price of risk often makes it, and the Feller condition need not hold.
    """

    alpha: float = 0.0
    beta: float = 0.0
    sigma: float = 0.0

    @property
    def vector(self) -> Array:
        """alpha, beta and sigma squared. Prices have no slope in sigma at zero, but they do in its square."""
        return np.array([self.alpha, self.beta, self.sigma**2])

    @classmethod
    def of(cls, vector: Array) -> "Intensity":
        """The intensity with that `vector`, brought within the bounds."""
        alpha, beta, variance = np.clip(vector, LOWEST, HIGHEST).tolist()
        return cls(alpha, beta, variance**0.5)


@dataclass(frozen=True)
class Floor:
    """A bank's lowest quote, as a flat intensity. A drift that would alone give more is ruled out."""

    hazard: float
    years: float

    def most_alpha(self, beta: float) -> float:
        """The drift at which an intensity that starts from zero averages just under `hazard`."""
        x = beta * self.years
        share = (x + np.expm1(-x)) / x**2 if abs(x) > 1e-4 else 0.5
        return float(0.99 * self.hazard / (share * self.years))


@dataclass(frozen=True)
class Bank:
    """One bank's intensity, and how well it is known."""

    intensity: Intensity
    covariance: Array
    """Of the intensity's `vector`. It is zero for whatever was not estimated."""
    method: str
    """`term_structure`, `dynamics`, `flat` (too few quotes for either) or `fixed`."""
    floor: Floor | None = None
    """What limited alpha, and so limits its draws."""
    noise: float = 0.0
    """The standard deviation of a quote's passing error."""

    def draws(self, count: int, rng: np.random.Generator) -> list[Intensity]:
        """Intensities that the data cannot tell from the estimate."""
        moves = rng.standard_normal((count, 3)) @ covariance_root(self.covariance)
        drawn = [Intensity.of(self.intensity.vector + move) for move in moves]
        if floor := self.floor:
            return [replace(each, alpha=min(each.alpha, floor.most_alpha(each.beta))) for each in drawn]
        return drawn


def clustered_covariance(influence: Array) -> Array:
    """From each date's influence on an estimate. Errors last for months, so dates count in blocks."""
    blocks = np.array(
        [block.sum(axis=0) for block in np.array_split(influence, min(_BLOCKS, len(influence)))]
    )
    return len(blocks) * np.cov(blocks.T)


@dataclass(frozen=True)
class Estimate:
    """Everything that a fit settles."""

    banks: dict[str, Bank]
    eta: float
    """The volatility of the liquidity intensity (eq. 2)."""


def parameters(banks: Sequence[str]) -> list[Parameter]:
    """The parameters of a fit to these banks."""
    ranges = list(zip(NAMES, LOWEST, [*HIGHEST[:2], HIGHEST[2] ** 0.5], strict=True))
    each = [Parameter(f"{bank}.{name}", low, high) for bank in banks for name, low, high in ranges]
    return [*each, Parameter("eta", 0.0, 1.0)]
