"""Simulation-based calibration of the `hawkes` sampler (Talts and others, 2018).

    python -m benchmarks.studies.hawkes_calibration [SAMPLES] [DESIGN ...]

Each sample draws parameters from the prior, simulates prices from them, and samples the posterior. If the
sampler is right, the truth's rank among the draws is uniform. The second design frees every parameter.
The samples are short, with few jumps, so posteriors are wide and curved: chains that are cut short fail here.
"""

import sys

import numpy as np
import pandas as pd
from scipy import stats

from benchmarks.measure import Figure, show
from spreadlens.models.hawkes.chain import Problem, Trace
from spreadlens.models.hawkes.parameters import NAMES, USUALLY_FIXED, Parameters, Prior, pins
from spreadlens.models.hawkes.sampler import Effort, draw
from spreadlens.models.hawkes.simulate import simulate_market

# Narrower than the usual prior, so that every draw from it is a market that could exist.
PRIOR = Prior(
    alpha_c=(2.5, 0.3),
    level_c=(0.3, 0.5),
    var_c=(1.0, 0.5),
    alpha_l=(4.0, 0.3),
    level_l=(0.05, 0.5),
    var_l=(0.5, 0.5),
    gamma=(0.1, 0.3),
    rho=(0.25, 0.3),
    noise=(0.02, 0.5),
    jump_size=0.8,
    first_intensity=4.0,
)
DESIGNS = {"usual": pins({}), "all_free": pins({}, tuple(USUALLY_FIXED))}
DAYS, YEARS, BINS = 80, (1, 2, 3, 5, 10, 20), 10


def ranks(pinned, rng):
    """The least effective size, and the truth's rank from 0 to 1 among each quantity's draws."""
    truth = PRIOR.draw(pinned, 100, rng)[0]
    first = tuple(np.abs(rng.normal(0, PRIOR.first_intensity, 2)))
    market = simulate_market(Parameters(*truth), rng, DAYS, YEARS, first, steps=1)
    problem = Problem.of(market.sample(), 0.4, pinned, PRIOR)
    sampled = draw(problem, rng, Effort(chains=2, doublings=2, starts=4))
    trace = Trace.joined(sampled.traces)
    pairs = {NAMES[j]: (truth[j], trace.values[:, j]) for j in problem.moving}
    for kind, name in enumerate(("credit", "liquidity")):
        for label, day in (("first", 0), ("last", -1)):
            pairs[f"{label} {name}"] = market.intensities[kind, day], trace.intensities[:, kind, day]
        pairs[f"{name} jumps"] = market.jumps[kind].sum(), trace.jumps[:, kind].sum(axis=1)
    return sampled.mixing.ess_min, {
        name: np.mean(draws < true) + rng.random() * np.mean(draws == true)
        for name, (true, draws) in pairs.items()
    }


def figures(design, samples):
    sizes, found = [], []
    for sample in range(samples):
        size, ranked = ranks(DESIGNS[design], np.random.default_rng([list(DESIGNS).index(design), sample]))
        sizes.append(size)
        found.append(ranked)
        print(design, sample, int(size), *(f"{rank:.3f}" for rank in ranked.values()), file=sys.stderr)
    table = pd.DataFrame(found)
    chances = table.apply(lambda column: stats.chisquare(np.histogram(column, BINS, (0, 1))[0]).pvalue)
    covered = ((table - 0.5).abs() < 0.45).mean()
    for name, column in table.items():
        measured = f"mean rank {column.mean():.3f}, 90% interval covers {covered[name]:.0%}"
        yield Figure(f"{design}, {name}", f"{measured}, p = {chances[name]:.3f}")
    yield Figure(f"{design}, effective size", f"median {np.median(sizes):.0f}, least {min(sizes):.0f}")
    yield Figure(f"{design}, all 90% intervals", f"cover {covered.mean():.1%}")
    least = chances.min() * len(chances)
    work = f"{design}, {samples} samples: the least p-value times {len(chances)} quantities"
    yield Figure(work, f"{least:.3f}", "over 0.05", least > 0.05)


if __name__ == "__main__":
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 100
    show(figure for design in sys.argv[2:] or DESIGNS for figure in figures(design, count))
