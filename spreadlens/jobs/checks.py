"""Checks a request against its data, and gives it in the library's terms.

The gateway runs this to refuse a bad request at once, and the worker runs it again to do the job, so the two
cannot disagree.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from pydantic import BaseModel, ValidationError

from spreadlens.errors import InputError, at_field, listing
from spreadlens.inference.parameters import check_fixed
from spreadlens.inputs import panel_of
from spreadlens.intake.panel import Panel
from spreadlens.intake.source import Source
from spreadlens.markets.tenors import Tenor, parse_tenor
from spreadlens.models.protocol import Run, Scope
from spreadlens.models.registry import data_of
from spreadlens.progress import Progress, silent
from spreadlens.risk.portfolios import Portfolio, Position
from spreadlens.risk.scenarios import USUAL_RISKS, Plan, Scenario, Shock, usual_scenarios
from spreadlens.schemas.errors import field_path
from spreadlens.schemas.requests import (
    DecomposeRequest,
    FitRequest,
    FollowUp,
    Options,
    PositionRequest,
    ShockRequest,
    StressRequest,
)

Tables = Callable[[str], pd.DataFrame]
Model = TypeVar("Model", bound=BaseModel)


@dataclass(frozen=True)
class Prepared:
    """A fit request with its data read and aligned."""

    request: FitRequest
    source: Source
    sample: Any
    scope: Scope

    @property
    def summary(self) -> dict[str, Any]:
        """The model and the sample's span, as a result's summary gives them."""
        dates = self.scope.dates
        span = {"start": dates[0], "end": dates[-1], "dates": len(dates), "frequency": self.request.frequency}
        return {"model": self.request.model, **span}

    def run(self, seed: int, progress: Progress = silent) -> Run[Any, Any]:
        """The data as a model takes them, with a fresh generator."""
        return Run(self.request, self.sample, np.random.default_rng(seed), progress)


@dataclass(frozen=True)
class SplitPlan:
    """A decompose request in the library's terms. `tenors` is None for the fitted ones."""

    options: Any
    tenors: tuple[Tenor, ...] | None
    explain: Panel | None


def parse_fit(request: Mapping[str, Any]) -> FitRequest:
    """A stored fit request, as its model's class."""
    return _parse(data_of(request["model"]).contract.fit, request)


def prepare_fit(request: FitRequest, tables: Tables) -> Prepared:
    """Read a fit's data. The request comes back with its frequency settled."""
    data = prepare_sample(request, tables)
    data_of(request.model).check(data.request, data.sample)
    check_fixed(data.scope.parameters, request.fixed)
    return data


def prepare_sample(request: FitRequest, tables: Tables) -> Prepared:
    """Read the data that a fit request names, to run an estimate over."""
    source = Source(tables, request.start, request.end, request.frequency, request.suspect_values)
    model = data_of(request.model)
    sample = model.sample(request, source)
    scope = model.scope(request, sample)
    return Prepared(request.model_copy(update={"frequency": source.frequency}), source, sample, scope)


def prepare_follow_up(request: FollowUp, fit: Mapping[str, Any], tables: Tables) -> Prepared:
    """Read the data for a decompose or stress: the fit's, with this request's `inputs` and `end` on top."""
    changes: dict[str, Any] = {"end": request.end} if request.end else {}
    if request.inputs:
        changes = {"inputs": {**fit["inputs"], **request.inputs}, "end": request.end}
    return prepare_sample(parse_fit({**fit, **changes}), tables)


def prepare_stress(request: StressRequest, fit: Mapping[str, Any], tables: Tables) -> Prepared:
    """Read the data for a stress. Nothing after its `date` is read, so nothing later can sway it."""
    whole = prepare_follow_up(request, fit, tables)
    if request.date is None:
        return whole
    _require_inside(request.date, whole.scope.dates, "date")
    with at_field("date"):
        return prepare_until(whole.request, request.date, tables)


def prepare_until(request: FitRequest, day: date, tables: Tables) -> Prepared:
    """The data as they were known on `day`, up to the last period that had ended by then."""
    data = prepare_sample(request.model_copy(update={"end": day}), tables)
    ended = data.scope.dates[data.scope.dates <= pd.Timestamp(day)]
    if 0 < len(ended) < len(data.scope.dates):
        return prepare_sample(request.model_copy(update={"end": ended[-1].date()}), tables)
    return data


def require_as_fitted(fitted: Prepared, newer: Prepared) -> None:
    """Refuse data that the fit cannot be run over, such as a bank or a driver that it has not estimated."""
    data_of(fitted.request.model).check_newer(fitted.sample, newer.sample)
    known = {parameter.name for parameter in fitted.scope.parameters}
    if lacking := [parameter.name for parameter in newer.scope.parameters if parameter.name not in known]:
        cure = "Leave the new series out with `columns`, or fit again."
        raise InputError(
            f"These data need {listing(lacking, most=3)}, which the fit lacks. {cure}", field="inputs"
        )


