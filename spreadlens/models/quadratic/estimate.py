"""What a fit leaves behind, and how it is run over a sample."""

from dataclasses import dataclass, replace

import numpy as np

from spreadlens.arrays import Array
from spreadlens.errors import InputError
from spreadlens.filters.quadratic import terms
from spreadlens.inference.batch_search import Likelihoods
from spreadlens.inference.parameters import Parameter, Space
from spreadlens.inference.uncertainty import Uncertainty
from spreadlens.intake.dates import grid, natural_frequency
from spreadlens.intake.panel import Column
from spreadlens.intake.proxies import Proxy, proxy_cautions
from spreadlens.models.quadratic.anchor import as_measured
from spreadlens.models.quadratic.observations import Observations
from spreadlens.models.quadratic.parameters import Specification
from spreadlens.models.quadratic.sample import ROLES, Sample, spread_cautions
from spreadlens.models.quadratic.system import Model, likelihoods_of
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
    fitted_to: Observations
    """Kept so that the parameters' draws and a shock's size are the same whatever data are run later."""
    rmse_bp: float
    beta_ends: tuple[tuple[float, Peak], ...] = ()
    """Anchored: each end of beta's interval, with the best maximum there."""

    @property
    def across_beta(self) -> list["Estimate"]:
        """This estimate, and then those at the ends of beta's interval."""
        return [
            self,
            *(
                replace(self, pinned=self.pinned | {"beta": beta}, peaks=(peak,))
                for beta, peak in self.beta_ends
            ),
        ]

    @property
    def space(self) -> Space:
        return Space(self.parameters, self.pinned)

    @property
    def model(self) -> Model:
        """The best maximum, as a batch of one."""
        return Model.at(self.specification, self.space, self.peaks[0].uncertainty.point[None])

    @property
    def likelihoods(self) -> Likelihoods:
        return likelihoods_of(self.specification, self.space, self.fitted_to)

    def observed(self, sample: Sample) -> Observations:
        """What the filter sees of a sample, which may be newer or shorter than the fitted one.

        If the same series starts later than it did, the filter runs through the fitted history first, so the
        newest dates alone get the split that they would have at the end of it.
        """
        dates, fitted, frequency = sample.spreads.dates, self.proxies[0].dates, self.specification.frequency
        if len(dates) > 1 and (given := natural_frequency(dates)) != frequency:
            raise InputError(f"The fit is {frequency}, but these data are {given}.")
        observed = Observations.of(as_measured(sample, self.specification), self.proxies)
        if dates[0] <= fitted[0] or sample.spreads.series[0] != self.columns[0].series:
            return observed
        calendar = grid(fitted.union(dates[:1]), frequency)
        return observed.after(self.fitted_to, int((calendar < dates[0]).sum()))

    def factors(self, sample: Sample) -> Array:
        """The filtered credit and liquidity factors, by date."""
        return self.model.filter(self.observed(sample)).states[0]

    def deviations(self, sample: Sample) -> Array:
        """Each factor's standard deviation over the fitted dates, up to the sample's last.

        A sample that ends before there are two of those has only its own.
        """
        known = self.model.filter(self.fitted_to).states[0][self.proxies[0].dates <= sample.spreads.dates[-1]]
        return np.asarray((known if len(known) > 1 else self.factors(sample)).std(axis=0))

    def cautions(self, sample: Sample) -> list[Caution]:
        """What is doubtful in a sample, as this estimate reads it."""
        cautions = spread_cautions(sample.spreads)
        panels = as_measured(sample, self.specification).proxies
        for role, proxy, panel in zip(ROLES, self.proxies, panels, strict=True):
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
