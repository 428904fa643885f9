"""Made-up results of any size, in the shapes that the service gives a page."""

from datetime import date

import numpy as np
import pandas as pd

from spreadlens.analysis.events import events_table
from spreadlens.analysis.explain import explain
from spreadlens.analysis.revisions import revisions
from spreadlens.intake.panel import Column, Panel
from spreadlens.markets.tenors import parse_tenor
from spreadlens.markets.units import BP
from spreadlens.report.job import job_page
from spreadlens.schemas.guides import Chart, ModelGuide, TableGuide
from spreadlens.schemas.requests import StressRequest
from spreadlens.tables import (
    Band,
    Component,
    column_keys,
    fitted_table,
    parameters_table,
    split_tables,
    states_table,
)

HOSTILE = "</svg><script>alert(1)</script> $\\frac$ =1+1 {{7*7}} \"'& 信用"
ODDS = Chart("date", ("probability",), "%", lines=("bank",), scale=100)
GUIDE = ModelGuide(
    title="A made-up model",
    description="It splits a spread.",
    paper="No paper.",
    parameters={"<bank>.alpha": "How fast it reverts.", "eta": "The price of risk."},
    components={"credit_expected": "Expected losses."},
    diagnostics={"starts": "How many searches were run."},
    tables={"odds": TableGuide("Default odds", "The chance of default.", ODDS)},
)


def job(kind="decompose", **changes):
    return {
        **dict.fromkeys(("name", "fit", "schedule", "started_at", "error")),
        **dict.fromkeys(("created_at", "finished_at"), "2020-01-01T02:30:00Z"),
        "id": "0123456789abcdef",
        "kind": kind,
        "model": "quadratic",
        "status": "succeeded",
        "progress": {"fraction": 1.0, "stage": "saving"},
        "converged": True,
        "identified": True,
        **changes,
    }


def page(kind, tables, warnings=(), request=None, **diagnostics):
    summary = {"start": "2010-01-01", "end": "2012-01-01", "dates": 100, "frequency": "daily"}
    dataset = {"id": "d", "name": "simulated-x", "version": 1, "sha256": "ab" * 32}
    result = {
        "summary": {**summary, "date": "2012-01-01", "horizon_days": 10, "paths": 1000},
        "diagnostics": {"converged": True, "identified": True, "rmse_bp": 1.5, "starts": 8, **diagnostics},
        "warnings": [{"code": code, "message": message} for code, message in warnings],
        "tables": list(tables),
        "provenance": {
            "request": StressRequest(fit="f", **(request or {})).model_dump(mode="json"),
            "datasets": [dataset],
            "seed": 0,
            "software_version": "0",
        },
    }
    return job_page(job(kind), result, tables, GUIDE)


def market(series=("euribor",), tenors=("3M", "12M"), dates=120, seed=0):
    """A panel and its three components."""
    rng = np.random.default_rng(seed)
    columns = tuple(Column(name, parse_tenor(tenor)) for name in series for tenor in tenors)
    walks = rng.normal(size=(3, dates, 1)).cumsum(axis=1) * np.linspace(1, 2, len(columns))
    values = (walks + np.array([30, 0, 50])[:, None, None]) * BP
    names = {"credit_expected": "credit", "credit_premium": "credit", "liquidity": "liquidity"}
    parts = [Component(*part, Band(value)) for part, value in zip(names.items(), values, strict=True)]
    quoted = values.sum(axis=0) + rng.normal(size=values.shape[1:]) * 2 * BP
    return Panel(pd.bdate_range("2010-01-01", periods=dates, unit="s"), columns, quoted), parts


def split(**shape):
    observed, parts = market(**shape)
    credit, liquidity = parts[0].band.value + parts[1].band.value, parts[2].band.value
    bands = {"credit": Band.normal(credit, 3 * BP), "liquidity": Band.normal(liquidity, 2 * BP)}
    return split_tables(observed, parts, risk_bands=bands)


def decomposition(name="LTRO", **shape):
    """Every table that a decompose can have. `name` is an event's, and a driver's."""
    observed, _ = market(**shape)
    tables = split(**shape)
    driver = Panel(observed.dates, (Column(name),), observed.values[:, :1])
    events = events_table(tables["components"], [(name, date(2010, 3, 1), None)], "daily")
    odds = tables["totals"].drop_duplicates(["date", "series"]).rename(columns={"series": "bank"})
    odds = odds[["date", "bank"]].assign(probability=odds["credit_bp"] / 1e4)
    return {**tables, "events": events, **explain(tables["totals"], driver).tables, "odds": odds}


def refit(**shape):
    observed, _ = market(**shape)
    totals = split(**shape)["totals"]
    before = totals[totals["date"] < totals["date"].max()]
    after = totals.assign(credit_bp=totals["credit_bp"] * 1.02, liquidity_bp=totals["liquidity_bp"] - 0.5)
    names = [*(f"{series}.alpha" for series in observed.series), "eta"]
    ones = np.ones(len(names))
    levels = Band.normal(observed.values[:, : len(observed.series)], BP)
    return {
        "parameters": parameters_table(names, Band.normal(ones, ones / 9), ones / 9, {"eta"}),
        "states": states_table(observed.dates, observed.series, levels),
        "fitted": fitted_table(observed, observed.values + BP),
        "totals": after,
        **revisions(before, totals, after).tables,
    }


def stress(scenarios=("credit", "liquidity", "combined"), book="book", **shape):
    columns = market(**shape)[0].columns
    moves = np.outer(np.arange(1, len(scenarios) + 1), np.linspace(5, 9, len(columns))).ravel()
    impact = {"scenario": np.repeat(scenarios, len(columns)), **column_keys(columns, len(scenarios))}
    returns = -np.arange(1, len(scenarios) + 1) / 4
    instant = {"scenario": scenarios, "portfolio": book, "base_value": 1e6}
    tail = {"scenario": ["base", *scenarios], "portfolio": book, "variant": "full", "horizon_days": 10}
    return {
        "impact": pd.DataFrame({**impact, "base_bp": 50.0, "stressed_bp": 50 + moves, "change_bp": moves}),
        "portfolio": pd.DataFrame({**instant, "stressed_value": 1e6 + 1e4 * returns, "return_pct": returns}),
        "tail": pd.DataFrame({**tail, "level": 0.99, "var_pct": 1.25, "es_pct": 1.5, "std_error_pct": 0.01}),
    }
