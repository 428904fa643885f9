"""The users' commands, run in this process against the real service."""

import json
import re
import shutil
import socket

import pandas as pd
import pytest
from typer.testing import CliRunner

from spreadlens.cli.main import app
from spreadlens.examples import example_file

JOB = """
[datasets]
{name}-cds = "data/cds.csv"
{name}-odds = {{ file = "data/odds.csv", encoding = "utf-8" }}

[fit]
model = "cds_premium"
name = "{name}"
start = 2015-01-02
inputs.cds = {{ dataset = "{name}-cds", unit = "bp" }}
inputs.default_probability = {{ dataset = "{name}-odds", unit = "percent" }}
"""
TWIN_PROXIES = """
[fit]
model = "quadratic"
options.starts = 2
inputs.spreads = { dataset = "simulated-quadratic-spreads", unit = "bp" }
inputs.credit_proxy = { dataset = "simulated-quadratic-credit_proxy" }
inputs.liquidity_proxy = { dataset = "simulated-quadratic-credit_proxy" }
[decompose]
options.draws = 0
"""


@pytest.fixture
def shell(live, tmp_path, monkeypatch):
    """Runs a command in an empty folder, checks its exit code, and gives its output."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("spreadlens.client.connection.FIRST_PAUSE_SECONDS", 0)

    def run(line, code=0):
        environment = {"SPREADLENS_URL": live.url, "SPREADLENS_API_KEY": None}
        done = CliRunner().invoke(app, line, env=environment, catch_exceptions=False)
        assert done.exit_code == code, done.output
        return json.loads(done.stdout) if "--json" in line else done.output

    return run


@pytest.fixture
def job_file(tmp_path):
    """Writes desk/job.toml, whose data lie in a folder beside it."""
    (tmp_path / "desk" / "data").mkdir(parents=True)
    for name, source in (("cds", "cds"), ("odds", "default_probability")):
        shutil.copy(
            example_file(f"simulated-cds_premium-{source}"), tmp_path / "desk" / "data" / f"{name}.csv"
        )

    def write(name, more="", edit=("", "")):
        (tmp_path / "desk" / "job.toml").write_text(JOB.format(name=name).replace(*edit) + more)

    return write


def test_a_run_prints_the_split_and_saves_it_and_a_rerun_leaves_nothing_stale(shell, job_file, tmp_path):
    job_file("rerun", "[decompose]\nevents = [{ name = 'x', date = 2018-01-05 }]\n[stress]\npaths = 100")
    printed, folder = shell("run desk/job.toml"), tmp_path / "job-results"
    last = pd.read_csv(folder / "decompose" / "components.csv").iloc[-1]
    assert "is converged and identified" in printed
    assert re.search(rf"{last.series} {last.tenor} +{last.component} +\S+ +{last.value_bp:.1f}", printed)
    stale = [folder / "stress.html", folder / "stress" / "tail.csv", folder / "decompose" / "events.csv"]
    assert all(path.exists() for path in stale)

    job_file("rerun")
    (folder / "notes.txt").write_text("mine")
    answer = shell("run desk/job.toml --json")
    assert answer["trusted"] is True
    assert answer["fit"]["result"]["provenance"]["request"]["inputs"]["cds"]["dataset"] == "rerun-cds@2"
    assert "data_not_advanced" in [warning["code"] for warning in answer["fit"]["result"]["warnings"]]
    assert "Since the previous fit" in (tmp_path / answer["fit"]["report"]).read_text(encoding="utf-8")
    assert not any(path.exists() for path in stale)
    assert (folder / "notes.txt").exists()


def test_an_untrusted_fit_is_saved_and_has_its_own_exit_code(shell, tmp_path):
    (tmp_path / "twins.toml").write_text(TWIN_PROXIES)
    printed = shell("run twins.toml -o out", 3)
    assert "not identified" in printed
    assert "Do not rely on this split" in (tmp_path / "out" / "decompose.html").read_text(encoding="utf-8")
    fit = json.loads((tmp_path / "out" / "fit.json").read_text())["id"]
    assert shell(f"jobs wait {fit} --json", 3)["trusted"] is False


@pytest.mark.parametrize(
    ("more", "edit", "cause"),
    [
        ("[stres]", ("", ""), "stres: Extra inputs are not permitted"),
        ("= 1", ("", ""), "is not TOML"),
        ("[decompose]\nfit = 'other'", ("", ""), "Leave `fit` out"),
        ("", ("data/odds.csv", "odds.csv"), "there is no file desk/odds.csv"),
        ("", ("utf-8", "no-such-encoding"), "odds.csv: "),
        ("", ('"bp"', '"decimal"'), "decimal"),
    ],
)
def test_a_mistake_in_a_job_file_is_named_and_exits_with_1(shell, job_file, more, edit, cause):
    job_file("mistake", more, edit)
    assert cause in shell("run desk/job.toml --json", 1)["error"]["message"]


def test_a_refused_stress_leaves_no_job_running(shell, job_file):
    job_file("refused", "[stress]\ndate = 1999-01-01")
    assert "outside the sample" in shell("run desk/job.toml", 1)
    assert [job["status"] in ("cancelled", "succeeded") for job in shell("jobs --name refused --json")] == [
        True
    ]


def test_no_service_and_no_file_are_failures_and_a_wrong_line_is_not(shell):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        assert "spreadlens serve" in shell(f"jobs --url http://127.0.0.1:{closed.getsockname()[1]}", 1)
    assert "nothing.toml: No such file" in shell("run nothing.toml", 1)
    assert shell("jobs show nothing --json", 1)["error"]["status"] == 404
    assert "choose one of" in shell("demo linear", 2)
    assert "--out" in shell("jobs table any totals -o totals.txt", 2)


def test_the_demo_leaves_three_reports(shell, tmp_path):
    assert "risk_premium" in shell("demo cds_premium")
    saved = {path.name for path in (tmp_path / "spreadlens-demo" / "cds_premium").iterdir()}
    assert saved == {"fit.html", "decompose.html", "stress.html"}


def test_datasets_are_uploaded_appended_listed_read_and_deleted(shell, tmp_path):
    (tmp_path / "old.csv").write_text("date,[/bold] 3M\n2020-01-03,1.5\n2020-01-10,1.6\n")
    (tmp_path / "new.csv").write_text("date,[/bold] 3M\n2020-01-17,1.7\n")
    assert "[/bold] 3M" in shell("datasets upload shell old.csv")
    assert shell("datasets upload shell new.csv --append --json")["rows"] == 3
    assert "shell@2 2020-01-03 2020-01-17" in " ".join(shell("datasets --name shell").split())
    assert shell("datasets rows shell").splitlines()[-1] == "2020-01-17,1.7"
    assert shell("datasets delete shell --json") == {"deleted": "shell@2"}
    assert shell("datasets show shell --json")["version"] == 1


def test_a_schedule_is_put_fired_and_rolled_back(shell, job_file, tmp_path):
    job_file("night")
    assert "--cron" in shell("schedules put night desk/job.toml", 1)
    shell("schedules put night desk/job.toml --cron '0 0 1 1 *'")
    again = shell("schedules put night desk/job.toml --cron '0 0 29 2 *' --timezone Europe/Paris")
    assert "already has night-cds, night-odds" in again
    assert "0 0 29 2 *" in shell("schedules")
    assert "Europe/Paris" in shell("schedules show night")

    first = shell("schedules run night --wait --json")
    fit, split = (first[kind]["job"]["id"] for kind in ("fit", "decompose"))
    assert "Change since the previous fit" in shell("schedules run night --wait")
    assert split in shell("schedules runs night")
    assert shell(f"jobs promote {fit} --json")["current"] == fit
    assert "not a named fit" in shell(f"jobs promote {split}", 1)

    assert f"{split} decompose cds_premium converged" in " ".join(shell("jobs --schedule night").split())
    assert "The split, all of it credit" in shell(f"jobs show {split}")
    assert shell(f"jobs table {split} totals --json")["rows"][0]["date"] == "2015-01-02"
    shell(f"jobs report {split}")
    shell(f"jobs compare {fit} {split}")
    assert {path.name for path in tmp_path.glob("*.html")} == {f"{split}.html", "comparison.html"}
    shell(f"jobs delete {split}")
    shell("schedules delete night")
    assert "night" not in [schedule["name"] for schedule in shell("schedules --json")]


def test_a_cancelled_job_is_a_failure(shell, live):
    job = live.submit(
        "fit", {**live.read("/v1/models/quadratic")["example"], "name": None, "options": {"starts": 1000}}
    )
    assert shell(f"jobs show {job} --json")["trusted"] is None
    assert "still" in shell(f"jobs wait {job} --timeout 0", 1)
    assert shell(f"jobs cancel {job} --json")["status"] == "cancelled"
    assert shell(f"jobs show {job} --json", 1)["error"]["job"]["status"] == "cancelled"
