"""`spreadlens.fit` and its results: the service's numbers and refusals, with no service."""

import subprocess
import sys

import nbformat
import numpy as np
import pandas as pd
import pytest
from nbclient import NotebookClient

import spreadlens
from spreadlens.client import Client, RefusedError, UntrustedFitWarning
from spreadlens.examples import example_file
from spreadlens.schemas.registry import NAMES
from tests.spreadlens.models.quadratic import real_case
from tests.support.data import real_file
from tests.support.desk import example_jobs

SPREADS, CDS = (example_file(f"simulated-pass_through-{role}") for role in ("spreads", "credit"))


def inputs(**spreads):
    return {"spreads": {"data": SPREADS, "unit": "bp", **spreads}, "credit": {"data": CDS, "unit": "bp"}}


@pytest.fixture(scope="module")
def fit():
    return spreadlens.fit("pass_through", inputs())


def assert_same_table(ours, theirs):
    """The client's tables come through JSON, so they have plainer types."""
    assert list(ours) == list(theirs)
    for name, cells in ours.items():
        if cells.dtype.kind in "fiub":
            np.testing.assert_allclose(
                cells.astype(float), theirs[name].astype(float), 1e-9, 1e-12, err_msg=name
            )
        else:
            assert cells.dropna().astype(str).tolist() == theirs[name].dropna().astype(str).tolist()


def test_importing_it_loads_nothing_heavy():
    heavy = "{'numba', 'pandas', 'sqlalchemy', 'fastapi'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", f"import sys, spreadlens; assert not {heavy}"], check=True)


def test_a_frame_with_dates_as_its_index_reads_as_its_file_does(fit):
    frame = pd.read_csv(SPREADS, index_col="date", parse_dates=True)
    again = spreadlens.fit("pass_through", inputs(data=frame), seed=np.int64(0))
    pd.testing.assert_frame_equal(again.table("totals"), fit.table("totals"))
    quoted = again.table("totals").query("series == 'issuer_2'")["observed_bp"]
    np.testing.assert_allclose(quoted, frame["issuer_2 5Y"])


def test_newer_data_keep_the_series_name_that_the_fit_had(tmp_path):
    table = pd.read_csv(SPREADS, usecols=["date", "issuer_1 5Y"]).rename(columns={"issuer_1 5Y": "5Y"})
    table.head(300).to_csv(tmp_path / "bonds 2020.csv", index=False)
    table.to_csv(tmp_path / "bonds 2021.csv", index=False)
    credit = {"data": CDS, "unit": "bp", "columns": ["issuer_1 5Y"]}
    old = spreadlens.fit("pass_through", inputs(data=tmp_path / "bonds 2020.csv") | {"credit": credit})
    newer = old.decompose(inputs={"spreads": {"data": tmp_path / "bonds 2021.csv", "unit": "bp"}})
    assert newer.table("totals")["series"].unique().tolist() == ["bonds_2020"]
    assert newer.summary["dates"] == len(table)


def test_a_refit_says_how_it_revises_the_one_before(fit):
    earlier = spreadlens.fit("pass_through", inputs(), end="2021-06-30")
    assert "revisions" in spreadlens.fit("pass_through", inputs(), previous=earlier).tables
    assert "revisions" not in fit.tables


def test_an_untrusted_fit_warns_at_the_callers_line():
    noise = pd.read_csv(CDS).assign(**{"issuer_1 5Y": lambda table: table["issuer_1 5Y"].to_numpy()[::-1]})
    with pytest.warns(UntrustedFitWarning, match="issuer_1") as caught:
        assert not spreadlens.fit(
            "pass_through", inputs() | {"credit": {"data": noise, "unit": "bp"}}
        ).trusted
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("spreads", "words"),
    [
        ({"data": "absent.csv"}, "inputs.spreads.data: The file 'absent.csv' cannot be read"),
        ({"data": b"<html>"}, "inputs.spreads.data: The file is a web page"),
        ({"data": SPREADS, "decimal": "x"}, "`decimal` must be"),
        ({"data": [[1, 2]], "dataset": "no name"}, "inputs.spreads"),
    ],
)
def test_data_that_cannot_be_read_are_refused_by_field(spreads, words):
    with pytest.raises(spreadlens.InputError, match=words):
        spreadlens.fit("pass_through", inputs(**spreads))


