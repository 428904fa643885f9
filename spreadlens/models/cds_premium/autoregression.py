"""A VAR by least squares on data with gaps and with pinned coefficients, and what follows from it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from spreadlens.arrays import Array
from spreadlens.models.cds_premium.parameters import Var


@dataclass(frozen=True)
class Design:
    """The dates that have every variable and all of its lags."""

    regressors: Array
    responses: Array

    @classmethod
    def of(cls, history: Array, lags: int) -> "Design":
        padded = np.vstack([np.full((lags, history.shape[1]), np.nan), history])
        regressors = np.hstack(
            [np.ones((len(history), 1)), *(padded[lags - lag : -lag] for lag in range(1, lags + 1))]
        )
        whole = ~np.isnan(regressors).any(axis=1) & ~np.isnan(history).any(axis=1)
        return cls(regressors[whole], history[whole])

    def residuals(self, var: Var) -> Array:
        return self.responses - self.regressors @ var.coefficients.T


@dataclass(frozen=True)
class Regression:
    """Least squares equation by equation, as the linear map from responses to coefficients."""

    design: Design
    pinned: Array
    solvers: Array
    """By equation, coefficient and date. A pinned coefficient's row is zero."""

    @classmethod
    def of(cls, design: Design, pinned: Array) -> "Regression":
        patterns, which = np.unique(np.isnan(pinned), axis=0, return_inverse=True)
        # The pseudo-inverse lets copies and constants through, for the verdict to name.
        solvers = [np.linalg.pinv(design.regressors * free, rcond=1e-9) * free[:, None] for free in patterns]
        return cls(design, pinned, np.array(solvers)[which])

    def estimate(self) -> Var:
        given = np.nan_to_num(self.pinned)
        coefficients = given + self._solve(self.design.responses - self.design.regressors @ given.T)
        residuals = self.design.responses - self.design.regressors @ coefficients.T
        spare = max(len(residuals) - np.isnan(self.pinned).sum(axis=1).mean(), 1)
        return Var(coefficients, residuals.T @ residuals / spare)

    def std_errors(self, var: Var) -> Array:
        """White's, since a crisis's shocks are far larger than the rest."""
        variances = np.einsum("ecd,de->ec", self.solvers**2, self.design.residuals(var) ** 2)
        return np.where(variances > 0, np.sqrt(variances), np.nan)

    def draws(self, var: Var, count: int, rng: np.random.Generator) -> Iterator[Var]:
        """VARs that the data cannot tell from `var`.

        Coefficients take a wild bootstrap. Flipping signs would leave the covariance as it is, so that takes
        random weights on the dates.
        """
        residuals = self.design.residuals(var)
        usual = residuals.T @ residuals
        for _ in range(count):
            signs, weights = rng.choice([-1.0, 1.0], len(residuals)), rng.exponential(size=len(residuals))
            weighted = residuals.T @ (residuals * (weights / weights.mean())[:, None])
            scale = np.trace(var.covariance) / max(np.trace(usual), 1e-300)
            yield Var(var.coefficients + self._solve(residuals * signs[:, None]), scale * weighted)

    def _solve(self, responses: Array) -> Array:
        return (self.solvers @ responses.T[:, :, None])[:, :, 0]


def companion(var: Var) -> Array:
    """The transition of the stacked lags."""
    count, size = len(var.coefficients), var.coefficients.shape[1] - 1
    return np.vstack([var.coefficients[:, 1:], np.eye(size - count, size)])


def impulses(var: Var, periods: int) -> Array:
    """Each variable's response to each innovation, after 0 to `periods` periods."""
    transition, count = companion(var), len(var.coefficients)
    state, found = np.eye(len(transition), count), []
    for _ in range(periods + 1):
        found.append(state[:count])
        state = transition @ state
    return np.array(found)


def forecast(var: Var, recent: Array, periods: float) -> tuple[Array, Array]:
    """The mean and covariance of the change over `periods`, from the `recent` rows, newest first.

    Part of a period takes that share of the next period's mean and covariance.
    """
    whole, count = int(np.ceil(periods - 1e-9)), len(var.coefficients)
    shares = np.minimum(periods - np.arange(whole), 1.0)
    state, change = recent.ravel(), np.zeros(count)
    for share in shares:
        following = var.coefficients @ np.append(1.0, state)
        change += share * (following - state[:count])
        state = np.append(following, state[:-count])
    responses = impulses(var, whole - 1)
    return change, np.einsum("h,hij,jk,hlk->il", shares, responses, var.covariance, responses, optimize=True)
