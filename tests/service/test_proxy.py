"""Behind a real nginx that ends TLS and serves the gateway under a prefix, in each usual way."""

import re
import shutil
import ssl
import subprocess
from contextlib import closing, suppress
from urllib.parse import urljoin

import httpx
import pytest

from spreadlens.client import Client
from spreadlens.schemas.settings import Settings
from spreadlens.store import keys
from spreadlens.store.database import Database
from tests.support.api import Api, expect, serving
from tests.support.data import ROOT
from tests.support.docs import blocks
from tests.support.requests import FIT
from tests.support.servers import eventually, missing, spare_port
from tests.support.tls import self_signed

pytestmark = pytest.mark.slow

(DOCUMENTED,) = blocks(ROOT / "docs" / "operations.md", "nginx")
WAYS = {
    "as documented": ("", DOCUMENTED),
    "prefix taken off": ("/spreadlens", "location /spreadlens/ { proxy_pass http://127.0.0.1:8000/; }"),
    "prefix left on": ("/spreadlens/", "location /spreadlens { proxy_pass http://127.0.0.1:8000; }"),
}
CONFIGURATION = """
daemon off; master_process off; pid nginx.pid; events {{}}
http {{
  access_log off; client_body_temp_path t; proxy_temp_path t; fastcgi_temp_path t; uwsgi_temp_path t;
  scgi_temp_path t;
  server {{ listen 127.0.0.1:{port} ssl; ssl_certificate server.crt; ssl_certificate_key server.key;
    {location} }}
}}
"""


@pytest.fixture(scope="module", params=WAYS)
def proxied(request, tmp_path_factory):
    """A caller of the proxy, a write key, and the proxy's certificate."""
    folder, port, (root_path, location) = tmp_path_factory.mktemp("proxy"), spare_port(), WAYS[request.param]
    program = shutil.which("nginx") or shutil.which("/usr/sbin/nginx") or missing("nginx")
    trust = ssl.create_default_context(cafile=self_signed(folder)[0])
    settings = Settings(data_dir=folder, workers=0, root_path=root_path)

    def is_up():
        assert nginx.poll() is None
        with suppress(httpx.TransportError):
            return api.get("/healthz").is_success

    with serving(settings) as direct, closing(Database(settings)) as database:
        key, location = (
            keys.create(database, "desk", "write"),
            location.replace("http://127.0.0.1:8000", direct.url),
        )
        (folder / "nginx.conf").write_text(CONFIGURATION.format(port=port, location=location))
        with (
            subprocess.Popen([program, "-p", folder, "-c", "nginx.conf", "-e", "stderr"]) as nginx,
            Api(f"https://127.0.0.1:{port}/spreadlens", verify=trust) as api,
        ):
            try:
                eventually(is_up)
                yield api, key, trust
            finally:
                nginx.kill()


def test_each_location_leads_back_through_the_proxy(proxied):
    api, key, _ = proxied
    bearer = {"Authorization": f"Bearer {key}"}
    for reply in (
        api.post("/v1/datasets?name=rates", content="date,x\n2020-01-01,1\n" + "\n" * 1000, headers=bearer),
        api.post("/v1/jobs/fit", json=FIT, headers=bearer),
    ):
        place = urljoin(str(reply.url), reply.headers["location"])
        assert place.startswith(f"{api.url}/v1/")
        assert expect(200, api.get(place, headers=bearer)) == reply.json()
    expect(401, api.get("/v1/jobs"))


def test_signing_in_lands_on_a_start_page_whose_links_work(proxied):
    api, key, _ = proxied
    assert api.get("/login", headers={"Accept": "text/html"}).status_code == 401
    assert str(api.send(httpx.Request("GET", api.url), follow_redirects=True).url) == f"{api.url}/"
    start = api.get("/login", auth=("", key), follow_redirects=True)
    assert str(start.url) == f"{api.url}/"
    for page in (start, api.get("/"), api.get("/docs")):
        links = re.findall(r"""(?:href=|src=|url: )["']((?!#|data:)[^"']+)""", page.text)
        assert len(links) >= 2
        for place in (urljoin(str(page.url), link) for link in links):
            assert place.startswith(f"{api.url}/")
            assert api.get(place, auth=("", key), follow_redirects=True).status_code == 200, place


def test_generated_clients_and_our_own_call_the_prefix(proxied):
    api, key, trust = proxied
    assert api.read("/openapi.json")["servers"] == [{"url": "/spreadlens"}]
    with Client(api.url, key, transport=httpx.HTTPTransport(verify=trust)) as client:
        assert client.models()


@pytest.mark.parametrize("forged", ["//other.example", "https://other.example", "/a/../b", '/"><b>', "/v1"])
def test_a_forwarded_prefix_that_is_not_a_plain_path_is_ignored(api, forged):
    assert api.get("/login", headers={"X-Forwarded-Prefix": forged}).headers["location"] == "/"
