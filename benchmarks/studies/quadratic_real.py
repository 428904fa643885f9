"""How the real EURIBOR split holds up across seeds, samples, frequencies, tenors and proxies.

`python -m benchmarks.studies.quadratic_real [SEEDS]`
"""

import sys

import numpy as np
import pandas as pd

from benchmarks.measure import Figure, market_file, show
from tests.spreadlens.models.quadratic.real_case import FILES, POOR_PROXY_REQUEST, REQUEST
from tests.support.desk import Desk


def with_inputs(**inputs):
    return REQUEST | {"inputs": REQUEST["inputs"] | inputs}


TWO_TENORS = REQUEST["inputs"]["spreads"] | {"columns": ["euribor_3m", "euribor_12m"]}
VARIATIONS = {
    "Pooled": REQUEST | {"options": {"variant": "pooled"}},
    "Poor liquidity proxy": POOR_PROXY_REQUEST,
    "VSTOXX alone as liquidity proxy": with_inputs(liquidity_proxy={"dataset": "vstoxx"}),
    "3M and 12M only": with_inputs(spreads=TWO_TENORS),
    "2008": REQUEST | {"end": "2008-12-31"},
    "2008 to 2010": REQUEST | {"end": "2010-12-31"},
    "2009 to 2012": REQUEST | {"start": "2009-01-01", "end": "2012-12-31"},
    "2010 to 2013": REQUEST | {"start": "2010-01-01"},
    "Monthly": REQUEST | {"frequency": "monthly"},
    "Daily": REQUEST | {"frequency": "daily"},
}


def across_seeds(desk, name, request, seeds):
    fits = [desk.fit(request | {"seed": seed}) for seed in range(seeds)]
    found = pd.DataFrame([done.diagnostics for done in fits])
    top, best = found["log_likelihood"].max(), fits[found["log_likelihood"].argmax()]
    means = (
        best.tables["totals"]
        .groupby("tenor", observed=True)[["credit_bp", "liquidity_bp", "other_bp"]]
        .mean()
    )
    split = ", ".join(f"{tenor} " + "/".join(f"{bp:.1f}" for bp in row) for tenor, row in means.iterrows())
    return Figure(
        name,
        f"{(found['log_likelihood'] > top - 0.1).sum()} of {seeds} seeds reach {top:.1f} (lowest "
        f"{found['log_likelihood'].min():.1f}), {found['converged'].sum()} converged, "
        f"{found['identified'].sum()} identified; error {best.diagnostics['rmse_bp']:.2f} bp; "
        f"credit/liquidity/other {split}; warnings {sorted(best.codes)}",
    )


def placebos(desk, count):
    """How often a random walk passes for a proxy."""
    dates, fits = pd.date_range(REQUEST["start"], REQUEST["end"], freq="W-FRI"), []
    for number, rng in enumerate(np.random.default_rng(0).spawn(count)):
        desk.upload("walk", pd.DataFrame({"date": dates, "walk": rng.normal(size=len(dates)).cumsum()}))
        role = ("credit_proxy", "liquidity_proxy")[number % 2]
        fits.append(desk.fit(with_inputs(**{role: {"dataset": "walk"}}) | {"options": {"starts": 24}}))
    passed = [done for done in fits if done.diagnostics["identified"]]
    silent = sum("unrelated_proxy" not in done.codes for done in passed)
    measured = f"{len(passed)} of {count} identified, {silent} of those with no `unrelated_proxy` warning"
    return Figure("A random walk as one proxy", measured)


def figures(seeds):
    files = {name: market_file(path) for name, path in FILES.items()}
    if not all(files.values()):
        yield Figure("Real EURIBOR study", "skipped: it needs the real market data")
        return
    desk = Desk(**files)
    yield across_seeds(desk, "Real case", REQUEST, seeds)
    for name, request in VARIATIONS.items():
        yield across_seeds(desk, name, request, max(seeds // (20 if name == "Daily" else 6), 1))
    yield placebos(desk, 20)


if __name__ == "__main__":
    show(figures(int(sys.argv[1]) if len(sys.argv) > 1 else 20))
