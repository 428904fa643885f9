"""The fit under validation, and its refits."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from spreadlens.errors import InputError
from spreadlens.jobs.checks import Prepared, parse_fit, prepare_fit, require_as_fitted
from spreadlens.jobs.validation.altered import Alterations
from spreadlens.models.protocol import Model
from spreadlens.models.registry import model_of
from spreadlens.progress import Progress
from spreadlens.results import Verdict

KEYS = ["date", "series", "tenor"]
RISKS = ("credit", "liquidity")


@dataclass(frozen=True)
class Finding:
    """One check's answer. `passed` is None where it does not apply, and `detail` then says why."""

    passed: bool | None
    detail: str
    value: float = np.nan
    limit: float = np.nan


@dataclass(frozen=True)
class Refit:
    """Another fit, and its split."""

    name: str
    data: Prepared
    estimate: Any
    verdict: Verdict
    totals: pd.DataFrame


@dataclass
class Subject:
    """The fit under validation. It keeps every refit that is made of it."""

    model: Model[Any, Any, Any]
    data: Prepared
    estimate: Any
    totals: pd.DataFrame
    """Its default split, with bands."""
    alterations: Alterations
    seed: int
    most_refits: int
    refits: list[Refit] = field(default_factory=list)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    """What the checks add to the result."""

    def refit(self, name: str, changes: Mapping[str, Any], progress: Progress, start: Any) -> Refit:
        """Fit the request with `changes`, from the estimate `start`. Raises `InputError` if it is refused."""
        document = self.data.request.model_dump(mode="json")
        document["options"] |= {} if start is None else self.model.refit_options
        request = parse_fit({**document, **changes})
        data, model = prepare_fit(request, self.alterations.table), model_of(request.model)
        fitted = model.fit(data.run(self.seed, lambda fraction, _: progress(fraction, name)), start)
        totals = model.totals(data.run(self.seed), fitted.estimate)
        self.refits.append(Refit(name, data, fitted.estimate, fitted.verdict, totals))
        return self.refits[-1]

    def as_in_whole_sample(self, refit: Refit) -> pd.DataFrame:
        """A refit's split of its own dates, measured from the fit's first date where it can be."""
        with suppress(InputError):
            require_as_fitted(refit.data, self.data)
            totals = self.model.totals(self.data.run(self.seed), refit.estimate)
            return totals[totals["date"].isin(refit.totals["date"])]
        return refit.totals

    def beside(self, other: pd.DataFrame) -> pd.DataFrame:
        """The cells that both splits have, with the other's columns ending in `_other`."""
        ours, theirs = (each.astype({"series": str, "tenor": str}) for each in (self.totals, other))
        return ours.merge(theirs, on=KEYS, suffixes=("", "_other")).dropna(
            subset=["model_bp", "model_bp_other"]
        )

    def departure(self, other: pd.DataFrame) -> float:
        """The share of the split that another one moves, counting only what lies outside the fit's bands."""
        both, outside, size = self.beside(other), 0.0, 0.0
        for risk in RISKS:
            ours, theirs = both[f"{risk}_bp"], both[f"{risk}_bp_other"]
            low, high = (both[f"{risk}_{end}_bp"].fillna(ours) for end in ("low", "high"))
            outside += (theirs - theirs.clip(low, high)).abs().mean() / 2
            size += ours.abs().mean()
        return float(outside / max(size, 1.0))
