"""Estimates every bank's intensity, then solves each date's states."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from spreadlens.arrays import Array
from spreadlens.inference.parameters import check_fixed
from spreadlens.inference.reversion import weekly_step
from spreadlens.intake.panel import Panel
from spreadlens.markets.units import BP
from spreadlens.models.cds_panel.bands import bounds
from spreadlens.models.cds_panel.calibration import calibrate
from spreadlens.models.cds_panel.implied import Borrowers, all_references, contracts, credit, liquidity_levels
from spreadlens.models.cds_panel.parameters import Estimate, Intensity, parameters
from spreadlens.models.cds_panel.sample import LIQUIDITY, Sample
from spreadlens.models.cds_panel.verdict import Evidence, cautions, judge
from spreadlens.parallel import map_threads
from spreadlens.progress import Progress, between, silent
from spreadlens.results import Fitted, Outcome
from spreadlens.tables import Z_95, Band, fitted_table, parameters_table, rmse_bp, states_table

_DRAWS = 40


def fit(
    sample: Sample,
    rng: np.random.Generator,
    fixed: Mapping[str, float] | None = None,
    previous: Estimate | None = None,
    max_iterations: int = 200,
    progress: Progress = silent,
) -> Fitted[Estimate]:
    """Estimate every bank, and solve each date's intensities.

    Args:
        sample: The rates and CDS, in decimals.
        rng: Draws the parameters behind the states' bands.
        fixed: Parameters to pin, by name, in decimals a year.
        previous: An earlier estimate to start from.
        max_iterations: For the search over each bank's curve.
        progress: Told how far the work has come.

    Returns:
        The estimate and its verdict, with the tables `parameters`, `states`, `fitted` and `banks`.
    """
    fixed, earlier = fixed or {}, previous.banks if previous else {}
    check_fixed(parameters(sample.banks), fixed)
    found = map_threads(
        lambda name: calibrate(sample, name, fixed, earlier.get(name), max_iterations),
        sample.banks,
        between(progress, 0.0, 0.7),
        "fitting the banks",
    )
    banks, quotes = [each.bank for each in found], all_references(sample)
    borrowers = Borrowers.implied([bank.intensity for bank in banks], quotes)
    eta, eta_error = (fixed["eta"], np.nan) if "eta" in fixed else _volatility(sample, borrowers)
    estimate = Estimate(dict(zip(sample.banks, banks, strict=True)), eta)
    liquidity, spreads = liquidity_levels(sample, borrowers, eta)

    def measure(borrowers: Borrowers, rows: slice) -> Array:
        parts = credit(sample, borrowers, sample.unsecured.years, borrowers.prime(sample.prime_banks), rows)
        return np.column_stack([borrowers.levels, parts])

    value = measure(borrowers, slice(None))
    low, high = bounds(sample, banks, measure, value, _DRAWS, rng, between(progress, 0.7, 1.0))
    count, premia = len(banks), _premia(sample, borrowers)
    parts = Band(value[:, count:], low[:, count:], high[:, count:])
    # Whatever credit gains, liquidity loses.
    below, above = (liquidity + (parts.value - edge[:, count:]).mean(axis=1) for edge in (high, low))
    states = Band(
        np.column_stack([borrowers.levels, liquidity]),
        np.column_stack([low[:, :count], below]),
        np.column_stack([high[:, :count], above]),
    )
    unsettled = [name for name, each in zip(sample.banks, found, strict=True) if not each.settled]
    evidence = Evidence(sample, estimate, borrowers, quotes, premia, parts, unsettled)
    observed = replace(
        sample.cds,
        columns=sample.spread.columns + sample.cds.columns,
        values=np.hstack([sample.spread.values, sample.cds.values]),
    )
    fitted = np.hstack([spreads, premia.values])
    tables = {
        "parameters": _parameters(sample, estimate, eta_error, fixed),
        "states": states_table(sample.dates, [*sample.banks, LIQUIDITY], states),
        "fitted": fitted_table(observed, fitted),
        "banks": evidence.banks,
    }
    methods = sorted({bank.method for bank in banks})
    diagnostics = {
        "method": methods[0] if len(methods) == 1 else "mixed",
        "cds_rmse_bp": rmse_bp(sample.cds.values, premia.values),
        "spread_rmse_bp": rmse_bp(sample.spread.values, spreads),
        "credit_band_bp": evidence.credit_band / BP,
        "negative_liquidity_share": evidence.negative_liquidity,
    }
    summary = {"banks": count, "prime_banks": min(count, sample.prime_banks), "method": diagnostics["method"]}
    outcome = Outcome(tables, summary, diagnostics, cautions(evidence))
    return Fitted(estimate, judge(evidence), None, rmse_bp(observed.values, fitted), outcome)


def _volatility(sample: Sample, borrowers: Borrowers) -> tuple[float, float]:
    """eta and its standard error, from the changes of the liquidity intensity.

    eta shifts that intensity by a near constant, so the changes can be taken with it at zero.
    """
    rows, years = weekly_step(sample.frequency)
    level = liquidity_levels(sample, borrowers, 0.0)[0]
    squares = (level[rows:] - level[:-rows]) ** 2 / years
    squares = squares[~np.isnan(squares)]
    if len(squares) < 2 or not squares.any():
        return 0.0, np.nan
    eta = float(np.sqrt(squares.mean()))
    return min(eta, 1.0), float(squares.std() / np.sqrt(len(squares) / rows) / (2 * eta))


def _premia(sample: Sample, borrowers: Borrowers) -> Panel:
    """The model's premium for every CDS column."""
    curves = [
        contracts(sample, sample.curves[bank].years).premium(intensity, level)
        for bank, intensity, level in zip(
            sample.banks, borrowers.intensities, borrowers.levels.T, strict=True
        )
    ]
    return replace(sample.cds, values=np.hstack(curves))


def _parameters(
    sample: Sample, estimate: Estimate, eta_error: float, fixed: Mapping[str, float]
) -> pd.DataFrame:
    """Intervals are cut at the bounds, and sigma's is the root of that of its square."""
    rows = []
    for bank in estimate.banks.values():
        error, vector = np.sqrt(np.diag(bank.covariance)), bank.intensity.vector
        ends = [vector, vector - Z_95 * error, vector + Z_95 * error]
        value, low, high = (np.array([each.alpha, each.beta, each.sigma]) for each in map(Intensity.of, ends))
        known = np.where(error > 0, 1.0, np.nan)
        rows.append(
            [value, low * known, high * known, np.append(error[:2], (high - low)[2] / 2 / Z_95) * known]
        )
    reach = Z_95 * eta_error
    eta = [[estimate.eta], [np.maximum(estimate.eta - reach, 0)], [estimate.eta + reach], [eta_error]]
    value, low, high, error = np.hstack([*rows, eta])
    names = [parameter.name for parameter in parameters(sample.banks)]
    return parameters_table(names, Band(value, low, high), error, fixed)
