"""Speed, memory and scaling of the quadratic filter and model: `python -m benchmarks.quadratic`."""

import os
import re
from dataclasses import replace
from unittest import mock

import numpy as np
from statsmodels.tsa.statespace import kalman_filter

from benchmarks.measure import (
    Figure,
    duration,
    growth,
    market_file,
    peak_megabytes,
    race,
    ratio,
    show,
    timed,
    two_threads,
)
from benchmarks.quadratic_loops import loop_log_likelihoods
from spreadlens.archive import pack, unpack
from spreadlens.compiled import kernel
from spreadlens.filters import quadratic
from spreadlens.inference.batch_search import search_together
from spreadlens.inference.search import maximise
from spreadlens.jobs.checks import parse_fit, prepare_fit
from spreadlens.models.quadratic.decompose import decompose
from spreadlens.models.quadratic.estimate import Estimate
from spreadlens.models.quadratic.fit import fit
from spreadlens.models.quadratic.parameters import Specification
from spreadlens.models.quadratic.simulate import TYPICAL, simulate
from spreadlens.models.quadratic.starts import draw_starts
from spreadlens.models.quadratic.stress import QuadraticStress
from spreadlens.models.quadratic.system import Model, likelihoods_of
from spreadlens.risk.engine import stress
from spreadlens.risk.scenarios import Plan, usual_scenarios
from spreadlens.schemas.models.quadratic import CONTRACT
from tests.spreadlens.filters.quadratic_twin import plain_filter
from tests.spreadlens.models.quadratic.real_case import FILES, REQUEST
from tests.support.desk import Desk

BATCH = 256
TENORS = ("3M", "6M", "9M", "12M")


def linear_peers(observed, states=5):
    """statsmodels on a linear system of the same size, in each of its quicker settings.

    The system is well observed, so the peer soon freezes its gain, which the quadratic filter never can.
    """
    size = observed.shape[1]
    for method in (kalman_filter.FILTER_CONVENTIONAL, kalman_filter.FILTER_UNIVARIATE):
        for collapsed in (False, True):
            peer = kalman_filter.KalmanFilter(size, states)
            peer.bind(np.array(observed))
            peer["design"] = np.random.default_rng(0).normal(size=(size, states))
            peer["obs_cov"], peer["transition"] = 0.01 * np.eye(size), 0.96 * np.eye(states)
            peer["selection"], peer["state_cov"] = np.eye(states), np.eye(states)
            peer.initialize_known(np.zeros(states), 10 * np.eye(states))
            peer.set_filter_method(method, filter_collapsed=collapsed)
            yield peer


def filter_speed():
    sample = simulate(np.random.default_rng(0), tenors=TENORS).sample
    observed = fit(sample, np.random.default_rng(0), starts=1).estimate.fitted_to.measurements
    one, batch = (
        Model(
            Specification(), {name: np.full(count, value) for name, value in TYPICAL["separate"].items()}
        ).system(sample.spreads.years)
        for count in (1, BATCH)
    )
    ours = quadratic.log_likelihoods(one, observed, "square_root")[0]
    np.testing.assert_allclose(ours, plain_filter(one, 0, observed, "square_root")[0].sum(), rtol=1e-9)
    single, together, loops, *linear = race(
        lambda: quadratic.log_likelihoods(one, observed, "square_root"),
        lambda: quadratic.log_likelihoods(batch, observed, "square_root"),
        lambda: loop_log_likelihoods(batch, observed),
        *(peer.loglike for peer in linear_peers(observed)),
    )
    found = loop_log_likelihoods(batch, observed)
    np.testing.assert_allclose(found, ours, rtol=1e-7)
    yield ratio("Vector code, each of a batch", together / BATCH, loops / BATCH, "plain compiled loops", 2)
    name = "statsmodels' fastest linear filter"
    yield ratio("Quadratic filter, one pass over 316 weeks", single, min(linear), name, 3)
    yield ratio(f"Quadratic filter, each of {BATCH} vectors", together / BATCH, min(linear), name, 10)


def search_speed(count=16):
    """The batch search, and the shared one given the same starts and a batched gradient. One thread each."""
    sample, specification = simulate(np.random.default_rng(0), tenors=TENORS).sample, Specification()
    observed, space = fit(sample, np.random.default_rng(0), starts=1).estimate.fitted_to, specification.space
    likelihoods = likelihoods_of(specification, space, observed)
    starts, found = draw_starts(specification, observed, count, np.random.default_rng(1)), {}

    def objective(point):
        steps = np.where(point + 1e-7 > space.high, -1e-7, 1e-7)
        heights = np.nan_to_num(likelihoods(np.vstack([point, point + np.diag(steps)])), nan=-1e300)
        return heights[0], (heights[1:] - heights[0]) / steps

    with mock.patch.dict(os.environ, SPREADLENS_THREADS="1"), np.errstate(all="ignore"):
        seconds = race(
            lambda: found.update(batch=search_together(likelihoods, space, starts)),
            lambda: found.update(shared=[maximise(objective, space, start) for start in starts]),
            seconds=0,
        )
    heights = np.array([[each.log_likelihood for each in optima] for optima in found.values()])
    batch, shared = (heights > heights.max() - 0.1).sum(axis=1)
    yield ratio(f"Batch search, {count} starts", *seconds, "the shared search", 1.5)
    yield Figure("Starts that reached the best maximum", f"{batch} in a batch, {shared} one by one")


