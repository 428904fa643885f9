"""schemathesis sends generated requests, valid and not, and holds each reply to the OpenAPI document."""

import os

import pytest
import schemathesis
from hypothesis import HealthCheck, settings
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import (
    content_type_conformance,
    response_headers_conformance,
    response_schema_conformance,
    status_code_conformance,
)

from schemas.settings import Settings
from tests.support.api import serving
from tests.support.requests import FIT
from tests.support.servers import scratch_database

CHECKS = [
    not_a_server_error,
    status_code_conformance,
    content_type_conformance,
    response_headers_conformance,
    response_schema_conformance,
]
EXAMPLES = int(os.environ.get("SPREADLENS_FUZZ_EXAMPLES", "10"))


@pytest.fixture(scope="module")
def document():
    """On PostgreSQL, the stricter database, with something to find under the name `0`."""
    with scratch_database() as url, serving(Settings(database_url=url, workers=0)) as api:
        api.upload("0", "date,x_3m\n2020-01-03,1\n")
        api.submit("fit", {**FIT, "name": "0"})
        api.put("/v1/schedules/0", json={"cron": "0 0 1 1 *", "fit": FIT})
        yield schemathesis.openapi.from_url(f"{api.url}/openapi.json")


@schemathesis.pytest.from_fixture("document").parametrize()
@settings(max_examples=EXAMPLES, suppress_health_check=list(HealthCheck))
def test_no_server_error_and_no_reply_outside_the_document(case):
    case.call_and_validate(checks=CHECKS)
