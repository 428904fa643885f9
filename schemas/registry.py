"""The models on offer: one for each file in `schemas/models/`, with an adapter of the same name."""

import pkgutil
from importlib import import_module

import schemas.models
from schemas.contract import Contract

_FOUND = [module.name for module in pkgutil.iter_modules(schemas.models.__path__)]
NAMES = tuple(sorted(_FOUND, key=lambda name: (name != "quadratic", name)))
"""The one to try first comes first."""


def contract(name: str) -> Contract:
    """The named model's contract."""
    found: Contract = import_module(f"schemas.models.{name}").CONTRACT
    return found
