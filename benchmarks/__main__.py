"""`make bench`: every speed figure beside its peer. Name modules to run only those.

Each runs in a process of its own, so that its peak memory is its own. The long runs are left out:
`benchmarks.soak`, `benchmarks.nightly` and `benchmarks.studies.*`.
"""

import platform
import subprocess
import sys

from spreadlens import __version__
from spreadlens.parallel import available_cores

SPEED = (
    "startup",
    "quadratic",
    "pass_through",
    "sovereign",
    "money_market",
    "hawkes",
    "book",
    "intake",
    "throughput",
    "polling",
    "overload",
    "costs",
)

print(f"spreadlens {__version__}, Python {platform.python_version()}, {available_cores()} cores")
broken = []
for name in sys.argv[1:] or SPEED:
    print(f"\n== {name} ==", flush=True)
    if subprocess.run([sys.executable, "-m", f"benchmarks.{name}"]).returncode:
        broken.append(name)
sys.exit(f"\nThese did not finish: {', '.join(broken)}." if broken else 0)
