"""The model as a state space (eqs. 33 and 34), with its likelihood, exact gradient and smoothed factors."""

from dataclasses import dataclass

import numpy as np

from spreadlens.arrays import Array, Indices
from spreadlens.errors import InputError, listing
from spreadlens.filters import linear
from spreadlens.filters.linear import Observations, States, System
from spreadlens.intake.dates import PERIODS_A_YEAR
from spreadlens.models.afns.dynamics import step, through_step
from spreadlens.models.afns.parameters import Layout, Model
from spreadlens.models.afns.pricing import Affine, through_yields, yields
from spreadlens.models.afns.sample import Sample


@dataclass(frozen=True)
class StateSpace:
    """A sample, prepared once for any number of parameter vectors."""

    layout: Layout
    names: tuple[str, ...]
    """The sample's name for each of the layout's curves."""
    curves: Indices
    years: Array
    """The curve and maturity of each observed column."""
    period: float
    data: Observations

    @classmethod
    def of(cls, sample: Sample, layout: Layout) -> "StateSpace":
        """Classes may have left since `layout` was fitted, but not joined. The anchor must remain."""
        if new := [name for name in sample.classes if name not in layout.classes]:
            message = (
                f"The fit has no class {listing(new)}, only {listing(layout.classes)}. Fit again, or leave "
                "it out."
            )
            raise InputError(message, field="inputs.corporate")
        if layout.anchor not in sample.classes:
            raise InputError(
                f"These inputs lack the fit's anchor class, {layout.anchor!r}.", field="inputs.corporate"
            )
        names, quotes = (*sample.names, *layout.classes), sample.yields
        curves = np.array([names.index(column.series) for column in quotes.columns], dtype=np.int64)
        return cls(
            layout,
            names,
            curves,
            quotes.years,
            1 / PERIODS_A_YEAR[sample.frequency],
            Observations.of(quotes.values),
        )

    def yields(self, model: Model) -> Affine:
        """The model's value of each observed column."""
        return Affine(*yields(model, self.curves, self.years))

    def system(self, model: Model) -> System:
        """The factors start from their long-run distribution."""
        (intercept, loadings), move = yields(model, self.curves, self.years), step(model, self.period)
        measurement = (loadings, intercept, model.noise[self.curves] ** 2)
        return System(
            *measurement, move.transition, move.drift, move.innovations, model.mean, move.stationary
        )

    def log_likelihood(self, values: Array) -> float:
        """Of yields as decimals."""
        return linear.log_likelihood(self.system(self.layout.model(values)), self.data)

    def smooth(self, model: Model) -> States:
        return linear.smooth(self.system(model), self.data)

    def score(self, values: Array) -> tuple[float, Array]:
        """The log-likelihood and its gradient in every parameter."""
        model = self.layout.model(values)
        system = self.system(model)
        value, slopes = linear.score(system, self.data)
        if not (np.isfinite(value) and np.isfinite(slopes.transition + slopes.innovations).all()):
            return -np.inf, np.full(len(values), np.nan)
        sigma, mean, kappa = through_step(model, self.period, system, slopes)
        noise = 2 * model.noise * np.bincount(self.curves, slopes.noise, len(self.names))
        decays, constants, weights = map(np.zeros_like, (model.decays, model.constants, model.weights))
        found = Model(decays, sigma, mean, kappa, 0.0, constants, weights, noise)
        drift = through_yields(found, model, self.curves, self.years, slopes.intercept, slopes.loadings)
        return value, self.layout.gradient(found._replace(interbank_drift=drift))
