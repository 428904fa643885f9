"""The fit job."""

from typing import Any

import pandas as pd

from spreadlens.analysis.revisions import revisions
from spreadlens.analysis.summaries import split_summary
from spreadlens.archive import unpack
from spreadlens.errors import InputError
from spreadlens.jobs.checks import Tables, parse_fit, prepare_fit, prepare_sample
from spreadlens.jobs.records import FinishedJob, JobInput
from spreadlens.models.registry import model_of
from spreadlens.progress import Progress, between
from spreadlens.results import Outcome


def fit(job: JobInput, tables: Tables, progress: Progress) -> Outcome:
    """Estimate a model and split its sample. A refit also says how it revises the fit before it."""
    data = prepare_fit(parse_fit(job.request), tables)
    model, seed = model_of(data.request.model), data.request.seed
    previous = unpack(job.fit.estimate, model.estimate_type) if job.fit else None
    fitted = model.fit(data.run(seed, between(progress, 0.0, 0.97)), previous)
    diagnostics = {
        "converged": fitted.verdict.converged,
        "identified": fitted.verdict.identified,
        "log_likelihood": fitted.log_likelihood,
        "rmse_bp": fitted.rmse_bp,
    }
    totals = model.totals(data.run(seed), fitted.estimate)
    outcome = (
        Outcome({}, {**data.summary, **split_summary(totals)}, diagnostics, fitted.verdict.cautions)
        | fitted.outcome
        | Outcome({"totals": totals}, cautions=data.source.cautions, estimate=fitted.estimate)
    )
    if job.fit and "totals" in job.fit.tables:
        carried = _carried(job.fit, previous, job.request, tables)
        outcome |= revisions(unpack(job.fit.tables["totals"]), carried, totals)
    return outcome


def _carried(old: FinishedJob, estimate: Any, request: dict[str, Any], tables: Tables) -> pd.DataFrame | None:
    """The old fit's split of the new fit's data, if it can run on them."""
    newer = {part: request.get(part) for part in ("inputs", "start", "end")}
    try:
        data = prepare_sample(parse_fit({**old.request, **newer}), tables)
        return model_of(data.request.model).totals(data.run(data.request.seed), estimate)
    except InputError:
        return None
