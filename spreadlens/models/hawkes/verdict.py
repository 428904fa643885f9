"""Whether a posterior says enough to split credit from liquidity, and what else its reader must know."""

import math

import numpy as np
import pandas as pd

from spreadlens.arrays import Array
from spreadlens.errors import listing
from spreadlens.inference.degeneracy import copy_reasons, noise_reasons
from spreadlens.intake.panel import Column, Panel
from spreadlens.models.hawkes.chain import Problem
from spreadlens.models.hawkes.decompose import Splitter
from spreadlens.models.hawkes.estimate import Estimate
from spreadlens.models.hawkes.parameters import (
    ALPHA_C,
    LEVEL_C,
    NAMES,
    STATES,
    VAR_C,
    spectral_radius,
)
from spreadlens.models.hawkes.residuals import Residuals
from spreadlens.models.hawkes.sample import FEWEST_DATES, Sample
from spreadlens.models.hawkes.sampler import evenly
from spreadlens.results import Caution

MOST_PRIOR_MASS = 2 / 3
"""A 90% interval holds 0.9 of the prior if the data said nothing. Over this, they have said too little."""
FEWEST_JUMPS = 0.5
WIDEST_SHARE = 0.25
PERSISTENT, POOR_FIT, NEARLY_EXPLOSIVE = 0.5, 0.15, 0.97
_EFFECTS = (("beta_cc", "beta_lc"), ("beta_cl", "beta_ll"))


def prior_masses(problem: Problem, values: Array, rng: np.random.Generator) -> dict[str, float]:
    """For each sampled parameter, the prior probability of its posterior's central 90% interval."""
    prior = problem.prior.draw(problem.pinned, 50_000, rng)
    low, high = np.quantile(values, [0.05, 0.95], axis=0)
    inside = ((prior >= low) & (prior <= high)).sum(axis=0) / max(len(prior), 1)
    return {NAMES[j]: float(inside[j]) for j in problem.moving}


def liquidity_share(sample: Sample, estimate: Estimate) -> Array:
    """By draw, liquidity's share of the mean 5-year spread."""
    rows = sample.date_rows[evenly(len(sample.dates), 24)]
    parts = Splitter(estimate, sample.curves, np.array([5.0])).parts(rows).sum(axis=(2, 3))
    return np.asarray(parts[2:].sum(axis=0) / parts.sum(axis=0))


def doubts(estimate: Estimate, errors: Residuals, masses: dict[str, float], share: Array) -> tuple[str, ...]:
    """The reasons not to call a fit identified.

    Errors that persist make each price worth less than the model thinks, so intervals are first widened as
    they would be for the mean of an autoregression.
    """
    persistence = float(np.clip(errors.persistence, 0, 0.99))
    widening = math.sqrt((1 + persistence) / (1 - persistence))
    allowing = (
        f", once widened {widening:.1f} times for pricing errors that persist" if widening > 1.5 else ""
    )
    reasons = []
    if vague := [name for name, mass in masses.items() if mass * widening > MOST_PRIOR_MASS]:
        reasons.append(
            f"The posterior of {listing(vague)} is still much like its prior: its 90% interval holds over "
            f"two thirds of the prior's probability{allowing}. Pin it with `fixed`, or fit a rougher period."
        )
    for kind, count in enumerate(estimate.jumps.sum(axis=2).mean(axis=0)):
        if count < FEWEST_JUMPS and (free := [name for name in _EFFECTS[kind] if name in masses]):
            reasons.append(
                f"The sample shows no {STATES[kind]} jump ({count:.2f} expected), so {listing(free)} rest "
                "on the shape of the curve alone. Fit a period with a crisis in it, or pin them with `fixed`."
            )
    if (width := np.ptp(np.quantile(share, [0.025, 0.975])) * widening) > WIDEST_SHARE:
        reasons.append(
            f"Liquidity's share of the 5-year spread has a 95% interval {min(width, 1):.0%} wide{allowing}."
        )
    if masses.keys() - {"noise"} and errors.table["series"].nunique() == 1:
        reasons.append("One bond cannot show how each risk moves short and long maturities. Give more bonds.")
    if errors.mean_relative > POOR_FIT:
        reasons.append(
            f"The model misses prices by {errors.mean_relative:.0%} on average. Check the prices, the bonds' "
            "terms and `recovery`, which is about the lowest price that credit risk can give."
        )
    return (*reasons, *_data_doubts(errors.table))


def cautions(estimate: Estimate, errors: Residuals) -> list[Caution]:
    """What does not void a fit, but limits it."""
    found, mean = [], estimate.values.mean(axis=0)
    if errors.persistence > PERSISTENT:
        message = (
            f"A bond's pricing error has a correlation of {errors.persistence:.2f} with its next one. The "
            "model takes errors to be independent, so its intervals and bands are too narrow."
        )
        found.append(Caution("persistent_errors", message))
    if (pull := 2 * mean[ALPHA_C] * mean[LEVEL_C]) < mean[VAR_C]:
        message = (
            f"2 alpha_c level_c is {pull:.3g} and var_c is {mean[VAR_C]:.3g}, which breaks the Feller "
            "condition: the credit intensity can touch zero. Prices hold all the same."
        )
        found.append(Caution("feller", message))
    if (crowded := (estimate.jumps.sum(axis=1) > 1).mean(axis=0) > 0.5).any():
        message = (
            f"Several jumps strike on {listing(estimate.days[crowded].strftime('%F'))}. Every jump of a kind "
            "has the same size, so they may stand in for one larger fall and overstate the intensity."
        )
        found.append(Caution("double_jump", message))
    if (radius := spectral_radius(estimate.values).mean()) > NEARLY_EXPLOSIVE:
        message = (
            f"The branching matrix's spectral radius is {radius:.3f}, against a limit of 1. That is how "
            "the model imitates a spread curve that keeps rising, and it may overstate feedback and tails."
        )
        found.append(Caution("nearly_explosive", message))
    return found


def _data_doubts(fitted: pd.DataFrame) -> list[str]:
    """Noise, and one bond given twice, among the most traded bonds."""
    busy = fitted[fitted["series"].isin(fitted["series"].value_counts().index[:100])]
    prices = busy.pivot(index="date", columns="series", values="observed_price")
    prices = prices.loc[:, prices.count() >= FEWEST_DATES]
    panel = Panel(pd.DatetimeIndex(prices.index), tuple(map(Column, prices.columns)), prices.to_numpy())
    level = (prices - prices.mean()).mean(axis=1).to_numpy()[:, None]
    return [*noise_reasons(level, "Prices"), *copy_reasons([panel])]
