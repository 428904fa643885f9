import json
from datetime import UTC, datetime, timedelta

import pytest
from sqlalchemy import exc
from typer.testing import CliRunner

from spreadlens.cli.main import app
from spreadlens.client import Client
from spreadlens.schemas.schedules import ScheduleRequest
from spreadlens.store import audit, jobs, keys, retention, schedules
from spreadlens.store.errors import RaceError
from tests.support.api import expect, serving
from tests.support.bookkeeping import at_once, finish, queue_fit, upload
from tests.support.requests import FIT

FILE = b"date,a\n2024-01-05,1.5\n"


def trail(database, **wanted):
    entries = audit.browse(database, audit.AuditFilter(**wanted), 1000).rows
    return [
        (each.actor, each.action, each.target) for each in entries[::-1] if each.actor != "system:examples"
    ]


@pytest.mark.slow
def test_every_change_is_put_down_to_the_key_that_made_it(database, settings):
    secrets = {name: keys.create(database, name, "write") for name in ("ana", "ben")}
    auditor = keys.create(database, "auditor", "read")
    with (
        serving(settings) as api,
        Client(api.url, secrets["ana"]) as ana,
        Client(api.url, secrets["ben"]) as ben,
    ):
        ana.upload("rates", FILE)
        ben.upload("rates", FILE, append=True)
        ana.upload("RATES", FILE)
        ben.delete_dataset("rates@1")
        first, second = (
            finish(database, who.submit("fit", {**FIT, "name": "desk"}).id) for who in (ana, ben)
        )
        ana.promote("desk", first)
        ben.promote("desk", second)
        ana.retire("desk")
        ben.delete_job(first)
        ana.put_schedule("yearly", "0 0 1 1 *", FIT)
        fired = ben.run_schedule("yearly").jobs["fit"]
        ana.cancel(fired)
        ben.delete_schedule("yearly")
        assert trail(database)[3:] == [
            ("ana", "dataset.upload", "rates@1"),
            ("ben", "dataset.append", "rates@2"),
            ("ana", "dataset.upload", "RATES@1"),
            ("ben", "dataset.delete", "rates@1"),
            ("ana", "job.submit", first),
            ("system:worker", "fit.promote", "desk"),
            ("ben", "job.submit", second),
            ("system:worker", "fit.promote", "desk"),
            ("ana", "fit.roll_back", "desk"),
            ("ben", "fit.promote", "desk"),
            ("ana", "fit.retire", "desk"),
            ("ben", "job.delete", first),
            ("ana", "schedule.put", "yearly"),
            ("ben", "job.submit", fired),
            ("ben", "schedule.run", "yearly"),
            ("ana", "job.cancel", fired),
            ("ben", "schedule.delete", "yearly"),
        ]
        assert ana.job(second).submitted_by == "ben"
        assert ana.audit(action="fit.roll_back")[0].detail == {"fit": first, "previous": second}
        assert [each.target for each in ana.audit(target="rates")] == ["rates@1", "rates@2", "rates@1"]
        tomorrow = datetime.now(UTC) + timedelta(days=1)
        assert (ana.audit(since=tomorrow), ana.audit(until=tomorrow)) == ([], ana.audit())

        # Refusals and repeats change nothing, so they add nothing.
        before, headers = trail(database), {"Authorization": f"Bearer {secrets['ana']}"}
        headers |= {"Idempotency-Key": "once", "X-Request-ID": "ticket-7"}
        for _ in range(2):
            job = expect(202, api.post("/v1/jobs/fit", json=FIT, headers=headers))["id"]
        expect(409, api.delete(f"/v1/jobs/{job}", headers=headers))
        expect(409, api.delete(f"/v1/datasets/{FIT['inputs']['spreads']['dataset']}", headers=headers))
        expect(405, api.delete("/v1/audit", headers=headers))
        expect(401, api.get("/v1/audit"))
        assert trail(database) == [*before, ("ana", "job.submit", job)]

        flags = ["audit", "--url", api.url, "--key", auditor, "--actor", "ana", "--since", "2020-01-01"]
        assert "fit.roll_back" in CliRunner().invoke(app, flags).output
        (newest,) = json.loads(CliRunner().invoke(app, [*flags, "--json", "--limit", "1"]).output)
        assert (newest["target"], newest["request_id"]) == (job, "ticket-7")

        at_once(lambda n: (ana, ben)[n % 2].upload(f"by-{('ana', 'ben')[n % 2]}-{n}", FILE), 6)
        assert all(each.actor in each.target for each in ana.audit(limit=6))


def test_schedules_and_retention_sign_their_own_changes_and_the_trail_outlives_retention(database, settings):
    due = schedules.put(database, settings, "s", ScheduleRequest(cron="0 0 1 1 *", fit=FIT)).next_fire_at
    job = schedules.fire_due(database, settings, due)["s"].jobs["fit"]
    assert jobs.get(database, finish(database, job, converged=False)).submitted_by == "schedule:s"
    for _ in range(2):
        upload(database, "d", FILE.decode())
    before = trail(database)
    retention.sweep(database, days=-1)
    swept = [("system:retention", "job.delete", job), ("system:retention", "dataset.delete", "d@1")]
    assert trail(database) == [*before, *swept]


def test_keys_are_put_down_to_the_account_that_ran_the_command(database, settings):
    url = settings.database_url and settings.database_url.get_secret_value()
    environment = {
        "SPREADLENS_DATA_DIR": str(settings.data_dir),
        "SPREADLENS_DATABASE_URL": url,
        "LOGNAME": "ops",
    }
    for action in ("create", "revoke"):
        assert CliRunner().invoke(app, ["keys", action, "desk"], env=environment).exit_code == 0
    assert trail(database) == [("shell:ops", "key.create", "desk"), ("shell:ops", "key.revoke", "desk")]


def test_the_database_itself_refuses_to_rewrite_the_trail(database, settings):
    queue_fit(database, settings)
    before = trail(database)
    for statement in ["UPDATE audit SET actor = 'x'", "DELETE FROM audit", "TRUNCATE audit"][
        : 3 - database.is_sqlite
    ]:
        with pytest.raises((RaceError, exc.ProgrammingError)), database.write() as connection:
            connection.exec_driver_sql(statement)
    assert trail(database) == before != []
