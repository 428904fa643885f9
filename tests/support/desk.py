"""Runs jobs in this process through the library, on datasets that are named as the service's are."""

import fcntl
import os
import tempfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from spreadlens.archive import pack, unpack
from spreadlens.examples import example_file
from spreadlens.intake.reading import read_table
from spreadlens.library.loading import load
from spreadlens.library.results import Result
from spreadlens.library.running import run
from spreadlens.models.registry import data_of

SHARED_FOLDER = "TESTS_SHARED_FOLDER"


@dataclass
class Done:
    summary: dict
    diagnostics: dict
    warnings: list
    tables: dict
    result: Result

    @property
    def codes(self):
        return {warning["code"] for warning in self.warnings}

    @property
    def as_fit(self):
        return self.result.record


class Archives(dict):
    def __missing__(self, name):
        return pack(read_table(example_file(name).read_bytes()).frame)


class Desk:
    """`Desk(name=frame_or_path, ...)`. The simulated example datasets are always there."""

    def __init__(self, **datasets):
        self.datasets = Archives()
        for name, table in datasets.items():
            self.upload(name, table)

    def upload(self, name, table):
        data = table.read_bytes() if isinstance(table, Path) else table.to_csv(index=False).encode()
        self.datasets[name] = pack(read_table(data).frame)

    def fit(self, request, previous=None):
        return self._run("fit", request, previous and previous.result)

    def decompose(self, fit, **request):
        done = self._run("decompose", {**request, "fit": fit.result})
        assert_adds_up(done.tables["components"], done.tables["totals"])
        return done

    def stress(self, fit, **request):
        return self._run("stress", {**request, "fit": fit.result})

    def validate(self, fit, **request):
        return self._run("validate", {**request, "fit": fit.result})

    def _run(self, kind, request, previous=None):
        """This desk's tables stand in for any of the same name that an earlier fit was given."""
        named = {f"{name}@1": archive for name, archive in self.datasets.items()}
        return _done(Result(run(kind, request, previous=previous, datasets=named)))


def _done(result):
    record = result.record
    tables = {name: unpack(record.tables[name]) for name in record.result["tables"]}
    return Done(*(record.result[part] for part in ("summary", "diagnostics", "warnings")), tables, result)


@cache
def example_jobs(model):
    """A model's example fit, decompose and stress, by kind. Test processes share them, so change nothing."""
    examples, desk = data_of(model).contract.examples, Desk()
    with tempfile.TemporaryDirectory() as own:
        folder = Path(os.environ.get(SHARED_FOLDER, own))
        paths = {kind: folder / f"{model}.{kind}" for kind in ("fit", "decompose", "stress")}
        with (folder / f"{model}.lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not paths["stress"].exists():
                (fit := desk.fit(examples["fit"])).result.save(paths["fit"])
                for kind in ("decompose", "stress"):
                    getattr(desk, kind)(**{**examples[kind], "fit": fit}).result.save(paths[kind])
        return {kind: _done(load(path)) for kind, path in paths.items()}


def assert_adds_up(components, totals):
    """The components, summed by their labels rather than their order, and the residual make up each quote."""
    keys = ["date", "series", "tenor"]
    parts = components.groupby([*keys, "risk"], observed=True)["value_bp"].sum(min_count=1).unstack()
    found = totals.join(parts.set_axis(parts.columns.astype(str), axis=1), on=keys)
    for risk in parts.columns:
        np.testing.assert_allclose(found[risk], found[f"{risk}_bp"], atol=1e-8)
    quoted = found.dropna(subset=["observed_bp", "model_bp"])
    whole = quoted[list(parts.columns)].sum(axis=1) + quoted["residual_bp"]
    np.testing.assert_allclose(whole, quoted["observed_bp"], atol=1e-8)
