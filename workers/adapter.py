"""What a model's adapter must do. Each file in `workers/models/` has one, called `ADAPTER`."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from importlib import import_module
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd

from schemas.requests import FitRequest
from spreadlens.markets.tenors import Tenor
from spreadlens.progress import Progress
from spreadlens.results import Fitted, Outcome
from spreadlens.risk.scenarios import Plan

Request = TypeVar("Request", bound=FitRequest)
Sample = TypeVar("Sample")
Estimate = TypeVar("Estimate")


@dataclass(frozen=True)
class Run(Generic[Request, Sample]):
    """One job's data: the fit's request, and the sample that this job works on."""

    request: Request
    sample: Sample
    rng: np.random.Generator
    progress: Progress


class Adapter(ABC, Generic[Request, Sample, Estimate]):
    """The three verbs. After `fit`, the sample may be newer or shorter than the one that was fitted."""

    estimate_type: type[Estimate]
    """A frozen dataclass that `spreadlens.archive` can store."""

    @abstractmethod
    def fit(self, run: Run[Request, Sample], previous: Estimate | None) -> Fitted[Estimate]:
        """Estimate the model. `previous` is the current fit of the same name, to start from where it can."""

    @abstractmethod
    def totals(self, run: Run[Request, Sample], estimate: Estimate) -> pd.DataFrame:
        """The default decompose's `totals` table alone, quickly and with no bands."""

    @abstractmethod
    def decompose(
        self, run: Run[Request, Sample], estimate: Estimate, tenors: tuple[Tenor, ...] | None, options: Any
    ) -> Outcome:
        """`components`, `totals` and the model's own tables."""

    @abstractmethod
    def stress(self, run: Run[Request, Sample], estimate: Estimate, plan: Plan, options: Any) -> Outcome:
        """`impact`, `portfolio`, `tail` and the model's own tables."""


def adapter(model: str) -> Adapter[Any, Any, Any]:
    """The named model's adapter. Its kernels load on first use."""
    found: Adapter[Any, Any, Any] = import_module(f"workers.models.{model}").ADAPTER
    return found
