import threading
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from sqlalchemy import select
from standardwebhooks import Webhook

from spreadlens.errors import InputError
from spreadlens.schemas.risk import RiskRequest, example_request
from spreadlens.schemas.settings import Settings
from spreadlens.store import admission, leases, tables, webhooks
from spreadlens.store.idempotency import Idempotency
from spreadlens.workers import webhook_sender
from tests.support.api import expect, serving
from tests.support.bookkeeping import finish, queue_fit
from tests.support.requests import QUICK_FIT
from tests.support.servers import eventually
from tests.workers.rig import SECRET


class Receiver(ThreadingHTTPServer):
    """Answers with each of `statuses` in turn, and keeps what it was sent."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.statuses, self.calls, self.headers, self.released = [], [], {}, threading.Event()
        self.host = f"127.0.0.1:{self.server_port}"


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers["content-length"]))
        self.server.calls.append((self.path, dict(self.headers), body))
        if self.path.startswith("/slow"):
            with suppress(OSError):
                self.wfile.write(b"HTTP/1.1 200 OK\r\nX-Dripping: ")
                while not self.server.released.wait(0.05):
                    self.wfile.write(b".")
        elif status := self.server.statuses.pop(0):  # None drops the connection
            self.send_response(status)
            for name, value in {"Location": "/elsewhere", **self.server.headers}.items():
                self.send_header(name, value)
            self.end_headers()

    def log_message(self, *_):
        pass


@pytest.fixture
def receiver():
    with Receiver() as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.released.set()
        server.shutdown()


def listing(*hosts):
    return Settings(webhook_hosts=",".join(hosts), webhook_secret=SECRET)


@pytest.fixture
def owed(database, receiver, monkeypatch):
    """A job with a webhook, whose retries need no waiting."""
    monkeypatch.setattr(webhook_sender, "RETRY_SECONDS", (0, 0, 0))
    return queue_fit(database, listing(receiver.host), webhook=f"http://{receiver.host}/hook")


def test_a_receiver_that_fails_and_recovers_gets_one_signed_message(database, receiver, owed):
    receiver.statuses = [500, None, 204]
    webhook_sender.deliver_due(database, listing(receiver.host))
    assert receiver.calls == []
    finish(database, owed)
    for _ in range(2):
        webhook_sender.deliver_due(database, listing(receiver.host))
    events = [Webhook(SECRET).verify(body, headers) for _, headers, body in receiver.calls]
    assert [(event["type"], event["data"]["id"]) for event in events] == [("job.succeeded", owed)] * 3
    assert len({headers["webhook-id"] for _, headers, _ in receiver.calls}) == 1
    assert webhooks.delivery(database, owed).model_dump() == {
        "state": "delivered",
        "attempts": 3,
        "last_error": None,
    }


@pytest.mark.parametrize("rig", ["celery"], indirect=True)
def test_a_scheduled_jobs_webhook_arrives_though_its_worker_has_only_the_two_urls(receiver, rig):
    receiver.statuses = [503, *[200] * 100]
    often = {
        "cron": "* * * * * *",
        "fit": {**QUICK_FIT, "webhook": f"http://localhost:{receiver.server_port}/"},
    }
    assert "fit.webhook" in expect(422, rig.api.put("/v1/schedules/often", json=often))["detail"]
    often["fit"]["webhook"] = f"http://{receiver.host}/hook"
    expect(200, rig.api.put("/v1/schedules/often", json=often))
    run = eventually(lambda: rig.api.read("/v1/schedules/often/runs")["rows"])[-1]
    expect(204, rig.api.delete("/v1/schedules/often"))
    job = rig.api.finished(run["jobs"]["fit"])
    eventually(lambda: "spreadlens_pending_webhooks 0.0" in rig.api.get("/metrics").text)
    assert rig.api.read(f"/v1/jobs/{job['id']}/webhook")["state"] == "delivered"
    assert job in [Webhook(SECRET).verify(body, headers)["data"] for _, headers, body in receiver.calls]


def test_a_redirect_is_not_followed_and_retries_run_out(database, receiver, owed):
    receiver.statuses = [307] * 4
    leases.cancel(database, owed)
    webhook_sender.deliver_due(database, listing(receiver.host))
    assert [path for path, _, _ in receiver.calls] == ["/hook"] * 4
    assert webhooks.delivery(database, owed).state == "abandoned"


def test_a_receiver_that_is_gone_is_not_called_again(database, receiver, owed):
    receiver.statuses = [410] * 4
    finish(database, owed)
    webhook_sender.deliver_due(database, listing(receiver.host))
    assert (len(receiver.calls), webhooks.delivery(database, owed).state) == (1, "abandoned")


@pytest.mark.parametrize(("asked", "hours"), [("7200", 2), ("{in_3_hours}", 3), ("9" * 400, 24), ("soon", 1)])
def test_a_retry_waits_as_long_as_the_receiver_asks_within_reason(
    database, receiver, owed, monkeypatch, asked, hours
):
    monkeypatch.setattr(webhook_sender, "RETRY_SECONDS", (3600,))
    now = datetime.now(UTC)
    receiver.statuses = [429]
    receiver.headers = {
        "Retry-After": asked.format(in_3_hours=format_datetime(now + timedelta(hours=3), True))
    }
    finish(database, owed)
    webhook_sender.deliver_due(database, listing(receiver.host))
    with database.read() as connection:
        wait = connection.scalar(select(tables.webhooks.c.due_at)) - now
    assert wait / timedelta(hours=1) == pytest.approx(hours, abs=0.05)
    assert (len(receiver.calls), webhooks.delivery(database, owed).state) == (1, "pending")


def test_an_answer_that_drips_in_for_ever_is_cut_off(database, receiver, monkeypatch):
    monkeypatch.setattr(webhook_sender, "TIMEOUT_SECONDS", 0.3)
    monkeypatch.setattr(webhook_sender, "RETRY_SECONDS", ())
    job = finish(
        database, queue_fit(database, listing(receiver.host), webhook=f"http://{receiver.host}/slow")
    )
    webhook_sender.deliver_due(database, listing(receiver.host))
    assert "did not answer" in webhooks.delivery(database, job).last_error


@pytest.mark.slow
def test_a_slow_receiver_holds_up_no_other_even_on_a_gateway_with_no_workers(tmp_path, receiver, monkeypatch):
    monkeypatch.setattr(webhook_sender, "TIMEOUT_SECONDS", 3600)
    receiver.statuses = [200]
    settings = Settings(data_dir=tmp_path, workers=0, webhook_hosts=receiver.host, webhook_secret=SECRET)
    with serving(settings) as api:
        for path in [*(f"slow?token={number}" for number in range(9)), "quick"]:
            job = api.submit("fit", {**QUICK_FIT, "webhook": f"http://{receiver.host}/{path}"})
            api.post(f"/v1/jobs/{job}/cancel")
        eventually(lambda: api.read(f"/v1/jobs/{job}/webhook")["state"] == "delivered")
        assert len(receiver.calls) == webhook_sender.AT_ONCE_FOR_A_PATH + 1


def test_a_host_taken_off_the_list_is_not_called(database, receiver, owed):
    finish(database, owed)
    webhook_sender.deliver_due(database, listing("risk.example"))
    assert receiver.calls == []
    assert "SPREADLENS_WEBHOOK_HOSTS" in webhooks.delivery(database, owed).last_error


@pytest.mark.parametrize(
    "url",
    [
        "https://other.example/",
        "https://risk.example.other.example/",
        "https://risk.example@other.example/",
        "https://other.example#@risk.example/",
        "https://a:b@risk.example/",
        "http://ops.example:81/",
        "http://[/",
    ],
)
def test_only_listed_hosts_are_accepted(url):
    settings = listing("Risk.example", "ops.example:80")
    settings.check_webhook("https://RISK.example:8443/hook")
    settings.check_webhook("http://ops.example/hook")
    with pytest.raises(InputError):
        settings.check_webhook(url)


def test_a_risk_jobs_message_names_the_limits_that_are_breached(database, receiver):
    settings, receiver.statuses = listing(receiver.host), [204]
    request = RiskRequest.model_validate(example_request() | {"webhook": f"http://{receiver.host}/hook"})
    lease = leases.claim(
        database, "test", 60, job_id=admission.submit(database, settings, request, Idempotency()).id
    )
    limits = {"limits_breached": 1, "breaches": [{"by": "desk", "group": "credit", "use": 1.2}]}
    assert leases.succeed(database, lease, {"summary": limits, "diagnostics": {"calibrated": True}}, {}, None)
    webhook_sender.deliver_due(database, settings)
    ((_, headers, body),) = receiver.calls
    assert limits.items() <= Webhook(SECRET).verify(body, headers)["data"].items()
