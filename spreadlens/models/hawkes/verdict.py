"""Whether a posterior says enough to split credit from liquidity, and what else its reader must know."""

import math

import numpy as np
import pandas as pd
from scipy import special

from spreadlens.arrays import Array
from spreadlens.errors import listing
from spreadlens.inference.degeneracy import copy_reasons, noise_reasons
from spreadlens.inference.verdicts import persistent_errors, size_reasons
from spreadlens.intake.panel import Column, Panel
from spreadlens.models.hawkes.chain import Problem
from spreadlens.models.hawkes.decompose import PARTS, Splitter
from spreadlens.models.hawkes.estimate import Estimate
from spreadlens.models.hawkes.parameters import (
    ALPHA_C,
    LEVEL_C,
    NAMES,
    PHI_HIGH_PRIOR,
    PHI_LOW_PRIOR,
    STATES,
    VAR_C,
    spectral_radius,
)
from spreadlens.models.hawkes.posterior import tally
from spreadlens.models.hawkes.residuals import Residuals
from spreadlens.models.hawkes.sample import FEWEST_DATES, Sample
from spreadlens.models.hawkes.sampler import evenly
from spreadlens.results import Caution
from spreadlens.tables import Band

MOST_PRIOR_MASS = 2 / 3
"""A 90% interval holds 0.9 of the prior if the data said nothing. Over this, they have said too little."""
FEWEST_JUMPS = 0.5
WIDEST_SHARE = 0.25
POOR_FIT, NEARLY_EXPLOSIVE = 0.15, 0.97
CHANCE_ODDS = 5.0
_EFFECTS = (("beta_cc", "beta_lc"), ("beta_cl", "beta_ll"))


def prior_masses(problem: Problem, values: Array, rng: np.random.Generator) -> dict[str, float]:
    """For each sampled parameter, the prior probability of its posterior's central 90% interval."""
    prior = problem.prior.draw(problem.pinned, 50_000, rng)
    low, high = np.quantile(values, [0.05, 0.95], axis=0)
    inside = ((prior >= low) & (prior <= high)).sum(axis=0) / max(len(prior), 1)
    return {NAMES[j]: float(inside[j]) for j in problem.moving}


def mean_parts(sample: Sample, estimate: Estimate) -> Array:
    """The components of the 5-year spread, as decimals averaged over the sample, by component and draw."""
    rows = sample.date_rows[evenly(len(sample.dates), 24)]
    return np.asarray(Splitter(estimate, sample.curves, np.array([5.0])).parts(rows).mean(axis=(2, 3)))


def liquidity_share(parts: Array) -> Array:
    """By draw, liquidity's share of `mean_parts`."""
    return np.asarray(parts[2:].sum(axis=0) / parts.sum(axis=0))


def doubts(estimate: Estimate, errors: Residuals, masses: dict[str, float], parts: Array) -> tuple[str, ...]:
    """The reasons not to call a fit identified.

    Args:
        estimate: The draws.
        errors: Where these persist, each price is worth less than the model thinks, so intervals are first
            widened as they would be for the mean of an autoregression.
        masses: From `prior_masses`.
        parts: From `mean_parts`.
    """
    widening, counts = _widening(errors), estimate.jumps.sum(axis=2).mean(axis=0)
    allowing = (
        f", once widened {widening:.1f} times for pricing errors that persist" if widening > 1.5 else ""
    )
    shares = {"liquidity": liquidity_share(parts), **dict(zip(PARTS, parts / parts.sum(axis=0), strict=True))}
    widths = {name: np.ptp(np.quantile(share, [0.025, 0.975])) * widening for name, share in shares.items()}
    widest = max(widths, key=lambda name: widths[name])
    # Jump sizes may stay open if the sample has jumps, and the split is narrow whatever those sizes are.
    settled = widths[widest] <= WIDEST_SHARE and counts.sum() >= FEWEST_JUMPS
    vague = [name for name in _vague(errors, masses) if not (settled and name.startswith("beta"))]
    reasons = []
    if vague:
        reasons.append(
            f"The posterior of {listing(vague)} is still much like its prior: its 90% interval holds over "
            f"two thirds of the prior's probability{allowing}. Pin it with `fixed`, or fit a rougher period."
        )
    for kind, free in ({} if settled else _unseen(estimate, masses)).items():
        reasons.append(
            f"The sample shows no {STATES[kind]} jump ({counts[kind]:.2f} expected), so {listing(free)} rest "
            "on the shape of the curve alone. Fit a period with a crisis in it, or pin them with `fixed`."
        )
    if widths[widest] > WIDEST_SHARE:
        reasons.append(
            f"The share of {widest} in the 5-year spread has a 95% interval {min(widths[widest], 1):.0%} "
            f"wide{allowing}. Give more bonds, an `indicator`, or a period with more jumps."
        )
    risks = {"credit": parts[:2].sum(axis=0), "liquidity": parts[2:].sum(axis=0)}
    bands = {name: Band(*np.quantile(each, [[0.5], [0.025], [0.975]])) for name, each in risks.items()}
    reasons += size_reasons(bands, np.full(1, parts.sum(axis=0).mean()), "Check `recovery` and the prices.")
    if masses.keys() - {"noise"} and errors.table["series"].nunique() == 1:
        reasons.append("One bond cannot show how each risk moves short and long maturities. Give more bonds.")
    if errors.mean_relative > POOR_FIT:
        reasons.append(
            f"The model misses prices by {errors.mean_relative:.0%} on average. Check the prices, the bonds' "
            "terms and `recovery`, which is about the lowest price that credit risk can give."
        )
    return (*reasons, *_data_doubts(errors.table))


