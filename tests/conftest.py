import os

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
