"""What the benchmarks share: timing beside a peer, peak memory, and one way to print a figure."""

import resource
import sys
import time
from dataclasses import dataclass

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
