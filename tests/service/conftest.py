import uuid
from contextlib import ExitStack

import pytest

from spreadlens.schemas.settings import Settings
from tests.support.api import serving
from tests.support.servers import scratch_database


@pytest.fixture(scope="package", params=["sqlite", "postgresql"])
def idle_settings(request, tmp_path_factory):
    with ExitStack() as stack:
        url = stack.enter_context(scratch_database()) if request.param == "postgresql" else None
        yield Settings(data_dir=tmp_path_factory.mktemp("idle"), database_url=url, workers=0)


@pytest.fixture(scope="package")
def api(idle_settings):
    """A gateway with no workers, so that its jobs stay queued."""
    with serving(idle_settings) as client:
        yield client


@pytest.fixture
def name():
    return f"n{uuid.uuid4().hex[:8]}"
