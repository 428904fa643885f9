"""Least squares with Newey-West errors, and augmented Dickey-Fuller tests."""

import warnings
from dataclasses import dataclass

import numpy as np
from statsmodels.regression.linear_model import OLS
from statsmodels.tsa.stattools import adfuller

from spreadlens.arrays import Array

_COLLINEAR = 1e-6


@dataclass(frozen=True)
class Regression:
    """Estimates for the constant and then each regressor."""

    coefficients: Array
    std_errors: Array
    p_values: Array
    r_squared: float
    lags: int


@dataclass(frozen=True)
class UnitRoot:
    """A test of the hypothesis that a series has no mean to return to. A small `p_value` rejects it."""

    statistic: float
    p_value: float
    lags: int


def newey_west(response: Array, regressors: Array) -> Regression:
    """Regress on a constant and `regressors`, with errors that allow for autocorrelation.

    The Bartlett kernel spans 4 (n / 100) ** (2 / 9) lags. Regressors are scaled for the solve, so the
    answer does not depend on their units.
    """
    lags = int(4 * (len(response) / 100) ** (2 / 9))
    design = np.column_stack([np.ones(len(response)), regressors])
    scale = np.abs(design).max(axis=0)
    fit = OLS(response, design / scale).fit(cov_type="HAC", cov_kwds={"maxlags": lags})
    return Regression(fit.params / scale, fit.bse / scale, fit.pvalues, float(fit.rsquared), lags)


def unit_root(values: Array) -> UnitRoot:
    """The augmented Dickey-Fuller test with a constant and 4 (n / 100) ** (1 / 4) lagged changes.

    A series that is constant, or a straight line, has no test: the figures are then NaN.
    """
    lags = int(4 * (len(values) / 100) ** (1 / 4))
    if not varies(values) or not varies(np.diff(values)):
        return UnitRoot(np.nan, np.nan, lags)
    with warnings.catch_warnings(action="ignore", category=FutureWarning):  # about the result's type
        test = adfuller((values - values.mean()) / values.std(), maxlag=lags, autolag=None)
    return UnitRoot(float(test[0]), float(test[1]), lags)


def varies(values: Array) -> bool:
    """Whether the values differ by more than rounding."""
    return bool(np.ptp(values) > 1e-9 * np.abs(values).max())


def independent_columns(regressors: Array) -> list[int]:
    """The columns that a constant and the columns before them do not already span."""
    kept: list[int] = []
    basis = np.empty((len(regressors), 0))
    for place, column in enumerate(regressors.T):
        centred = column - column.mean()
        rest = centred - basis @ (basis.T @ centred)
        if varies(column) and np.linalg.norm(rest) > _COLLINEAR * np.linalg.norm(centred):
            kept.append(place)
            basis = np.column_stack([basis, rest / np.linalg.norm(rest)])
    return kept
