"""Each job's estimated cost beside its processor time, as its size grows.

python -m benchmarks.costs [MODEL ...]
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

WITHIN = 4


def book(series, bonds):
    positions = [
        {"series": series[i % len(series)], "years": 1 + 9 * i / bonds, "coupon": 3, "value": 1}
        for i in range(bonds)
    ]
    return {"portfolios": [{"name": "book", "positions": positions}]}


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
    cases = {
        "decompose": ("decompose", {}),
        "stress, 100 bonds, 4,000 paths": ("stress", {"paths": 4000, **book(scope.series, 100)}),
        "stress, 1 bond, 50,000 paths": ("stress", {"paths": 50_000, **book(scope.series, 1)}),
        "stress, 250 days, 10,000 paths": (
            "stress",
            {"paths": 10_000, "horizon_days": 250, **book(scope.series, 1)},
        ),
    }
    run("stress", {"fit": Result(fit), "paths": 100})  # loads the kernels
    for work, (kind, request) in cases.items():
        yield figure(f"{model} {work}", *timed(kind, request, fit)[1:])


if __name__ == "__main__":
    os.environ["SPREADLENS_THREADS"] = "1"
    show(each for model in sys.argv[1:] or NAMES for each in costs(model))
