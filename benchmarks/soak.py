"""Runs many tiny jobs of every kind while processes and servers are killed, frozen and flushed at random.

    python -m benchmarks.soak [JOBS] [celery|embedded]

It starts its own PostgreSQL and Redis, and stops by itself.
"""

import random
import signal
import sys
import tempfile
import threading
import time
from collections import Counter
from contextlib import ExitStack, suppress
from itertools import cycle
from pathlib import Path
from typing import get_args

import httpx
import numpy as np
import pandas as pd
import psutil
from sqlalchemy import func, select

from benchmarks.measure import Figure, show
from spreadlens.schemas.requests import Kind
from spreadlens.store import tables
from tests.support.deployment import Deployment
from tests.support.requests import QUICK_FIT
from tests.support.servers import PrivatePostgres, PrivateRedis

LEASE_SECONDS = 3
IN_FLIGHT = 20
PATIENCE_SECONDS = 600
"""With no job ending for this long, those that are left count as stuck."""
JOBS_A_FAULT = 100
TURNS = ["fit", "decompose", "stress"] * 6 + ["validate", "risk"]


class Chaos:
    """Each method is one fault, and mends what needs mending before it returns."""

    def __init__(self, stack, postgres, redis, rng):
        self.stack, self.postgres, self.redis, self.rng = stack, postgres, redis, rng
        self.faults = [self.kill_child, self.kill_checker, self.kill_worker, self.terminate_worker]
        if stack.celery:
            self.faults += [self.kill_gateway, self.freeze_worker, self.crash_postgres]
            self.faults += [self.flush_redis, self.kill_redis, self.freeze_redis]
        self.struck = Counter()

    def run(self, states, count, done):
        """Each fault in turn, in a random order, one for each `JOBS_A_FAULT` jobs."""
        plan = (fault for _ in range(count) for fault in self.rng.sample(self.faults, len(self.faults)))
        for due, fault in zip(range(JOBS_A_FAULT // 2, count, JOBS_A_FAULT), plan, strict=False):
            while len(states) < due:
                if done.wait(self.rng.uniform(0, 0.2)):
                    return
            fault()
            self.struck[fault.__name__.replace("_", " ")] += 1

    def worker(self):
        return self.rng.choice([worker for worker in self.stack.workers if worker.poll() is None])

    def kill_child(self):
        with suppress(IndexError, psutil.NoSuchProcess):
            self.rng.choice(self.stack.children()).kill()

    def kill_checker(self):
        with suppress(psutil.Error):
            for child in psutil.Process(self.stack.gateway.pid).children():
                if "spreadlens.store.uploads" in child.cmdline():
                    child.kill()

    def kill_worker(self, how=signal.SIGKILL):
        (worker := self.worker()).send_signal(how)
        worker.wait()
        self.stack.start_worker()

    def terminate_worker(self):
        self.kill_worker(signal.SIGTERM)

    def kill_gateway(self):
        self.stack.gateway.kill()
        self.stack.gateway.wait()
        self.stack.start_gateway()

    def freeze_worker(self):
        (worker := self.worker()).send_signal(signal.SIGSTOP)
        time.sleep(2 * LEASE_SECONDS)
        worker.send_signal(signal.SIGCONT)

    def crash_postgres(self):
        self.postgres.crash()
        time.sleep(1)
        self.postgres.start()

    def flush_redis(self):
        self.redis.client.flushall()

    def kill_redis(self):
        self.redis.kill()
        time.sleep(2)
        self.redis.start()

    def freeze_redis(self):
        self.redis.freeze()
        time.sleep(4)
        self.redis.thaw()


def persistently(call):
    """As a risk system would: try again until the service answers."""
    for _ in range(600):
        with suppress(httpx.TransportError):
            if (reply := call()).status_code < 500:
                return reply
        time.sleep(0.2)
    raise TimeoutError("the service never came back")


def tiny_requests(api):
    """The least request of each kind. Those that use a fit share one."""
    api.upload("book", "id,curve,notional,coupon,maturity\nbond,EUR,100,3,2030-01-01\n")
    days = pd.bdate_range("2020-01-01", periods=300)
    api.upload(
        "rates",
        pd.DataFrame({"date": days, "5Y": 3 + np.random.default_rng(0).normal(0, 0.03, 300).cumsum()}).to_csv(
            index=False
        ),
    )
    fit = {"fit": api.run("fit", QUICK_FIT)}
    requests = {
        "fit": QUICK_FIT,
        "decompose": {**fit, "options": {"draws": 0}},
        "stress": {
            **fit,
            "paths": 100,
            "scenarios": [{"name": "up", "shocks": [{"risk": "credit", "bp": 1}]}],
        },
        "validate": {**fit, "checks": ["sub_samples"], "refits": 2},
        "risk": {
            "book": {"dataset": "book"},
            "curves": {"EUR": {"rates": {"dataset": "rates", "unit": "percent"}}},
            "scenarios": [{"name": "up", "moves": [{"curve": "EUR", "bp": 1}]}],
        },
    }
    assert requests.keys() == set(TURNS) == set(get_args(Kind))
    return requests


def run_jobs(api, requests, states, count):
    """Keeps each accepted job's last known state in `states`. The kinds take turns."""
    turns, waiting, last_end = cycle((kind, requests[kind]) for kind in TURNS), [], time.monotonic()
    while (len(states) < count or waiting) and time.monotonic() < last_end + PATIENCE_SECONDS:
        if len(states) < count and len(waiting) < IN_FLIGHT:
            number, (kind, request) = len(states), next(turns)
            send = {"json": {**request, "seed": number}, "headers": {"Idempotency-Key": str(number)}}
            job = persistently(lambda kind=kind, send=send: api.post(f"/v1/jobs/{kind}", **send)).json()
            waiting.append(job["id"])
        else:
            job = persistently(lambda: api.get(f"/v1/jobs/{waiting[0]}?wait=2")).json()
            job = {"id": waiting[0], "status": "lost", "attempts": 0} if job["status"] == 404 else job
            if job["status"] not in ("queued", "running"):
                waiting.pop(0)
                last_end = time.monotonic()
        states[job["id"]] = job


def soak(count, mode):
    with ExitStack() as exits:
        postgres = redis = None
        settings = {"lease_seconds": LEASE_SECONDS, "workers": 1, "threads": 1}
        if mode == "celery":
            postgres, redis = exits.enter_context(PrivatePostgres()), exits.enter_context(PrivateRedis())
            settings |= {"database_url": postgres.url, "broker_url": redis.url}
        stack = exits.enter_context(
            Deployment(Path(exits.enter_context(tempfile.TemporaryDirectory())), **settings)
        )
        if stack.celery:
            stack.start_worker()
        requests, states = tiny_requests(stack.api), {}
        chaos, done, started = (
            Chaos(stack, postgres, redis, random.Random(0)),
            threading.Event(),
            time.monotonic(),
        )
        (striker := threading.Thread(target=chaos.run, args=(states, count, done))).start()
        try:
            run_jobs(stack.api, requests, states, count)
        finally:
            done.set()
            striker.join()
        yield from audit(stack, states, count)
        faults = ", ".join(f"{name} {times}" for name, times in sorted(chaos.struck.items()))
        yield Figure(f"Faults in {time.monotonic() - started:.0f} s", faults)


def failed_wrongly(job):
    return job["status"] == "failed" and job["error"]["code"] != "crashed"


def audit(stack, states, count):
    ends = Counter(job["status"] for job in states.values())
    with stack.database() as database, database.read() as connection:
        rows = connection.scalar(select(func.count()).select_from(tables.jobs)) - 1
        endings = int(connection.scalar(select(func.sum(tables.tallies.c.jobs)))) - 1
        stored = dict(connection.execute(select(tables.results.c.job_id, tables.results.c.attempt)).all())
    wrong = sum(
        stored.get(id_) != (job["attempts"] if job["status"] == "succeeded" else None)
        for id_, job in states.items()
    )
    kinds = Counter(job.get("kind") for job in states.values())
    retried = sum(job["attempts"] > 1 for job in states.values())
    yield Figure(
        f"{count} jobs, {'Celery' if stack.celery else 'embedded'}",
        f"{dict(kinds)}; {dict(ends)}; {retried} ran more than once",
    )
    for fault, found in (
        ("Lost", ends["lost"] + count - len(states)),
        ("Stuck", ends["queued"] + ends["running"]),
        ("Failed, other than by being killed on every try", sum(map(failed_wrongly, states.values()))),
        ("Submitted twice", rows - len(states)),
        ("Ended twice, or with a result from another attempt", max(endings - rows, 0) + wrong),
        ("Tracebacks in the logs", stack.log().count("Traceback")),
    ):
        yield Figure(fault, str(found), "0", found == 0)


if __name__ == "__main__":
    jobs = int(sys.argv[1]) if sys.argv[1:] else 10_000
    show(figure for mode in sys.argv[2:] or ("celery", "embedded") for figure in soak(jobs, mode))
