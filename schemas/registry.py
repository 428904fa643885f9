"""The models on offer: one for each file in `schemas/models/`, with a folder of that name in `models/`."""

import pkgutil
from importlib import import_module

from spreadlens.schemas import models
from spreadlens.schemas.contract import Contract

_FOUND = [module.name for module in pkgutil.iter_modules(models.__path__)]
NAMES = tuple(sorted(_FOUND, key=lambda name: (name != "quadratic", name)))
"""The one to try first comes first."""


def contract(name: str) -> Contract:
    """The named model's contract."""
    found: Contract = import_module(f"spreadlens.schemas.models.{name}").CONTRACT
    return found
