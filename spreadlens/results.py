"""What a job gives back, whatever its model."""

from dataclasses import dataclass, field
from typing import Any, Generic, Literal, TypeVar

import pandas as pd

Risk = Literal["credit", "liquidity", "other"]
Estimate = TypeVar("Estimate")


@dataclass(frozen=True)
class Caution:
    """A reason to trust a result less. Programs act on `code`; `message` tells a person why."""

    code: str
    message: str


@dataclass(frozen=True)
class Verdict:
    """The two judgements on a fit, held as the reasons against each, so a false one always says why."""

    not_converged: tuple[str, ...] = ()
    not_identified: tuple[str, ...] = ()

    @property
    def converged(self) -> bool:
        return not self.not_converged

    @property
    def identified(self) -> bool:
        return not self.not_identified

    @property
    def cautions(self) -> list[Caution]:
        return [
            *(Caution("not_converged", reason) for reason in self.not_converged),
            *(Caution("not_identified", reason) for reason in self.not_identified),
        ]


@dataclass(frozen=True)
class Outcome:
    """A job's tables, headline figures, diagnostics and cautions."""

    tables: dict[str, pd.DataFrame]
    summary: dict[str, Any] = field(default_factory=dict)
    diagnostics: dict[str, Any] = field(default_factory=dict)
    cautions: list[Caution] = field(default_factory=list)
    estimate: Any = None
    """What a fit job leaves for the jobs that use it."""

    def __or__(self, other: "Outcome") -> "Outcome":
        """Both together. Where a name is in both, `other` has the last word."""
        return Outcome(
            self.tables | other.tables,
            self.summary | other.summary,
            self.diagnostics | other.diagnostics,
            self.cautions + other.cautions,
            other.estimate or self.estimate,
        )


@dataclass(frozen=True)
class Fitted(Generic[Estimate]):
    """A finished fit. `estimate` is stored, and is all that later jobs get of it."""

    estimate: Estimate
    verdict: Verdict
    log_likelihood: float | None
    """As the model's page defines it. This and the error are None where the model has none."""
    rmse_bp: float | None
    outcome: Outcome
