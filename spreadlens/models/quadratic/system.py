"""From parameter values to dynamics, intensities and the filter's system, for a batch of them at once."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, get_args

import numpy as np

from spreadlens.arrays import Array
from spreadlens.filters.quadratic import Correction, Dynamics, Filtered, System, log_likelihoods, run_filter
from spreadlens.inference.batch_search import Likelihoods
from spreadlens.inference.parameters import Space
from spreadlens.markets.units import PERCENT
from spreadlens.models.quadratic.observations import Observations
from spreadlens.models.quadratic.parameters import DRIFTS, Specification
from spreadlens.models.quadratic.pricing import spread_loadings
from spreadlens.tables import Z_95

Measure = Literal["physical", "risk_neutral"]
MEASURES: tuple[Measure, ...] = get_args(Measure)

CREDIT_TERMS = np.array([0.0, 1, 0, 1, 0, 0])
LIQUIDITY_TERMS = np.array([0.0, 0, 1, 0, 0, 1])
"""Which of a quadratic's six loadings involve only that factor."""
CONSTANT, INTERACTION = np.eye(6)[0], np.eye(6)[4]
CORRECTION: Correction = "square_root"
"""With clipping the fit is closer, but the factors turn into level and slope and ignore their proxies."""
SOFTNESS = 0.5
"""A hard floor under a filtered square puts a cusp in the likelihood at each date that touches it, and
searches and Hessians snag on those. This rounds the floor off over half a shock's variance."""


@dataclass(frozen=True)
class Model:
    """A batch of parameter vectors: `values[name]` has an entry for each member. Drifts may be absent."""

    specification: Specification
    values: Mapping[str, Array]

    @classmethod
    def of(cls, specification: Specification, values: Mapping[str, float]) -> "Model":
        """A batch of one."""
        return cls(specification, {name: np.array([value], dtype=float) for name, value in values.items()})

    @classmethod
    def at(cls, specification: Specification, space: Space, points: Array) -> "Model":
        """One member for each row of search points."""
        return cls(specification, dict(zip(space.names, space.values(points).T, strict=True)))

    def __len__(self) -> int:
        return len(self.values["phi_cc"])

    @property
    def pooled(self) -> bool:
        return self.specification.variant == "pooled"

    @cached_property
    def physical(self) -> Dynamics:
        """Eq. 8. A drift that is not given leaves its factor negative 2.5% of the time (eq. 24)."""
        transition = self._stack("phi_cc", "phi_cl", "phi_lc", "phi_ll").reshape(-1, 2, 2)
        _, covariance = Dynamics(np.zeros((len(self), 2)), transition, self._noise).stationary()
        mean = Z_95 * np.sqrt(covariance[:, [0, 1], [0, 1]])
        drift = mean - transition[:, :, 0] * mean[:, :1] - transition[:, :, 1] * mean[:, 1:]
        for factor, name in enumerate(DRIFTS):
            drift[:, factor] = self.values.get(name, drift[:, factor])
        return Dynamics(drift, transition, self._noise)

    @cached_property
    def risk_neutral(self) -> Dynamics:
        """Eq. 12. Pooled prices see only the factors' sum, so its drift may be put on either."""
        if self.pooled:
            drift, persistence = self._stack("mu_q", 0.0), self._stack("phi_q", 0.0, 0.0, "phi_q")
        else:
            drift, persistence = self._stack("mu_q_c", "mu_q_l"), self._stack("phi_q_c", 0.0, 0.0, "phi_q_l")
        return Dynamics(drift, persistence.reshape(-1, 2, 2), self._noise)

    @cached_property
    def intensity(self) -> Array:
        """The loss-adjusted intensity's loadings, as a decimal a year.

        Separate: lambda_c c^2 + lambda_l l^2. Pooled: lambda_floor + lambda_sum (c + l + lambda_shift)^2.
        """
        if not self.pooled:
            return self._stack(0.0, 0.0, 0.0, "lambda_c", 0.0, "lambda_l") * PERCENT
        floor, shift, size = (self.values[f"lambda_{name}"] for name in ("floor", "shift", "sum"))
        slope = 2 * size * shift
        return np.column_stack([floor + size * shift**2, slope, slope, size, 2 * size, size]) * PERCENT

    def spreads(self, years: Array, measure: Measure = "risk_neutral", weights: Array | float = 1.0) -> Array:
        """`loadings[member, tenor]` of the spreads, in decimals. `weights` multiply the intensity's."""
        dynamics = self.physical if measure == "physical" else self.risk_neutral
        return spread_loadings(dynamics, self.intensity * weights, years, self.specification.periods_a_year)

    def system(self, years: Array) -> System:
        """Eq. 17: the spreads at `years` in per cent, and then the two proxies."""
        liquidity = self._stack("pi_l0", 0.0, "pi_l1", 0.0, 0.0, "pi_l2")
        proxies = np.stack([self._credit_proxy(), liquidity], axis=1)
        loadings = np.concatenate([self.spreads(years) / PERCENT, proxies], axis=1)
        variances = self._stack(*["var_spread"] * len(years), "var_proxy_c", "var_proxy_l")
        return System(self.physical, loadings, variances, SOFTNESS)

    def filter(self, observed: Observations) -> Filtered:
        """The two factors on each date after the lead-in, with their covariance."""
        found = run_filter(self.system(observed.years), observed.measurements, CORRECTION, keep=2)
        shown = np.s_[:, observed.lead_in :]
        return Filtered(found.log_likelihood, found.states[shown], found.covariances[shown])

    def _credit_proxy(self) -> Array:
        """Its loadings. Anchored, those of the credit spread over beta, standardised as the CDS is."""
        if not (anchor := self.specification.anchor):
            return self._stack("pi_c0", "pi_c1", 0.0, "pi_c2", 0.0, 0.0)
        credit = self.spreads(np.array([anchor.spread.years]), weights=CREDIT_TERMS)[:, 0]
        return np.asarray((credit / self.values["beta"][:, None] - anchor.mean * CONSTANT) / anchor.deviation)

    @cached_property
    def _noise(self) -> Array:
        credit, liquidity = (self.values["var_c"], 1 - self.values["var_c"]) if self.pooled else (1.0, 1.0)
        return self._stack(credit, 0.0, 0.0, liquidity).reshape(-1, 2, 2)

    def _stack(self, *entries: str | float | Array) -> Array:
        """One column for each parameter's name, or value."""
        stacked = np.empty((len(self), len(entries)))
        for column, entry in enumerate(entries):
            stacked[:, column] = self.values[entry] if isinstance(entry, str) else entry
        return stacked


def likelihoods_of(specification: Specification, space: Space, observed: Observations) -> Likelihoods:
    """The log-likelihood at each row of search points."""
    measurements = observed.measurements
    return lambda points: log_likelihoods(
        Model.at(specification, space, points).system(observed.years), measurements, CORRECTION
    )
