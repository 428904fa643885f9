"""Fits the VAR of the drivers, the average expected loss and the average risk premium.

The split itself is arithmetic and needs no fit. The VAR says what moves the premium, and drives the stress.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from spreadlens.inference.parameters import check_fixed
from spreadlens.models.cds_premium.autoregression import Design, Regression
from spreadlens.models.cds_premium.parameters import Estimate, parameters
from spreadlens.models.cds_premium.sample import PARTS, Sample
from spreadlens.models.cds_premium.verdict import cautions, judge, largest_root, residual_autocorrelation
from spreadlens.results import Fitted, Outcome
from spreadlens.tables import Band, fitted_table, parameters_table, states_table


def fit(sample: Sample, fixed: Mapping[str, float] | None = None) -> Fitted[Estimate]:
    """Least squares on the dates that have every variable.

    Args:
        sample: Premia, default probabilities and drivers.
        fixed: Coefficients of the standardised VAR to pin, by name, such as `leverage.leverage.lag1`.

    Returns:
        The VAR with its verdicts, and the tables `parameters`, `states` and `fitted`.
    """
    fixed, listed = fixed or {}, parameters(sample)
    check_fixed(listed, fixed)
    names, history = [parameter.name for parameter in listed], pd.DataFrame(sample.history)
    centres, spread = history.mean().to_numpy(), history.std().to_numpy()
    scales = np.where(
        spread > 1e-12 * np.maximum(np.abs(centres), 1e-3), spread, np.maximum(np.abs(centres), 1.0)
    )
    pinned = np.array([fixed.get(name, np.nan) for name in names]).reshape(len(centres), -1)
    design = Design.of((sample.history - centres) / scales, sample.lags)
    regression = Regression.of(design, pinned)
    var = regression.estimate()
    estimate, errors = (
        Estimate(sample.variables, centres, scales, var, pinned),
        regression.std_errors(var).ravel(),
    )
    tables = {
        "parameters": parameters_table(names, Band.normal(var.coefficients.ravel(), errors), errors, fixed),
        "states": states_table(sample.dates, PARTS, Band(sample.history[:, -2:])),
        "fitted": fitted_table(sample.cds, np.add(*sample.parts)),
    }
    diagnostics = {
        "var_dates": len(design.responses),
        "largest_root": largest_root(var),
        "residual_autocorrelation": residual_autocorrelation(design, var),
    }
    summary = {"names": len(sample.names), "drivers": list(sample.variables[:-2]), "lags": sample.lags}
    outcome = Outcome(tables, summary, diagnostics, cautions(sample, design, var))
    return Fitted(estimate, judge(sample, design, estimate), None, None, outcome)
