"""The decompose and stress jobs."""

import pandas as pd

from spreadlens.analysis.events import events_table
from spreadlens.analysis.staleness import stale_fit
from spreadlens.analysis.summaries import component_summary, split_summary, stress_summary
from spreadlens.archive import unpack
from spreadlens.errors import listing
from spreadlens.jobs.checks import Tables, plan_split, plan_stress, prepare_follow_up, prepare_stress
from spreadlens.jobs.records import FinishedJob, JobInput
from spreadlens.models.registry import model_of
from spreadlens.progress import Progress, between
from spreadlens.results import Caution, Outcome
from spreadlens.risk.plausibility import implausible_results
from spreadlens.risk.scenarios import USUAL_RISKS
from spreadlens.schemas.requests import DecomposeRequest, StressRequest


def decompose(job: JobInput, tables: Tables, progress: Progress) -> Outcome:
    """Split a fit's spreads, or newer ones, into their parts."""
    assert job.fit is not None
    request = DecomposeRequest.model_validate(job.request)
    data = prepare_follow_up(request, job.fit.request, tables)
    plan, model = plan_split(request, data), model_of(data.request.model)
    run = data.run(request.seed, between(progress, 0.0, 0.95))
    outcome = model.decompose(run, unpack(job.fit.estimate, model.estimate_type), plan.tenors, plan.options)
    components, totals = outcome.tables["components"], outcome.tables["totals"]
    if request.events and data.request.frequency:
        events = [(event.name, event.date, event.windows) for event in request.events]
        outcome |= Outcome({"events": events_table(components, events, data.request.frequency)})
    if plan.explain:
        from spreadlens.analysis.explain import explain  # statsmodels takes a second to load

        outcome |= explain(totals, plan.explain)
    summary = {**data.summary, **split_summary(totals), **component_summary(components)}
    cautions = [*data.source.cautions, *stale_fit(unpack(job.fit.tables["totals"]), totals)]
    return verdict_of(job.fit) | Outcome({}, summary) | outcome | Outcome({}, cautions=cautions)


def stress(job: JobInput, tables: Tables, progress: Progress) -> Outcome:
    """Shock a fit, reprice books, and simulate their tail. A result that cannot be true is never trusted."""
    assert job.fit is not None
    request = StressRequest.model_validate(job.request)
    data = prepare_stress(request, job.fit.request, tables)
    (plan, options), model = plan_stress(request, data), model_of(data.request.model)
    estimate, day = unpack(job.fit.estimate, model.estimate_type), data.scope.dates[plan.row]
    outcome = model.stress(data.run(request.seed, between(progress, 0.0, 0.97)), estimate, plan, options)
    summary = {
        "model": data.request.model,
        "date": day,
        "horizon_days": plan.horizon_days,
        "paths": plan.paths,
        **stress_summary(outcome.tables["portfolio"]),
    }
    cautions, fitted_to = [], pd.Timestamp(job.fit.result["summary"]["end"])
    if not request.scenarios and (absent := [risk for risk in USUAL_RISKS if risk not in data.scope.shocks]):
        ran = listing(scenario.name for scenario in plan.scenarios)
        message = f"This fit has no {' or '.join(absent)} driver, so its default scenarios are {ran}."
        cautions.append(Caution("fewer_scenarios", message))
    if day < fitted_to:
        message = (
            f"The stress uses no data after {day:%Y-%m-%d}, but the fit's parameters were estimated on data "
            f"up to {fitted_to:%Y-%m-%d}. For what was known at the time, fit with that `end`."
        )
        cautions.append(Caution("later_parameters", message))
    elif day > fitted_to:
        cautions += stale_fit(
            unpack(job.fit.tables["totals"]), model.totals(data.run(request.seed), estimate)
        )
    faults = [Caution("not_identified", reason) for reason in implausible_results(outcome.tables)]
    doubts = Outcome(
        {}, {}, {"identified": False} if faults else {}, cautions + data.source.cautions + faults
    )
    return verdict_of(job.fit) | Outcome({}, summary) | outcome | doubts


def verdict_of(fit: FinishedJob) -> Outcome:
    """A job is only as good as its fit, so it carries that fit's verdicts and warnings."""
    verdicts = {name: fit.result["diagnostics"][name] for name in ("converged", "identified", "rmse_bp")}
    return Outcome({}, {}, verdicts, [Caution(**warning) for warning in fit.result["warnings"]])
