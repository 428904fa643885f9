"""One country's parameters: their names, their bounds, and their places in its vector of values."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from spreadlens.arrays import Array
from spreadlens.inference import linalg
from spreadlens.inference.parameters import Parameter
from spreadlens.markets.nelson_siegel import FACTORS
from spreadlens.markets.units import BP, PERCENT
from spreadlens.models.sovereign.sample import Sample

Dynamics = Literal["ar1", "ar2", "var1", "var2"]
Errors = Literal["ar1", "diagonal", "equal", "least_squares"]
ONE_SIZE: tuple[Errors, ...] = ("equal", "least_squares")
ALL_DYNAMICS: tuple[Dynamics, ...] = ("ar1", "ar2", "var1", "var2")

# Every vector has the places of the largest model, with zero for what a smaller one lacks.
DECAY = 0
MEANS = slice(1, 4)
FEEDBACK = slice(4, 22)
"""A 3 by 6 matrix: each factor on the three at lag 1 and the three at lag 2."""
SHOCK_SDS = slice(22, 25)
SHOCK_CORRELATIONS = slice(25, 28)
ERROR_SHAPE = 28
"""The correlation of neighbouring tenors' errors or, with `least_squares` errors, their `error_ratio`."""
LEAST_SD = 0.01 * BP


@dataclass(frozen=True)
class Layout:
    """The shape of one country's model."""

    tenors: int
    dynamics: Dynamics
    errors: Errors

    @property
    def lags(self) -> int:
        return int(self.dynamics[-1])

    @property
    def error_sds(self) -> slice:
        return slice(ERROR_SHAPE + 1, ERROR_SHAPE + 1 + self.tenors)

    @property
    def effects(self) -> slice:
        """A in the factor equation: a matrix by factor and group of drivers."""
        return slice(self.error_sds.stop, None)

    @property
    def absent(self) -> list[int]:
        """The places that are not this model's parameters. They hold zero, or are `tied`."""
        used = np.ones((3, 6)) if self.dynamics.startswith("var") else np.tile(np.eye(3), 2)
        used[:, 3 * self.lags :] = 0
        unused: list[int] = (FEEDBACK.start + np.flatnonzero(used == 0)).tolist()
        return unused + [ERROR_SHAPE] * (self.errors in ("diagonal", "equal")) + self.tied

    @property
    def tied(self) -> list[int]:
        """The places that repeat the first tenor's error size."""
        return list(range(self.error_sds.start + 1, self.error_sds.stop)) if self.errors in ONE_SIZE else []


def country_parameters(sample: Sample, country: str, errors: Errors) -> list[Parameter]:
    """The largest model's parameters, in the order of the vector of values."""
    sizes = np.sqrt((sample.changes**2).mean(axis=0))
    correlations = ("corr_level_slope", "corr_level_curvature", "partial_corr_slope_curvature")
    error_sds = [f"error_sd_{column.tenor}" for column in sample.yields.only(country).columns]
    if errors in ONE_SIZE:
        error_sds[0] = "error_sd"
    return [
        Parameter(f"{country}.decay", 0.02, 12.0),
        *(Parameter(f"{country}.mean_{factor}", scale=PERCENT) for factor in FACTORS),
        *(
            Parameter(f"{country}.{factor}_on_{other}_lag{lag}", scale=0.01)
            for factor in FACTORS
            for lag in (1, 2)
            for other in FACTORS
        ),
        *(Parameter(f"{country}.sd_{factor}", LEAST_SD, scale=BP) for factor in FACTORS),
        *(Parameter(f"{country}.{name}", -0.9999, 0.9999, 0.1) for name in correlations),
        Parameter(f"{country}.error_ratio", 1e-4, 100.0, 0.1)
        if errors == "least_squares"
        else Parameter(f"{country}.error_corr", -0.999, 0.999, 0.1),
        *(Parameter(f"{country}.{name}", LEAST_SD, scale=BP) for name in error_sds),
        *(
            Parameter(f"{country}.{factor}_on_{group}", scale=BP / (size or 1.0))
            for factor in FACTORS
            for group, size in zip(sample.groups, sizes, strict=True)
        ),
    ]


def present(parameters: list[Parameter], layout: Layout) -> list[Parameter]:
    """Those of a country's parameters that `layout` has."""
    absent = layout.absent
    return [parameter for place, parameter in enumerate(parameters) if place not in absent]


def all_parameters(sample: Sample, dynamics: Dynamics | Literal["auto"], errors: Errors) -> list[Parameter]:
    """Every parameter that a fit with these options may have."""
    largest: Dynamics = "var2" if dynamics == "auto" else dynamics
    found = []
    for name in sample.yields.series:
        layout = Layout(len(sample.yields.only(name).columns), largest, errors)
        found += present(country_parameters(sample, name, errors), layout)
    return found


def candidates(
    parameters: list[Parameter], tenors: int, errors: Errors, fixed: Mapping[str, float]
) -> list[Dynamics]:
    """The dynamics to choose among: those that have every pinned parameter, or the one that is all pinned."""
    pinned = {parameter.name for parameter in parameters if parameter.name in fixed}
    names = {
        dynamics: {parameter.name for parameter in present(parameters, Layout(tenors, dynamics, errors))}
        for dynamics in ALL_DYNAMICS
    }
    whole = [dynamics for dynamics in ALL_DYNAMICS if names[dynamics] == pinned]
    return whole or [dynamics for dynamics in ALL_DYNAMICS if names[dynamics] >= pinned]


def shock_values(covariance: Array) -> Array:
    """The three standard deviations and three correlations that give `covariance`."""
    sds = np.sqrt(np.diag(covariance))
    root = linalg.cholesky(covariance) / sds[:, None]
    return np.r_[sds, root[1, 0], root[2, 0], root[2, 1] / np.hypot(root[2, 1], root[2, 2])]
