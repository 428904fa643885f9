"""The validate job in the service: its schedules, and clients from before it existed."""

import io
import subprocess
import sys
import tarfile

import numpy as np
import pandas as pd
import pytest

from spreadlens.client import Client
from tests.support.api import expect
from tests.support.data import ROOT
from tests.support.deployment import clean_environment

FIRST_RELEASE = "075be9118bc2c48dd59e6c68a76006169f98b418"
WEEKS = pd.date_range("2012-01-06", periods=400, freq="W-FRI")
YEARLY = "0 0 1 1 *"
FIT = {
    "model": "pass_through",
    "inputs": {role: {"dataset": f"held-{role}", "unit": "bp"} for role in ("spreads", "credit")},
}


@pytest.fixture
def client(live):
    with Client(live.url) as opened:
        yield opened


def upload(client, beta):
    steps = np.random.default_rng(0).normal(size=(2, len(WEEKS)))
    spread = 240 + np.cumsum(5 * beta * steps[0] + steps[1])
    client.upload("held-spreads", pd.DataFrame({"date": WEEKS, "x 5Y": spread}))
    client.upload("held-credit", pd.DataFrame({"date": WEEKS, "x 5Y": 300 + 5 * steps[0].cumsum()}))


def fire(client, name):
    return {kind: client.wait(job) for kind, job in client.run_schedule(name).jobs.items()}


def test_a_schedule_that_validates_promotes_only_what_passes(client):
    upload(client, 0.6)
    client.put_schedule("held", YEARLY, FIT, validate={"checks": ["sub_samples"]})
    good = fire(client, "held")
    assert good["validate"].verdicts == {"converged": True, "identified": True, "validated": True}
    assert client.named_fit("held").current == good["fit"].id

    upload(client, np.repeat([0.2, 1.0], 200))
    bad = fire(client, "held")
    assert (bad["fit"].trusted, bad["validate"].trusted) == (True, False)
    assert client.named_fit("held").current == good["fit"].id
    assert client.table(bad["validate"], "checks")["passed"].tolist() == [None, False, None, None, None]
    assert "Do not rely on this fit" in client.report(bad["validate"])
    client.delete_schedule("held")


def test_a_schedule_needs_a_fit_to_validate(live):
    problem = expect(422, live.put("/v1/schedules/bare", json={"cron": YEARLY, "validate": {}}))
    assert "a `fit` for its" in problem["detail"]


OLD_PROGRAM = """
import sys
from spreadlens.client import Client
import spreadlens.client.records as records
assert "validate" not in str(records.Kind)
client = Client(sys.argv[1])
assert {job.kind for job in client.jobs(limit=None)} <= {"fit", "decompose", "stress"}
names = [schedule.name for schedule in client.schedules()]
assert "once-checked" in names and "checked" not in names, names
assert [list(run.jobs) for run in client.schedule_runs("once-checked")] == [["fit"]]
assert client.named_fit("checked").current and client.decompose("checked").trusted
"""


def test_the_first_client_still_works_on_a_service_that_holds_newer_kinds(client, live, tmp_path):
    archive = subprocess.run(["git", "archive", FIRST_RELEASE, "spreadlens"], cwd=ROOT, capture_output=True)
    if archive.returncode:
        pytest.skip("needs the repository's history")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(tmp_path, filter="data")
    upload(client, 0.6)
    for name in ("checked", "once-checked"):
        client.put_schedule(name, YEARLY, FIT, validate={"checks": ["sub_samples"]})
        newest = fire(client, name)["validate"]
    client.put_schedule("once-checked", YEARLY, FIT)
    command = [sys.executable, "-c", OLD_PROGRAM, live.url]
    done = subprocess.run(command, cwd=tmp_path, env=clean_environment(), capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert newest.id in [job.id for job in client.jobs()]
    assert newest.id == live.read("/v1/jobs", kind="validate")["rows"][0]["id"]
    assert "checked" in [schedule.name for schedule in client.schedules()]
    for name in ("checked", "once-checked"):
        client.delete_schedule(name)
