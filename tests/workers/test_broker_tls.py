"""`rediss://` against a real Redis that speaks only TLS."""

import shutil
import socket
import subprocess

import pytest
from kombu.exceptions import OperationalError
from pydantic import ValidationError

from spreadlens.schemas.settings import Settings
from spreadlens.workers.celery_app import celery_app
from tests.support.servers import eventually, missing, spare_port
from tests.support.tls import self_signed


@pytest.fixture(scope="module")
def redis(tmp_path_factory):
    """Its port and its certificate, which is for 127.0.0.1 and not for the name localhost."""
    (certificate, key), port = self_signed(tmp_path_factory.mktemp("tls")), spare_port()
    program = shutil.which("redis-server") or missing("redis-server")
    tls = ["--tls-port", str(port), "--tls-cert-file", certificate, "--tls-key-file", key]
    command = [program, "--bind", "127.0.0.1", "--port", "0", "--save", "", "--tls-auth-clients", "no", *tls]

    def is_up():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as server:
        try:
            eventually(is_up)
            yield port, certificate
        finally:
            server.kill()


def ping(redis, url):
    with celery_app(url.format(*redis)) as app, app.connection_for_write() as connection:
        return connection.ensure_connection(max_retries=0).default_channel.client.ping()


@pytest.mark.parametrize(
    ("url", "cause"),
    [("rediss://127.0.0.1:{}/0", "self.signed"), ("rediss://localhost:{}/0?ssl_ca_certs={}", "mismatch")],
)
def test_a_certificate_from_a_stranger_or_for_another_name_is_refused(redis, url, cause):
    with pytest.raises(OperationalError, match=cause):
        ping(redis, url)


@pytest.mark.parametrize("query", ["ssl_ca_certs={}", "ssl_cert_reqs=none", "ssl_cert_reqs=CERT_NONE"])
def test_a_private_authority_can_be_named_or_the_check_turned_off(redis, query):
    assert ping(redis, "rediss://127.0.0.1:{}/0?" + query)


def test_a_misspelt_rule_stops_the_service_from_starting():
    with pytest.raises(ValidationError, match="ssl_cert_reqs must be"):
        Settings(database_url="postgresql:///x", broker_url="rediss://127.0.0.1/0?ssl_cert_reqs=off")
