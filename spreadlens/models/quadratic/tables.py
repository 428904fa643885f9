"""A fit's tables, diagnostics and cautions."""

import numpy as np
import pandas as pd

from spreadlens.arrays import Array
from spreadlens.filters.quadratic import terms
from spreadlens.inference.pass_through import slope_columns
from spreadlens.inference.uncertainty import estimates_table
from spreadlens.markets.units import BP
from spreadlens.models.quadratic.estimate import Estimate
from spreadlens.models.quadratic.fit import Fit
from spreadlens.models.quadratic.optima import correlation, optima_table
from spreadlens.models.quadratic.parameters import DRIFTS, FACTORS
from spreadlens.models.quadratic.sample import Sample
from spreadlens.models.quadratic.system import Model
from spreadlens.models.quadratic.verdict import fit_cautions
from spreadlens.results import Outcome
from spreadlens.tables import Z_95, Band, column_keys, fitted_table, parameters_table, states_table


def fit_outcome(fit: Fit, sample: Sample) -> Outcome:
    """Everything that a fit of `sample` has to show."""
    estimate, best, spreads = fit.estimate, fit.maxima[0], sample.spreads
    model, observed, uncertainty = estimate.model, estimate.observed(sample), estimate.peaks[0].uncertainty
    filtered = model.filter(observed)
    factors, errors = filtered.states[0], np.sqrt(filtered.covariances[0][:, [0, 1], [0, 1]])
    fitted = terms(factors) @ model.spreads(spreads.years)[0].T
    implied = terms(factors) @ model.system(spreads.years).loadings[0, -2:].T
    residuals = spreads.values - fitted
    persistence = correlation(residuals[1:].ravel(), residuals[:-1].ravel())
    placebos = fit.evidence.placebos
    tables = {
        "parameters": parameter_estimates(estimate),
        "states": states_table(spreads.dates, FACTORS, Band.normal(factors, errors)),
        "fitted": fitted_table(spreads, fitted),
        "optima": optima_table(fit.maxima),
        "proxies": _proxies_table(spreads.dates, observed.proxies, implied),
        "proxy_weights": _weights_table(estimate),
    }
    if (anchor := estimate.specification.anchor) and fit.evidence.regression:
        slopes = slope_columns([fit.evidence.regression])
        tables["pass_through"] = pd.DataFrame({**column_keys([anchor.spread]), **slopes})
        cds = (anchor.mean + anchor.deviation * np.column_stack([observed.proxies[:, 0], implied[:, 0]])) / BP
        tables["cds"] = pd.DataFrame(
            {"date": spreads.dates, "observed_bp": cds[:, 0], "fitted_bp": cds[:, 1]}
        )
    diagnostics = {
        "variance_explained": best.explained,
        "credit_correlation": best.correlations[0],
        "liquidity_correlation": best.correlations[1],
        "proxy_correlation": correlation(*observed.proxies.T),
        **{f"{risk}_placebo_p": placebo.p_value for risk, placebo in placebos.items()},
        **{f"{risk}_comovement": placebo.score for risk, placebo in placebos.items()},
        "error_autocorrelation": persistence,
        "on_bound": list(uncertainty.on_bound),
        "searches": fit.searches,
        "searches_at_best": best.searches,
        "warm_start": fit.warm,
        "near_rivals": len(estimate.peaks) - 1,
    }
    summary = {"variant": estimate.specification.variant, "credit_share": best.share}
    cautions = [
        *fit.evidence.cautions,
        *fit_cautions(fit.maxima, uncertainty, persistence, fit.warm),
        *estimate.cautions(sample),
    ]
    return Outcome(tables, summary, diagnostics, cautions)


def parameter_estimates(estimate: Estimate) -> pd.DataFrame:
    """`parameters`, with the drifts that follow from the rest and their errors by the delta method."""
    space, uncertainty, step = estimate.space, estimate.peaks[0].uncertainty, 1e-7
    point = uncertainty.point
    points = np.vstack([point, point - step * np.eye(len(point))])
    drifts = Model.at(estimate.specification, space, points).physical.drift
    slopes = (drifts[0] - drifts[1:]) / step
    errors = np.sqrt(np.maximum(np.diag(slopes.T @ uncertainty.covariance @ slopes), 0.0))
    errors[errors == 0] = np.nan
    # A drift that follows from pinned values alone is as good as pinned.
    derived = parameters_table(DRIFTS, Band.normal(drifts[0], errors), errors, () if point.size else DRIFTS)
    derived = derived[~derived["name"].isin(space.names)]
    table = pd.concat([derived, estimates_table(space, uncertainty)]).set_index("name")
    if (anchor := estimate.specification.anchor) and "beta" not in estimate.specification.fixed:
        beta = anchor.beta
        table.loc["beta"] = beta.value, (beta.high - beta.value) / Z_95, beta.low, beta.high, False
    return table.loc[[parameter.name for parameter in estimate.specification.parameters]].reset_index()


def _proxies_table(dates: pd.DatetimeIndex, observed: Array, implied: Array) -> pd.DataFrame:
    keys = {"date": dates.repeat(len(FACTORS)), "proxy": np.tile(FACTORS, len(dates))}
    return pd.DataFrame({**keys, "observed": observed.ravel(), "fitted": implied.ravel()})


def _weights_table(estimate: Estimate) -> pd.DataFrame:
    rows = [
        (risk, str(column), weight, mean, deviation, proxy.explained)
        for risk, proxy in zip(FACTORS, estimate.proxies, strict=True)
        for column, weight, mean, deviation in zip(
            proxy.columns, proxy.weights, proxy.means, proxy.deviations, strict=True
        )
    ]
    return pd.DataFrame(rows, columns=["proxy", "column", "weight", "mean", "std_dev", "variance_explained"])
