import pytest

from spreadlens.schemas.settings import Settings
from spreadlens.store import jobs
from tests.support.api import expect, serving
from tests.support.requests import FIT
from tests.support.servers import spare_port


@pytest.fixture(scope="module")
def tight(tmp_path_factory):
    limits = {
        "max_upload_mb": 0.01,
        "max_request_mb": 0.01,
        "max_rows": 5,
        "max_columns": 3,
        "max_queued_jobs": 2,
    }
    with serving(Settings(data_dir=tmp_path_factory.mktemp("tight"), workers=0, **limits)) as api:
        yield api


def days(first, count):
    return "date,x\n" + "".join(f"2020-01-{day:02},1\n" for day in range(first, first + count))


@pytest.mark.parametrize("path", ["/v1/datasets?name=big", "/v1/jobs/fit"])
def test_a_large_body_is_refused_whether_or_not_it_declares_its_length(tight, path):
    for content in (b" " * 20_000, iter([b" " * 5000] * 4)):
        assert "0.01 MB" in expect(413, tight.post(path, content=content))["detail"]


def test_too_many_rows_or_columns(tight):
    assert "rows" in expect(413, tight.post("/v1/datasets?name=t", content=days(1, 6)))["detail"]
    assert (
        "columns"
        in expect(413, tight.post("/v1/datasets?name=t", content="date,a,b,c\n2020-01-01,1,2,3"))["detail"]
    )
    tight.upload("t", days(1, 4))
    expect(413, tight.post("/v1/datasets?name=t&append=true", content=days(5, 2)))


def test_a_full_queue_refuses_new_jobs_but_not_repeats(tight):
    once = {"Idempotency-Key": "k"}
    first = expect(202, tight.post("/v1/jobs/fit", json=FIT, headers=once))["id"]
    tight.submit("fit", FIT)
    refused = tight.post("/v1/jobs/fit", json=FIT)
    expect(429, refused)
    assert int(refused.headers["retry-after"]) > 0
    assert expect(202, tight.post("/v1/jobs/fit", json=FIT, headers=once))["id"] == first
    tight.post(f"/v1/jobs/{first}/cancel")
    tight.submit("fit", FIT)


def test_a_fault_of_our_own_shows_only_its_request_id(tight, monkeypatch):
    monkeypatch.setattr(jobs, "browse", lambda *_: 1 / 0)
    reply = tight.get("/v1/jobs", headers={"X-Request-ID": "trace-7"})
    assert "trace-7" in expect(500, reply)["detail"]
    assert reply.headers["x-request-id"] == "trace-7"
    assert "division" not in reply.text


def test_the_request_rate(tmp_path):
    with serving(Settings(data_dir=tmp_path, workers=0, max_requests_per_second=0.001)) as api:
        expect(200, api.get("/v1/jobs"))
        refused = api.get("/v1/jobs")
        expect(429, refused)
        assert int(refused.headers["retry-after"]) > 900
        expect(200, api.get("/healthz"))


def test_a_gateway_starts_with_its_database_down_and_says_so():
    url = f"postgresql://spreadlens:hunter2@127.0.0.1:{spare_port()}/x"
    with serving(Settings(database_url=url, broker_url=f"redis://127.0.0.1:{spare_port()}")) as api:
        expect(200, api.get("/healthz"))
        for reply in (api.get("/readyz"), api.get("/v1/jobs/any"), api.post("/v1/jobs/fit", json=FIT)):
            expect(503, reply)
            assert reply.headers["retry-after"]
            assert "hunter2" not in reply.text
