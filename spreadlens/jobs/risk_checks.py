"""A risk request's checks, which load no numba."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from spreadlens.book.plan import Plan, plan_risk
from spreadlens.book.splits import fitted_series
from spreadlens.errors import InputError, listing
from spreadlens.jobs.checks import Tables, parse_fit, prepare_sample
from spreadlens.jobs.cost import Cost
from spreadlens.risk.scenarios import USUAL_RISKS
from spreadlens.schemas.risk import RiskRequest

Json = Mapping[str, Any]


def check_risk(document: Json, earlier: Mapping[str, Json], tables: Tables) -> Plan:
    """A request's plan, if its data, its fits and its stress jobs allow it. `earlier` has their requests."""
    plan = plan_risk(RiskRequest.model_validate(document), tables)
    offered = {
        fit: list(prepare_sample(parse_fit(earlier[fit]), tables).scope.series)
        for fit in {curve.given.fit for curve in plan.market.curves if curve.given.fit and curve.given.series}
    }
    for curve in plan.market.curves:
        if curve.given.fit and curve.given.series:
            fitted_series(curve, offered[curve.given.fit])
    for number, scenario in enumerate(plan.request.scenarios):
        if scenario.stress:
            known = shocked_risks(earlier[scenario.stress])
            require_scenario(scenario.scenario or scenario.name, list(known), number)
    return plan


def shocked_risks(stress: Json) -> dict[str, set[str]]:
    """The risks that each scenario of a stress request shocks."""
    given = {each["name"]: {shock["risk"] for shock in each["shocks"]} for each in stress["scenarios"]}
    return given or {
        **{risk: {risk} for risk in (*USUAL_RISKS, "macro", "other")},
        "combined": set(USUAL_RISKS),
    }


def require_scenario(name: str, known: list[str], number: int) -> None:
    """Refuse the request's scenario at `number` unless its stress job has one of that name."""
    if name not in known:
        message = f"That stress has no scenario {name!r}. Name one of {listing(known)} in `scenario`."
        raise InputError(message, field=f"scenarios.{number}.scenario")


def linked_places(document: Json) -> Iterator[tuple[dict[str, Any], Any, str]]:
    """Each object that names a fit or a stress job, with that kind and the field's path."""
    for name, curve in document["curves"].items():
        if curve["fit"]:
            yield curve, "fit", f"curves.{name}.fit"
    for number, scenario in enumerate(document["scenarios"]):
        if scenario["stress"]:
            yield scenario, "stress", f"scenarios.{number}.stress"


def risk_cost(plan: Plan) -> Cost:
    """From the number of cash flows, and of groups and days to simulate."""
    held, groups = plan.book.positions, len(plan.book.groups)
    years = np.nan_to_num((held.maturities - plan.day) / np.timedelta64(365, "D"))
    flows, days = (
        float(years @ np.maximum(held.frequencies, held.float_frequencies)),
        plan.request.window_days,
    )
    microseconds = 2 * flows + days * (0.2 * groups + 100 * len(plan.used))
    return Cost(1e-6 * microseconds, f"{len(held):,} positions, {groups:,} groups and {days:,} days")
