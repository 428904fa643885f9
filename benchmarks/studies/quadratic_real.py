"""How the real EURIBOR split holds up across variants, seeds, periods and proxies.

`python -m benchmarks.studies.quadratic_real [SEEDS]`
"""

import sys

import numpy as np
import pandas as pd

from benchmarks.measure import Figure, market_file, show
from tests.spreadlens.models.quadratic.real_case import (
    ANCHORED,
    FILES,
    MORE_FILES,
    OTHER_PROXIES,
    POOR_PROXY_REQUEST,
    REQUEST,
    with_inputs,
)
from tests.support.desk import Desk

PERIODS = {"2008 to 2010": {"end": "2010-12-31"}, "2010 to 2013": {"start": "2010-01-01"}}
VARIATIONS = {
    **OTHER_PROXIES,
    **{f"Separate, {name}": REQUEST | period for name, period in PERIODS.items()},
    "Pooled": REQUEST | {"options": {"variant": "pooled"}},
    "Poor liquidity proxy": POOR_PROXY_REQUEST,
    **{f"Anchored, {name}": ANCHORED | period for name, period in PERIODS.items()},
    "Anchored, monthly": ANCHORED | {"frequency": "monthly"},
}


def across_seeds(desk, name, request, seeds, bands=False):
    fits = [desk.fit(request | {"seed": seed}) for seed in range(seeds)]
    found = pd.DataFrame([done.diagnostics for done in fits])
    top, best = found["log_likelihood"].max(), fits[found["log_likelihood"].argmax()]
    means = (
        desk.decompose(best, tenors=["3M", "12M"], options={"draws": 320 * bands})
        .tables["totals"]
        .groupby("tenor", observed=True)[["credit_bp", "liquidity_bp", "credit_low_bp", "credit_high_bp"]]
        .mean()
        .dropna(axis=1)
    )
    split = ", ".join(f"{tenor} " + "/".join(f"{bp:.1f}" for bp in row) for tenor, row in means.iterrows())
    return Figure(
        name,
        f"{(found['log_likelihood'] > top - 0.1).sum()} of {seeds} seeds reach {top:.1f} (lowest "
        f"{found['log_likelihood'].min():.1f}), {found['converged'].sum()} converged, "
        f"{found['identified'].sum()} identified; error {best.diagnostics['rmse_bp']:.2f} bp; "
        f"credit/liquidity/band {split}; "
        f"placebo p {best.diagnostics['credit_placebo_p']:.2f} and "
        f"{best.diagnostics['liquidity_placebo_p']:.2f}; warnings {sorted(best.codes)}",
    )


def placebos(desk, count):
    """How often a random walk passes for a proxy."""
    dates, fits = pd.date_range(REQUEST["start"], REQUEST["end"], freq="W-FRI"), []
    for number, rng in enumerate(np.random.default_rng(0).spawn(count)):
        desk.upload("walk", pd.DataFrame({"date": dates, "walk": rng.normal(size=len(dates)).cumsum()}))
        role = ("credit_proxy", "liquidity_proxy")[number % 2]
        fits.append(desk.fit(with_inputs(**{role: {"dataset": "walk"}}) | {"options": {"starts": 3}}))
    passed = sum(done.diagnostics["identified"] for done in fits)
    return Figure("A random walk as one proxy", f"{passed} of {count} identified")


def figures(seeds):
    files = {name: market_file(path) for name, path in (FILES | MORE_FILES).items()}
    if not all(files.values()):
        yield Figure("Real EURIBOR study", "skipped: it needs the real market data")
        return
    desk = Desk(**files)
    for name, request in {"Separate": REQUEST, "Anchored": ANCHORED}.items():
        yield across_seeds(desk, name, request, seeds, bands=True)
    for name, request in VARIATIONS.items():
        yield across_seeds(desk, name, request, 1)
    yield placebos(desk, 20)


if __name__ == "__main__":
    show(figures(int(sys.argv[1]) if len(sys.argv) > 1 else 3))
