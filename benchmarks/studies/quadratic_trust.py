"""Whether `quadratic` trusts its own data, distrusts random walks, and has bands that hold the truth.

`python -m benchmarks.studies.quadratic_trust [--samples N] [--walks N] [--draws N] [--seed N] [CASE...]`
"""

import argparse
from dataclasses import replace

import numpy as np
import pandas as pd

from benchmarks.measure import Figure, show
from spreadlens.models.quadratic.fit import fit
from spreadlens.models.quadratic.parameters import Specification
from spreadlens.models.quadratic.sample import ROLES
from spreadlens.models.quadratic.simulate import TYPICAL, simulate
from tests.spreadlens.models.quadratic.recovery import recover

STARTS = 9
"""Fewer than a job's, to keep the study short."""
PUBLISHED = {
    **{"phi_cc": 0.96, "phi_cl": 0.023, "phi_ll": 0.962, "var_spread": 0.007, "mu_q_c": 1.097},
    **{"mu_q_l": 0.168, "phi_q_c": 1.0, "phi_q_l": 0.998, "lambda_c": 8.889e-5, "lambda_l": 0.004},
}
"""The paper's dynamics and noise. `lambda_l` is set to give spreads of about its size."""
CASES = {
    **{variant: {"variant": variant} for variant in TYPICAL},
    "persistent_errors": {"values": {"var_spread": 0.0036}, "persistence": 0.9},
    "published": {"values": PUBLISHED},
}


def recovery(name, samples, draws, seed):
    generators = np.random.default_rng(seed).spawn(samples)
    runs = [recover(rng, **CASES[name], starts=STARTS, draws=draws) for rng in generators]
    cells, trusted = pd.concat([cells for _, cells in runs]), sum(not run.verdict.cautions for run, _ in runs)
    yield Figure(
        f"{name}: converged and identified", f"{trusted} of {samples}", "85%", trusted >= 0.85 * samples
    )
    if not draws:
        return
    covered, parts = cells["covered"].mean(), cells.groupby("component", observed=True)["covered"].mean()
    each = ", ".join(f"{part} {share:.1%}" for part, share in parts.items())
    most = 1.0 if name == "anchored" else 0.99  # its band spans two intervals
    yield Figure(f"{name}: coverage", f"{covered:.1%} ({each})", f"90 to {most:.0%}", 0.9 <= covered <= most)
    error, width = (cells.value_bp - cells.true_bp).abs().mean(), (cells.high_bp - cells.low_bp).mean()
    size = cells.true_bp.abs().mean()
    yield Figure(f"{name}: mean error", f"{error:.1f} bp on parts of {size:.1f}, in bands {width:.1f} wide")


def passes_with_a_walk(variant, role, rng):
    specification = Specification(variant)
    sample = simulate(rng, specification).sample
    true = getattr(sample, role).where(lambda column: column.series in ("bank_a", "volatility"))
    walk = rng.standard_normal(true.values.shape).cumsum(axis=0)
    walk = true.values.mean() + true.values.std() * (walk - walk.mean()) / walk.std()
    sample = replace(sample, **{role: replace(true, values=walk)})
    if fit(sample, rng, specification, starts=1, max_iterations=1).evidence.reasons:
        return False  # no search changes what the data say
    return fit(sample, rng, specification, starts=STARTS).verdict.identified


def figures(cases, samples, walks, draws, seed):
    for name in cases:
        yield from recovery(name, samples, draws, seed) if samples else ()
        for number, role in enumerate(ROLES if walks and name in TYPICAL else ()):
            generators = np.random.default_rng([seed, number, len(name)]).spawn(walks)
            passed = sum(passes_with_a_walk(name, role, rng) for rng in generators)
            yield Figure(
                f"{name}: a random walk as `{role}`", f"{passed} of {walks}", "5%", passed <= walks / 20
            )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(CASES), help=", ".join(CASES))
    parser.add_argument("--samples", type=int, default=40)
    parser.add_argument("--walks", type=int, default=100)
    parser.add_argument("--draws", type=int, default=320, help="0 leaves coverage out")
    parser.add_argument("--seed", type=int, default=2008)
    show(figures(**vars(parser.parse_args())))
