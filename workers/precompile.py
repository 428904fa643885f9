"""Compiles a model's kernels, by running its examples with no service around them."""

from spreadlens.jobs.checks import parse_fit
from spreadlens.library.results import Result
from spreadlens.library.running import run
from spreadlens.schemas.registry import contract

_LEAST_EFFORT = {"starts": 4, "draws": 100}
"""Enough to reach every kernel that a full search would. The estimates are thrown away."""


def precompile(model: str) -> None:
    """Leave the named model's machine code in the cache."""
    examples = contract(model).examples
    options = parse_fit(examples["fit"]).options
    least = {name: value for name, value in _LEAST_EFFORT.items() if hasattr(options, name)}
    fit = Result(run("fit", {**examples["fit"], "options": examples["fit"].get("options", {}) | least}))
    run("decompose", {**examples["decompose"], "fit": fit})
    run("stress", {**examples["stress"], "fit": fit})
