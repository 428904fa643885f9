"""Runs jobs in this process, through the same checks, adapters and stored forms as the service."""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from spreadlens.archive import pack, unpack
from spreadlens.examples import example_file
from spreadlens.intake.reading import read_table
from spreadlens.jobs.checks import parse_fit, prepare_fit
from spreadlens.jobs.compute import compute
from spreadlens.jobs.records import FinishedFit, JobInput


@dataclass
class Done:
    summary: dict
    diagnostics: dict
    warnings: list
    tables: dict
    as_fit: FinishedFit | None

    @property
    def codes(self):
        return {warning["code"] for warning in self.warnings}


class Datasets(dict):
    def __missing__(self, name):
        return pack(read_table(example_file(name).read_bytes()).frame)


class Desk:
    """`Desk(name=frame_or_path, ...)`. The simulated example datasets are always there."""

    def __init__(self, **datasets):
        self.datasets = Datasets()
        for name, table in datasets.items():
            self.upload(name, table)

    def upload(self, name, table):
        data = table.read_bytes() if isinstance(table, Path) else table.to_csv(index=False).encode()
        self.datasets[name] = pack(read_table(data).frame)

    def fit(self, request, previous=None):
        settled = prepare_fit(parse_fit(request), lambda ref: unpack(self.datasets[ref])).request
        return self._run("fit", settled.model_dump(mode="json"), previous)

    def decompose(self, fit, **request):
        done = self._run("decompose", {**request, "fit": "fit"}, fit)
        assert_adds_up(done.tables["components"], done.tables["totals"])
        return done

    def stress(self, fit, **request):
        return self._run("stress", {**request, "fit": "fit"}, fit)

    def _run(self, kind, request, fit):
        delivery = compute(JobInput(kind, request, self.datasets, fit and fit.as_fit))
        result = json.loads(json.dumps(delivery.result, allow_nan=False))
        tables = {name: unpack(data) for name, data in delivery.tables.items()}
        as_fit = delivery.estimate and FinishedFit(
            "fit", request, result, delivery.estimate, delivery.tables["totals"]
        )
        return Done(result["summary"], result["diagnostics"], result["warnings"], tables, as_fit)


def assert_adds_up(components: pd.DataFrame, totals: pd.DataFrame):
    parts = components["value_bp"].to_numpy().reshape(len(totals), -1).sum(axis=1)
    np.testing.assert_allclose(parts, totals["model_bp"], atol=1e-8)
    risks = totals["credit_bp"] + totals["liquidity_bp"] + totals["other_bp"]
    np.testing.assert_allclose(risks, totals["model_bp"], atol=1e-8)