def plan_split(request: DecomposeRequest, data: Prepared) -> SplitPlan:
    """What a decompose asks for, if its sample allows it."""
    options = _options(data_of(data.request.model).contract.decompose_options, request, data)
    tenors = tuple(sorted({parse_tenor(label) for label in request.tenors})) if request.tenors else None
    if tenors and data.scope.tenors is not None:
        _require_known(tenors, data.scope.tenors, "tenor", "tenors")
    for number, event in enumerate(request.events):
        _require_inside(event.date, data.scope.dates, f"events.{number}.date")
    explain = None
    if request.explain:
        with at_field("explain"):
            explain = data.source.follow(panel_of(request.explain, data.source), data.scope.dates)
    return SplitPlan(options, tenors, explain)


def plan_stress(request: StressRequest, data: Prepared) -> tuple[Plan, Any]:
    """What a stress asks for, and the model's options, if its sample allows them."""
    scope = data.scope
    scenarios = tuple(
        Scenario(
            scenario.name,
            tuple(
                _shock(shock, scope, f"scenarios.{i}.shocks.{j}") for j, shock in enumerate(scenario.shocks)
            ),
        )
        for i, scenario in enumerate(request.scenarios)
    )
    portfolios = tuple(
        Portfolio(
            book.name,
            tuple(
                _position(held, scope, f"portfolios.{i}.positions.{j}")
                for j, held in enumerate(book.positions)
            ),
        )
        for i, book in enumerate(request.portfolios)
    )
    usual = usual_scenarios(
        tuple(risk for risk in scope.shocks if risk in USUAL_RISKS) or tuple(scope.shocks)
    )
    row = len(scope.dates) - 1
    plan = Plan(
        scenarios or usual,
        portfolios,
        row,
        request.horizon_days,
        tuple(request.levels),
        request.paths,
        tuple(scope.shocks),
    )
    return plan, _options(data_of(data.request.model).contract.stress_options, request, data)


def _parse(kind: type[Model], given: Mapping[str, Any], *within: str) -> Model:
    try:
        return kind.model_validate(given)
    except ValidationError as error:
        first = error.errors()[0]
        path = field_path((*within, *first["loc"]))
        raise InputError(f"{path or 'request'}: {first['msg']}.", field=path or None) from None


def _options(kind: type[Options], request: FollowUp, data: Prepared) -> Options:
    options = _parse(kind, request.options, "options")
    with at_field("options"):
        data_of(data.request.model).check_options(options, data.sample)
    return options


def _require_inside(day: date, dates: pd.DatetimeIndex, field: str) -> None:
    if not dates[0] <= pd.Timestamp(day) <= dates[-1]:
        span = f"{dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}"
        raise InputError(f"{day} is outside the sample, which runs from {span}.", field=field)


def _shock(shock: ShockRequest, scope: Scope, field: str) -> Shock:
    _require_known([shock.risk], list(scope.shocks), "risk", f"{field}.risk")
    _require_known([shock.size], scope.shock_sizes, "shock size", f"{field}.{shock.size}")
    _require_known(shock.series, scope.shocks[shock.risk], f"{shock.risk} series", f"{field}.series")
    tenors = tuple(parse_tenor(label) for label in shock.tenors)
    if tenors and shock.risk not in scope.shock_tenors:
        message = f"In this fit a {shock.risk} shock moves every tenor together: leave `tenors` out."
        raise InputError(message, field=f"{field}.tenors")
    _require_known(tenors, scope.shock_tenors.get(shock.risk, ()), f"{shock.risk} tenor", f"{field}.tenors")
    sized = Shock(shock.risk, getattr(shock, shock.size), shock.size, tuple(shock.series), tenors)
    with at_field(field):
        scope.check_shock(sized)
    return sized


def _position(held: PositionRequest, scope: Scope, field: str) -> Position:
    if held.series is None and len(scope.series) > 1:
        raise InputError(f"Give this position a `series`: one of {listing(scope.series)}.", field=field)
    series = held.series or scope.series[0]
    _require_known([series], scope.series, "series", f"{field}.series")
    return Position(series, held.years, held.value, held.coupon, held.payments_a_year)


def _require_known(named: Sequence[object], known: Sequence[object], what: str, field: str) -> None:
    if unknown := [name for name in named if name not in known]:
        raise InputError(f"This fit has no {what} {listing(unknown)}. It has {listing(known)}.", field=field)
