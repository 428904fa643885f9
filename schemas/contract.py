"""What a model tells the gateway, the docs page and the report about itself."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from spreadlens.schemas.guides import ModelGuide
from spreadlens.schemas.requests import FitRequest, Kind, Options


@dataclass(frozen=True, kw_only=True)
class Contract(ModelGuide):
    """One model's side of the API."""

    name: str
    fit: type[FitRequest]
    examples: Mapping[Kind, Mapping[str, Any]]
    """Requests that work on the simulated datasets. The follow-ups' `fit` is the example fit's `name`."""
    decompose_options: type[Options] = Options
    stress_options: type[Options] = Options
