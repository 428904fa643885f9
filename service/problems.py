"""Errors as RFC 9457 problems. Only the typed errors below reach a caller in their own words."""

import errno
import json
from collections.abc import Awaitable, Callable, Mapping, Sequence
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException

from spreadlens.errors import InputError, TooLargeError
from spreadlens.runtime.child import ChildDiedError
from spreadlens.schemas.errors import detail_of, field_error, with_field
from spreadlens.schemas.responses import FieldError, Problem
from spreadlens.store.errors import (
    ConflictError,
    NotFoundError,
    QueueFullError,
    StorageFullError,
    UnavailableError,
)

MEDIA_TYPE = "application/problem+json"
RETRY_AFTER = {"Retry-After": "5"}
_STATUS_OF: dict[type[Exception], int] = {
    NotFoundError: 404,
    ConflictError: 409,
    TooLargeError: 413,
    InputError: 422,
    QueueFullError: 429,
    StorageFullError: 507,
    UnavailableError: 503,
    ChildDiedError: 503,
}
_MOST_ERRORS = 20


def problem(
    status: int, detail: str, errors: Sequence[FieldError] = (), headers: Mapping[str, str] | None = None
) -> Response:
    body = Problem(title=HTTPStatus(status).phrase, status=status, detail=detail, errors=list(errors))
    return Response(json.dumps(body.model_dump()), status, headers, MEDIA_TYPE)


def explain(error: Exception) -> Response | None:
    """The reply to an error, or None if it is not one that a caller can act on."""
    if isinstance(error, RequestValidationError):
        errors = [field_error(each) for each in error.errors()[:_MOST_ERRORS]]
        return problem(422, detail_of(errors), errors)
    if isinstance(error, HTTPException):
        hint = ". The routes are listed at /docs." if error.status_code in (404, 405) else ""
        return problem(error.status_code, f"{error.detail}{hint}", headers=error.headers)
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
        return problem(507, "The gateway's temporary folder is full. Its operator can set TMPDIR to another.")
    status = next((status for kind, status in _STATUS_OF.items() if isinstance(error, kind)), None)
    if status is None:
        return None
    field = error.field if isinstance(error, InputError) else None
    errors = [FieldError(field=field, message=str(error))] if field else []
    detail = with_field(error) if isinstance(error, InputError) else str(error)
    return problem(status, detail, errors, RETRY_AFTER if status in (429, 503) else None)


def install(app: FastAPI, for_caller: Callable[[Request, Response], Awaitable[Response]]) -> None:
    """Replace FastAPI's own handlers. Every other error rises to the middleware, which calls `explain`."""

    async def handle(request: Request, error: Exception) -> Any:
        reply = explain(error)
        return reply and await for_caller(request, reply)

    app.add_exception_handler(RequestValidationError, handle)
    app.add_exception_handler(HTTPException, handle)
