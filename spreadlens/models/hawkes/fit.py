"""Sample the posterior, judge it, and put it in tables."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from spreadlens.arrays import Array
from spreadlens.models.hawkes import verdict
from spreadlens.models.hawkes.chain import Problem, Trace
from spreadlens.models.hawkes.estimate import KEPT_DRAWS, Estimate, sample_hash
from spreadlens.models.hawkes.evidence import bayes_factors
from spreadlens.models.hawkes.parameters import (
    NAMES,
    PHI_HIGH,
    PHI_HIGH_PRIOR,
    PHI_LOW,
    PHI_LOW_PRIOR,
    STATES,
    Prior,
    in_use,
    pins,
    spectral_radius,
)
from spreadlens.models.hawkes.posterior import tally
from spreadlens.models.hawkes.proxies import compare
from spreadlens.models.hawkes.residuals import residuals
from spreadlens.models.hawkes.sample import Sample, check_estimable
from spreadlens.models.hawkes.sampler import Effort, Sampled, draw, evenly
from spreadlens.progress import Progress, between, silent
from spreadlens.results import Fitted, Outcome, Verdict
from spreadlens.tables import Band, parameters_table, states_table


@dataclass(frozen=True)
class Settings:
    """The model to fit, and how hard to try."""

    fixed: Mapping[str, float] = field(default_factory=dict)
    free: tuple[str, ...] = ()
    """Those of `gamma`, `rho`, `var_l` and `level_l` to estimate."""
    liquidity: bool = True
    recovery: float = 0.4
    bayes_factors: bool = False
    effort: Effort = field(default_factory=Effort)
    prior: Prior = field(default_factory=Prior)


def fit(
    sample: Sample,
    rng: np.random.Generator,
    settings: Settings = Settings(),
    previous: Estimate | None = None,
    progress: Progress = silent,
) -> Fitted[Estimate]:
    """Sample the posterior of the parameters, the jumps and both intensities.

    Args:
        sample: From `sample.assemble`.
        rng: Seeds the search and the chains. The same seed gives the same draws on any number of threads.
        settings: What is fixed, and how long to sample.
        previous: An earlier fit, some of whose draws the search also starts from.
        progress: Told how far the search and the chains have come.

    Returns:
        Up to 400 draws as the estimate, with the verdicts and the fit's tables.
    """
    check_estimable(sample)
    pinned = pins(settings.fixed, settings.free, liquidity=settings.liquidity, indicator=sample.has_indicator)
    problem = Problem.of(sample, settings.recovery, pinned, settings.prior)
    earlier = previous.thinned(4).starts(sample.days) if previous else []
    end = 0.4 if settings.bayes_factors else 0.97
    sampled = draw(problem, rng, settings.effort, between(progress, 0.0, end), earlier)
    trace = Trace.joined(sampled.traces)
    values, kept = _with_phis(trace, sample.flags, rng), evenly(len(trace.scores), KEPT_DRAWS)
    draws = values[kept], trace.intensities[kept], trace.jumps[kept]
    estimate = Estimate(*draws, sample.days, settings.recovery, sample_hash(sample), "all")
    errors, parts = residuals(sample, problem, estimate), verdict.mean_parts(sample, estimate)
    markets, contradictions = compare(sample, estimate, problem.kinds)
    masses = verdict.prior_masses(problem, values, rng)
    names = [limits.name for limits in in_use(liquidity=settings.liquidity, indicator=sample.has_indicator)]
    tables = {
        "parameters": _parameters(names, values, sampled, masses),
        "states": _states(sample, trace, problem.kinds),
        "fitted": errors.table,
        "cleaning": sample.cleaning,
        **({} if sample.bid_ask is None else {"bid_ask": sample.bid_ask}),
        "draws": _draws([name for name in names if name not in pinned], values, trace, len(sampled.traces)),
    }
    if settings.bayes_factors:
        tables["bayes_factors"] = bayes_factors(sampled, settings.effort, rng, between(progress, end, 0.97))
    diagnostics = {
        "rhat_max": sampled.mixing.rhat_max,
        "ess_min": sampled.mixing.ess_min,
        "mean_relative_error": errors.mean_relative,
        "error_persistence": errors.persistence,
        "spectral_radius": spectral_radius(values).mean(),
        "sweeps": sampled.sweeps,
    }
    summary = {
        "bonds": len(errors.table["series"].cat.categories),
        "prices": len(sample.rows),
        **{
            f"{name}_jumps": count
            for name, count in zip(STATES, trace.jumps.sum(axis=2).mean(axis=0), strict=True)
        },
        "liquidity_share": verdict.liquidity_share(parts).mean(),
    }
    doubts = [*verdict.doubts(estimate, errors, masses, parts), *contradictions]
    if not {"phi_high", "phi_low"} & pinned.keys():
        doubts += verdict.indicator_doubts(sample.flags, estimate)
    cautions = [*verdict.cautions(estimate, errors, masses), *sample.cautions]
    return Fitted(
        estimate,
        Verdict(sampled.mixing.faults, tuple(doubts)),
        float(trace.log_likelihoods.mean()),
        errors.rmse_bp,
        Outcome(tables, summary, diagnostics, cautions) | markets,
    )


def _with_phis(trace: Trace, flags: Array, rng: np.random.Generator) -> Array:
    """The chains integrate the indicator's error rates out, so they are drawn here, given the jumps."""
    counts = np.array([tally(flags, jumps[1].astype(float)) for jumps in trace.jumps]).T
    values = trace.values.copy()
    for j, (a, b), (ones, zeros) in (
        (PHI_HIGH, PHI_HIGH_PRIOR, counts[:2]),
        (PHI_LOW, PHI_LOW_PRIOR, counts[2:]),
    ):
        values[:, j] = np.where(np.isnan(values[:, j]), rng.beta(a + ones, b + zeros), values[:, j])
    return values


