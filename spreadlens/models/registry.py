"""The models by name: those that ship, and any that a program has registered."""

from importlib import import_module
from typing import Any

from spreadlens.errors import InputError
from spreadlens.models.protocol import Model, ModelData
from spreadlens.schemas.registry import NAMES

_REGISTERED: dict[str, Model[Any, Any, Any]] = {}


def register(model: Model[Any, Any, Any]) -> None:
    """Let `spreadlens.fit` run a model of your own in this process, under its contract's name."""
    if model.contract.name in NAMES:
        raise ValueError(f"spreadlens already has a model called {model.contract.name!r}.")
    _REGISTERED[model.contract.name] = model


def data_of(name: str) -> ModelData[Any, Any]:
    """The half of the named model that reads requests. It loads no numba."""
    found: ModelData[Any, Any] = _REGISTERED.get(name) or _module(name, "inputs").DATA
    return found


def model_of(name: str) -> Model[Any, Any, Any]:
    """The named model. Its kernels load on first use."""
    found: Model[Any, Any, Any] = _REGISTERED.get(name) or _module(name, "model").MODEL
    return found


def _module(name: str, half: str) -> Any:
    if name not in NAMES:
        known = ", ".join([*NAMES, *_REGISTERED])
        raise InputError(f"Choose a model from {known}; there is no {name[:100]!r}.", field="model")
    return import_module(f"spreadlens.models.{name}.{half}")
