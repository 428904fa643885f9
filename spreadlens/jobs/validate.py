"""The validate job."""

from collections.abc import Callable

import pandas as pd

from spreadlens.archive import unpack
from spreadlens.jobs.checks import Tables, parse_fit, prepare_sample
from spreadlens.jobs.follow_ups import verdict_of
from spreadlens.jobs.records import JobInput
from spreadlens.jobs.validation import checks
from spreadlens.jobs.validation.altered import Alterations
from spreadlens.jobs.validation.out_of_sample import out_of_sample
from spreadlens.jobs.validation.refits import RISKS, Finding, Subject
from spreadlens.models.registry import model_of
from spreadlens.progress import Progress, between
from spreadlens.results import Caution, Outcome
from spreadlens.schemas.requests import Check, ValidateRequest

CHECKS: dict[Check, Callable[[Subject, Progress], Finding]] = {
    "placebo": checks.placebo,
    "sub_samples": checks.sub_samples,
    "leave_one_out": checks.leave_one_out,
    "challenger": checks.challenger,
    "out_of_sample": out_of_sample,
}
_PARTS = [f"{risk}_bp" for risk in RISKS]
_BANDS = [f"{risk}_{end}_bp" for risk in RISKS for end in ("low", "high")]
_ALTERNATIVES = ["alternative", "series", "tenor", "years", *_PARTS, "converged", "identified"]


def validate(job: JobInput, tables: Tables, progress: Progress) -> Outcome:
    """A fit is validated if it is converged and identified, some check applies to it, and none fails."""
    assert job.fit is not None
    request, data = (
        ValidateRequest.model_validate(job.request),
        prepare_sample(parse_fit(job.fit.request), tables),
    )
    model = model_of(data.request.model)
    estimate, run = (
        unpack(job.fit.estimate, model.estimate_type),
        data.run(request.seed, between(progress, 0, 0.05)),
    )
    totals = model.decompose(run, estimate, None, model.contract.decompose_options()).tables["totals"]
    inputs = Alterations(data.request.model_dump(mode="json")["inputs"], tables)
    subject = Subject(model, data, estimate, totals, inputs, request.seed, request.refits or model.refits)
    findings, asked = (
        dict.fromkeys(CHECKS, Finding(None, "It was not asked for.")),
        [name for name in CHECKS if name in request.checks],
    )
    for i, name in enumerate(asked):
        part = between(progress, 0.05 + 0.92 * i / len(asked), 0.05 + 0.92 * (i + 1) / len(asked))
        findings[name] = CHECKS[name](subject, part)
    inherited = verdict_of(job.fit)
    reasons = [
        f"The `{name}` check failed. {found.detail}"
        for name, found in findings.items()
        if found.passed is False
    ]
    if all(found.passed is None for found in findings.values()):
        reasons.append("None of the checks applies to this fit, so nothing outside it has tested it.")
    if not (inherited.diagnostics["converged"] and inherited.diagnostics["identified"]):
        reasons.append("The fit does not pass its own checks.")
    return inherited | Outcome(
        {"checks": _checks_table(findings), **_splits(subject), **subject.tables},
        {**data.summary, "checks": {name: found.passed for name, found in findings.items()}},
        {"validated": not reasons, "refits": len(subject.refits)},
        [Caution("not_validated", reason) for reason in reasons],
    )


def _checks_table(findings: dict[Check, Finding]) -> pd.DataFrame:
    rows = [(name, found.passed, found.value, found.limit, found.detail) for name, found in findings.items()]
    return pd.DataFrame(rows, columns=["check", "passed", "value", "limit", "detail"]).astype(
        {"passed": "boolean"}
    )


def _splits(subject: Subject) -> dict[str, pd.DataFrame]:
    """`fitted_split`, the fit's mean split with its bands, and `alternatives`, that of each refit."""
    refits = [
        _means(each.totals, _PARTS).assign(
            alternative=each.name, converged=each.verdict.converged, identified=each.verdict.identified
        )
        for each in subject.refits
    ]
    alternatives = pd.concat(refits, ignore_index=True) if refits else pd.DataFrame(columns=_ALTERNATIVES)
    return {
        "alternatives": alternatives[_ALTERNATIVES],
        "fitted_split": _means(subject.totals, _PARTS + _BANDS),
    }


def _means(totals: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    cells = totals.astype({"series": str, "tenor": str}).groupby(["series", "tenor"], sort=False)
    return cells[["years", *columns]].mean().reset_index()
