"""One job, from its order to its result. This runs in the compute child, with no database."""

from dataclasses import asdict
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from spreadlens.analysis.events import events_table
from spreadlens.analysis.revisions import revisions
from spreadlens.analysis.summaries import component_summary, split_summary, stress_summary
from spreadlens.archive import pack, unpack
from spreadlens.errors import InputError, listing
from spreadlens.jobs.checks import (
    Prepared,
    Tables,
    parse_fit,
    plan_split,
    plan_stress,
    prepare_fit,
    prepare_follow_up,
    prepare_sample,
)
from spreadlens.jobs.records import FinishedFit, JobInput, JobOutput
from spreadlens.models.protocol import Run
from spreadlens.models.registry import model_of
from spreadlens.progress import Progress, between, silent
from spreadlens.results import Caution, Outcome
from spreadlens.risk.scenarios import USUAL_RISKS
from spreadlens.schemas.requests import DecomposeRequest, StressRequest


def compute(order: JobInput, progress: Progress = silent) -> JobOutput:
    """Do the job. Raises `InputError` where the request or its data are at fault."""
    tables = cache(lambda ref: unpack(order.datasets[ref]))
    progress(0.0, "reading the data")
    estimate = None
    if order.kind == "fit":
        outcome, estimate = _fit(order, tables, progress)
    else:
        assert order.fit is not None
        follow_up = _decompose if order.kind == "decompose" else _stress
        outcome = _with_verdict_of(order.fit, follow_up(order, order.fit, tables, progress))
    progress(1.0, "saving")
    result = {
        "summary": outcome.summary,
        "diagnostics": outcome.diagnostics,
        "warnings": [asdict(caution) for caution in dict.fromkeys(outcome.cautions)],
        "tables": list(outcome.tables),
    }
    return JobOutput(_plain(result), {name: pack(table) for name, table in outcome.tables.items()}, estimate)


def _fit(order: JobInput, tables: Tables, progress: Progress) -> tuple[Outcome, bytes]:
    data = prepare_fit(parse_fit(order.request), tables)
    model = model_of(data.request.model)
    previous = unpack(order.fit.estimate, model.estimate_type) if order.fit else None
    fitted = model.fit(_run(data, data.request.seed, between(progress, 0.0, 0.97)), previous)
    diagnostics = {
        "converged": fitted.verdict.converged,
        "identified": fitted.verdict.identified,
        "log_likelihood": fitted.log_likelihood,
        "rmse_bp": fitted.rmse_bp,
    }
    totals = model.totals(_run(data, data.request.seed, silent), fitted.estimate)
    outcome = (
        Outcome({}, {**_sample_summary(data), **split_summary(totals)}, diagnostics, fitted.verdict.cautions)
        | fitted.outcome
        | Outcome({"totals": totals}, cautions=data.source.cautions)
    )
    if order.fit and order.fit.totals:
        carried = _carried(order.fit, previous, order.request, tables)
        outcome |= revisions(unpack(order.fit.totals), carried, totals)
    return outcome, pack(fitted.estimate)


def _carried(old: FinishedFit, estimate: Any, request: dict[str, Any], tables: Tables) -> pd.DataFrame | None:
    """The old fit's split of the new fit's data, if it can run on them."""
    newer = {part: request.get(part) for part in ("inputs", "start", "end")}
    try:
        data = prepare_sample(parse_fit({**old.request, **newer}), tables)
        return model_of(data.request.model).totals(_run(data, data.request.seed, silent), estimate)
    except InputError:
        return None


def _decompose(order: JobInput, fit: FinishedFit, tables: Tables, progress: Progress) -> Outcome:
    request = DecomposeRequest.model_validate(order.request)
    data = prepare_follow_up(request, fit.request, tables)
    plan, model = plan_split(request, data), model_of(data.request.model)
    run = _run(data, request.seed, between(progress, 0.0, 0.95))
    outcome = model.decompose(run, unpack(fit.estimate, model.estimate_type), plan.tenors, plan.options)
    components, totals = outcome.tables["components"], outcome.tables["totals"]
    if request.events and data.request.frequency:
        events = [(event.name, event.date, event.windows) for event in request.events]
        outcome |= Outcome({"events": events_table(components, events, data.request.frequency)})
    if plan.explain:
        from spreadlens.analysis.explain import explain  # statsmodels takes a second to load

        outcome |= explain(totals, plan.explain)
    summary = {**_sample_summary(data), **split_summary(totals), **component_summary(components)}
    return Outcome({}, summary) | outcome | Outcome({}, cautions=data.source.cautions)


def _stress(order: JobInput, fit: FinishedFit, tables: Tables, progress: Progress) -> Outcome:
    request = StressRequest.model_validate(order.request)
    data = prepare_follow_up(request, fit.request, tables)
    (plan, options), model = plan_stress(request, data), model_of(data.request.model)
    run = _run(data, request.seed, between(progress, 0.0, 0.97))
    outcome = model.stress(run, unpack(fit.estimate, model.estimate_type), plan, options)
    summary = {
        "model": data.request.model,
        "date": data.scope.dates[plan.row],
        "horizon_days": plan.horizon_days,
        "paths": plan.paths,
        **stress_summary(outcome.tables["portfolio"]),
    }
    if not request.scenarios and (absent := [risk for risk in USUAL_RISKS if risk not in data.scope.shocks]):
        ran = listing(scenario.name for scenario in plan.scenarios)
        message = f"This fit has no {' or '.join(absent)} driver, so its default scenarios are {ran}."
        outcome |= Outcome({}, cautions=[Caution("fewer_scenarios", message)])
    return Outcome({}, summary) | outcome | Outcome({}, cautions=data.source.cautions)


def _with_verdict_of(fit: FinishedFit, outcome: Outcome) -> Outcome:
    """A split or a stress is only as good as its fit, so it carries that fit's verdicts and warnings."""
    verdicts = {name: fit.result["diagnostics"][name] for name in ("converged", "identified", "rmse_bp")}
    inherited = [Caution(**warning) for warning in fit.result["warnings"]]
    return Outcome({}, {}, verdicts, inherited) | outcome


def _run(data: Prepared, seed: int, progress: Progress) -> Run[Any, Any]:
    return Run(data.request, data.sample, np.random.default_rng(seed), progress)


def _sample_summary(data: Prepared) -> dict[str, Any]:
    dates = data.scope.dates
    span = {"start": dates[0], "end": dates[-1], "dates": len(dates), "frequency": data.request.frequency}
    return {"model": data.request.model, **span}


def _plain(value: Any) -> Any:
    """As JSON has it: NumPy's types become Python's, and a number that is not finite becomes null."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, pd.Timestamp):
        return f"{value:%Y-%m-%d}"
    return None if isinstance(value, float) and not np.isfinite(value) else value
