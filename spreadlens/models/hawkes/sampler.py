"""From a problem to converged draws: search, adapt, and then sample for as long as it takes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from spreadlens.arrays import Array, Indices
from spreadlens.inference.chains import LEAST_ESS, Mixing, mixing
from spreadlens.models.hawkes.chain import ADAPTING, SAMPLING, Chain, Problem, Start, Trace
from spreadlens.models.hawkes.parameters import NAMES, STATES
from spreadlens.models.hawkes.search import search
from spreadlens.parallel import map_threads
from spreadlens.progress import Progress, between, silent

USUAL_DRAWS = 1000
_ADAPTATION = (100, 150, 250)
_FIRST_TRY = 0.6
"""The share of those sweeps that a run of open length takes: if they are too few, it adapts again."""
_WIDEST = 8
"""The most candidates that stay in the search and the adaptation, unless there are more chains."""
_MODES, _OUTLYING = 24, 40.0
_MOST_NUMBERS = 10_000_000
"""In one chain's paths. Past this a run keeps fewer draws, further apart."""


@dataclass(frozen=True)
class Effort:
    """How long to sample.

    With no `draws`, the run doubles until it converges, up to 2 ** `doublings` times the usual length.
    """

    chains: int = 4
    draws: int | None = None
    """In each chain."""
    doublings: int = 4
    starts: int | None = None
    """Fresh guesses for the search: by default 16, or 4 beside an earlier fit's draws."""


@dataclass(frozen=True)
class Sampled:
    """The chains where they stopped, their draws, and how well those mixed."""

    chains: list[Chain]
    traces: list[Trace]
    mixing: Mixing
    sweeps: int
    """In each chain, behind its draws."""


def draw(
    problem: Problem,
    rng: np.random.Generator,
    effort: Effort = Effort(),
    progress: Progress = silent,
    earlier: Sequence[Start] = (),
) -> Sampled:
    """Search for the posterior's modes, tune the proposals there, and sample.

    Args:
        problem: The posterior.
        rng: Each candidate and chain takes a generator of its own from it.
        effort: How many chains, draws and guesses.
        progress: Told how far the work has come.
        earlier: Places to search from, besides the fresh guesses.
    """
    draws = effort.draws or USUAL_DRAWS
    scale = min(draws / USUAL_DRAWS, 1.0) if effort.draws else _FIRST_TRY
    fresh = effort.starts or (4 if earlier else 16)
    width = max(effort.chains, min((fresh + len(earlier)) // 2, _WIDEST))
    best = search(problem, fresh, earlier, width, rng, between(progress, 0.0, 0.2))
    chains = [best[i % len(best)].fork(own) for i, own in enumerate(rng.spawn(width))]
    seen = _run(chains, int(120 * scale) + 1, 1, ADAPTING, silent)
    for done, sweeps in enumerate(_ADAPTATION):
        progress(0.2 + 0.1 * done / len(_ADAPTATION), "adapting")
        _adapt(chains, seen)
        seen = _run(chains, int(sweeps * scale) + 1, 1, SAMPLING, silent) + _halved(seen)
    _adapt(chains, seen)
    chains = chains[: effort.chains]
    kept = min(draws, _MOST_NUMBERS // (2 * len(problem.flags))) // 2 * 2
    sweeps, last = (2 * draws, 0) if effort.draws else (draws, effort.doublings + 1)
    thin = -(-sweeps // kept)
    traces = _run(chains, kept, thin, SAMPLING, between(progress, 0.3, 0.6 if last else 1.0))
    for done in range(last):
        if not (mixed := _mixing(problem, traces)).faults:
            return Sampled(chains, traces, mixed, kept * thin)
        report, thin = between(progress, 0.6 + 0.4 * done / last, 0.6 + 0.4 * (done + 1) / last), 2 * thin
        if mixed.ess_min < LEAST_ESS / 2 or not done:  # those draws are better spent on tuning
            seen = traces + _halved(seen)
            _adapt(chains, seen, bent=True)
            traces = _run(chains, kept, thin, SAMPLING, report)
        else:
            more = zip(_halved(traces), _run(chains, kept // 2, thin, SAMPLING, report), strict=True)
            traces = [Trace.joined(pair) for pair in more]
    return Sampled(chains, traces, _mixing(problem, traces), kept * thin)


def _run(
    chains: list[Chain], draws: int, thin: int, shares: tuple[float, ...], progress: Progress
) -> list[Trace]:
    """Run every chain, in pieces so that progress shows."""
    pieces = np.array_split(np.arange(draws), min(-(-draws * thin // 500), draws))
    finished: list[None] = []

    def run(chain: Chain) -> Trace:
        traces = []
        for piece in pieces:
            traces.append(chain.run(len(piece), thin, shares))
            finished.append(None)
            progress(len(finished) / (len(pieces) * len(chains)), "sampling")
        return Trace.joined(traces)

    return map_threads(run, chains)


def _adapt(chains: Sequence[Chain], traces: Sequence[Trace], *, bent: bool = False) -> None:
    """Tune every chain alike, to those of these draws that are not far below the best."""
    pooled = Trace.joined(traces)
    pooled = pooled.part(np.flatnonzero(pooled.scores >= np.quantile(pooled.scores, 0.9) - _OUTLYING))
    pooled = pooled.part(evenly(len(pooled.scores), 4000))
    chains[0].adapt(pooled, min(_MODES, len(pooled.scores) // 50 + 1), bent=bent)
    for chain in chains[1:]:
        chain.copy_tuning(chains[0])


def _halved(traces: Sequence[Trace]) -> list[Trace]:
    return [trace.part(slice(1, None, 2)) for trace in traces]


def evenly(count: int, most: int) -> Indices:
    """At most `most` evenly spaced positions among `count`."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.int64)


def _mixing(problem: Problem, traces: Sequence[Trace]) -> Mixing:
    watched: dict[str, Array] = {NAMES[j]: np.array([t.values[:, j] for t in traces]) for j in problem.moving}
    for kind, name in enumerate(STATES[: problem.kinds]):
        watched[name] = np.array([trace.intensities[:, kind].mean(axis=1, dtype=float) for trace in traces])
    watched["log_likelihood"] = np.array([trace.log_likelihoods for trace in traces])
    return mixing(watched)
