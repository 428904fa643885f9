"""What every model owes its callers, checked on its own example. A toy gets it all from the protocol."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import spreadlens
from spreadlens.examples import example_file
from spreadlens.jobs.references import dataset_refs
from spreadlens.models.registry import data_of, register
from spreadlens.schemas.registry import NAMES
from tests.spreadlens.models import toy
from tests.support.desk import Desk, example_jobs

register(toy.Toy())
every_model = pytest.mark.parametrize(
    "model", ["toy", *(pytest.param(name, marks=pytest.mark.slow) for name in NAMES)]
)

COLUMNS = {
    "fit": {
        "parameters": "name value std_error low high fixed",
        "states": "date state value low high",
        "fitted": "date series tenor years observed_bp fitted_bp",
    },
    "decompose": {
        "components": "date series tenor years risk component value_bp low_bp high_bp",
        "totals": "date series tenor years observed_bp model_bp credit_bp liquidity_bp other_bp residual_bp",
    },
    "stress": {
        "impact": "scenario series tenor years base_bp stressed_bp change_bp",
        "portfolio": "scenario portfolio base_value stressed_value return_pct",
        "tail": "scenario portfolio variant horizon_days level var_pct es_pct historical_var_pct",
    },
}


@every_model
def test_each_job_has_the_shared_tables_and_is_trusted(model):
    for kind, done in example_jobs(model).items():
        assert done.result.trusted, done.warnings
        for name, columns in COLUMNS[kind].items():
            assert set(columns.split()) <= set(done.tables[name]), name


@every_model
def test_a_tail_is_a_loss_that_history_can_be_set_beside(model):
    tail = example_jobs(model)["stress"].tables["tail"].query("variant == 'full'")
    base = tail[tail["scenario"] == "base"]
    assert ((tail["es_pct"] >= tail["var_pct"]) & (tail["var_pct"] > 0)).all()
    assert (base["historical_es_pct"] >= base["historical_var_pct"]).all()
    assert tail.drop(base.index)["historical_var_pct"].isna().all()


@every_model
def test_a_stress_at_a_past_date_is_the_same_whatever_comes_after_it(model):
    fit = example_jobs(model)["fit"]
    day = fit.tables["totals"]["date"].drop_duplicates().quantile(0.7, "lower")
    cut = {}
    for name in dataset_refs(data_of(model).contract.examples["fit"]):
        table = pd.read_csv(example_file(name))
        cut[name] = table[pd.to_datetime(table["date"]) <= day] if "date" in table else table
    request = {"date": f"{day:%Y-%m-%d}", "paths": 1000}
    whole, short = Desk().stress(fit, **request), Desk(**cut).stress(fit, **request)
    for name, table in whole.tables.items():
        pd.testing.assert_frame_equal(table, short.tables[name], obj=name)
    assert "later_parameters" in whole.codes


@every_model
def test_a_saved_fit_gives_the_same_tables(model, tmp_path):
    fit = example_jobs(model)["fit"].result
    fit.save(tmp_path / "fit.zip")
    opened = spreadlens.load(tmp_path / "fit.zip")
    assert (opened.diagnostics, opened.warnings) == (fit.diagnostics, fit.warnings)
    pd.testing.assert_frame_equal(opened.table("totals"), fit.table("totals"))


def test_the_toy_is_short():
    assert len(Path(toy.__file__).read_text().splitlines()) < 150


def test_the_toy_gets_its_stress_and_tail_from_the_engine():
    quotes = pd.read_csv(example_file("simulated-pass_through-spreads"))["issuer_1 5Y"] / 1e4
    shock = {"name": "wider", "shocks": [{"risk": "credit", "bp": 100}]}
    tables = Desk().stress(example_jobs("toy")["fit"], scenarios=[shock]).tables
    assert tables["portfolio"]["return_pct"].item() == pytest.approx(100 * np.expm1(-0.01 * 5))
    base = tables["tail"].iloc[0]
    exact = -100 * np.expm1(-5 * norm.ppf(0.99) * quotes.diff().std() * np.sqrt(2))
    assert abs(base["var_pct"] - exact) < 4 * base["std_error_pct"]


@pytest.mark.slow
def test_the_toy_gets_its_reports_and_its_validation():
    jobs = example_jobs("toy")
    for done in (*jobs.values(), Desk().validate(jobs["fit"], checks=["sub_samples"])):
        page = done.result.report()
        assert "A spread less its CDS" in page
        assert ("bond" if done.result.kind == "stress" else "<svg") in page
