"""The choices that a fit is given."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from spreadlens.models.sovereign.parameters import Dynamics, Errors


@dataclass(frozen=True)
class Settings:
    """How to fit. `starts` counts the fresh ones, for each curve and for each tenor's covariance."""

    dynamics: Dynamics | Literal["auto"] = "auto"
    criterion: Literal["bic", "aic"] = "bic"
    errors: Errors = "ar1"
    rank: int = 1
    starts: int | None = None
    max_iterations: int = 1000
    fixed: Mapping[str, float] = field(default_factory=dict)
    fall_back: bool = False
    """Whether to use `least_squares` errors instead, where `errors` would collapse on a few tenors."""
    fill_sd: float = 0.0
    """`missing_yields` fills a gap this many standard errors above its expected value."""
