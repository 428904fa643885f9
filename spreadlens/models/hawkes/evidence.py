"""Bayes factors against the nested models, by bridge sampling (Meng and Wong, 1996).

The paper reads them off the posterior's density at zero, where a chain that has found jumps never goes.
Here each nested model is sampled in its own right, and each chain estimates the marginal likelihood apart.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import special

from spreadlens.arrays import Array
from spreadlens.inference.chains import HIGHEST_RHAT
from spreadlens.models.hawkes.chain import Chain, Trace
from spreadlens.models.hawkes.mixture import log_density, redraw
from spreadlens.models.hawkes.parameters import RESTRICTIONS
from spreadlens.models.hawkes.posterior import evaluate
from spreadlens.models.hawkes.ridges import shift
from spreadlens.models.hawkes.sampler import Effort, Sampled, draw
from spreadlens.progress import Progress, between, silent

_PROPOSALS, _PRIOR_DRAWS = 2000, 100_000
_MARGIN = math.log(200)
"""An unbiased positive estimate is this far over its mean once in 200 times at most (Markov's inequality)."""


@dataclass(frozen=True)
class Evidence:
    """A log marginal likelihood, its Monte Carlo error, and bounds for when it cannot be trusted."""

    value: float
    std_error: float
    low: float
    high: float
    trusted: bool


def evidence(sampled: Sampled, rng: np.random.Generator) -> Evidence:
    """Bridge each chain's draws to the mixture that it proposed from, with standard normal shocks."""
    problem, runs = sampled.chains[0].problem, list(zip(sampled.chains, sampled.traces, strict=True))
    if len(runs) == 1:  # two halves, so that there is an error to measure
        chain, trace = runs[0]
        runs = [(chain, trace.part(half)) for half in np.array_split(np.arange(len(trace.scores)), 2)]
    uncut = len(problem.prior.draw(problem.pinned, _PRIOR_DRAWS, rng)) / _PRIOR_DRAWS
    found = np.array([_bridge(*_log_weights(chain, trace, rng)) for chain, trace in runs])
    value, low, high = found.T - math.log(max(uncut, 1 / _PRIOR_DRAWS))
    error = math.hypot(
        value.std(ddof=1) / math.sqrt(len(value)), math.sqrt((1 / max(uncut, 1e-9) - 1) / _PRIOR_DRAWS)
    )
    trusted = sampled.mixing.rhat_max < HIGHEST_RHAT and error < 1 and bool((high - low < 10).all())
    return Evidence(value.mean(), error, np.median(low) - _MARGIN, high.max() + _MARGIN, trusted)


def bayes_factors(
    full: Sampled, effort: Effort, rng: np.random.Generator, progress: Progress = silent
) -> pd.DataFrame:
    """`bayes_factors`: model, log10_bayes_factor, std_error, reading, rhat_max.

    A figure under 0 favours the full model. A model is left out if `fixed` makes it the same as another, or
    not nested in the full one.
    """
    problem, whole = full.chains[0].problem, evidence(full, rng)
    rows, done = [], [dict(problem.pinned)]
    for number, (name, zeros) in enumerate(RESTRICTIONS.items()):
        pinned = {**problem.pinned, **dict.fromkeys(zeros, 0.0)}
        if pinned in done or any(problem.pinned.get(zero) for zero in zeros):
            continue
        done.append(pinned)
        report = between(progress, number / len(RESTRICTIONS), (number + 1) / len(RESTRICTIONS))
        nested = draw(replace(problem, pinned=pinned), rng, replace(effort, doublings=1), report)
        value, error, reading = _compared(evidence(nested, rng), whole)
        rows.append((name, value / math.log(10), error / math.log(10), reading, nested.mixing.rhat_max))
    return pd.DataFrame(rows, columns=["model", "log10_bayes_factor", "std_error", "reading", "rhat_max"])


def _compared(nested: Evidence, full: Evidence) -> tuple[float, float, str]:
    if nested.trusted and full.trusted:
        return nested.value - full.value, math.hypot(nested.std_error, full.std_error), "estimate"
    if nested.high < full.low:
        return nested.high - full.low, math.nan, "upper_bound"
    if nested.low > full.high:
        return nested.low - full.high, math.nan, "lower_bound"
    return math.nan, math.nan, "undetermined"


def _log_weights(chain: Chain, trace: Trace, rng: np.random.Generator) -> tuple[Array, Array]:
    """Log posterior over log proposal, at the chain's draws and at the proposal's own."""
    mixture, work = chain.mixture, np.empty(len(chain.mixture.weights))
    draws = zip(chain.ridge.straightened(trace.points), trace.jumps.astype(float), strict=True)
    own = trace.scores - [log_density(mixture, point, jumps, work) for point, jumps in draws]
    state, proposed = chain.fork(rng).state, np.empty(_PROPOSALS)
    for i in range(_PROPOSALS):
        redraw(rng, mixture, state.point, state.jumps, True, work)
        rng.standard_normal(out=state.shocks)
        offered = log_density(mixture, state.point, state.jumps, work)
        shift(chain.ridge, state.point, 1.0)
        proposed[i] = evaluate(chain.target, state) - offered
    return own, proposed


def _bridge(own: Array, proposed: Array) -> tuple[float, float, float]:
    """The log normalising constant, and the one-sided estimates that lean under and over it."""
    low, high = _log_mean(proposed), -_log_mean(-own)
    value, share = float(np.median(own)), math.log(len(own) / len(proposed))
    for _ in range(200):
        above = _log_mean(proposed - np.logaddexp(proposed + share, value))
        before, value = value, above - _log_mean(-np.logaddexp(own + share, value))
        if not abs(value - before) > 1e-6:
            break
    return value, low, high


def _log_mean(logs: Array) -> float:
    return float(special.logsumexp(logs) - math.log(len(logs)))
