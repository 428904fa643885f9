"""schemathesis sends generated requests, valid and not, and holds each reply to the OpenAPI document.

For a longer search, in all of its phases, set SPREADLENS_FUZZ_EXAMPLES.
"""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from spreadlens.schemas.settings import Settings
from tests.support.api import serving
from tests.support.requests import QUICK_FIT
from tests.support.servers import scratch_database

pytestmark = pytest.mark.slow

CHECKS = (
    "not_a_server_error,status_code_conformance,content_type_conformance,"
    "response_headers_conformance,response_schema_conformance"
)
LONGER = os.environ.get("SPREADLENS_FUZZ_EXAMPLES")
EFFORT = ["--max-examples", LONGER] if LONGER else ["--max-examples", "10", "--phases", "examples,fuzzing"]
NO_WAITING = """
[[operations]]
include-operation-id = "get_job"
parameters = { "query.wait" = 0.01 }
"""


@pytest.fixture
def api():
    """On PostgreSQL, the stricter database, with results to find. What is submitted later stays queued."""
    with scratch_database() as url:
        with serving(Settings(database_url=url, workers=1)) as working:
            working.upload("0", "date,x_3m\n2020-01-03,1\n")
            working.run("stress", {"fit": working.run("fit", {**QUICK_FIT, "name": "0"}), "paths": 100})
            working.put("/v1/schedules/0", json={"cron": "0 0 1 1 *", "fit": QUICK_FIT})
        with serving(Settings(database_url=url, workers=0)) as idle:
            yield idle


@pytest.mark.timeout(0 if LONGER else 600)
def test_no_server_error_and_no_reply_outside_the_document(api, tmp_path):
    (tmp_path / "schemathesis.toml").write_text(NO_WAITING)
    command = [Path(sys.executable).with_name("schemathesis"), "run", f"{api.url}/openapi.json", *EFFORT]
    steady = ["--seed", "0", "--generation-database", "none", "--suppress-health-check", "all"]
    done = subprocess.run(
        [*command, *steady, "--checks", CHECKS, "--mode", "all", "--exclude-tag", "shared tables"],
        cwd=tmp_path,
        env=os.environ | {"no_proxy": "127.0.0.1"},
        capture_output=True,
        text=True,
    )
    print(done.stdout)
    assert done.returncode == 0, done.stderr
