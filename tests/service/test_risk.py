"""The risk job through the service, the client, the command line, a schedule and the library."""

import json

import pandas as pd
import pytest
from typer.testing import CliRunner

import spreadlens
from spreadlens.cli.main import app
from spreadlens.client import Client
from spreadlens.examples import example_file
from spreadlens.schemas.risk import EXAMPLE_FIT, example_request
from tests.support.api import expect

pytestmark = pytest.mark.slow

FIT = {key: value for key, value in EXAMPLE_FIT.items() if key != "name"}
QUICK = {"window_days": 100, "backtest": {"start": "2024-06-01"}, "by": ["desk"]}
JOB = """
datasets.{name} = "holdings.csv"

[risk]
book = {{ dataset = "{name}", defaults = {{ frequency = 2, day_count = "ACT/ACT" }} }}
curves.USD.rates = {{ dataset = "simulated-risk-rates", unit = "percent", quote = "semiannual", par = true }}
date = 2024-06-28
by = ["Name"]
skip_unpriced = true
limits = [{{ max = 1000 }}]
"""
HOLDINGS = """Example Fund

Name,Par Value,Price,Coupon (%),Maturity
<script>alert(1)</script>,"2,000,000",100,4,28/Jun/2030
TIPS NOTE,"500,000",98,0.125,15/Jan/2030
USD CASH,"70,000",100,-,-
"""


@pytest.fixture(scope="module")
def fit():
    return spreadlens.fit(**FIT)


def test_the_service_waits_for_a_fit_and_a_stress_and_gives_the_librarys_numbers(live, fit):
    def request(fit, stress):
        scenarios = [{"name": "freeze", "stress": stress, "scenario": "liquidity"}]
        return example_request(fit) | QUICK | {"scenarios": scenarios}

    local = spreadlens.risk_report(**request(fit, fit.stress(paths=100)))
    with Client(live.url) as client:
        queued = client.submit("fit", FIT)
        job = client.risk(**request(queued, client.submit("stress", {"fit": queued.id, "paths": 100})))
        result = client.result(job)
        assert (result.summary, result.diagnostics) == (
            local.summary,
            {"calibrated": True, "split_trusted": True},
        )
        assert (job.model, job.trusted, result.provenance["request"]["since"]) == ("book", True, "2024-06-27")
        pd.testing.assert_frame_equal(client.table(job, "tail"), local.table("tail"), check_dtype=False)
        assert client.table(job, "unpriced").columns.tolist() == [
            "row",
            "id",
            "notional",
            "currency",
            "reason",
        ]
        assert f"{local.summary['var']:,.0f}" in client.report(job)
    frozen = local.table("scenarios").query("by == 'book'").set_index("risk")["pnl"]
    assert frozen["liquidity"] == frozen["total"] < 0
    expect(409, live.delete(f"/v1/jobs/{queued.id}"))


def test_a_later_fits_own_split_is_not_used(fit):
    """Two fits whose datasets have the same names, and differ only after `date`."""
    request, results = QUICK | {"date": "2024-06-12"}, []
    fixed = dict(fit.table("parameters")[["name", "value"]].to_numpy())
    for factor in (1, 3):
        spreads = pd.read_csv(example_file("simulated-risk-spreads")).set_index("date")
        spreads[spreads.index > request["date"]] *= factor
        inputs = FIT["inputs"] | {"spreads": {"data": spreads.reset_index(), "unit": "bp"}}
        results.append(spreadlens.fit("pass_through", inputs, frequency="daily", fixed=fixed))
    first = example_request(results[0]) | request
    second = example_request(results[0]) | request
    second["curves"]["corporate"]["fit"] = results[1]
    found = [spreadlens.risk_report(**each) for each in (first, second)]
    pd.testing.assert_frame_equal(found[0].table("contributions"), found[1].table("contributions"))
    assert "later_parameters" in [warning.code for warning in found[0].warnings]


def test_a_weekly_fit_that_ends_on_the_date_has_seen_nothing_later():
    fit = spreadlens.fit(**FIT, end="2024-06-27")
    found = spreadlens.risk_report(**example_request(fit) | QUICK, date="2024-06-27")
    assert fit.summary["end"] == "2024-06-28"
    assert "later_parameters" not in [warning.code for warning in found.warnings]


@pytest.mark.parametrize(
    ("changes", "field"),
    [
        ({"date": "2039-01-03"}, "book"),
        ({"currency": None}, "currency"),
        ({"curves": {"EUR": {"spreads": {"dataset": "simulated-risk-cds", "unit": "bp"}}}}, "curves.EUR"),
        ({"curves": example_request("nothing")["curves"]}, "curves.periphery.fit"),
        ({"scenarios": [{"name": "both", "loses": 1, "to": "2024-01-02"}]}, "scenarios.0"),
    ],
)
def test_bad_input_is_refused_before_it_is_queued(live, changes, field):
    problem = expect(422, live.post("/v1/jobs/risk", json=example_request() | changes))
    assert problem["errors"][0]["field"] == field


@pytest.mark.parametrize("fitted", [False, True])
def test_a_schedule_holds_a_risk_job_alone_or_after_its_fit(live, name, fitted):
    with Client(live.url) as client:
        risk = example_request(name if fitted else None) | QUICK
        assert client.put_schedule(name, "@yearly", FIT if fitted else None, risk=risk).risk["date"] is None
        jobs = client.run_schedule(name).jobs
        result = client.result(client.wait(jobs["risk"]))
        assert name in live.get("/").text
        client.delete_schedule(name)
    assert result.provenance["request"]["curves"]["corporate"]["fit"] == jobs.get("fit")
    assert result.diagnostics["split_trusted"] == fitted


def test_a_holdings_file_becomes_a_report_in_one_command(live, name, tmp_path):
    (tmp_path / "holdings.csv").write_text(HOLDINGS)
    (tmp_path / "job.toml").write_text(JOB.format(name=name))
    line = ["run", str(tmp_path / "job.toml"), "--url", live.url, "-o", str(tmp_path / "out")]
    printed = CliRunner().invoke(app, line, catch_exceptions=False).output
    assert "2 positions, worth 2,070,000 USD on 2024-06-28" in printed
    assert json.loads((tmp_path / "out" / "risk.json").read_text())["summary"]["limits_breached"] == 1
    assert pd.read_csv(tmp_path / "out" / "risk" / "unpriced.csv")["row"].tolist() == [2]
    page = (tmp_path / "out" / "risk.html").read_text(encoding="utf-8")
    assert ("<script>" in page, "&lt;script&gt;" in page) == (False, True)
    for words in ("1 of 1 limit is breached", "19.5% of the USD notional", "It is inflation-linked"):
        assert words in page
