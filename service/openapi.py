"""What FastAPI cannot see from the routes: the key, the problem replies, and the types of results."""

from copy import deepcopy
from typing import Any

from pydantic.json_schema import models_json_schema

from spreadlens.schemas.responses import Problem, Rows
from spreadlens.schemas.results import ROWS, Diagnostics, Summary
from spreadlens.service.problems import MEDIA_TYPE

DESCRIPTION = """\
Split interest-rate spreads into credit and liquidity, and stress-test bond books.

Upload datasets, submit a **fit**, then a **decompose** or a **stress** of it. Poll the job with `?wait=30`,
and read its result, tables and report. Act on each result's `converged` and `identified`.

The examples work as they stand, on simulated datasets that load themselves: start with `POST /v1/jobs/fit`.
"""

_ALWAYS = {
    "401": "Keys exist, and the request has no valid one.",
    "403": "The key may only read; or no key exists and the caller is not local.",
    "422": "The request or its data cannot be used. `errors` points at each field.",
    "429": "Too many requests, or too many queued jobs. See Retry-After.",
}
_DATABASE = {"503": "The database is down or not migrated. See Retry-After."}
_LOOKUP = {"404": "There is no such thing.", "409": "Its state does not allow this."}
_BODY = {
    "400": "The body is malformed.",
    "408": "The body stopped coming.",
    "413": "Past a limit on size, rows or columns.",
}
_TABLE = "/v1/jobs/{job_id}/tables/{name}"
_FILTERS = {
    "name": "filters",
    "in": "query",
    "required": False,
    "description": "Keeps the rows that have these values in these columns: `?series=FR&tenor=5Y&tenor=10Y`.",
    "style": "form",
    "explode": True,
    "schema": {"type": "object", "additionalProperties": {"type": "string"}},
    "example": {},
}


def complete(document: dict[str, Any]) -> dict[str, Any]:
    components = document["components"]
    problem = Problem.model_json_schema(ref_template="#/components/schemas/{model}", mode="serialization")
    components["schemas"] |= {**problem.pop("$defs"), "Problem": problem}
    for unused in ("HTTPValidationError", "ValidationError"):
        components["schemas"].pop(unused, None)
    about = "From `spreadlens keys create`. Not needed until the first key exists."
    components["securitySchemes"] = {"key": {"type": "http", "scheme": "bearer", "description": about}}
    _describe_results(document)
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            errors = {"403": _ALWAYS["403"]} | ({} if path == "/healthz" else _DATABASE)
            if path.startswith("/v1"):
                operation["security"] = [{"key": []}, {}]
                errors |= _ALWAYS | _LOOKUP | (_BODY if method in ("post", "put") else {"413": _BODY["413"]})
                errors |= {} if method == "get" else {"507": "The database's disk is full."}
            content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
            for status, description in sorted(errors.items()):
                operation["responses"][status] = {"description": description, "content": content}
    return document


def _describe_results(document: dict[str, Any]) -> None:
    """Give each shared table a path of its own, which the route for any table serves, with typed rows."""
    schemas, paths = document["components"]["schemas"], document["paths"]
    tables = {name: Rows[row] for name, row in ROWS.items()}  # type: ignore[valid-type]
    models: list[Any] = [Summary, Diagnostics, *tables.values()]
    refs, found = models_json_schema(
        [(model, "validation") for model in models],
        ref_template="#/components/schemas/{model}",
    )
    schemas |= found["$defs"]
    for name, model in (("summary", Summary), ("diagnostics", Diagnostics)):
        schemas["Result"]["properties"][name] = refs[model, "validation"]
    for path in (_TABLE, "/v1/batches/{batch_id}/tables/{name}", "/v1/datasets/{ref}/rows"):
        paths[path]["get"]["parameters"].append(_FILTERS)
    for name, rows in tables.items():
        operation = deepcopy(paths[_TABLE]["get"])
        operation |= {"operationId": f"get_{name}_table", "summary": f"Get {name}", "tags": ["shared tables"]}
        operation["parameters"] = [each for each in operation["parameters"] if each["name"] != "name"]
        operation["responses"]["200"]["content"]["application/json"]["schema"] = refs[rows, "validation"]
        paths[_TABLE.replace("{name}", name)] = {"get": operation}
