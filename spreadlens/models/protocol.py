"""What a model must say for itself. Jobs, stress tests, tables and reports follow from it.

A model has two halves. `ModelData`, in its `inputs.py`, reads and checks a request without loading numba, so
that a bad one is refused at once. `Model`, in its `model.py`, adds the estimation.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd

from spreadlens.inference.parameters import Parameter
from spreadlens.intake.source import Source
from spreadlens.markets.tenors import Tenor
from spreadlens.progress import Progress, between
from spreadlens.results import Fitted, Outcome, Risk
from spreadlens.risk import engine
from spreadlens.risk.scenarios import Plan, Shock, ShockRisk, ShockSize
from spreadlens.schemas.contract import Contract
from spreadlens.schemas.requests import FitRequest, Options

Request = TypeVar("Request", bound=FitRequest)
Sample = TypeVar("Sample")
Estimate = TypeVar("Estimate")


@dataclass(frozen=True)
class Scope:
    """What one sample lets a request name. Anything else is refused before a job is queued."""

    dates: pd.DatetimeIndex
    parameters: Sequence[Parameter]
    series: Sequence[str]
    """The series that a position may hold."""
    shocks: Mapping[ShockRisk, Sequence[str]]
    """The risks that can be shocked, each with the series that a shock may name."""
    shock_sizes: Sequence[ShockSize] = ("sd", "bp")
    shock_tenors: Mapping[ShockRisk, Sequence[Tenor]] = field(default_factory=dict)
    """The tenors that a shock may name. A risk that is absent moves its whole curve, and takes none."""
    tenors: Sequence[Tenor] | None = None
    """The only tenors that can be decomposed, where the model cannot price others."""
    check_shock: Callable[[Shock], None] = lambda shock: None
    """Raises `InputError` for a shock that the fields above allow, but the model cannot apply."""


@dataclass(frozen=True)
class Run(Generic[Request, Sample]):
    """One job's data: the fit's request, and the sample that this job works on."""

    request: Request
    sample: Sample
    rng: np.random.Generator
    progress: Progress


class ModelData(ABC, Generic[Request, Sample]):
    """How a model reads a request. Every method raises `InputError` for what the model cannot use."""

    contract: Contract
    """The model's side of the wire."""
    proxies: Sequence[tuple[Risk, str]] = ()
    """Each input that gives a part its name, after that risk. A validation swaps them for placebos."""
    members: Sequence[str] = ()
    """The inputs that pool several series or bonds. A validation leaves those out in turn."""
    refit_options: Mapping[str, Any] = MappingProxyType({})
    """Lesser effort that will do for a refit that starts from an earlier estimate."""
    refits: int = 4
    backtest_dates: int = 250
    """By default, the most refits in each check of a validation, and the most dates of its backtest."""

    @abstractmethod
    def sample(self, request: Request, source: Source) -> Sample:
        """The request's inputs, read from `source` and aligned."""

    @abstractmethod
    def scope(self, request: Request, sample: Sample) -> Scope:
        """What requests about `sample` may name."""

    def check(self, request: Request, sample: Sample) -> None:
        """Refuse a sample that is too thin to estimate from. A decompose or stress may use less."""

    def check_newer(self, fitted: Sample, newer: Sample) -> None:
        """Refuse a `newer` sample that an estimate from the `fitted` one cannot be run over."""

    def check_options(self, options: Options, sample: Sample) -> None:
        """Refuse a decompose's or a stress's options if they name something that `sample` lacks."""

    def challenger(self, request: Request) -> dict[str, Any] | None:
        """The inputs with which `pass_through` can split the same spreads, if the request has them."""
        return None


class Model(ModelData[Request, Sample], Generic[Request, Sample, Estimate]):
    """A whole model. After `fit`, the sample may be newer or shorter than the one that was fitted."""

    estimate_type: type[Estimate]
    """A frozen dataclass that `spreadlens.archive` can store."""

    @abstractmethod
    def fit(self, run: Run[Request, Sample], previous: Estimate | None) -> Fitted[Estimate]:
        """Estimate the model. `previous` is an earlier estimate to start from, where the model can."""

    @abstractmethod
    def decompose(
        self, run: Run[Request, Sample], estimate: Estimate, tenors: tuple[Tenor, ...] | None, options: Any
    ) -> Outcome:
        """`components`, `totals` and the model's own tables, at `tenors` or else at the fitted ones."""

    @abstractmethod
    def stress_model(
        self, run: Run[Request, Sample], estimate: Estimate, plan: Plan, options: Any
    ) -> engine.StressModel[Any]:
        """The estimate as the stress engine needs it: its states, shocks, dynamics and prices."""

    def totals(self, run: Run[Request, Sample], estimate: Estimate) -> pd.DataFrame:
        """The default decompose's `totals`. A model whose bands are slow leaves them out here."""
        return self.decompose(run, estimate, None, self.contract.decompose_options()).tables["totals"]

    def stress(self, run: Run[Request, Sample], estimate: Estimate, plan: Plan, options: Any) -> Outcome:
        """`impact`, `portfolio`, `tail` and the model's own tables."""
        model = self.stress_model(run, estimate, plan, options)
        return engine.stress(model, plan, run.rng, between(run.progress, 0.3, 1.0))
