from contextlib import closing

import pytest

from spreadlens.cli.serving import service
from spreadlens.errors import InputError
from spreadlens.schemas.settings import Settings
from spreadlens.store import keys
from spreadlens.store.database import Database
from tests.support.api import expect, serving
from tests.support.requests import FIT

HOOKS = {"webhook_hosts": "127.0.0.1", "webhook_secret": "A" * 32}


def bearer(key):
    return {"Authorization": f"Bearer {key}"}


@pytest.fixture(scope="module")
def locked(tmp_path_factory):
    settings = Settings(data_dir=tmp_path_factory.mktemp("locked"), workers=0, **HOOKS)
    with serving(settings) as api, closing(Database(settings)) as database:
        api.submit("fit", {**FIT, "name": "private-desk"})
        yield api, database, {role: keys.create(database, role, role) for role in ("read", "write")}


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "bank.example"},
        {"Host": "127.0.0.1.bank.example"},
        {"Origin": "https://bank.example"},
        {"Origin": "null"},
        {"Origin": "http://["},
        {"X-Forwarded-For": "192.0.2.1"},
    ],
)
def test_with_no_key_only_local_callers_are_served(api, headers):
    for path in ("/v1/jobs", "/", "/metrics", "/healthz"):
        assert "spreadlens keys create" in expect(403, api.get(path, headers=headers))["detail"]
    expect(200, api.get("/v1/jobs", headers={"Host": "localhost:8000", "Origin": api.url}))


def test_with_no_key_it_will_not_listen_beyond_loopback(tmp_path):
    with pytest.raises(InputError, match="loopback only"), service(Settings(data_dir=tmp_path), "0.0.0.0", 0):
        pass


def test_every_route_under_v1_needs_a_key_and_writing_needs_the_role(locked):
    api, _, key = locked
    paths = api.read("/openapi.json")["paths"]
    routes = [(method, path) for path in paths if path.startswith("/v1") for method in paths[path]]
    assert len(routes) > 25
    for method, template in routes:
        path = template.replace("{", "").replace("}", "")
        for headers in ({}, bearer("slk_wrong"), {"Authorization": key["write"]}):
            reply = api.request(method, path, headers=headers)
            expect(401, reply)
            assert reply.headers["www-authenticate"] == "Bearer"
        assert (api.request(method, path, headers=bearer(key["read"])).status_code == 403) == (
            method != "get"
        )
        assert api.request(method, path, headers=bearer(key["write"])).status_code not in (401, 403)


def test_a_key_lets_other_hosts_in_and_health_needs_none(locked):
    api, _, key = locked
    expect(200, api.get("/v1/jobs", headers={"Host": "bank.example", **bearer(key["read"])}))
    for path in ("/healthz", "/readyz", "/metrics", "/docs"):
        assert api.get(path).status_code == 200


def test_a_browser_signs_in_to_read_but_never_to_write(locked):
    api, _, key = locked
    assert "private-desk" not in api.get("/").text
    assert api.get("/login", headers={"Accept": "text/html"}).headers["www-authenticate"].startswith("Basic")
    assert "private-desk" in api.get("/login", auth=("", key["read"]), follow_redirects=True).text
    expect(401, api.post("/v1/jobs/fit", json=FIT, auth=("", key["write"])))


@pytest.mark.parametrize("token", ["/hooks/t0ken", "?key=t0ken", "//t0ken", "/a#t0ken"])
def test_a_read_key_sees_no_webhooks_token_anywhere(locked, token):
    api, _, key = locked
    hook = {"webhook": f"http://127.0.0.1:{api.base_url.port}{token}"}
    request = {"cron": "@yearly", "fit": FIT | hook, "stress": hook, "validate": hook}
    expect(200, api.put("/v1/schedules/hooked", json=request, headers=bearer(key["write"])))
    for path in ("/v1/schedules?all_kinds=true", "/v1/schedules/hooked"):
        assert api.get(path, headers=bearer(key["write"])).text.count("t0ken") == 3
        assert api.get(path, headers=bearer(key["read"])).text.count(f":{api.base_url.port}/***") == 3
    for path in ("/v1/schedules/hooked", "/v1/audit", "/"):
        assert "t0ken" not in api.get(path, headers=bearer(key["read"])).text


def test_keys_are_stored_hashed(locked):
    _, database, key = locked
    with open(database.engine.url.database, "rb") as file:  # noqa: PTH123
        assert key["write"][4:].encode() not in file.read()


def test_revoking_takes_effect_at_once_and_never_unlocks(tmp_path):
    settings = Settings(data_dir=tmp_path, workers=0)
    with serving(settings) as api, closing(Database(settings)) as database:
        key = keys.create(database, "only", "write")
        expect(200, api.get("/v1/jobs", headers=bearer(key)))
        keys.revoke(database, "only")
        expect(401, api.get("/v1/jobs", headers=bearer(key)))
        expect(401, api.get("/v1/jobs"))
