"""What a model tells the gateway, the docs page and the report about itself."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from schemas.requests import FitRequest, Kind, Options
from spreadlens.report.guides import TableGuide


@dataclass(frozen=True)
class Contract:
    """One model's side of the API."""

    name: str
    title: str
    description: str
    """Two or three sentences for a risk manager: which market, and how credit is told from liquidity."""
    paper: str
    fit: type[FitRequest]
    parameters: Mapping[str, str]
    """Each parameter, or a pattern such as `<bank>.alpha`, with its meaning and unit."""
    components: Mapping[str, str]
    examples: Mapping[Kind, Mapping[str, Any]]
    """Requests that work on the simulated datasets. The follow-ups' `fit` is the example fit's `name`."""
    decompose_options: type[Options] = Options
    stress_options: type[Options] = Options
    diagnostics: Mapping[str, str] = field(default_factory=dict)
    """The model's own diagnostics, each with its meaning."""
    tables: Mapping[str, TableGuide] = field(default_factory=dict)
    """The model's own tables, beyond those that every model returns."""
