"""Fixtures for any test. Each imports what it needs, so that a library test never loads the service."""

from contextlib import ExitStack, closing
from functools import cache

import pytest


@pytest.fixture(params=["sqlite", "postgresql"])
def settings(request, tmp_path):
    """Settings for an empty database of each kind, with no workers."""
    from spreadlens.schemas.settings import Settings
    from tests.support.servers import scratch_database

    with ExitStack() as stack:
        url = stack.enter_context(scratch_database()) if request.param == "postgresql" else None
        yield Settings(data_dir=tmp_path, database_url=url, workers=0)


@pytest.fixture
def database(settings):
    from spreadlens.migrations import migrate
    from spreadlens.store.database import Database

    with closing(Database(settings)) as opened:
        migrate(opened)
        yield opened


@pytest.fixture(scope="session")
def live(tmp_path_factory):
    """A `tests.support.api.Api` on one embedded service with workers, shared by all tests."""
    from tests.support.deployment import Deployment

    with Deployment(tmp_path_factory.mktemp("live")) as deployment:
        yield deployment.api


@pytest.fixture(scope="session")
def examples_done(live):
    """`examples_done(model)` gives `{kind: job id}` for that model's example requests, run once on `live`."""

    @cache
    def run(model):
        described = live.read(f"/v1/models/{model}")
        fit = live.run("fit", described["example"])
        later = {kind: live.run(kind, described[f"{kind}_example"]) for kind in ("decompose", "stress")}
        return {"fit": fit, **later}

    return run
