"""Awkward inputs, as each of `cds_panel`, `afns` and `cds_premium` must meet them."""

import copy
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np
import pandas as pd
import pytest

from spreadlens.errors import InputError
from spreadlens.examples import example_file
from spreadlens.schemas.registry import contract
from tests.support.desk import Desk

WIDEST = {"cds_panel": "cds", "afns": "corporate", "cds_premium": "cds"}
KEPT = {"cds_panel": "bank_[12]", "afns": "bank_a", "cds_premium": "issuer"}
OPTIONS = {"cds_panel": {}, "afns": {"starts": 1, "anchor": "bank_aa"}, "cds_premium": {}}
ON_RATES = pytest.mark.parametrize("model", ["cds_panel", "afns"])


@pytest.fixture(params=list(WIDEST))
def model(request):
    return request.param


class Case:
    """A hundred dates of a model's example, to edit. `wide` is its input with several series."""

    def __init__(self, model):
        self.request = {**copy.deepcopy(contract(model).examples["fit"]), "options": dict(OPTIONS[model])}
        self.inputs, self.role = self.request["inputs"], WIDEST[model]
        self.tables = {
            role: pd.read_csv(example_file(given["dataset"]))[:100]
            for role, given in self.inputs.items()
            if role != "drivers"
        }
        self.wide = self.wide.filter(regex=f"date|{KEPT[model]}")

    @property
    def wide(self):
        return self.tables[self.role]

    @wide.setter
    def wide(self, table):
        self.tables[self.role] = table

    def fit(self):
        for role in self.tables:
            self.inputs[role]["dataset"] = role
        self.desk = Desk(**self.tables)
        return self.desk.fit(self.request)

    def credit(self):
        return self.fit().tables["totals"]["credit_bp"].to_numpy()

    def all_verbs(self):
        done = self.fit()
        split, stress = self.desk.decompose(done, options={"draws": 5}), self.desk.stress(done, paths=200)
        assert np.isfinite(split.tables["totals"]["model_bp"]).mean() > 0.9
        assert np.isfinite(stress.tables["tail"]["es_pct"]).all()
        return done, split, stress


@cache
def usual(model):
    return Case(model).credit()


def test_the_example_is_trusted_and_described(model):
    desk, described = Desk(), contract(model)
    done = desk.fit(described.examples["fit"])
    assert (done.diagnostics["converged"], done.diagnostics["identified"], done.warnings) == (True, True, [])
    assert set(done.diagnostics) - set(described.diagnostics) == {
        "converged",
        "identified",
        "log_likelihood",
        "rmse_bp",
    }
    jobs = done, desk.decompose(done, options={"draws": 5}), desk.stress(done, paths=200)
    tables = {name: table for job in jobs for name, table in job.tables.items()}
    for name, guide in described.tables.items():
        keys = (
            [guide.chart.x, *guide.chart.lines, *filter(None, [guide.chart.panel])] if guide.chart else None
        )
        assert not tables[name].duplicated(keys).any()


@pytest.mark.parametrize(("unit", "size"), [("decimal", 1.0), ("percent", 0.01), ("bp", 1e-4)])
def test_units_do_not_matter(model, unit, size):
    case = Case(model)
    case.wide.iloc[:, 1:] *= {"percent": 0.01, "bp": 1e-4}[case.inputs[case.role]["unit"]] / size
    case.inputs[case.role]["unit"] = unit
    np.testing.assert_allclose(case.credit(), usual(model), atol=1e-3)


def test_a_wrong_unit_is_refused(model):
    case = Case(model)
    case.inputs[case.role]["unit"] = "decimal"
    with pytest.raises(InputError, match="probably"):
        case.fit()


def test_order_and_an_empty_column_do_not_matter(model):
    case = Case(model)
    case.wide = case.wide.assign(**{"nobody 1Y": np.nan})
    case.tables = {
        role: table.iloc[::-1, [0, *range(table.shape[1] - 1, 0, -1)]] for role, table in case.tables.items()
    }
    np.testing.assert_array_equal(case.credit(), usual(model))


def test_one_missing_cell_leaves_the_rest_of_its_date(model):
    case = Case(model)
    case.wide.iloc[40, -1] = np.nan
    credit = case.credit()
    assert np.isnan(credit).sum() == (model == "cds_premium")
    assert np.nanmax(np.abs(credit - usual(model))) < 1


