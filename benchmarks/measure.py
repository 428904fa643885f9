"""What the benchmarks share: timing beside a peer, peak memory, and one way to print a figure."""

import os
import resource
import sys
import time
import tracemalloc
from dataclasses import dataclass
from unittest import mock

from spreadlens.parallel import available_cores
from tests.support.data import MARKET_DATA


@dataclass(frozen=True)
class Figure:
    """One measured line. `met` is None where there is no target."""

    work: str
    measured: str
    target: str = ""
    met: bool | None = None


def race(*runners, seconds=2.0):
    """Each runner's best time for one call. They take turns, so a busy moment slows all alike."""
    best = [float("inf")] * len(runners)
    for run in runners:
        run()
    deadline, rounds = time.perf_counter() + seconds, 0
    while rounds < 3 or time.perf_counter() < deadline:
        rounds += 1
        for i, run in enumerate(runners):
            best[i] = min(best[i], timed(run)[1])
    return best


def timed(run):
    """What `run` returns, and the seconds that it took."""
    start = time.perf_counter()
    return run(), time.perf_counter() - start


def duration(seconds):
    for unit, size in (("s", 1), ("ms", 1e-3)):
        if seconds >= size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds / 1e-6:.3g} us"


def ratio(work, ours, peer, peer_name, target):
    """A speed-up over a peer that was timed in the same run."""
    measured = f"{peer / ours:.1f}x: {duration(ours)} against {duration(peer)} for {peer_name}"
    return Figure(work, measured, f"{target}x", peer / ours >= target)


def growth(work, small, large, most_memory=12):
    """Time and memory for ten times the size, from two calls that each do the work and store its tables."""
    peaks = []
    for run in (small, large):
        tracemalloc.start()
        run()
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    short, long = race(small, large, seconds=0)
    time, memory = long / short, peaks[1] / peaks[0]
    measured = (
        f"{time:.1f}x the time ({duration(long)}), {memory:.1f}x the memory ({peaks[1] / 2**20:.0f} MB)"
    )
    return Figure(work, measured, f"12x and {most_memory}x at most", time <= 12 and memory <= most_memory)


def two_threads(work, run, seconds=8.0, target=1.8):
    """The speed-up of `run` on two threads over one."""
    if available_cores() < 2:
        return Figure(work, "skipped: there is one core")

    def on(threads):
        with mock.patch.dict(os.environ, SPREADLENS_THREADS=str(threads)):
            run()

    two, one = race(lambda: on(2), lambda: on(1), seconds=seconds)
    return ratio(work, two, one, "one thread", target)


def peak_megabytes():
    """This process's peak resident memory."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def market_file(name):
    """A real data file's path, or None where the data are absent."""
    path = MARKET_DATA / name
    return path if path.exists() else None


def show(figures):
    """Print each figure as it comes, and then the peak memory."""
    for figure in figures:
        verdict = {None: "", True: "met", False: "MISSED"}[figure.met]
        target = f"  (target {figure.target}: {verdict})" if figure.target else ""
        print(f"{figure.work}: {figure.measured}{target}", flush=True)
    print(f"Peak memory: {peak_megabytes():.0f} MB", flush=True)
