"""Splits both interbank spreads, and asks what a calm interbank factor would have given."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from spreadlens.arrays import Array
from spreadlens.inference.draws import few_draws
from spreadlens.inference.uncertainty import draw_values
from spreadlens.intake.panel import Column, Panel
from spreadlens.markets.tenors import Tenor
from spreadlens.markets.units import BP
from spreadlens.models.afns.components import components, state_variance
from spreadlens.models.afns.estimate import Estimate
from spreadlens.models.afns.likelihood import StateSpace
from spreadlens.models.afns.parameters import Layout, Model
from spreadlens.models.afns.pricing import Affine
from spreadlens.models.afns.sample import Sample
from spreadlens.models.afns.verdict import anchor_gaps
from spreadlens.parallel import map_threads
from spreadlens.progress import Progress, silent
from spreadlens.results import Caution, Outcome
from spreadlens.tables import Band, Component, split_tables

_BATCHES = 16
_SHRINK = 0.01


def decompose(
    sample: Sample,
    estimate: Estimate,
    rng: np.random.Generator,
    tenors: Sequence[Tenor] | None = None,
    draws: int = 500,
    progress: Progress = silent,
) -> Outcome:
    """The split on smoothed factors. Bands add the parameters' doubt to the factors' own.

    Args:
        sample: The four kinds of curve, in continuous decimals.
        estimate: From a fit of these classes, and perhaps others.
        rng: Draws the parameters behind the bands.
        tenors: Any. By default, those of the interbank curve.
        draws: How many. With 0 there are no bands.
        progress: Told how far the work has come.

    Returns:
        `components`, `totals` and `counterfactual`, in bp.
    """
    states, model = StateSpace.of(sample, estimate.layout), estimate.model
    shown = tenors or [column.tenor for column in sample.interbank.columns if column.tenor]
    columns = [Column(name, tenor) for name in sample.spread_names for tenor in shown]
    years = np.array([column.years for column in columns[: len(shown)]])
    found, forms = states.smooth(model), _forms(estimate.layout, model, years)
    values = forms.at(found.smoothed)
    variance = np.full(values.shape, np.nan)
    if draws:
        variance = state_variance(forms, found.smoothed_covariances)
        variance += _parameter_variance(states, estimate, years, values, draws, rng, progress)
    parts = zip(np.hsplit(values, 4), np.hsplit(np.sqrt(variance), 4), strict=True)
    credit, liquidity, convenience, both = (np.stack(part) for part in parts)

    def band(over_secured: Array, over_government: Array) -> Band:
        return Band.normal(*np.concatenate([over_secured, over_government], axis=2))

    listed = [
        Component("credit", "credit", band(credit, credit)),
        Component("liquidity", "liquidity", band(liquidity, liquidity)),
        Component("convenience", "liquidity", band(np.zeros_like(convenience), convenience)),
    ]
    totals = {"credit": listed[0].band, "liquidity": band(liquidity, both)}
    tables = split_tables(sample.spreads, listed, columns, totals)
    excess = np.outer(
        found.smoothed[:, -1] - estimate.calm_mean, forms.loadings[len(years) : 2 * len(years), -1]
    )
    over_secured = tables["totals"]["series"] == sample.spread_names[0]
    tables["counterfactual"] = _counterfactual(tables["totals"][over_secured], excess)
    summary = {"anchor": estimate.layout.anchor, "baseline_end": estimate.baseline_end}
    cautions = [
        *_extrapolated(sample.interbank, columns[: len(shown)]),
        *anchor_gaps(sample, estimate.layout.anchor),
        *few_draws(draws),
    ]
    return Outcome(tables, summary, cautions=cautions)


def _forms(layout: Layout, model: Model, years: Array) -> Affine:
    """Credit, liquidity, convenience, and the last two together, one after another."""
    credit, liquidity, convenience = components(layout, model, years).values()
    both = Affine(liquidity.intercept + convenience.intercept, liquidity.loadings + convenience.loadings)
    return Affine(*map(np.concatenate, zip(credit, liquidity, convenience, both, strict=True)))


def _parameter_variance(
    states: StateSpace,
    estimate: Estimate,
    years: Array,
    values: Array,
    draws: int,
    rng: np.random.Generator,
    progress: Progress,
) -> Array:
    """The delta method, by draws shrunk towards the estimate.

    The likelihood's ridges are curved. A full-sized draw along one leaves it, and fits no curve at all.
    """

    def squares(vectors: Array) -> Array:
        total = np.zeros_like(values)
        for model in map(estimate.layout.model, vectors):
            total += (_forms(estimate.layout, model, years).at(states.smooth(model).smoothed) - values) ** 2
        return total

    if not estimate.uncertainty.covariance.any():
        return np.zeros_like(values)
    near = replace(estimate.uncertainty, covariance=estimate.uncertainty.covariance * _SHRINK**2)
    vectors = draw_values(estimate.space, near, draws, rng)
    sums = map_threads(squares, np.array_split(vectors, min(len(vectors), _BATCHES)), progress, "bands")
    return np.sum(sums, axis=0) / (draws * _SHRINK**2)


def _counterfactual(totals: pd.DataFrame, excess: Array) -> pd.DataFrame:
    table = totals[["date", "series", "tenor", "years", "observed_bp", "model_bp"]].reset_index(drop=True)
    return table.assign(
        counterfactual_bp=table["model_bp"] - excess.ravel() / BP, difference_bp=-excess.ravel() / BP
    )


def _extrapolated(interbank: Panel, columns: Sequence[Column]) -> list[Caution]:
    first, last = interbank.columns[0], interbank.columns[-1]
    if all(first.years <= column.years <= last.years for column in columns):
        return []
    message = (
        f"The interbank curve is quoted from {first.tenor} to {last.tenor}. Other tenors are extrapolated."
    )
    return [Caution("extrapolated", message)]
