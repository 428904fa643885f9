"""One job, from its input to its result, with no database. Workers run it in a child process."""

from dataclasses import asdict
from functools import cache
from pkgutil import resolve_name
from typing import Any

import numpy as np
import pandas as pd

from spreadlens.archive import pack, unpack
from spreadlens.jobs.kinds import KINDS
from spreadlens.jobs.records import JobInput, JobOutput
from spreadlens.progress import Progress, silent
from spreadlens.results import Outcome


def compute(job: JobInput, progress: Progress = silent) -> JobOutput:
    """Do the job. Raises `InputError` where the request or its data are at fault."""
    progress(0.0, "reading the data")
    run = resolve_name(KINDS[job.kind].run)
    outcome: Outcome = run(job, cache(lambda ref: unpack(job.datasets[ref])), progress)
    progress(1.0, "saving")
    result = {
        "summary": outcome.summary,
        "diagnostics": outcome.diagnostics,
        "warnings": [asdict(caution) for caution in dict.fromkeys(outcome.cautions)],
        "tables": list(outcome.tables),
    }
    estimate = None if outcome.estimate is None else pack(outcome.estimate)
    return JobOutput(_plain(result), {name: pack(table) for name, table in outcome.tables.items()}, estimate)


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
