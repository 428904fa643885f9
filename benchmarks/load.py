"""A small HTTP load generator, light enough not to be the bottleneck. It only ever calls loopback."""

import asyncio
import random
import time
from dataclasses import dataclass, field

import numpy as np


@dataclass
class Load:
    seconds: float
    latencies: list = field(default_factory=list)
    errors: int = 0

    @property
    def rate(self):
        return len(self.latencies) / self.seconds

    def __str__(self):
        p99, worst = 1000 * np.quantile(self.latencies, [0.99, 1])
        return f"{self.rate:,.0f} a second, p99 {p99:.1f} ms, worst {worst:.0f} ms, {self.errors} errors"


async def get(connection, path, headers=""):
    """The status of one request on a kept-alive connection."""
    reader, writer = connection
    writer.write(f"GET {path} HTTP/1.1\r\nHost: 127.0.0.1\r\n{headers}\r\n".encode())
    head = await reader.readuntil(b"\r\n\r\n")
    await reader.readexactly(int(head.partition(b"content-length: ")[2].partition(b"\r")[0]))
    return int(head[9:12])


async def poll(port, paths, clients, seconds, headers="", until=lambda: False):
    """`clients` callers, each asking for one of `paths` as fast as it is answered."""
    load, started = Load(seconds), time.perf_counter()

    async def client():
        connection = await asyncio.open_connection("127.0.0.1", port)
        while (before := time.perf_counter()) < started + seconds and not until():
            status = await get(connection, random.choice(paths), headers)
            load.errors += status != 200
            load.latencies.append(time.perf_counter() - before)
        connection[1].close()

    await asyncio.gather(*(client() for _ in range(clients)))
    load.seconds = time.perf_counter() - started
    return load