def _parameters(names: list[str], values: Array, sampled: Sampled, masses: dict[str, float]) -> pd.DataFrame:
    draws, pinned = values[:, [NAMES.index(name) for name in names]], sampled.chains[0].problem.pinned
    held = np.array([name in pinned for name in names])
    low, high, spread = np.where(
        held, np.nan, [*np.quantile(draws, [0.025, 0.975], axis=0), draws.std(axis=0)]
    )
    table = parameters_table(
        names, Band(np.where(held, draws[0], draws.mean(axis=0)), low, high), spread, pinned
    )
    extras = {"rhat": sampled.mixing.rhat, "ess": sampled.mixing.ess, "prior_mass": masses}
    return table.assign(
        **{label: [found.get(name, np.nan) for name in names] for label, found in extras.items()}
    )


def _states(sample: Sample, trace: Trace, kinds: int) -> pd.DataFrame:
    """Intensities on each date, and the probability of a jump since the date before."""
    rows = sample.date_rows
    intensities = trace.intensities[:, :kinds, rows]
    low, high = np.quantile(intensities, [0.025, 0.975], axis=0)
    struck = trace.jumps[:, :kinds] > 0
    chances = np.logical_or.reduceat(struck, np.append(0, rows[:-1] + 1), axis=2).mean(axis=0)
    blank = np.full(chances.shape, np.nan)
    parts = ((intensities.mean(axis=0, dtype=float), chances), (low, blank), (high, blank))
    names = [*STATES[:kinds], *(f"{name}_jump" for name in STATES[:kinds])]
    return states_table(sample.dates, names, Band(*(np.concatenate(part).T for part in parts)))


def _draws(names: list[str], values: Array, trace: Trace, chains: int) -> pd.DataFrame:
    chain, number = np.divmod(np.arange(len(values)), len(values) // chains)
    columns = {name: values[:, NAMES.index(name)] for name in names}
    counts = {f"{name}_jumps": trace.jumps[:, kind].sum(axis=1) for kind, name in enumerate(STATES)}
    return pd.DataFrame(
        {"chain": chain + 1, "draw": number + 1, **columns, **counts, "log_likelihood": trace.log_likelihoods}
    )
