"""Oversized requests against a gateway that is held to 2 GB, and the polls that it answers meanwhile.

    python -m benchmarks.overload

The cap is on the resident memory of the gateway and its children together: past it, they are killed.
"""

import json
import socket
import tempfile
import threading
import time
from contextlib import suppress
from http.client import HTTPConnection
from pathlib import Path

import numpy as np
import psutil

from benchmarks.measure import Figure, show, timed
from spreadlens.schemas.registry import contract
from tests.support.deployment import Deployment
from tests.support.requests import QUICK_FIT, bonds, centuries, centuries_fit

CAP_MEGABYTES, POLLS_A_SECOND, ROUNDS = 2048, 20, 3


def hold_to_cap(stack, done, peaks):
    gateway = psutil.Process(stack.gateway.pid)
    while not done.wait(0.05):
        with suppress(psutil.Error):
            peaks.append(sum(each.memory_info().rss for each in [gateway, *gateway.children()]) / 2**20)
            if peaks[-1] > CAP_MEGABYTES:
                gateway.kill()


def processor_seconds(stack):
    gateway = psutil.Process(stack.gateway.pid)
    return sum(sum(each.cpu_times()[:4]) for each in [gateway, *gateway.children()])


def poll(stack, job, done, latencies):
    """Each is timed from when it fell due, so a stall counts against every poll that it delays."""
    connection, due = HTTPConnection("127.0.0.1", stack.port), time.perf_counter()
    while not done.wait(max(0, due - time.perf_counter())):
        connection.request("GET", f"/v1/jobs/{job}")
        latencies.append(
            time.perf_counter() - due if b"queued" in connection.getresponse().read() else np.inf
        )
        due += 1 / POLLS_A_SECOND


def declared_upload(stack):
    with socket.create_connection(("127.0.0.1", stack.port)) as caller:
        caller.sendall(
            b"POST /v1/datasets?name=x HTTP/1.1\r\nHost: localhost\r\nContent-Length: 3000000000\r\n\r\n"
        )
        return int(caller.recv(12)[9:])


def oversized(stack):
    """Each request as a call that gives its status. Bodies are built ahead, so as not to be timed."""
    api = stack.api

    def post(path, body):
        content = body if isinstance(body, bytes) else json.dumps(body, separators=(",", ":")).encode()
        return lambda: api.post(path, content=content).status_code

    api.upload("centuries", centuries(1999))
    panel = api.submit("fit", contract("cds_panel").examples["fit"])
    book = bonds(10_000, "bank_1")["portfolios"][0]
    books = [{**book, "name": name} for name in "abcde"]
    sampler = {**contract("hawkes").examples["fit"], "options": {"chains": 16, "draws": 100_000}}
    return {
        "1,999 names over 300 years, daily": post("/v1/jobs/fit", centuries_fit()),
        "10,000 bonds on cds_panel": post("/v1/jobs/stress", {"fit": panel, "portfolios": [book]}),
        "50,000 bonds, in 3.4 MB of JSON": post("/v1/jobs/stress", {"fit": panel, "portfolios": books}),
        "1.6 million draws of hawkes": post("/v1/jobs/fit", sampler),
        "5 MB of JSON": post("/v1/jobs/fit", b" " * 5 * 2**20),
        "An upload that declares 3 GB": lambda: declared_upload(stack),
        "A file of 3,000 columns": post("/v1/datasets?name=x", centuries(3000).encode()),
        "A file of 6 million rows": post("/v1/datasets?name=x", b"date,x\n" + b"2020-01-01,1\n" * 6_000_000),
    }


def overload():
    with tempfile.TemporaryDirectory() as folder, Deployment(Path(folder), workers=0) as stack:
        job, requests = stack.api.submit("fit", QUICK_FIT), oversized(stack)
        done, peaks, latencies = threading.Event(), [], []
        watchers = [
            threading.Thread(target=hold_to_cap, args=(stack, done, peaks)),
            threading.Thread(target=poll, args=(stack, job, done, latencies)),
        ]
        for watcher in watchers:
            watcher.start()
        try:
            for work, send in requests.items():
                before = processor_seconds(stack)
                statuses, seconds = zip(*(timed(send) for _ in range(ROUNDS)), strict=True)
                used = f"{(processor_seconds(stack) - before) / ROUNDS:.2f} s of processor, polls included"
                refused = set(statuses) <= {413, 422} and max(seconds) < 2
                yield Figure(
                    work, f"{statuses[0]} in at most {max(seconds):.2f} s, {used}", "refused in 2 s", refused
                )
            wide = centuries_fit(columns=[f"n{number} 1Y" for number in range(100)])
            yield Figure(
                "100 of those names, accepted", f"{timed(lambda: stack.api.submit('fit', wide))[1]:.2f} s"
            )
        finally:
            done.set()
            for watcher in watchers:
                watcher.join()
        median, p99, worst = 1000 * np.quantile(latencies, [0.5, 0.99, 1])
        polls = f"median {median:.1f} ms, p99 {p99:.0f} ms, worst {worst:.0f} ms"
        yield Figure(f"{len(latencies):,} polls meanwhile", polls, "p99 100 ms", p99 < 100)
        yield Figure(
            "The gateway and its children", f"{max(peaks):.0f} MB", "2 GB", max(peaks) <= CAP_MEGABYTES
        )


if __name__ == "__main__":
    show(overload())
