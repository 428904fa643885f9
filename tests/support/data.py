"""Real market data, read in place from a folder beside the checkout."""

import os
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
MARKET_DATA = Path(os.environ.get("SPREADLENS_MARKET_DATA", ROOT.parent / "shared" / "data"))


def real_file(name):
    """The path of one real data file. Skips the test where the data are absent."""
    path = MARKET_DATA / name
    if not path.exists():
        pytest.skip("needs real market data, which is not licensed to ship with the project")
    return path
