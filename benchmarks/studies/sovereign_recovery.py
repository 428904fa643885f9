"""Whether the sovereign model finds known spillovers and dynamics, and whether its intervals cover them.

`python -m benchmarks.studies.sovereign_recovery --samples 40`. Each sample has four countries, one for
each dynamics, on 1,372 days at six tenors, with a holiday in every 27 days. To save time, each fit has
three starts and constant covariances, which none of these figures uses.

For the placebo test, each driver input in turn is replaced by as many random walks. The test uses no
estimate, and no fit that fails it is identified, so those samples need no fit of their own.
"""

import argparse
from dataclasses import replace

import numpy as np
import pandas as pd

from spreadlens.markets.nelson_siegel import loadings
from spreadlens.markets.units import BP
from spreadlens.models.sovereign.decompose import decompose
from spreadlens.models.sovereign.fit import fit
from spreadlens.models.sovereign.identification import placebo_tests
from spreadlens.models.sovereign.parameters import ALL_DYNAMICS
from spreadlens.models.sovereign.settings import Settings
from spreadlens.models.sovereign.simulate import simulate

TENORS = ("12M", "2Y", "5Y", "10Y", "20Y", "30Y")
FIRST_SEED = 1000
"""The tests use seeds below this."""


def covered(table, truth):
    """The share of intervals that hold the truth, among those with any width."""
    inside = (table["low_bp"] <= truth) & (truth <= table["high_bp"])
    return inside[table["high_bp"] > table["low_bp"]].mean()


def one_sample(seed):
    rng = np.random.default_rng(seed)
    world = simulate(rng, 1372, ALL_DYNAMICS, TENORS, ALL_DYNAMICS)
    sample, truths = world.sample, world.truths.values()
    sample.yields.values[13::27] = np.nan
    found = fit(sample, rng, Settings(rank=0, starts=3))
    selection, responses = (found.outcome.tables[name] for name in ("selection", "responses"))
    weights = [loadings(each.decay, sample.yields.years[: len(TENORS)]) / BP for each in truths]
    effects = np.vstack([w @ each.effects for w, each in zip(weights, truths, strict=True)])
    spillovers = (effects * found.estimate.driver_sds).T.ravel()
    clear = np.abs(spillovers) > 3 * responses["std_error_bp"]
    credit = np.stack([each.driven[0] @ w.T for w, each in zip(weights, truths, strict=True)], axis=1)
    figures = {
        "converged and identified": found.verdict.converged and found.verdict.identified,
        "BIC chose the true dynamics": selection[selection["selected"]].eval("series == dynamics").mean(),
        "responses covered": covered(responses, spillovers),
        "right sign, where the truth is 3 errors from 0": (responses["change_bp"] * spillovers > 0)[
            clear
        ].mean(),
    }
    for role in world.drivers:
        own = np.array([driver.role == role for driver in sample.drivers])
        walks = replace(
            sample, levels=np.where(own, rng.normal(size=sample.levels.shape).cumsum(0), sample.levels)
        )
        figures[f"random walks pass as {role}"] = placebo_tests(walks, own)[role].passed
    for name, benchmark, truth in (
        ("yields", None, credit),
        ("spreads", "ar1", credit[:, 1:] - credit[:, :1]),
    ):
        parts = decompose(sample, found.estimate, benchmark=benchmark).tables["components"]
        figures[f"credit part of {name} covered"] = covered(
            parts[parts["component"] == "credit"], truth.ravel()
        )
    return figures


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=40)
    seeds = range(FIRST_SEED, FIRST_SEED + parser.parse_args().samples)
    samples = pd.DataFrame(map(one_sample, seeds), dtype=float)
    print(f"Over {len(samples)} samples:")
    print(samples.agg(["mean", "sem"]).T.round(3).to_string())
