"""Requests on the simulated `quadratic` data, for tests of everything but the models."""

from spreadlens.schemas.registry import contract

INPUTS = contract("quadratic").examples["fit"]["inputs"]
FIT = {"model": "quadratic", "inputs": INPUTS}
SMALL_FIT = {**FIT, "options": {"starts": 1}}
LONG_FIT = {**FIT, "frequency": "daily", "options": {"starts": 1000}}
"""Minutes inside a compiled kernel."""


def with_spreads(**changes):
    """The fit with other fields in its `spreads` input. None leaves a field out."""
    spreads = {name: value for name, value in {**INPUTS["spreads"], **changes}.items() if value is not None}
    return {**FIT, "inputs": {**INPUTS, "spreads": spreads}}
