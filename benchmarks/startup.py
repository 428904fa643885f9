"""How soon the commands answer: `python -m benchmarks.startup [DEMO...]`."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.measure import Figure, duration, race, show, timed
from spreadlens.schemas.registry import NAMES

COMMAND = Path(sys.executable).with_name("spreadlens")


def run(*arguments, **settings):
    subprocess.run([COMMAND, *arguments], env=os.environ | settings, check=True, capture_output=True)


def demos(name):
    """The first, with an empty cache so that every kernel is compiled, and then the second."""
    with tempfile.TemporaryDirectory() as folder:
        for which, most in (("first", 40), ("second", 8)):
            _, seconds = timed(
                lambda: run("demo", name, "--out", folder, SPREADLENS_CACHE_DIR=f"{folder}/kernels")
            )
            yield Figure(f"The {which} demo of {name}", duration(seconds), f"under {most} s", seconds < most)


def figures(names):
    (seconds,) = race(lambda: run("--help"))
    yield Figure("`spreadlens --help`", duration(seconds), "under 0.3 s", seconds < 0.3)
    for name in names:
        yield from demos(name)


if __name__ == "__main__":
    show(figures(sys.argv[1:] or ["risk", *NAMES]))
