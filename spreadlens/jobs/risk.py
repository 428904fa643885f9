"""The risk job."""

from dataclasses import replace

import pandas as pd

from spreadlens.archive import unpack
from spreadlens.book.measure import measure_risk
from spreadlens.book.plan import plan_risk
from spreadlens.book.scenarios import ModelStress
from spreadlens.book.splits import SpreadFit
from spreadlens.errors import InputError
from spreadlens.jobs.checks import Tables, parse_fit, prepare_sample
from spreadlens.jobs.records import FinishedJob, JobInput
from spreadlens.jobs.references import dataset_refs
from spreadlens.jobs.risk_checks import require_scenario, shocked_risks
from spreadlens.models.registry import model_of
from spreadlens.progress import Progress
from spreadlens.results import Outcome
from spreadlens.schemas.risk import RiskRequest


def risk(job: JobInput, tables: Tables, progress: Progress) -> Outcome:
    """Value a book, explain its P&L, and measure, share and backtest its risk."""
    plan = plan_risk(RiskRequest.model_validate(job.request), tables)
    named = {curve.fit for curve in plan.request.curves.values() if curve.fit}
    fits = {fit: _as_known_on(pd.Timestamp(plan.day), job.linked[fit], tables) for fit in named}
    stresses = {}
    for number, scenario in enumerate(plan.request.scenarios):
        if scenario.stress:
            stresses[scenario.stress] = stress = _stress(job.linked[scenario.stress])
            ran = list(stress.impact["scenario"].unique())
            require_scenario(scenario.scenario or scenario.name, ran, number)
    return measure_risk(plan, fits, stresses, progress)


def _as_known_on(day: pd.Timestamp, fit: FinishedJob, tables: Tables) -> SpreadFit:
    """A later fit's own split has seen later quotes, so its parameters are run over the data up to `day`."""
    verdicts, end = fit.result["diagnostics"], _last_date_seen(fit, tables)
    totals = unpack(fit.tables["totals"])
    of_yields = bool(_yields(fit, totals))
    whole = SpreadFit(totals, verdicts["converged"], verdicts["identified"], end, of_yields)
    if end <= day:
        return whole
    request = parse_fit(fit.request)
    model = model_of(request.model)
    try:
        data = prepare_sample(request.model_copy(update={"end": day.date()}), tables)
        return replace(
            whole, totals=model.totals(data.run(request.seed), unpack(fit.estimate, model.estimate_type))
        )
    except InputError:  # it starts too late to say anything of `day`
        return replace(whole, totals=whole.totals[whole.totals["date"] > day])


def _last_date_seen(fit: FinishedJob, tables: Tables) -> pd.Timestamp:
    """A weekly sample is dated by Fridays, so its last date may be later than any of its quotes."""
    datasets = [tables(ref) for ref in dataset_refs(fit.request["inputs"])]
    newest = max(
        table["date"].max() for table in datasets if "date" in table and table["date"].dtype.kind == "M"
    )
    return min(pd.Timestamp(day) for day in (newest, fit.result["summary"]["end"], fit.request["end"]) if day)


def _stress(job: FinishedJob) -> ModelStress:
    trusted = all(job.result["diagnostics"][verdict] for verdict in ("converged", "identified"))
    impact = unpack(job.tables["impact"])
    return ModelStress(job.request["fit"], impact, shocked_risks(job.request), trusted, _yields(job, impact))


def _yields(job: FinishedJob, table: pd.DataFrame) -> set[str]:
    """A table's series that are whole yields: all of `sovereign`'s, and some of `afns`'s stress."""
    model, series = job.result["summary"]["model"], set(table["series"].unique())
    if model == "afns" and "scenario" in table:
        return series - {f"{upper}-{lower}" for upper in series for lower in series}
    return series if model == "sovereign" else set()