def test_a_saved_fit_can_be_stressed_and_a_damaged_file_says_so(fit, tmp_path):
    fit.save(path := tmp_path / "fit.zip")
    ours, theirs = (each.stress(paths=1000).table("tail") for each in (fit, spreadlens.load(path)))
    pd.testing.assert_frame_equal(ours, theirs)
    path.write_bytes(path.read_bytes()[:1000])
    with pytest.raises(spreadlens.InputError, match="damaged"):
        spreadlens.load(path)


@pytest.mark.parametrize(
    "change",
    [{"unit": "bps"}, {"unit": None}, {"columns": ["issuer_9"]}, {"unit": "bp", "qoute": "act360"}],
    ids=["unknown unit", "no unit", "unknown column", "misspelt field"],
)
def test_a_refusal_has_the_services_words(live, change):
    def request(**data):
        given = {"spreads": {**data, "unit": "bp", **change}, "credit": {"dataset": CDS.stem, "unit": "bp"}}
        return {role: {key: value for key, value in part.items() if value} for role, part in given.items()}

    with pytest.raises(spreadlens.InputError) as ours:
        spreadlens.fit("pass_through", request(data=SPREADS))
    with Client(live.url) as client, pytest.raises(RefusedError) as theirs:
        client.fit("pass_through", request(dataset=SPREADS.stem))
    assert str(ours.value) == theirs.value.detail


@pytest.mark.slow
@pytest.mark.parametrize("model", NAMES)
def test_every_table_of_every_example_equals_the_services(live, examples_done, model):
    with Client(live.url) as client:
        for kind, job in examples_done(model).items():
            ours = example_jobs(model)[kind].result
            assert [(each.code, each.message) for each in ours.warnings] == [
                (each.code, each.message) for each in client.result(job).warnings
            ]
            for name, table in ours.tables.items():
                assert_same_table(table.head(2000), client.table(job, name, limit=2000))


NOTEBOOK = """
import pandas as pd
import spreadlens

frame, cds = pd.read_csv("spreads.csv"), pd.read_csv({cds!r})
fit = spreadlens.fit("quadratic", {{"spreads": {{"data": frame, "unit": "bp"}},
                                   "credit_proxy": {{"data": cds}},
                                   "liquidity_proxy": {{"data": {vstoxx!r}}}}}, seed=1)
fit.diagnostics["identified"], fit.warnings
fit.decompose().table("totals").to_parquet("totals.parquet")
fit.stress(horizon_days=10).report("stress.html")
fit
"""


@pytest.mark.slow
def test_a_notebook_on_the_real_case_shows_its_fit_and_equals_the_service(live, tmp_path):
    files = {name: real_file(real_case.FILES[name]) for name in ("euribor", "ois", "bank_cds", "vstoxx")}
    euribor, ois = (
        pd.read_csv(files[name], index_col=0)["2008-01-04":"2013-09-13"] for name in ("euribor", "ois")
    )
    spreads = {
        f"{n}M": 100 * (euribor[f"euribor_{n}m"] - ois.filter(like=f"_{n}m").iloc[:, 0])
        for n in (3, 6, 9, 12)
    }
    pd.DataFrame(spreads).round(4).rename_axis("date").to_csv(tmp_path / "spreads.csv")
    code = NOTEBOOK.format(cds=str(files["bank_cds"]), vstoxx=str(files["vstoxx"]))
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)])
    NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    assert "Interbank spread curve" in notebook.cells[0].outputs[-1].data["text/html"]
    assert "Stress test" in (tmp_path / "stress.html").read_text()

    with Client(live.url) as client:
        sent = {
            "spreads": tmp_path / "spreads.csv",
            "credit_proxy": files["bank_cds"],
            "liquidity_proxy": files["vstoxx"],
        }
        given = {role: {"dataset": client.upload(role, path).ref} for role, path in sent.items()}
        given["spreads"]["unit"] = "bp"
        fit = client.wait(client.submit("fit", {"model": "quadratic", "inputs": given, "seed": 1}))
        split = client.wait(client.submit("decompose", {"fit": fit.id}))
        assert_same_table(pd.read_parquet(tmp_path / "totals.parquet"), client.table(split, "totals"))
