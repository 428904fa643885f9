"""Append, refit and learn what changed, with nobody at the keyboard."""

from datetime import UTC, datetime

import pandas as pd
import pytest
from sqlalchemy import update

from spreadlens.examples import example_file
from spreadlens.store import tables
from tests.support.api import expect
from tests.support.requests import FIT, INPUTS, QUICK_FIT, with_spreads
from tests.support.servers import eventually

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("rig", ["celery"], indirect=True)
def test_a_firing_missed_while_no_worker_ran_runs_once(rig):
    request = {"cron": "@yearly", "fit": QUICK_FIT, "stress": {"paths": 500}}
    expect(200, rig.api.put("/v1/schedules/once", json=request))
    rig.workers[-1].kill()
    rig.workers[-1].wait()
    due = datetime(datetime.now(UTC).year, 1, 1, tzinfo=UTC)
    with rig.database() as database, database.write() as connection:
        connection.execute(update(tables.schedules).values(next_fire_at=due))
    rig.start_worker()
    (run,) = eventually(lambda: rig.api.read("/v1/schedules/once/runs")["rows"])
    assert run["fired_at"] == f"{due:%Y-%m-%dT%H:%M:%S}Z"
    assert rig.api.finished(run["jobs"]["stress"])["status"] == "succeeded"
    assert rig.api.read("/v1/schedules/once/runs")["rows"] == [run]


def test_refits_explain_their_revisions_and_a_poor_one_is_not_promoted(live):
    header, *rows = example_file(INPUTS["spreads"]["dataset"]).read_text().splitlines()
    live.upload("desk-spreads", "\n".join([header, *rows[:-10]]))
    request = {**with_spreads(dataset="desk-spreads"), "name": "desk"}
    first = live.run("fit", {**request, "options": {"starts": 12}})
    assert "revisions" not in live.result(first)["tables"]

    live.upload("desk-spreads", "\n".join([header, *rows[-10:]]), append=True)
    second = live.run("fit", request)
    assert live.result(second)["provenance"]["previous_fit"] == first
    moved = pd.DataFrame(live.rows(second, "revisions"))
    assert (moved["data_bp"] + moved["parameters_bp"]).tolist() == pytest.approx(
        moved["change_bp"].tolist(), abs=1e-8
    )
    assert moved["data_bp"].abs().max() > 0 < moved["parameters_bp"].abs().max()

    third = live.run("fit", request)
    assert "data_not_advanced" in {warning["code"] for warning in live.result(third)["warnings"]}

    one_proxy_twice = {**FIT, "inputs": {**request["inputs"], "liquidity_proxy": INPUTS["credit_proxy"]}}
    poor = live.run("fit", {**one_proxy_twice, "name": "desk", "options": {"starts": 12}})
    assert live.job(poor)["identified"] is False
    named = live.read("/v1/fits/desk")
    assert (named["current"], named["history"]) == (third, [poor, third, second, first])
    assert live.result(live.run("stress", {"fit": poor, "paths": 500}))["diagnostics"]["identified"] is False

    assert expect(200, live.put("/v1/fits/desk", json={"current": first}))["current"] == first
    newer = live.run(
        "decompose",
        {"fit": "desk", "inputs": {"spreads": request["inputs"]["spreads"]}, "options": {"draws": 50}},
    )
    assert live.job(newer)["fit"] == first
    assert live.result(newer)["summary"]["end"] == live.result(second)["summary"]["end"]
