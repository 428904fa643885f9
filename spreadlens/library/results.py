"""A finished job in the caller's hands."""

import html
import json
import os
import zipfile
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from spreadlens.archive import unpack
from spreadlens.errors import InputError, listing
from spreadlens.jobs.kinds import KINDS
from spreadlens.models.registry import data_of
from spreadlens.results import Caution
from spreadlens.schemas.requests import Kind

FORMAT = 1
"""Of a saved result: a zip of `result.json` and the archives that it lists, by number."""


@dataclass(frozen=True)
class Record:
    """All that a job leaves: itself and its result as the API gives them, and the rest as archives."""

    job: dict[str, Any]
    result: dict[str, Any]
    tables: dict[str, bytes]
    estimate: bytes
    datasets: dict[str, bytes]

    @property
    def request(self) -> dict[str, Any]:
        return dict(self.result["provenance"]["request"])


class Result:
    """A job's figures, verdicts, warnings, tables and report. In a notebook it shows its report.

    Attributes:
        kind: `fit`, `decompose`, `stress`, `validate` or `risk`.
        model: The model's name.
        summary: Headline figures.
        diagnostics: The verdicts, such as `identified`, and the figures behind them.
        warnings: Reasons to trust it less, each with a `code` and a `message`.
        provenance: The whole request, the data's hashes, the seed and the software's version.
    """

    def __init__(self, record: Record) -> None:
        self.record = record
        self.kind: Kind = record.job["kind"]
        self.model: str = record.job["model"]
        self.summary: dict[str, Any] = record.result["summary"]
        self.diagnostics: dict[str, Any] = record.result["diagnostics"]
        self.warnings = [Caution(**warning) for warning in record.result["warnings"]]
        self.provenance: dict[str, Any] = record.result["provenance"]

    @property
    def trusted(self) -> bool:
        """Whether it passed all of its verdicts."""
        return all(self.diagnostics[name] for name in KINDS[self.kind].verdicts)

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table, by name."""
        return {name: self.table(name) for name in self.record.result["tables"]}

    def table(self, name: str) -> pd.DataFrame:
        """One table, such as `totals`, as the service would give it. The copy is yours to change."""
        if name not in (names := self.record.result["tables"]):
            raise InputError(f"This {self.kind} has no table {name!r}. It has {listing(names, 30)}.")
        table = unpack(self.record.tables[name])
        return table.astype(dict.fromkeys(table.select_dtypes("category"), "str"))

    def report(self, path: str | os.PathLike[str] | None = None) -> str:
        """The report as one self-contained HTML page, which is also saved if `path` is given."""
        from spreadlens.report.job import job_page  # matplotlib is slow to load

        tables = {name: unpack(archive) for name, archive in self.record.tables.items()}
        guide = None if self.kind == "risk" else data_of(self.model).contract
        page = job_page(self.record.job, self.record.result, tables, guide)
        if path is not None:
            Path(path).expanduser().write_text(page, encoding="utf-8")
        return page

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write everything, the input data included, to one file that `spreadlens.load` opens."""
        record, target = self.record, Path(path).expanduser()
        parts = {"job": record.job, "result": record.result}
        names = {"tables": list(record.tables), "datasets": list(record.datasets)}
        unfinished = target.with_name(f"{target.name}.part")  # so that a failed save leaves the old file
        with zipfile.ZipFile(unfinished, "w") as file:
            file.writestr("result.json", json.dumps({"format": FORMAT, **parts, **names}))
            file.writestr("estimate", record.estimate)
            for folder, archives in (("tables", record.tables), ("datasets", record.datasets)):
                for number, archive in enumerate(archives.values()):
                    file.writestr(f"{folder}/{number}", archive)
        unfinished.replace(target)

    def __repr__(self) -> str:
        verdicts = ", ".join(f"{name}={self.diagnostics[name]}" for name in KINDS[self.kind].verdicts)
        tables = ", ".join(self.record.result["tables"])
        return f"<{self.model} {self.kind}: {verdicts}; {len(self.warnings)} warnings; tables {tables}>"

    def _repr_html_(self) -> str:
        """The report in a frame of its own, so that its styles leave the notebook's alone."""
        frame = 'sandbox="allow-downloads" title="Report" style="width:100%;height:40rem;border:0"'
        return f'<iframe {frame} srcdoc="{html.escape(self.report())}"></iframe>'
