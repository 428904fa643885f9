"""The kinds of job: what each one's request is, what it builds on, how it is checked, and what runs it.

Checking loads no numba. The service and the library both go through this table, so they refuse the same
requests and give the same numbers.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from spreadlens.jobs.checks import (
    Prepared,
    Tables,
    parse_fit,
    plan_split,
    plan_stress,
    prepare_fit,
    prepare_follow_up,
    prepare_sample,
    prepare_stress,
    require_as_fitted,
)
from spreadlens.jobs.cost import Cost, decompose_cost, fit_cost, stress_cost, validate_cost
from spreadlens.jobs.references import dataset_refs
from spreadlens.jobs.risk_checks import check_risk, linked_places, risk_cost
from spreadlens.schemas.requests import (
    DecomposeRequest,
    FitRequest,
    FollowUp,
    Kind,
    Options,
    Request,
    StressRequest,
    ValidateRequest,
)
from spreadlens.schemas.risk import RiskRequest

Document = dict[str, Any]
"""A request as JSON."""
Earlier = Mapping[str, Document]
"""The settled requests of the jobs that a request builds on, by their ids."""


@dataclass(frozen=True)
class Settled:
    """A request that has passed its checks, with its defaults filled in."""

    document: Document
    model: str
    datasets: set[str]
    """Every dataset that the job will read."""
    cost: Cost


@dataclass(frozen=True)
class Link:
    """A place where a request names an earlier job: `holder[kind]`, at the dotted path `field`."""

    holder: Document
    kind: Literal["fit", "stress"]
    field: str


@dataclass(frozen=True)
class JobKind:
    """One kind of job."""

    request: type[Request]
    settle: Callable[[Document, Earlier, Tables], Settled]
    """Checks a request against its data. Raises `InputError`."""
    run: str
    """`module:function`, which takes a `JobInput`, its tables and a `Progress`, and gives an `Outcome`."""
    links: Callable[[Document], Iterable[Link]] = lambda document: [Link(document, "fit", "fit")]
    """The job waits for these, and they cannot be deleted before it is."""
    linked_tables: tuple[str, ...] = ("totals",)
    """The tables of those jobs that it reads, where they have them."""
    verdicts: tuple[str, ...] = ("converged", "identified")
    """The diagnostics that say whether its result can be trusted."""


def kind_of(request: Request) -> Kind:
    """The kind of job that a request asks for."""
    return next(kind for kind, terms in KINDS.items() if isinstance(request, terms.request))


def _settle_fit(document: Document, _: Earlier, tables: Tables) -> Settled:
    data = prepare_fit(parse_fit(document), tables)
    settled = data.request.model_dump(mode="json", exclude={"webhook"})
    return Settled(settled, data.request.model, dataset_refs(settled["inputs"]), fit_cost(data))


def _settle_decompose(document: Document, earlier: Earlier, tables: Tables) -> Settled:
    request = DecomposeRequest.model_validate(document)
    data = prepare_follow_up(request, earlier[request.fit], tables)
    plan = plan_split(request, data)
    return _settled_follow_up(request, earlier, data, plan.options, tables, decompose_cost(data, plan))


def _settle_stress(document: Document, earlier: Earlier, tables: Tables) -> Settled:
    request = StressRequest.model_validate(document)
    data = prepare_stress(request, earlier[request.fit], tables)
    plan, options = plan_stress(request, data)
    return _settled_follow_up(request, earlier, data, options, tables, stress_cost(data, plan))


def _settled_follow_up(
    request: FollowUp, earlier: Earlier, data: Prepared, options: Options, tables: Tables, cost: Cost
) -> Settled:
    fit = parse_fit(earlier[request.fit])
    if data.request != fit:
        require_as_fitted(prepare_sample(fit, tables), data)
    document = request.model_dump(mode="json", exclude={"webhook"}) | {
        "options": options.model_dump(mode="json")
    }
    return Settled(document, fit.model, dataset_refs([data.request.inputs.model_dump(), document]), cost)


def _settle_validate(document: Document, earlier: Earlier, tables: Tables) -> Settled:
    fit = earlier[document["fit"]]
    cost = validate_cost(prepare_sample(parse_fit(fit), tables), ValidateRequest.model_validate(document))
    return Settled(document, fit["model"], dataset_refs(fit["inputs"]), cost)


def _settle_risk(document: Document, earlier: Earlier, tables: Tables) -> Settled:
    plan = check_risk(document, earlier, tables)
    settled = plan.request.model_dump(mode="json", exclude={"webhook"})
    fitted = [earlier[curve.fit]["inputs"] for curve in plan.request.curves.values() if curve.fit]
    return Settled(settled, "book", dataset_refs([settled, *fitted]), risk_cost(plan))


KINDS: dict[Kind, JobKind] = {
    "fit": JobKind(FitRequest, _settle_fit, "spreadlens.jobs.fit:fit", links=lambda document: ()),
    "decompose": JobKind(DecomposeRequest, _settle_decompose, "spreadlens.jobs.follow_ups:decompose"),
    "stress": JobKind(StressRequest, _settle_stress, "spreadlens.jobs.follow_ups:stress"),
    "validate": JobKind(
        ValidateRequest,
        _settle_validate,
        "spreadlens.jobs.validate:validate",
        verdicts=("converged", "identified", "validated"),
    ),
    "risk": JobKind(
        RiskRequest,
        _settle_risk,
        "spreadlens.jobs.risk:risk",
        links=lambda document: [Link(*place) for place in linked_places(document)],
        linked_tables=("totals", "impact"),
        verdicts=("calibrated",),  # a book needs no fit, so `split_trusted` does not decide this
    ),
}
