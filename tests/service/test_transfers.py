"""Callers who stall, trickle, hang up or outlast a shutdown, on real sockets."""

import errno
import json
import select
import socket
import tempfile
import time
import tracemalloc
from contextlib import contextmanager, suppress
from http.client import HTTPResponse

import numpy as np
import pandas as pd
import psutil
import pytest

from spreadlens.schemas.settings import Settings
from tests.support.api import expect, serving
from tests.support.deployment import Deployment, is_gone
from tests.support.servers import eventually

pytestmark = pytest.mark.slow

UPLOAD = "POST /v1/datasets?name=part"


@pytest.fixture(scope="module")
def impatient(tmp_path_factory):
    settings = Settings(data_dir=tmp_path_factory.mktemp("impatient"), workers=0, max_stall_seconds=1)
    with serving(settings) as api:
        yield api


@pytest.fixture(scope="module")
def large(impatient):
    """The path of a table that is 12 MB as CSV."""
    table = pd.DataFrame(np.random.default_rng(0).random((10_000, 60))).add_prefix("s")
    table.insert(0, "date", pd.bdate_range("1980-01-01", periods=len(table)))
    assert impatient.upload("large", table.to_parquet())["rows"] == len(table)
    return "/v1/datasets/large/rows?format=csv"


@contextmanager
def begun(api, line, length=0, media_type="text/csv"):
    """A connection on which a request's headers have been sent."""
    with socket.create_connection(("127.0.0.1", api.base_url.port), timeout=120) as caller:
        head = f"Host: 127.0.0.1\r\nContent-Length: {length}\r\nContent-Type: {media_type}"
        caller.sendall(f"{line} HTTP/1.1\r\n{head}\r\n\r\n".encode())
        yield caller


def problem_on(caller):
    (reply := HTTPResponse(caller)).begin()
    assert reply.headers["content-type"] == "application/problem+json"
    return json.loads(reply.read()), reply.headers


@pytest.mark.parametrize(
    ("line", "media_type"),
    [(UPLOAD, "text/csv"), (UPLOAD, "multipart/form-data; boundary=b"), ("POST /v1/jobs/fit", "text/json")],
)
def test_a_stalled_body_gets_408_and_loses_its_connection(impatient, line, media_type):
    with begun(impatient, line, 1000, media_type) as caller:
        caller.sendall(b"--b\r\n")
        assert problem_on(caller)[0]["status"] == 408
        assert caller.recv(1) == b""


def test_a_trickle_is_cut_off_but_a_slow_steady_upload_is_not(impatient):
    with begun(impatient, UPLOAD, 600) as caller:
        while not select.select([caller], [], [], 0.2)[0]:
            caller.sendall(b"x")
        assert problem_on(caller)[0]["status"] == 408

    def steadily():
        yield b"date,x\n"
        for year in range(2000, 2008):
            time.sleep(0.2)
            yield "".join(f"{day:%F},1\n" for day in pd.bdate_range(f"{year}", periods=200)).encode()

    assert impatient.upload("steady", steadily())["rows"] == 1600


def test_an_upload_under_way_is_not_held_in_memory(impatient):
    megabyte = bytes(2**20)
    tracemalloc.start()
    try:
        with begun(impatient, UPLOAD, 200 * 2**20) as caller:
            for _ in range(100):
                caller.sendall(megabyte)
            assert tracemalloc.get_traced_memory()[1] < 10 * 2**20
    finally:
        tracemalloc.stop()


def test_a_full_temporary_folder_is_named_as_the_cause(impatient, monkeypatch):
    def no_room(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(tempfile, "TemporaryFile", no_room)
    assert "TMPDIR" in expect(507, impatient.post("/v1/datasets?name=x", content=bytes(2**20 + 1)))["detail"]


def test_an_abandoned_download_is_not_rendered(impatient, large):
    def working():
        with suppress(psutil.Error):
            helpers = [c for c in psutil.Process().children() if "spreadlens.store.uploads" in c.cmdline()]
            return [child for child in helpers if child.cpu_percent(0.1) > 0]

    eventually(lambda: not working())
    with begun(impatient, f"GET {large}"):
        busy = eventually(working)
    eventually(lambda: all(map(is_gone, busy)), seconds=30)  # one that had finished would be kept warm
    assert len(impatient.read("/v1/datasets/large/rows", limit=3)["rows"]) == 3


def test_a_caller_who_stops_reading_is_dropped_and_one_who_reads_gets_it_all(impatient, large):
    with begun(impatient, f"GET {large}") as caller:
        (reply := HTTPResponse(caller)).begin()
        time.sleep(3)
        assert (
            sum(map(len, iter(lambda: caller.recv(2**20), b"")))
            < int(reply.headers["content-length"]) - 2**20
        )
    assert impatient.get(large.replace("csv", "parquet")).content.endswith(b"PAR1")


def test_a_shutdown_finishes_a_quick_upload_and_tells_a_slow_one_to_come_back(tmp_path):
    rows = b"date,x\n2020-01-01,1\n"
    with Deployment(tmp_path, workers=0) as service:
        service.api.upload("warm", rows)
        with begun(service.api, UPLOAD, 1000) as slow, begun(service.api, UPLOAD, len(rows)) as quick:
            service.api.get("/healthz")
            service.gateway.terminate()
            time.sleep(0.5)
            quick.sendall(rows)
            assert quick.recv(12) == b"HTTP/1.1 201"
            problem, headers = problem_on(slow)
        assert (problem["status"], headers["retry-after"]) == (503, "5")
        assert service.gateway.wait(60) == 0
