import base64
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from standardwebhooks import Webhook

from spreadlens.errors import InputError
from spreadlens.schemas.settings import Settings
from spreadlens.store import leases, webhooks
from spreadlens.workers import webhook_sender
from tests.support.api import expect
from tests.support.bookkeeping import finish, queue_fit
from tests.support.deployment import Deployment
from tests.support.requests import SMALL_FIT
from tests.support.servers import eventually, machine_redis, scratch_database

SECRET = "whsec_" + base64.b64encode(bytes(range(32))).decode()


class Receiver(HTTPServer):
    """Answers with each of `statuses` in turn, and keeps what it was sent."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.statuses, self.calls = [], []
        self.host = f"127.0.0.1:{self.server_port}"


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers["content-length"]))
        self.server.calls.append((self.path, dict(self.headers), body))
        if status := self.server.statuses.pop(0):  # None drops the connection
            self.send_response(status)
            self.send_header("Location", "/elsewhere")
            self.end_headers()

    def log_message(self, *_):
        pass


@pytest.fixture
def receiver():
    with Receiver() as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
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


def test_a_scheduled_jobs_webhook_arrives_though_its_worker_has_only_the_two_urls(receiver, tmp_path):
    receiver.statuses = [503, *[200] * 100]
    with scratch_database() as url:
        stack = Deployment(tmp_path, database_url=url, broker_url=machine_redis())
        stack.gateway_env = {"SPREADLENS_WEBHOOK_HOSTS": receiver.host, "SPREADLENS_WEBHOOK_SECRET": SECRET}
        with stack:
            often = {"cron": "* * * * * *", "fit": {**SMALL_FIT, "webhook": "http://127.0.0.1:1/unlisted"}}
            assert "fit.webhook" in expect(422, stack.api.put("/v1/schedules/often", json=often))["detail"]
            often["fit"]["webhook"] = f"http://{receiver.host}/hook"
            expect(200, stack.api.put("/v1/schedules/often", json=often))
            run = eventually(lambda: stack.api.read("/v1/schedules/often/runs")["rows"])[-1]
            expect(204, stack.api.delete("/v1/schedules/often"))
            job = stack.api.finished(run["jobs"]["fit"])
            eventually(lambda: stack.api.read(f"/v1/jobs/{job['id']}/webhook")["state"] == "delivered")
    assert job in [Webhook(SECRET).verify(body, headers)["data"] for _, headers, body in receiver.calls]


def test_a_redirect_is_not_followed_and_retries_run_out(database, receiver, owed):
    receiver.statuses = [307] * 4
    leases.cancel(database, owed)
    webhook_sender.deliver_due(database, listing(receiver.host))
    assert [path for path, _, _ in receiver.calls] == ["/hook"] * 4
    assert webhooks.delivery(database, owed).state == "abandoned"


def test_a_retry_waits_its_turn(database, receiver, owed, monkeypatch):
    monkeypatch.setattr(webhook_sender, "RETRY_SECONDS", (3600,))
    receiver.statuses = [503]
    finish(database, owed)
    webhook_sender.deliver_due(database, listing(receiver.host))
    assert (len(receiver.calls), webhooks.delivery(database, owed).state) == (1, "pending")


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
