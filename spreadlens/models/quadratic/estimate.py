"""What a fit leaves behind, and how it is run over a sample."""

from dataclasses import dataclass

import numpy as np

from spreadlens.arrays import Array
from spreadlens.errors import InputError, blame
from spreadlens.filters.quadratic import terms
from spreadlens.inference.lockstep import Likelihoods
from spreadlens.inference.parameters import Parameter, Space
from spreadlens.inference.uncertainty import Uncertainty
from spreadlens.intake.dates import natural_frequency
from spreadlens.intake.panel import Column
from spreadlens.intake.proxies import Proxy, proxy_cautions
from spreadlens.markets.units import PERCENT
from spreadlens.models.quadratic.model import Model, likelihoods_of
from spreadlens.models.quadratic.parameters import Specification
from spreadlens.models.quadratic.sample import ROLES, Sample, spread_cautions
from spreadlens.results import Caution
from spreadlens.tables import rmse_bp

DRIFTED = 1.5
REACH = 2.0
"""Past this multiple of the longest fitted tenor, a spread is more the model's shape than the data's."""


@dataclass(frozen=True)
class Peak:
    """A maximum of the likelihood."""

    log_likelihood: float
    uncertainty: Uncertainty


@dataclass(frozen=True)
class Estimate:
    """The best maximum and then its near rivals, whose points are in the coordinates of `parameters`."""

    specification: Specification
    parameters: tuple[Parameter, ...]
    pinned: dict[str, float]
    peaks: tuple[Peak, ...]
    columns: tuple[Column, ...]
    proxies: tuple[Proxy, Proxy]
    fitted_to: Array
    """The measurements, kept so that parameters are drawn from the same likelihood whatever is decomposed."""
    rmse_bp: float

    @property
    def space(self) -> Space:
        return Space(self.parameters, self.pinned)

    @property
    def model(self) -> Model:
        """The best maximum, as a batch of one."""
        return Model.at(self.specification, self.space, self.peaks[0].uncertainty.point[None])

    @property
    def likelihoods(self) -> Likelihoods:
        years = np.array([column.years for column in self.columns])
        return likelihoods_of(self.specification, self.space, years, self.fitted_to)

    def observed(self, sample: Sample) -> Array:
        """What the filter sees of a sample, which may be newer or shorter than the fitted one."""
        dates = sample.spreads.dates
        if len(dates) > 1 and (given := natural_frequency(dates)) != self.specification.frequency:
            raise InputError(f"The fit is {self.specification.frequency}, but these data are {given}.")
        return measurements(sample, self.proxies)

    def factors(self, sample: Sample) -> Array:
        """The filtered credit and liquidity factors, by date."""
        return self.model.filter(sample.spreads.years, self.observed(sample)).states[0]

    def cautions(self, sample: Sample) -> list[Caution]:
        """What is doubtful in a sample, as this estimate reads it."""
        cautions = spread_cautions(sample.spreads)
        for role, proxy, panel in zip(ROLES, self.proxies, sample.proxies, strict=True):
            cautions += proxy_cautions(proxy, panel, role.replace("_", " "))
        error = rmse_bp(
            sample.spreads.values, terms(self.factors(sample)) @ self.model.spreads(sample.spreads.years)[0].T
        )
        if error > DRIFTED * self.rmse_bp + 1:
            message = (
                f"The fitted parameters miss these spreads by {error:.1f} bp, against {self.rmse_bp:.1f} bp "
                "when they were fitted. Check the inputs' units, or fit again."
            )
            cautions.append(Caution("stale_fit", message))
        return cautions

    def extrapolation(self, years: float) -> list[Caution]:
        """A caution if a maturity lies far beyond the fitted curve."""
        longest = self.columns[-1]
        message = (
            f"The fitted curve ends at {longest.tenor}, so spreads out to {years:g} years are extrapolated. "
            "They rest on the risk-neutral persistence, and may be far from any market."
        )
        return [Caution("extrapolated", message)] if years > REACH * longest.years else []


def measurements(sample: Sample, proxies: tuple[Proxy, Proxy]) -> Array:
    """By date: the spreads in per cent, and then the credit and the liquidity proxy."""
    columns = [sample.spreads.values / PERCENT]
    for role, proxy, panel in zip(ROLES, proxies, sample.proxies, strict=True):
        with blame(f"inputs.{role}"):
            columns.append(proxy.of(panel))
    return np.column_stack(columns)
