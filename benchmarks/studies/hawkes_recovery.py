"""How well `hawkes` recovers a known truth on default settings: 252 days of 23 bonds, from a crisis.

    python -m benchmarks.studies.hawkes_recovery [--samples 20] [--seed 1] [DESIGN ...]

Two designs repeat the paper's Appendix B, and print its Tables 8 and 9 beside ours. The third has a noisy
indicator, as trades would give. The fourth has none, and at least five jumps of each kind to tell apart.
Each fit is also judged by its own simulated CDS, and by five random walks in place of that.
"""

import argparse
import sys
import time
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from benchmarks.measure import Figure, show
from spreadlens.models.hawkes.decompose import decompose
from spreadlens.models.hawkes.fit import Settings, fit
from spreadlens.models.hawkes.parameters import Parameters
from spreadlens.models.hawkes.proxies import compare
from spreadlens.models.hawkes.simulate import CRISIS, FORD, simulate_market
from spreadlens.models.hawkes.verdict import liquidity_share, mean_parts

WALKS = 5
ENDS = (("low_bp", -1e-6), ("high_bp", 1e-6))
NEAR = 2
"""A jump is found if the posterior more likely than not has one within this many days."""


@dataclass(frozen=True)
class Design:
    truth: Parameters
    settings: Settings = field(default_factory=Settings)
    first: tuple = CRISIS
    indicator: bool = True
    fewest_jumps: int = 0
    paper: dict = field(default_factory=dict)
    """The mean and standard deviation of the paper's estimates."""


DESIGNS = {
    "table_8": Design(
        Parameters(1.75, 0.55, 1.85, beta_cc=1.7, noise=0.01),
        Settings(free=("gamma",), liquidity=False),
        first=(CRISIS[0], 0.0),
        indicator=False,
        paper={
            "alpha_c": (1.8068, 0.0830),
            "level_c": (0.5581, 0.0328),
            "var_c": (1.8073, 0.0983),
            "beta_cc": (1.7252, 0.0829),
            "gamma": (0.1001, 0.0124),
            "noise": (0.0116, 0.0003),
        },
    ),
    "table_9": Design(
        Parameters(2.17, 0.35, 1.52, 4.16, 0.015, 0.0, 1.01, 0.09, 1.03, 0.97, 0.1, 0.25, 0.05, 1.0, 0.0),
        Settings(fixed={"level_l": 0.015, "phi_high": 1.0, "phi_low": 0.0}),
        paper={
            "alpha_c": (2.2091, 0.1884),
            "level_c": (0.3596, 0.0189),
            "var_c": (1.4573, 0.1216),
            "alpha_l": (4.2857, 0.2732),
            "beta_cc": (1.0260, 0.1062),
            "beta_cl": (0.0905, 0.0624),
            "beta_lc": (1.0658, 0.0672),
            "beta_ll": (0.9449, 0.0608),
            "noise": (0.0498, 0.0006),
        },
    ),
    "crisis": Design(replace(FORD, level_l=0.005, phi_low=0.015)),
    "rough": Design(replace(FORD, level_l=0.005), indicator=False, fewest_jumps=5),
}


def trial(design, rng):
    """One sample's parameters beside the truth, and its other figures."""
    market = simulate_market(design.truth, rng, first=design.first, fewest_jumps=design.fewest_jumps)
    sample, start = market.sample(indicator=design.indicator), time.process_time()
    found = fit(sample, rng, design.settings)
    table = found.outcome.tables["parameters"].set_index("name").dropna(subset="rhat")
    table["truth"] = [getattr(design.truth, name) for name in table.index]
    drawn = found.estimate
    true = replace(
        drawn,
        values=design.truth.vector[None],
        intensities=market.intensities[None],
        jumps=market.jumps[None],
    )
    share, (true_share,) = (liquidity_share(mean_parts(sample, each)) for each in (drawn, true))
    split, true_split = (decompose(sample, each).tables for each in (drawn, true))
    inside = true_split["components"]["value_bp"].between(
        *(split["components"][end] + margin for end, margin in ENDS)
    )
    bands = (split["totals"][f"liquidity_{end}"] + margin for end, margin in ENDS)
    walks = rng.standard_normal((WALKS, len(sample.dates))).cumsum(axis=1)
    credit = true_split["totals"].query("tenor == '5Y'")["credit_bp"].to_numpy()
    own, *placebos = (
        found.verdict.identified and not compare(replace(sample, proxies={"credit": cds}), drawn, 1)[1]
        for cds in (credit * (1 + 0.02 * rng.standard_normal(len(credit))), *walks)
    )
    kinds, days = np.nonzero(market.jumps)
    near = [drawn.jumps[:, :, max(day - NEAR, 0) : day + NEAR + 1].any(axis=2) for day in days]
    quiet = np.convolve(market.jumps.sum(axis=0), np.ones(2 * NEAR + 1), "same") == 0
    return table, {
        "converged": found.verdict.converged,
        "identified": found.verdict.identified,
        **{name: found.outcome.diagnostics[name] for name in ("rhat_max", "ess_min", "sweeps")},
        "seconds": time.process_time() - start,
        "jumps": len(days),
        "found": sum(seen.any(axis=1).mean() > 0.5 for seen in near),
        "named": sum(seen[:, kind].mean() > 0.5 for seen, kind in zip(near, kinds, strict=True)),
        "false": (drawn.jumps.any(axis=1).mean(axis=0)[quiet] > 0.5).sum(),
        "with_cds": own,
        "with_walks": sum(placebos),
        "parts_covered": inside.mean(),
        "liquidity_covered": true_split["totals"]["liquidity_bp"].between(*bands).mean(),
        "share_error": share.mean() - true_share,
        "share_covered": np.quantile(share, 0.025) <= true_share <= np.quantile(share, 0.975),
    }


