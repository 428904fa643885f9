"""The yields that were not quoted, as the model would have filled them on the day: the paper's eq. 17."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from spreadlens.intake.panel import Panel
from spreadlens.markets.units import BP
from spreadlens.models.sovereign.estimate import Curve
from spreadlens.models.sovereign.likelihood import error_covariance
from spreadlens.models.sovereign.pricing import Path
from spreadlens.tables import Z_95, cell_keys


def missing_yields(
    yields: Panel, curves: Sequence[Curve], paths: Sequence[Path], fill_sd: float
) -> pd.DataFrame:
    """`missing_yields`: each gap's filtered value, which uses no later date.

    Args:
        yields: The quotes, with their gaps.
        curves: Each country's estimate.
        paths: Each country's factors.
        fill_sd: The paper's k: `filled_bp` lies this many standard errors of the curve above `expected_bp`.
            The band is for the quote, so it adds the fitting error.
    """
    expected, variances, noises = [], [], []
    for curve, path in zip(curves, paths, strict=True):
        weights = path.system.loadings
        expected.append((path.filtered + path.means) @ weights.T)
        variances.append(np.vecdot(weights @ path.filtered_covariances, weights).clip(min=0))
        noises.append(np.diag(error_covariance(curve.values, curve.layout, path.years)))
    gaps = np.isnan(yields.values)
    dated = gaps.any(axis=1)
    value, variance = np.hstack(expected)[gaps] / BP, np.hstack(variances)
    error, reach = np.sqrt(variance[gaps]) / BP, Z_95 * np.sqrt(variance + np.hstack(noises))[gaps] / BP
    keys = pd.DataFrame(cell_keys(yields.dates[dated], yields.columns))[gaps[dated].ravel()]
    return keys.reset_index(drop=True).assign(
        bond=pd.Categorical(map(str, yields.columns))[np.nonzero(gaps)[1]],
        expected_bp=value,
        std_error_bp=error,
        filled_bp=value + fill_sd * error,
        low_bp=value - reach,
        high_bp=value + reach,
    )
