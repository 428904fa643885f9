"""Polls a second with 100,000 jobs stored and every worker busy, beside an empty FastAPI route."""

import asyncio
import sys
import tempfile
from contextlib import ExitStack, suppress
from pathlib import Path

import httpx
import uvloop
from fastapi import FastAPI
from sqlalchemy import insert, select

from benchmarks.load import get, poll
from benchmarks.measure import Figure, show
from spreadlens.store import tables
from spreadlens.store.database import new_id
from tests.support.data import ROOT
from tests.support.deployment import Deployment
from tests.support.requests import LONG_FIT, SMALL_FIT
from tests.support.servers import PrivatePostgres, PrivateRedis, eventually, spare_port

STORED, POLLERS, WAITERS, SECONDS, ROUNDS = 100_000, 50, 500, 2, 3

empty = FastAPI()


@empty.get("/empty")
async def nothing():
    return {}


def store_jobs(stack):
    """Copies of one finished job's row. Returns their ids."""
    done, ids = stack.api.run("fit", SMALL_FIT), [new_id() for _ in range(STORED)]
    with stack.database() as database, database.write() as connection:
        row = dict(connection.execute(select(tables.jobs).filter_by(id=done)).one()._mapping)
        del row["number"]
        connection.execute(insert(tables.jobs), [{**row, "id": job} for job in ids])
    return ids


def start_peer(stack):
    port = spare_port()
    quiet = ["--no-access-log", "--log-level", "error"]
    stack.spawn(
        sys.executable,
        "-m",
        "uvicorn",
        "benchmarks.polling:empty",
        "--app-dir",
        ROOT,
        "--port",
        str(port),
        *quiet,
    )

    def is_up():
        with suppress(httpx.TransportError):
            return httpx.get(f"http://127.0.0.1:{port}/empty", trust_env=False).is_success

    eventually(is_up)
    return port


async def measure(stack, mode, paths, peer_port, busy, key):
    ours, peers = [], []
    for _ in range(ROUNDS):
        ours.append(await poll(stack.port, paths, POLLERS, SECONDS, key))
        peers.append(await poll(peer_port, ["/empty"], POLLERS, SECONDS, key))
    middle, peer = (sorted(loads, key=lambda load: load.rate)[ROUNDS // 2] for loads in (ours, peers))
    share, errors = middle.rate / peer.rate, sum(load.errors for load in ours)
    yield Figure(f"{POLLERS} pollers, {mode}", f"{middle}", "no error", not errors)
    yield Figure("  share of an empty route's rate", f"{share:.0%} of {peer}", "33%", share >= 1 / 3)

    connections = [await asyncio.open_connection("127.0.0.1", stack.port) for _ in range(WAITERS)]
    waiting = [asyncio.create_task(get(each, f"/v1/jobs/{busy[-1]}?wait=120", key)) for each in connections]
    await asyncio.sleep(1)
    for work, asked, clients in (
        ("pollers", paths, POLLERS),
        ("listing jobs", ["/v1/jobs?limit=20&kind=fit"], 2),
    ):
        load = await poll(stack.port, asked, clients, SECONDS, key)
        yield Figure(f"  {work} beside {WAITERS} waiting calls", str(load), "no error", not load.errors)
    still_waiting = sum(not call.done() for call in waiting)
    stack.api.post(f"/v1/jobs/{busy[-1]}/cancel")
    answered = (await asyncio.gather(*waiting)).count(200)
    yield Figure(
        "  waiting calls held, then answered",
        f"{still_waiting}, {answered}",
        str(WAITERS),
        still_waiting == answered == WAITERS,
    )


def polling(mode):
    with ExitStack() as exits:
        settings = {"max_requests_per_second": 10**6}
        if mode == "PostgreSQL":
            postgres, redis = exits.enter_context(PrivatePostgres()), exits.enter_context(PrivateRedis())
            settings |= {"database_url": postgres.url, "broker_url": redis.url}
        stack = exits.enter_context(
            Deployment(Path(exits.enter_context(tempfile.TemporaryDirectory())), **settings)
        )
        paths, peer_port = [f"/v1/jobs/{job}" for job in store_jobs(stack)], start_peer(stack)
        stack.api.headers["Authorization"] = key = (
            "Bearer " + stack.command("keys", "create", "k", "--role", "write").strip()
        )
        busy = [stack.api.submit("fit", LONG_FIT) for _ in range(8)]
        eventually(lambda: all(stack.api.job(job)["progress"]["fraction"] > 0 for job in busy[:2]))

        async def collect():
            return [
                figure
                async for figure in measure(stack, mode, paths, peer_port, busy, f"Authorization: {key}\r\n")
            ]

        yield from uvloop.run(collect())
        assert len(stack.api.read("/v1/jobs", status="running")["rows"]) == 2, (
            "the workers were not kept busy"
        )


if __name__ == "__main__":
    show(figure for mode in sys.argv[1:] or ("SQLite", "PostgreSQL") for figure in polling(mode))
