"""What a fit keeps: draws from the posterior, and the intensities that they give on any sample."""

import hashlib
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from spreadlens.arrays import Array
from spreadlens.models.hawkes.chain import STATES_ONLY, Chain, Problem, Start, Trace
from spreadlens.models.hawkes.guesses import guess_jumps, start_at
from spreadlens.models.hawkes.parameters import LIQUIDITY, NAMES, Prior
from spreadlens.models.hawkes.repricing import Singles
from spreadlens.models.hawkes.sample import Sample
from spreadlens.models.hawkes.sampler import evenly
from spreadlens.models.hawkes.survey import survey
from spreadlens.parallel import map_threads
from spreadlens.progress import Progress, silent

Feedback = Literal["all", "past"]

KEPT_DRAWS = 400
_WALKS, _SHORTEST_WALK = 4, 16


@dataclass(frozen=True)
class Estimate:
    """Draws from the posterior, along the first axis of each array."""

    values: Array
    """By draw and parameter, in the order of `parameters.NAMES`."""
    intensities: Singles
    """By draw, kind (credit, liquidity) and day."""
    jumps: NDArray[np.int8]
    days: pd.DatetimeIndex
    recovery: float
    sample_hash: str
    """Of the data that the intensities and jumps were drawn for."""
    feedback: Feedback = "past"
    """How it is split unless asked otherwise. Fits from 0.1.0 have no such field, and keep their split."""

    def thinned(self, most: int) -> "Estimate":
        """With at most this many draws, evenly spaced."""
        kept = evenly(len(self.values), most)
        draws = self.values[kept], self.intensities[kept], self.jumps[kept]
        return Estimate(*draws, self.days, self.recovery, self.sample_hash, self.feedback)

    def starts(self, days: pd.DatetimeIndex) -> list[Start]:
        """Each draw as a start on other days, with no jumps where the fit has no such day."""
        places = self.days.get_indexer(days)
        jumps = np.where((places >= 0) & (np.arange(len(days)) > 0), self.jumps[:, :, places], 0.0)
        nearest = min(self.days.searchsorted(days[0]), len(self.days) - 1)
        firsts = self.intensities[:, LIQUIDITY, nearest].tolist()
        return [Start(*draw) for draw in zip(self.values, jumps, firsts, strict=True)]


def sample_hash(sample: Sample) -> str:
    """A digest of everything in a sample that the posterior depends on."""
    digest = hashlib.sha256(sample.days.to_numpy().astype("M8[D]").tobytes())
    curves, flows, flags = sample.curves, sample.flows, np.nan_to_num(sample.flags, nan=-1.0)
    for part in (
        sample.rows,
        sample.dirty_prices,
        flows.years,
        flows.amounts,
        curves.tenors,
        curves.rates,
        flags,
    ):
        digest.update(part.tobytes())
    return digest.hexdigest()


def carried_to(
    estimate: Estimate, sample: Sample, rng: np.random.Generator, progress: Progress = silent
) -> Estimate:
    """The same parameter draws, with intensities and jumps drawn afresh if `sample` is not the fitted one.

    Args:
        estimate: A fit. Its jumps are where the chains start, unless it saw days after the sample's last.
        sample: Older, newer or other prices.
        rng: For the chains.
        progress: Told how many draws are done.
    """
    if (digest := sample_hash(sample)) == estimate.sample_hash:
        return estimate
    problem = Problem.of(
        sample, estimate.recovery, dict(zip(NAMES, estimate.values[0], strict=True)), Prior()
    )
    seen = survey(problem)
    jumps = guess_jumps(problem, seen, rng)
    if estimate.days[-1] > sample.days[-1]:
        unseen = np.ones(len(sample.days), dtype=bool)
        starts = [start_at(problem, seen, values, jumps, rng) for values in estimate.values]
    else:
        starts, unseen = estimate.starts(sample.days), ~sample.days.isin(estimate.days)

    def walk(job: tuple[NDArray[np.int64], np.random.Generator]) -> list[Trace]:
        """Each draw starts from its own jumps on the fitted days, and from the last draw's on the others."""
        traces: list[Trace] = []
        reference, root = seen.reference, None
        for start in (starts[draw] for draw in job[0]):
            first = traces[-1].intensities[0, LIQUIDITY, 0] if traces and unseen[0] else start.liquidity
            start = Start(
                start.values, np.where(unseen, traces[-1].jumps[0] if traces else jumps, start.jumps), first
            )
            chain = Chain(problem.held_at(start.values), start, reference, seen.hints, job[1])
            chain.root = chain.root if root is None else root
            chain.settle(1 if traces else 10, 10 + int(unseen.sum()) // (10 if traces else 5))
            traces.append(chain.run(1, 20, STATES_ONLY))
            reference, root = chain.target.reference, chain.root
        return traces

    count = len(estimate.values)
    shares = np.array_split(np.arange(count), min(_WALKS, -(-count // _SHORTEST_WALK)))
    walks = map_threads(
        walk, zip(shares, rng.spawn(len(shares)), strict=True), progress, "drawing the intensities"
    )
    drawn = Trace.joined([trace for traces in walks for trace in traces])
    return replace(
        estimate, intensities=drawn.intensities, jumps=drawn.jumps, days=sample.days, sample_hash=digest
    )
