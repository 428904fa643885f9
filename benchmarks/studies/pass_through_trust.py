"""Whether `pass_through` trusts its own data, distrusts random walks, and has bands that hold the truth.

`python -m benchmarks.studies.pass_through_trust [--samples N]`
"""

import argparse
from dataclasses import replace

import numpy as np

from benchmarks.measure import Figure, show
from spreadlens.markets.units import BP
from spreadlens.models.pass_through.fit import fit
from spreadlens.models.pass_through.simulate import simulate

SEED = 2005
CASES = {
    "seven years": {"issuers": 1},
    "seven years, three issuers": {"issuers": 3},
    "three years": {"issuers": 1, "weeks": 156},
}


def recovery(name, truths, samples):
    fits = [fit(sample) for sample in samples]
    trusted = sum(found.verdict.identified for found in fits)
    yield Figure(f"{name}: identified", f"{trusted} of {len(fits)}", "85%", trusted >= 0.85 * len(fits))
    credit = np.array(
        [found.estimate.parts(each)["credit"].stacked() for found, each in zip(fits, samples, strict=True)]
    )
    (value, low, high), true = np.moveaxis(credit, 1, 0), np.array([truth.credit for truth in truths])
    covered = np.mean((low <= true) & (true <= high))
    sizes = f"mean error {np.abs(value - true).mean() / BP:.1f} bp on credit of {true.mean() / BP:.0f}"
    yield Figure(f"{name}: coverage", f"{covered:.1%}, {sizes}", "90% or more", covered >= 0.9)


def with_a_walk(sample, role, rng):
    true = getattr(sample, role)
    walk = rng.standard_normal(true.values.shape).cumsum(axis=0)
    walk = true.values.mean() + true.values.std() * (walk - walk.mean()) / walk.std()
    return replace(sample, **{role: replace(true, values=walk)})


def figures(samples):
    for number, (name, size) in enumerate(CASES.items()):
        rng = np.random.default_rng([SEED, number])
        truths = [simulate(rng, **size) for _ in range(samples)]
        yield from recovery(name, truths, [truth.sample for truth in truths])
        if size["issuers"] > 1:
            continue
        bare = [replace(truth.sample, liquidity_proxy=None) for truth in truths]
        yield from recovery(f"{name}, no liquidity proxy", truths, bare)
        for role, given in (("credit", bare), ("liquidity_proxy", [truth.sample for truth in truths])):
            passed = sum(fit(with_a_walk(sample, role, rng)).verdict.identified for sample in given)
            yield Figure(
                f"{name}: a random walk as `{role}`", f"{passed} of {samples}", "5%", passed <= samples / 20
            )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=400)
    show(figures(parser.parse_args().samples))
