"""Fit every country's curve, and then what links them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from spreadlens.arrays import Array
from spreadlens.inference.parameters import check_fixed
from spreadlens.inference.uncertainty import intervals
from spreadlens.markets.nelson_siegel import FACTORS
from spreadlens.models.sovereign.country import Selection, fit_country
from spreadlens.models.sovereign.covariance import Regression
from spreadlens.models.sovereign.estimate import Block, Curve, Estimate
from spreadlens.models.sovereign.links import link, persistence
from spreadlens.models.sovereign.parameters import all_parameters
from spreadlens.models.sovereign.pricing import Path, fitted_yields
from spreadlens.models.sovereign.response import responses_table
from spreadlens.models.sovereign.sample import Sample, require_estimable
from spreadlens.models.sovereign.settings import Settings
from spreadlens.models.sovereign.verdict import cautions, judge
from spreadlens.parallel import map_threads
from spreadlens.progress import Progress, between, silent
from spreadlens.results import Caution, Fitted, Outcome
from spreadlens.tables import Band, fitted_table, parameters_table, rmse_bp, states_table

VERY_LOOSE = 3
"""A fit that misses by this many times as much as one with equal errors may give way to it."""


def fit(
    sample: Sample,
    rng: np.random.Generator,
    settings: Settings | None = None,
    previous: Estimate | None = None,
    progress: Progress = silent,
) -> Fitted[Estimate]:
    """Estimate the model. Searches also start from `previous`, and then from fewer fresh points."""
    settings = settings or Settings()
    found = _fit(sample, rng, settings, previous, between(progress, 0.0, 0.9))
    loose = any(caution.code == "loose_fit" for caution in found.outcome.cautions)
    pins_errors = any(".error_" in name for name in settings.fixed)
    if pins_errors or not (loose and settings.fall_back):
        return found
    equal = _fit(sample, rng, replace(settings, errors="equal"), previous, between(progress, 0.9, 1.0))
    if not equal.verdict.converged or (found.rmse_bp or 0) < VERY_LOOSE * (equal.rmse_bp or 0):
        return found
    message = (
        f"With the usual errors the likeliest fit misses the yields by {found.rmse_bp:.1f} bp, as happens "
        'with curves that were already smoothed. This fit has "errors": "equal" instead.'
    )
    return replace(equal, outcome=equal.outcome | Outcome({}, cautions=[Caution("equal_errors", message)]))


def _fit(
    sample: Sample,
    rng: np.random.Generator,
    settings: Settings,
    previous: Estimate | None,
    progress: Progress,
) -> Fitted[Estimate]:
    require_estimable(sample)
    check_fixed(all_parameters(sample, settings.dynamics, settings.errors), settings.fixed)
    # Every country and tenor draws the same numbers, so that no result depends on their names or order.
    seed = int(rng.integers(2**63))
    earlier = {curve.country: curve for curve in previous.curves} if previous else {}
    selections = map_threads(
        lambda country: fit_country(
            sample, country, settings, np.random.default_rng(seed), earlier.get(country)
        ),
        sample.yields.series,
        between(progress, 0.0, 0.6),
        "fitting curves",
    )
    chosen = [each.chosen for each in selections]
    paths = [Path.of(each.values, each.problem.layout, each.problem.history) for each in chosen]
    curves = tuple(map(_curve, selections, paths))
    estimate, regressions = link(sample, curves, paths, settings, seed, previous, between(progress, 0.6, 1.0))
    fitted, observed = fitted_yields(paths), sample.yields.values
    states = Band.normal(np.hstack([p.factors for p in paths]), np.hstack([p.factor_sds for p in paths]))
    names = [f"{curve.country}.{factor}" for curve in curves for factor in FACTORS]
    tables = {
        "parameters": _parameters_table(selections, settings),
        "states": states_table(sample.yields.dates, names, states),
        "fitted": fitted_table(sample.yields, fitted),
        "countries": pd.DataFrame(map(_country_row, selections, paths)),
        "selection": _selection_table(selections),
    }
    if sample.drivers:
        tables["responses"] = responses_table(estimate, sample)
    if regressions:
        tables["covariance_fits"] = _covariance_table(regressions)
    summary = {"dynamics": {curve.country: curve.layout.dynamics for curve in curves}}
    lasting = persistence(observed - fitted)
    diagnostics = {"error_persistence": float(np.median(lasting))}
    return Fitted(
        estimate,
        judge(sample, selections, regressions),
        sum(each.best.log_likelihood for each in chosen),
        rmse_bp(observed, fitted),
        Outcome(tables, summary, diagnostics, cautions(estimate, selections, lasting)),
    )


def _curve(selection: Selection, path: Path) -> Curve:
    problem = selection.chosen.problem
    covariance = np.zeros((len(problem.space.names),) * 2)
    scales = np.outer(problem.scales, problem.scales)
    covariance[np.ix_(problem.space.free, problem.space.free)] = selection.uncertainty.covariance * scales
    return Curve(
        country=selection.country,
        layout=problem.layout,
        parameters=problem.space.names,
        values=selection.chosen.values,
        covariance=covariance,
        level_sd=float(path.factors[:, 0].std(ddof=1)),
        alternatives={dynamics: each.values for dynamics, each in selection.candidates.items()},
    )


def _parameters_table(selections: Sequence[Selection], settings: Settings) -> pd.DataFrame:
    names: list[str] = []
    figures: list[Array] = []
    for each in selections:
        problem = each.chosen.problem
        band, errors = intervals(problem.space, each.uncertainty)
        names += np.delete(problem.space.names, problem.layout.absent).tolist()
        figures.append(np.delete(np.vstack([band.stacked(), errors]), problem.layout.absent, axis=1))
    value, low, high, errors = np.hstack(figures)
    return parameters_table(names, Band(value, low, high), errors, settings.fixed)


def _selection_table(selections: Sequence[Selection]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "series": each.country,
            "dynamics": dynamics,
            "parameters": candidate.best.point.size,
            "log_likelihood": candidate.best.log_likelihood,
            "aic": candidate.criterion("aic"),
            "bic": candidate.criterion("bic"),
            "selected": candidate is each.chosen,
            "starts": len(candidate.optima),
            "starts_agreeing": candidate.agreeing,
        }
        for each in selections
        for dynamics, candidate in each.candidates.items()
    )


def _covariance_table(regressions: Sequence[tuple[Block, Regression]]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "tenor": str(block.tenor),
            "years": block.tenor.years,
            "countries": len(block.columns),
            "rank": len(block.slopes),
            "log_likelihood": found.log_likelihood,
            "starts": found.starts,
            "starts_agreeing": found.agreeing,
        }
        for block, found in regressions
    )


def _country_row(selection: Selection, path: Path) -> dict[str, object]:
    problem = selection.chosen.problem
    return {
        "series": selection.country,
        "dynamics": problem.layout.dynamics,
        "decay": float(path.decay),
        "log_likelihood": selection.chosen.best.log_likelihood,
        "rmse_bp": rmse_bp(problem.history.yields, path.yields(path.years)),
    }
