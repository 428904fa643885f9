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
        """Classes may have left since `layout` was fitted, but not joined, and the anchor must still be there."""
        if new := [name for name in sample.classes if name not in layout.classes]:
            message = f"The fit has no class {listing(new)}, only {listing(layout.classes)}. Fit again, or leave it out."
            raise InputError(message, field="inputs.corporate")
        if layout.anchor not in sample.classes:
            raise InputError(
                f"These inputs lack the fit's anchor class, {layout.anchor!r}.", field="inputs.corporate"
            )
        names, quotes = (*sample.names, *layout.classes), sample.yields
        curves = np.array([names.index(column.series) for column in quotes.columns])
        return cls(
            layout,
            names,
            curves,
            quotes.years,
            1 / PERIODS_A_YEAR[sample.frequency],
            Observations.of(quotes.values),
        )

    def system(self, model: Model) -> System:
        """The factors start from their long-run distribution."""
        quotes, move = yields(model, self.curves, self.years), step(model, self.period)
        measurement = (quotes.loadings, quotes.intercept, model.noise[self.curves] ** 2)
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
        decays, priced, weights = through_yields(
            model, self.curves, self.years, Affine(slopes.intercept, slopes.loadings)
        )
        moved, mean, kappa = through_step(model, self.period, system, slopes)
        by_curve = np.zeros((len(self.names), weights.shape[1] + 2))
        np.add.at(by_curve, self.curves, np.column_stack([slopes.intercept, weights, slopes.noise]))
        curves = by_curve[:, 0], by_curve[:, 1:-1], 2 * model.noise * by_curve[:, -1]
        return value, self.layout.gradient(Model(decays, priced + moved, mean, kappa, *curves))
