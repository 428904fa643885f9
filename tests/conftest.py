import os
import tempfile

for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(variable, "1")
for variable in list(os.environ):  # a developer's own service must stay out of reach
    if variable in (
        "SPREADLENS_DATABASE_URL",
        "SPREADLENS_BROKER_URL",
        "SPREADLENS_URL",
        "SPREADLENS_API_KEY",
    ):
        del os.environ[variable]

import pytest  # noqa: E402
from hypothesis import HealthCheck, settings  # noqa: E402

from spreadlens.runtime.garbage import collect_less_often  # noqa: E402

collect_less_often()
pytest.register_assert_rewrite("tests.support")
pytest_plugins = ["tests.support.fixtures"]

settings.register_profile(
    "quick",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=50,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("quick")


def pytest_configure(config):
    """A folder for what one process computes and the others reuse. It lasts for one run."""
    if not hasattr(config, "workerinput"):
        folder = tempfile.TemporaryDirectory()
        os.environ["TESTS_SHARED_FOLDER"] = folder.name
        config.add_cleanup(folder.cleanup)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Keep a file's tests in one process, and all that share a running service in one.

    Each example is then fitted once, and the service meets its tests in the same order in every run.
    """
    for item in items:
        if {"live", "rig"} & set(item.fixturenames):
            item.add_marker(pytest.mark.slow)
        shared = [name for name in ("live", "rig") if name in item.fixturenames]
        item.add_marker(pytest.mark.xdist_group(shared[0] if shared else item.module.__name__))