def vector_instructions():
    """Counted in a fresh compilation, since numba keeps no assembly with a cached kernel."""
    fresh = kernel(quadratic._filter.py_func)
    fresh._cache.disable()
    fresh.compile(max(quadratic._filter.signatures, key=lambda kinds: len(kinds[0][0])))
    assembly = fresh.inspect_asm(fresh.signatures[0])
    packed, scalar = (
        len(re.findall(rf"\bv?(?:add|sub|mul|div|sqrt|fn?m\w+){kind}d\b", assembly)) for kind in "ps"
    )
    widest = next((name for name in ("zmm", "ymm", "xmm") if name in assembly), None)
    if widest:
        yield Figure("Arithmetic in the filter's x86 code", f"{packed} vector ({widest}), {scalar} scalar")


def whole_fit():
    files = {name: market_file(path) for name, path in FILES.items()}
    real = all(files.values())
    desk, request = (Desk(**files), REQUEST) if real else (Desk(), CONTRACT.examples["fit"])
    data = "real" if real else "simulated (no market data here)"
    earlier = desk.fit({**request, "end": "2013-09-06" if real else "2021-01-08"})
    cold, warm = race(lambda: desk.fit(request), lambda: desk.fit(request, earlier), seconds=0)
    done = desk.fit(request)
    found = f"log-likelihood {done.diagnostics['log_likelihood']:.1f}"
    yield Figure(f"Fit, {data}", f"{duration(cold)}, {found}", "20 s", cold <= 20)
    measured = f"{duration(warm)}, {warm / cold:.2f} of a cold fit"
    yield Figure("Refit from last week's fit, whole job", measured, "0.2", warm <= 0.2 * cold)
    yield estimation_alone(desk, request, unpack(earlier.as_fit.estimate, Estimate))
    yield Figure(
        "Decompose, 1,000 draws for each near maximum", duration(timed(lambda: desk.decompose(done))[1])
    )
    yield Figure("Stress, 100,000 paths", duration(timed(lambda: desk.stress(done))[1]))
    pooled = timed(lambda: desk.fit({**request, "options": {"variant": "pooled"}}))[1]
    yield Figure(f"Pooled fit, {data}", duration(pooled))
    yield Figure(
        "Peak memory after these jobs", f"{peak_megabytes():.0f} MB", "1 GB", peak_megabytes() < 1024
    )


def estimation_alone(desk, request, previous):
    """The refit without what every job pays: reading its data, and making its tables and revisions."""
    sample = prepare_fit(parse_fit(request), lambda ref: unpack(desk.datasets[ref])).sample
    cold, warm = race(
        lambda: fit(sample, np.random.default_rng(0)),
        lambda: fit(sample, np.random.default_rng(0), previous=previous),
        seconds=0,
    )
    measured = f"{duration(warm)}, {warm / cold:.2f} of a cold fit"
    return Figure("Refit, estimation alone", measured, "0.2", warm <= 0.2 * cold)


def starts_on_two_cores():
    sample = simulate(np.random.default_rng(0), tenors=TENORS).sample
    yield two_threads("Quadratic starts on two cores", lambda: fit(sample, np.random.default_rng(0)))


def scaling():
    def jobs(**size):
        sample = simulate(np.random.default_rng(0), **{"tenors": TENORS, **size}).sample

        def run():
            rng = np.random.default_rng(0)
            estimate = fit(sample, rng, starts=6).estimate
            pack(decompose(replace(estimate, peaks=estimate.peaks[:1]), sample, rng, draws=400).tables)

        return run

    yield growth("Fit and decompose, ten times the dates", jobs(), jobs(periods=3160))
    weeks = [f"{count}W" for count in range(13, 53)]
    yield growth("Fit and decompose, ten times the tenors", jobs(), jobs(tenors=weeks))
    sample = simulate(np.random.default_rng(0)).sample
    estimate = fit(sample, np.random.default_rng(0), starts=6).estimate

    def paths(count):
        plan = Plan(usual_scenarios(), paths=count)
        return lambda: pack(stress(QuadraticStress(sample, estimate), plan, np.random.default_rng(0)).tables)

    yield growth("Stress, ten times the paths", paths(100_000), paths(1_000_000))


def figures():
    for part in (filter_speed, search_speed, vector_instructions, whole_fit, starts_on_two_cores, scaling):
        yield from part()


if __name__ == "__main__":
    show(figures())
