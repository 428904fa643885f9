from contextlib import ExitStack

import pytest

from tests.workers.rig import rig_for


@pytest.fixture(scope="package", params=["embedded", "celery"])
def rig(request, tmp_path_factory):
    """One for all the tests. Each leaves it with one worker and nothing running."""
    with ExitStack() as stack:
        running = rig_for(request.param, tmp_path_factory.mktemp("rig"), stack, workers=1)
        yield running
        assert "Traceback" not in running.log()
