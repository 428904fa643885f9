"""One job, from its order to its result. This runs in the compute child, with no database."""

from dataclasses import asdict, replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from schemas.checks import (
    Prepared,
    Tables,
    parse_fit,
    plan_split,
    plan_stress,
    prepare_fit,
    prepare_follow_up,
)
from schemas.requests import DecomposeRequest, StressRequest
from spreadlens.analysis.summaries import split_summary, stress_summary
from spreadlens.archive import pack, unpack
from spreadlens.progress import Progress, between, silent
from spreadlens.results import Caution, Outcome
from workers.adapter import Run, adapter
from workers.orders import Delivery, EarlierFit, Order


def compute(order: Order, progress: Progress = silent) -> Delivery:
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
    return Delivery(_plain(result), {name: pack(table) for name, table in outcome.tables.items()}, estimate)


def _fit(order: Order, tables: Tables, progress: Progress) -> tuple[Outcome, bytes]:
    data = prepare_fit(parse_fit(order.request), tables)
    model = adapter(data.request.model)
    previous = unpack(order.fit.estimate, model.estimate_type) if order.fit else None
    fitted = model.fit(_run(data, data.request.seed, between(progress, 0.0, 0.97)), previous)
    diagnostics = {
        "converged": fitted.verdict.converged,
        "identified": fitted.verdict.identified,
        "log_likelihood": fitted.log_likelihood,
        "rmse_bp": fitted.rmse_bp,
    }
    outcome = Outcome(
        fitted.outcome.tables,
        {**_sample_summary(data), **fitted.outcome.summary},
        {**diagnostics, **fitted.outcome.diagnostics},
        [*fitted.verdict.cautions, *fitted.outcome.cautions, *data.source.cautions],
    )
    return outcome, pack(fitted.estimate)


def _decompose(order: Order, fit: EarlierFit, tables: Tables, progress: Progress) -> Outcome:
    request = DecomposeRequest.model_validate(order.request)
    data = prepare_follow_up(request, fit.request, tables)
    plan, model = plan_split(request, data), adapter(data.request.model)
    run = _run(data, request.seed, between(progress, 0.0, 0.95))
    outcome = model.decompose(run, unpack(fit.estimate, model.estimate_type), plan.tenors, plan.options)
    summary = {**_sample_summary(data), **split_summary(outcome.tables["totals"]), **outcome.summary}
    return replace(outcome, summary=summary, cautions=[*outcome.cautions, *data.source.cautions])


def _stress(order: Order, fit: EarlierFit, tables: Tables, progress: Progress) -> Outcome:
    request = StressRequest.model_validate(order.request)
    data = prepare_follow_up(request, fit.request, tables)
    (plan, options), model = plan_stress(request, data), adapter(data.request.model)
    run = _run(data, request.seed, between(progress, 0.0, 0.97))
    outcome = model.stress(run, unpack(fit.estimate, model.estimate_type), plan, options)
    summary = {
        "model": data.request.model,
        "date": data.scope.dates[plan.row],
        "horizon_days": plan.horizon_days,
        "paths": plan.paths,
        **stress_summary(outcome.tables["portfolio"]),
        **outcome.summary,
    }
    return replace(outcome, summary=summary, cautions=[*outcome.cautions, *data.source.cautions])


def _with_verdict_of(fit: EarlierFit, outcome: Outcome) -> Outcome:
    """A split or a stress is only as good as its fit, so it carries that fit's verdicts and warnings."""
    verdicts = {name: fit.result["diagnostics"][name] for name in ("converged", "identified", "rmse_bp")}
    inherited = [Caution(**warning) for warning in fit.result["warnings"]]
    return replace(
        outcome, diagnostics={**verdicts, **outcome.diagnostics}, cautions=[*inherited, *outcome.cautions]
    )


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