def test_a_deleted_week_is_a_blank_week(model):
    deleted, blank = Case(model), Case(model)
    deleted.tables = {role: table.drop(index=range(40, 45)) for role, table in deleted.tables.items()}
    for table in blank.tables.values():
        table.iloc[40:45, 1:] = np.nan
    np.testing.assert_array_equal(deleted.credit(), blank.credit())


def test_a_frozen_quote_and_a_false_zero_are_named(model):
    case = Case(model)
    case.wide.iloc[30:70, 1] = case.wide.iloc[30, 1]
    case.wide.iloc[80, 2] = 0.0
    messages = [warning["message"] for warning in case.all_verbs()[0].warnings]
    for row, column in ((30, 1), (80, 2)):
        series = case.wide.columns[column].split()[0]
        assert any(
            series in text and any(day in text for day in case.wide["date"][row : row + 2])
            for text in messages
        )


def test_two_identical_columns_are_not_identified(model):
    case = Case(model)
    case.wide.iloc[:, -1] = case.wide.iloc[:, 1]
    done = case.all_verbs()[0]
    assert not done.diagnostics["identified"]
    assert any("identical" in warning["message"] for warning in done.warnings)


def test_white_noise_is_not_identified(model):
    case, rng = Case(model), np.random.default_rng(0)
    for role, table in case.tables.items():
        case.tables[role] = table = table[:60].copy()
        table.iloc[:, 1:] = table.iloc[:, 1:].mean().to_numpy() * (
            1 + 0.1 * rng.standard_normal(table.iloc[:, 1:].shape)
        )
    done = case.all_verbs()[0]
    assert not done.diagnostics["identified"]
    assert any("noise" in warning["message"] for warning in done.warnings)


def test_quotes_that_never_move_are_not_trusted(model):
    case = Case(model)
    for table in case.tables.values():
        table.iloc[:, 1:] = table.iloc[0, 1:].to_numpy(dtype=float)
    done = case.fit()
    assert not done.diagnostics["identified"]
    assert np.isfinite(case.desk.decompose(done, options={"draws": 5}).tables["totals"]["model_bp"]).all()


@ON_RATES
def test_a_flat_negative_curve_prices(model):
    case = Case(model)
    free = case.tables["risk_free" if model == "cds_panel" else "secured"].iloc[:, 1].to_numpy(copy=True)
    for role, table in case.tables.items():
        if role != "cds":
            table.iloc[:, 1:] = table.iloc[:, 1:].sub(free + 0.6, axis=0)
        if role in ("risk_free", "secured"):
            table.iloc[:, 1:] = -0.6
    stress = case.all_verbs()[2]
    assert (stress.tables["portfolio"].query("scenario == 'credit'")["return_pct"] < 0).all()


@ON_RATES
def test_swapped_curves_are_not_identified(model):
    case = Case(model)
    upper, lower = ("unsecured", "risk_free") if model == "cds_panel" else ("interbank", "secured")
    case.tables[upper], case.tables[lower] = case.tables[lower], case.tables[upper]
    done = case.fit()
    assert not done.diagnostics["identified"]
    assert any("swapped" in warning["message"] for warning in done.warnings)


def test_a_horizon_that_the_history_cannot_speak_for_is_named(model):
    case = Case(model)
    done = case.fit()
    assert "short_history" in case.desk.stress(done, horizon_days=250, paths=200).codes


def test_a_name_like_a_formula_stays_text(model):
    case = Case(model)
    name = case.wide.columns[1].split()[0]
    case.tables = {
        role: table.rename(columns=lambda label: label.replace(f"{name} ", "=1+1{<b>} "))
        for role, table in case.tables.items()
    }
    assert "=1+1{<b>}" in set(case.all_verbs()[0].tables["fitted"]["series"])


def test_two_at_once_on_any_threads_give_the_same_numbers(model, monkeypatch):
    def run(_=None):
        case = Case(model)
        case.request["options"] |= {"starts": 2} if model == "afns" else {}
        return [table for job in case.all_verbs() for table in job.tables.values()]

    monkeypatch.setenv("SPREADLENS_THREADS", "1")
    alone = run()
    monkeypatch.setenv("SPREADLENS_THREADS", "3")
    with ThreadPoolExecutor(2) as pool:
        for tables in pool.map(run, range(2)):
            for found, expected in zip(tables, alone, strict=True):
                pd.testing.assert_frame_equal(found, expected, check_exact=True)
