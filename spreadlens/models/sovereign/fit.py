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
from spreadlens.models.sovereign.driver_correlations import correlation_tables
from spreadlens.models.sovereign.error_choice import collapse_of, needs_least_squares
from spreadlens.models.sovereign.estimate import Block, Curve, Estimate
from spreadlens.models.sovereign.gaps import missing_yields
from spreadlens.models.sovereign.identification import (
    driver_reasons,
    estimated_groups,
    placebo_tests,
    split_reasons,
)
from spreadlens.models.sovereign.likelihood import History
from spreadlens.models.sovereign.links import link, persistence
from spreadlens.models.sovereign.parameters import Errors, all_parameters
from spreadlens.models.sovereign.pricing import Path, fitted_yields
from spreadlens.models.sovereign.response import responses_table
from spreadlens.models.sovereign.sample import Sample, require_estimable
from spreadlens.models.sovereign.settings import Settings
from spreadlens.models.sovereign.verdict import cautions, judge
from spreadlens.parallel import map_threads
from spreadlens.progress import Progress, between, silent
from spreadlens.results import Fitted, Outcome
from spreadlens.tables import Band, fitted_table, parameters_table, rmse_bp, states_table


def fit(
    sample: Sample,
    rng: np.random.Generator,
    settings: Settings | None = None,
    previous: Estimate | None = None,
    progress: Progress = silent,
) -> Fitted[Estimate]:
    """Estimate every country's curve, and then what links them.

    Args:
        sample: The yields and drivers.
        rng: Seeds the searches' starts.
        settings: Which model to fit, and how hard to search.
        previous: An earlier estimate. Searches also start from it, and then from fewer fresh points.
        progress: Told how far the fit has come.
    """
    settings = settings or Settings()
    require_estimable(sample)
    # Every country and tenor draws the same numbers, so that no result depends on their names or order.
    seed = int(rng.integers(2**63))
    selections = _fit_curves(sample, settings, seed, previous, between(progress, 0.0, 0.6))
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
        **correlation_tables(sample),
    }
    if np.isnan(observed).any():
        tables["missing_yields"] = missing_yields(sample.yields, curves, paths, settings.fill_sd)
    if sample.drivers:
        tables["responses"] = responses_table(estimate, sample)
    if regressions:
        tables["covariance_fits"] = _covariance_table(regressions)
    summary = {"dynamics": {curve.country: curve.layout.dynamics for curve in curves}}
    lasting = persistence(observed - fitted)
    placebos = placebo_tests(sample, estimated_groups(selections))
    diagnostics = {
        "errors": curves[0].layout.errors,
        "error_persistence": float(np.median(lasting)),
        "placebo_p": {role: found.p_value for role, found in placebos.items()},
    }
    return Fitted(
        estimate,
        judge(
            sample,
            selections,
            regressions,
            [*driver_reasons(sample, placebos), *split_reasons(sample, chosen, curves)],
        ),
        sum(each.best.log_likelihood for each in chosen),
        rmse_bp(observed, fitted),
        Outcome(tables, summary, diagnostics, cautions(estimate, selections, lasting, settings)),
    )


def _fit_curves(
    sample: Sample, settings: Settings, seed: int, previous: Estimate | None, progress: Progress
) -> list[Selection]:
    histories = {country: History.of(sample, country) for country in sample.yields.series}
    earlier = {curve.country: curve for curve in previous.curves} if previous else {}

    def fitted(errors: Errors, report: Progress) -> list[Selection]:
        check_fixed(all_parameters(sample, settings.dynamics, errors), settings.fixed)
        chosen = replace(settings, errors=errors)
        return map_threads(
            lambda name: fit_country(sample, name, chosen, np.random.default_rng(seed), earlier.get(name)),
            histories,
            report,
            "fitting curves",
        )

    if settings.fall_back and needs_least_squares(list(histories.values()), settings, previous):
        return fitted("least_squares", progress)
    found = fitted(settings.errors, between(progress, 0.0, 0.9))
    free = settings.fall_back and not any(".error_" in name for name in settings.fixed)
    return (
        fitted("least_squares", between(progress, 0.9, 1.0))
        if free and any(map(collapse_of, found))
        else found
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
