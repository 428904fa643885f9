"""The model as a state space (eqs. 33 and 34), with its likelihood, exact gradient and smoothed factors."""

from dataclasses import dataclass

import numpy as np

from spreadlens.arrays import Array, Indices
from spreadlens.compiled import kernel
from spreadlens.errors import InputError, listing
from spreadlens.filters import linear
from spreadlens.filters.linear import Observations, States, System
from spreadlens.intake.dates import PERIODS_A_YEAR
from spreadlens.models.afns.dynamics import EVERY_FACTOR, step, through_step
from spreadlens.models.afns.parameters import DECAYS, FACTORS, Layout, Model
from spreadlens.models.afns.pricing import Affine, through_yields, yields
from spreadlens.models.afns.sample import Sample

_DECAYS, _FACTORS = len(DECAYS), len(FACTORS)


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
        """The filter's matrices. The factors start from their long-run distribution."""
        system = _system(model, self.curves, self.years, self.period)
        return system._replace(noise=system.noise[0], drift=system.drift[0])

    def log_likelihood(self, values: Array) -> float:
        """Of yields as decimals, at `values` in the order of the layout's parameters."""
        return linear.log_likelihood(self.system(self.layout.model(values)), self.data)

    def smooth(self, model: Model) -> States:
        """The factors by date, in decimals."""
        return linear.smooth(self.system(model), self.data)

    def scores(self, values: Array) -> tuple[Array, Array]:
        """The log-likelihood and its gradient at each row of `values`, in one call free of the GIL."""
        return _scores(
            values, *self.layout.cells, len(self.names), self.curves, self.years, self.period, self.data
        )


@kernel
def _system(model: Model, curves: Indices, years: Array, period: float) -> System:
    (intercept, loadings), move, noise = (
        yields(model, curves, years),
        step(model, period),
        np.empty((1, len(curves))),
    )
    for n in range(len(curves)):
        noise[0, n] = model.noise[curves[n]] ** 2
    drift = move.drift.reshape((1, _FACTORS))
    return System(
        loadings, intercept, noise, move.transition, drift, move.innovations, model.mean, move.stationary
    )


@kernel
def _model_over(cells: Array, count: int) -> Model:
    """A model of `count` curves, whose arrays are views of `cells`."""
    mean = _DECAYS + _FACTORS
    kappa = mean + _FACTORS
    drift = kappa + _FACTORS**2
    weights = drift + 1 + count
    return Model(
        cells[:_DECAYS],
        cells[_DECAYS:mean],
        cells[mean:kappa],
        cells[kappa:drift].reshape((_FACTORS, _FACTORS)),
        cells[drift : drift + 1],
        cells[drift + 1 : weights],
        cells[weights:-count].reshape((count, _FACTORS)),
        cells[-count:],
    )


@kernel
def _scores(
    values: Array,
    constants: Array,
    places: Indices,
    count: int,
    curves: Indices,
    years: Array,
    period: float,
    data: Observations,
) -> tuple[Array, Array]:
    heights, gradients = np.empty(len(values)), np.zeros(values.shape)
    cells, by_cell = np.empty(len(places)), np.empty(len(places))
    model, found = _model_over(cells, count), _model_over(by_cell, count)
    for row in range(len(values)):
        for i in range(len(places)):
            cells[i], by_cell[i] = constants[i] + (values[row, places[i]] if places[i] >= 0 else 0.0), 0.0
        system = _system(model, curves, years, period)
        heights[row], slopes = linear.compiled_score((EVERY_FACTOR, EVERY_FACTOR), system, data)
        through_step(found, model, period, system, slopes)
        through_yields(found, model, curves, years, slopes.intercept, slopes.loadings)
        for n in range(len(curves)):
            found.noise[curves[n]] += 2 * model.noise[curves[n]] * slopes.noise[0, n]
        for i in range(len(places)):
            if places[i] >= 0:
                gradients[row, places[i]] += by_cell[i]
    return heights, gradients