def indicator_doubts(flags: Array, estimate: Estimate) -> list[str]:
    """A reason if the indicator is better explained by chance than by the liquidity jumps.

    The Bayes factor for chance is the posterior mean of the ratio of the flags' two probabilities.

    Args:
        flags: The indicator by day, NaN where there is none.
        estimate: Draws of a fit that estimated the indicator's error rates.
    """

    def evidence(ones: Array, zeros: Array, prior: tuple[float, float]) -> Array:
        return np.asarray(special.betaln(prior[0] + ones, prior[1] + zeros) - special.betaln(*prior))

    hits, misses, alarms, quiet = np.array([tally(flags, days[1].astype(float)) for days in estimate.jumps]).T
    related = evidence(hits, misses, PHI_HIGH_PRIOR) + evidence(alarms, quiet, PHI_LOW_PRIOR)
    odds = np.exp(evidence(hits + alarms, misses + quiet, PHI_LOW_PRIOR) - related).mean()
    message = (
        f"The indicator flags {hits.mean():.1f} of {(hits + misses).mean():.1f} days with a liquidity jump, "
        f"and the odds are {odds:.0f} to 1 that it has nothing to do with them. Check its dates, or leave "
        "it out."
    )
    return [message] if odds > CHANCE_ODDS else []


def cautions(estimate: Estimate, errors: Residuals, masses: dict[str, float]) -> list[Caution]:
    """What does not void a fit, but limits it. The arguments are those of `doubts`."""
    found, mean = persistent_errors(errors.persistence), estimate.values.mean(axis=0)
    unseen = [name for names in _unseen(estimate, masses).values() for name in names]
    if sizes := sorted({*unseen, *(name for name in _vague(errors, masses) if name.startswith("beta"))}):
        message = (
            f"The sample has too few jumps to determine {listing(sizes)}. Shocks in `jumps` and the tail of "
            "a stress rest on the prior for them: fit a rougher period, or pin them with `fixed`."
        )
        found.append(Caution("vague_jump_sizes", message))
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


def _widening(errors: Residuals) -> float:
    persistence = float(np.clip(errors.persistence, 0, 0.99))
    return math.sqrt((1 + persistence) / (1 - persistence))


def _vague(errors: Residuals, masses: dict[str, float]) -> list[str]:
    return [name for name, mass in masses.items() if mass * _widening(errors) > MOST_PRIOR_MASS]


def _unseen(estimate: Estimate, masses: dict[str, float]) -> dict[int, list[str]]:
    """For each kind of jump that the sample lacks, its effects that were estimated all the same."""
    lacking = np.flatnonzero(estimate.jumps.sum(axis=2).mean(axis=0) < FEWEST_JUMPS).tolist()
    return {kind: free for kind in lacking if (free := [name for name in _EFFECTS[kind] if name in masses])}


def _data_doubts(fitted: pd.DataFrame) -> list[str]:
    """Noise, and one bond given twice, among the most traded bonds."""
    busy = fitted[fitted["series"].isin(fitted["series"].value_counts().index[:100])]
    prices = busy.pivot(index="date", columns="series", values="observed_price")
    prices = prices.loc[:, prices.count() >= FEWEST_DATES]
    panel = Panel(pd.DatetimeIndex(prices.index), tuple(map(Column, prices.columns)), prices.to_numpy())
    level = (prices - prices.mean()).mean(axis=1).to_numpy()[:, None]
    return [*noise_reasons(level, "Prices"), *copy_reasons([panel])]
