"""A thin HTTP helper, and a gateway on a thread of the test's own process."""

import threading
from contextlib import contextmanager

import httpx

from spreadlens.cli.serving import service
from spreadlens.runtime.logs import configure_logs
from tests.support.servers import eventually


class Api(httpx.Client):
    def __init__(self, url, **options):
        super().__init__(base_url=url, timeout=300, trust_env=False, **options)
        self.url = url

    def read(self, path, **params):
        return expect(200, self.get(path, params=params))

    def upload(self, name, content, **params):
        return expect(201, self.post("/v1/datasets", params={"name": name, **params}, content=content))

    def submit(self, kind, request):
        return expect(202, self.post(f"/v1/jobs/{kind}", json=request))["id"]

    def job(self, job_id):
        return self.read(f"/v1/jobs/{job_id}")

    def finished(self, job_id):
        return self.read(f"/v1/jobs/{job_id}", wait=280)

    def run(self, kind, request):
        """The id of a job that has succeeded."""
        job = self.finished(self.submit(kind, request))
        assert job["status"] == "succeeded", job
        return job["id"]

    def result(self, job_id):
        return self.read(f"/v1/jobs/{job_id}/result")

    def rows(self, job_id, table):
        return self.read(f"/v1/jobs/{job_id}/tables/{table}")["rows"]


def expect(status, response):
    """The reply's JSON, if it has that status. An error must be a problem document."""
    assert response.status_code == status, response.text
    if status >= 400:
        assert response.headers["content-type"] == "application/problem+json"
        assert response.json()["status"] == status
    return response.json() if response.content else None


@contextmanager
def serving(settings):
    """The service with these settings, on a spare loopback port."""
    configure_logs("warning")
    with service(settings, "127.0.0.1", 0) as server, Api(server.url) as api:
        thread = threading.Thread(target=server.serve_until_stopped, daemon=True)
        thread.start()
        eventually(lambda: server.started, every=0.005)
        try:
            yield api
        finally:
            api.close()
            server.stop()
            thread.join()