def figures(name, samples, seed):
    design, tables, rows = DESIGNS[name], [], []
    for number in range(samples):
        table, row = trial(design, np.random.default_rng([list(DESIGNS).index(name), number, seed]))
        tables.append(table.assign(covered=table["truth"].between(table["low"], table["high"])))
        rows.append(row)
        print(name, number, *(f"{key}={value:.4g}" for key, value in row.items()), file=sys.stderr)
    runs, estimates = pd.DataFrame(rows), pd.concat(tables)
    total = runs.sum().astype(int)
    mixed = f"R-hat {runs.rhat_max.max():.3f} and effective size {runs.ess_min.min():.0f} at worst"
    yield Figure(
        f"{name}, converged", f"{total.converged} of {samples}: {mixed}", "all", runs.converged.all()
    )
    yield Figure(
        f"{name}, identified", f"{total.identified} of {samples}", "85%", runs.identified.mean() >= 0.85
    )
    judged = (
        f"{total.with_cds} of {samples} with its own, {total.with_walks} of {WALKS * samples} with a walk"
    )
    yield Figure(
        f"{name}, identified beside a CDS", judged, "5% of walks", runs.with_walks.mean() <= 0.05 * WALKS
    )
    yield Figure(f"{name}, CPU seconds", f"median {runs.seconds.median():.0f}, most {runs.seconds.max():.0f}")
    found = f"{total.found} of {total.jumps} found, {total.named} of the right kind, {total.false} false"
    yield Figure(f"{name}, jumps", found)
    yield Figure(f"{name}, 95% intervals", f"cover {estimates.covered.sum()} of {len(estimates)} parameters")
    if design.settings.liquidity:
        error = f"root mean square error {np.sqrt((runs.share_error**2).mean()):.1%}"
        yield Figure(f"{name}, liquidity's share", f"{error}, covered in {total.share_covered} of {samples}")
        covered = runs[["liquidity_covered", "parts_covered"]].mean()
        measured = "cover {:.1%} of liquidity by date and tenor, and {:.1%} of the four parts".format(
            *covered
        )
        yield Figure(f"{name}, 95% bands", measured, "90 to 99%", covered.between(0.9, 0.99).all())
        worst = runs.share_error[runs.converged & runs.identified].abs().max()
        yield Figure(f"{name}, its largest error in a fit with both verdicts", f"{worst:.1%}")
    for parameter, of in estimates.groupby("name", sort=False, observed=True):
        ours = f"true {of.truth.iloc[0]:.4g}, mean {of.value.mean():.4f}, sd {of.value.std():.4f}"
        paper = ", the paper's {:.4f} and {:.4f}".format(*design.paper[parameter]) if design.paper else ""
        posterior = f"; posterior sd {of.std_error.mean():.4f}, covered in {of.covered.sum()}"
        yield Figure(f"{name}, {parameter}", ours + paper + posterior)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("designs", nargs="*", default=list(DESIGNS))
    parser.add_argument("--samples", type=int, default=20)
    parser.add_argument("--seed", type=int, default=1)
    given = parser.parse_args()
    show(figure for name in given.designs for figure in figures(name, given.samples, given.seed))
