"""The VAR's coefficients by name, and the stored estimate."""

from dataclasses import dataclass

from spreadlens.arrays import Array
from spreadlens.errors import InputError, listing
from spreadlens.inference.parameters import Parameter
from spreadlens.models.cds_premium.sample import Sample


@dataclass(frozen=True)
class Var:
    """x[t] = constant + sum of A[lag] x[t - lag] + u[t], where u has `covariance`."""

    coefficients: Array
    """By equation: the constant, then every variable at lag 1, then at lag 2, and so on."""
    covariance: Array


@dataclass(frozen=True)
class Estimate:
    """A VAR on standardised variables, and the scalings that standardise them."""

    variables: tuple[str, ...]
    centres: Array
    scales: Array
    var: Var
    pinned: Array
    """Shaped like the coefficients: each pinned value, and NaN for those that were estimated."""

    def standardised(self, sample: Sample) -> Array:
        """The sample's history as the VAR sees it."""
        require_variables(sample, self.variables)
        return (sample.history - self.centres) / self.scales


def require_variables(sample: Sample, fitted: tuple[str, ...]) -> None:
    """Names may have changed since the fit, but not drivers."""
    if sample.variables != fitted:
        raise InputError(
            f"The fit's drivers are {listing(fitted[:-2])}, but these inputs have "
            f"{listing(sample.variables[:-2])}. Rename them with `columns`, or fit again.",
            field="inputs.drivers",
        )


def parameters(sample: Sample) -> list[Parameter]:
    """The coefficients, in the order that `Var` lays them out."""
    lagged = [f"{name}.lag{lag}" for lag in range(1, sample.lags + 1) for name in sample.variables]
    return [Parameter(f"{name}.{term}") for name in sample.variables for term in ("constant", *lagged)]
