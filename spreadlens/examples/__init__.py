"""Simulated datasets that ship with the package, for the demos and the API's example requests.

Each is `<name>.csv`, and every name starts with `simulated-`. `python -m spreadlens.examples MODEL` writes a
model's files again from its simulator.
"""

from pathlib import Path

FOLDER = Path(__file__).parent
SEED = 1


def example_file(name: str) -> Path | None:
    """The file of the simulated dataset with that name, if there is one."""
    return {path.stem: path for path in FOLDER.glob("simulated-*.csv")}.get(name)
