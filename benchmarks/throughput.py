"""What a job costs through the service, and how jobs share two cores."""

import tempfile
from contextlib import contextmanager
from pathlib import Path
from statistics import median

from sqlalchemy import func, select

from benchmarks.measure import Figure, duration, ratio, show, timed
from spreadlens.schemas.registry import NAMES, contract
from spreadlens.store import tables
from tests.support.deployment import Deployment
from tests.support.requests import FIT

JOBS, ROUNDS = 8, 2


@contextmanager
def service(workers):
    with (
        tempfile.TemporaryDirectory() as folder,
        Deployment(Path(folder), workers=workers, threads=1) as stack,
    ):
        yield stack


def stored_megabytes(stack, jobs):
    parts = (tables.result_tables, "archive"), (tables.results, "estimate"), (tables.result_parts, "data")
    with stack.database() as database, database.read() as connection:
        sizes = [
            connection.scalar(select(func.sum(func.length(table.c[name]))).where(table.c.job_id.in_(jobs)))
            for table, name in parts
        ]
    return sum(size or 0 for size in sizes) / 2**20


def costs():
    """Each model's example on one thread, from submission to the answer, with its kernels loaded."""
    with service(1) as stack:
        api = stack.api
        for model in NAMES:
            examples = contract(model).examples
            for kind, request in examples.items():
                api.run(kind, request)
            seconds, jobs = {}, []
            for kind, request in examples.items():
                request = {**request, "name": None} if kind == "fit" else request
                job, seconds[kind] = timed(lambda kind=kind, request=request: api.run(kind, request))
                jobs.append(job)
            seconds["refit"] = timed(lambda examples=examples: api.run("fit", examples["fit"]))[1]
            times = ", ".join(f"{kind} {duration(each)}" for kind, each in seconds.items())
            yield Figure(f"{model}'s example", f"{times}; {stored_megabytes(stack, jobs):.1f} MB stored")

        least = {"fit": "simulated-quadratic", "paths": 100}
        trip = median(timed(lambda: api.run("stress", least))[1] for _ in range(20))
        yield Figure("The smallest job, from submission to the answer", duration(trip))


def batch(api, count):
    for job in [api.submit("fit", FIT) for _ in range(count)]:
        assert api.finished(job)["status"] == "succeeded"


def two_cores():
    with service(1) as one, service(2) as two:
        for stack in (one, two):
            batch(stack.api, 2)
        rounds = [
            [timed(lambda stack=stack: batch(stack.api, JOBS))[1] for stack in (two, one)]
            for _ in range(ROUNDS)
        ]
    yield ratio(f"{JOBS} quadratic fits on two workers", *map(min, zip(*rounds, strict=True)), "one", 1.8)


if __name__ == "__main__":
    show(figure for part in (costs, two_cores) for figure in part())
