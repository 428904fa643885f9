"""Each job's estimated cost beside its processor time, as its size grows.

python -m benchmarks.costs [validate] [MODEL ...]
"""

import os
import sys
import time
from functools import cache

from benchmarks.measure import Figure, show
from spreadlens.archive import unpack
from spreadlens.jobs.checks import parse_fit, prepare_fit
from spreadlens.jobs.kinds import KINDS
from spreadlens.library.results import Result
from spreadlens.library.running import run
from spreadlens.schemas.registry import NAMES, contract
from tests.support.requests import bonds

WITHIN = 4


def timed(kind, request, fit=None):
    started = time.process_time()
    record = run(kind, request | ({"fit": Result(fit)} if fit else {}))
    seconds = time.process_time() - started
    earlier = {fit.job["id"]: fit.request} if fit else {}
    estimate = KINDS[kind].settle(record.request, earlier, tables_of(record)).cost.seconds
    return record, seconds, estimate


def tables_of(record):
    return cache(lambda ref: unpack(record.datasets[ref]))


def figure(work, seconds, estimate):
    close = 1 / WITHIN <= max(estimate, 0.2) / max(seconds, 0.2) <= WITHIN
    return Figure(work, f"{seconds:.3g} s, estimated {estimate:.3g} s", f"within {WITHIN}x", close)


def costs(model):
    fit, *figures = timed("fit", dict(contract(model).examples["fit"]))
    scope = prepare_fit(parse_fit(fit.request), tables_of(fit)).scope
    size = f"{len(scope.dates)} dates, {len(scope.parameters)} parameters, {len(scope.series)} series"
    yield figure(f"{model} fit, {size}", *figures)
    one, many = bonds(1, scope.series[0]), bonds(200, scope.series[0])
    cases = {
        "decompose": ("decompose", {}),
        "stress, 200 bonds, 10,000 paths": ("stress", {"paths": 10_000, **many}),
        "stress, 250 days, 50,000 paths": ("stress", {"paths": 50_000, "horizon_days": 250, **one}),
    }
    if "validate" in sys.argv:
        cases["validate"] = ("validate", {})
    run("stress", {"fit": Result(fit), "paths": 100})  # loads the kernels
    for work, (kind, request) in cases.items():
        yield figure(f"{model} {work}", *timed(kind, request, fit)[1:])


if __name__ == "__main__":
    os.environ["SPREADLENS_THREADS"] = "1"
    show(each for model in [name for name in NAMES if name in sys.argv] or NAMES for each in costs(model))
