"""How long a job will take, in seconds of one core, from its size alone.

It is right to within a few times, which is enough to refuse a job that would hold a worker for hours.
`python -m benchmarks.costs` compares it with the time taken.
"""

import math
from dataclasses import dataclass
from typing import Any

from spreadlens.jobs.checks import Prepared, SplitPlan
from spreadlens.risk.scenarios import Plan
from spreadlens.schemas.requests import ValidateRequest


@dataclass(frozen=True)
class Cost:
    """An estimate, and the sizes behind it in the request's own words."""

    seconds: float
    sizes: str


@dataclass(frozen=True)
class Rates:
    """A model's microseconds for each unit of work. One that is not listed gets these defaults."""

    fit: float = 100
    """For each date and parameter, with the default search."""
    decompose: float = 0.2
    """For each date, series, tenor and draw."""
    payment: float = 0.05
    """For each path, scenario and payment of a bond."""
    path: float = 0.2
    """For each path, scenario and series."""
    day: float = 0
    """Likewise, for each day of the horizon, where the model steps through it."""
    starts: int = 1
    """How many the default search has."""


_RATES = {
    "quadratic": Rates(fit=1300, decompose=1.5, payment=0.01, starts=96),
    "afns": Rates(fit=140, decompose=0.06, payment=0.01, starts=8),
    "cds_panel": Rates(fit=70, decompose=0.3, payment=0.08),
    "cds_premium": Rates(fit=5, payment=0.01),
    "sovereign": Rates(fit=20, payment=0.015, starts=16),
    "hawkes": Rates(fit=5500, payment=0.04, path=3, day=0.06, starts=16),
}
_USUAL_TENORS, _USUAL_PAYMENTS, _USUAL_DRAWS = 4, 10, 1000


def fit_cost(data: Prepared) -> Cost:
    """Of estimating the model on `data`."""
    rates, options = _rates(data), data.request.options
    dates, parameters = len(data.scope.dates), len(data.scope.parameters)
    effort = {
        name: count for name in ("starts", "chains", "draws") if (count := getattr(options, name, None))
    }
    search = effort.get("starts", rates.starts) / rates.starts
    if "chains" in effort:  # a sampler, which searches only for where to begin
        search = (search + effort["chains"] * effort.get("draws", _USUAL_DRAWS) / (4 * _USUAL_DRAWS)) / 2
    return _cost(rates.fit * dates * parameters * search, dates=dates, parameters=parameters, **effort)


def decompose_cost(data: Prepared, plan: SplitPlan) -> Cost:
    """Of splitting `data`, with its bands."""
    sizes = {
        "dates": len(data.scope.dates),
        "series": len(data.scope.series),
        "tenors": len(plan.tenors or data.scope.tenors or ()) or _USUAL_TENORS,
        "draws": getattr(plan.options, "draws", None) or 1,
    }
    return _cost(_rates(data).decompose * math.prod(sizes.values()), **sizes)


def stress_cost(data: Prepared, plan: Plan) -> Cost:
    """Of simulating each scenario, and `base`, and pricing each position on each path."""
    rates, series = _rates(data), len(data.scope.series)
    held = [position for book in plan.portfolios for position in book.positions]
    payments = sum(math.ceil(one.years * one.payments_a_year) if one.coupon else 1 for one in held)
    path = rates.payment * (payments or _USUAL_PAYMENTS * series) + series * (
        rates.path + rates.day * plan.horizon_days
    )
    return _cost(
        path * plan.paths * (len(plan.scenarios) + 1),
        positions=len(held),
        paths=plan.paths,
        scenarios=len(plan.scenarios),
        horizon_days=plan.horizon_days,
    )


def validate_cost(data: Prepared, request: ValidateRequest) -> Cost:
    """Of a validation's refits, each of which starts from the fit and so costs about a third of it."""
    refits = (request.refits or (2 if hasattr(data.request.options, "chains") else 6)) * len(request.checks)
    fit = fit_cost(data)
    return Cost(fit.seconds * refits / 3, f"refits {refits}, {fit.sizes}")


def _rates(data: Prepared) -> Rates:
    return _RATES.get(data.request.model, Rates())


def _cost(microseconds: float, **sizes: Any) -> Cost:
    return Cost(microseconds / 1e6, ", ".join(f"{name} {size:,}" for name, size in sizes.items() if size))
