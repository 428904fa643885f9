"""A result's verdicts, in plain words."""

from collections.abc import Mapping, Sequence
from typing import Any

from spreadlens.report.blocks import Banner, Cell, Check
from spreadlens.report.words import counted

_SUBJECTS = {
    "fit": "this fit",
    "decompose": "this split",
    "stress": "this stress test",
    "validate": "this fit",
}
_MEANINGS = {
    "converged": (
        "The estimation settled on an answer.",
        "The estimation did not settle, so another run could give other figures.",
    ),
    "identified": (
        "The data can tell the model's parts apart.",
        "The data cannot tell the model's parts apart. The total may fit closely while its split is wrong.",
    ),
    "validated": (
        "The fit held up under every test that applies to it.",
        "The fit failed a test against something outside it.",
    ),
}


def trusted(verdicts: Mapping[str, Any]) -> bool:
    """Whether a job, or a result's diagnostics, passed all its checks."""
    return all(verdicts[name] for name in _MEANINGS if name in verdicts)


def banner(kind: str, diagnostics: Mapping[str, Any], warnings: Sequence[Mapping[str, str]]) -> Banner:
    """Whether to rely on a result, why not, and what else to bear in mind."""
    by_code: dict[str, list[str]] = {}
    for warning in warnings:
        by_code.setdefault(warning["code"], []).append(warning["message"])
    checks = [
        Check(name.capitalize(), "good", passed)
        if diagnostics[name]
        else Check(f"Not {name}", "bad", failed, by_code.pop(f"not_{name}", []))
        for name, (passed, failed) in _MEANINGS.items()
        if name in diagnostics
    ]
    others = list(by_code.values())
    if not trusted(diagnostics):
        return Banner("bad", f"Do not rely on {_SUBJECTS[kind]}", checks, others)
    own = {"fit": "This fit passed both checks", "validate": "This fit is validated"}
    passed = own.get(kind, f"The fit behind {_SUBJECTS[kind]} passed both checks")
    if others:
        return Banner(
            "caution", f"{passed}, with {counted(sum(map(len, others)), 'warning')}", checks, others
        )
    return Banner("good", passed, checks)


def badge(job: Mapping[str, Any]) -> Cell:
    """Where a job stands, in a word or two."""
    if job["status"] == "running":
        return Cell(f"running, {job['progress']['fraction']:.0%}", tone="quiet")
    if job["status"] != "succeeded":
        return Cell(job["status"], tone="bad" if job["status"] == "failed" else "quiet")
    verdicts = job.get("verdicts") or {name: job[name] for name in ("converged", "identified")}
    failed = [f"not {name}" for name, passed in verdicts.items() if not passed]
    return Cell(", ".join(failed or verdicts).replace("_", " "), tone="bad" if failed else "good")
