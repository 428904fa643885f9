"""Request bodies: read within a limit, and JSON held to what can be validated and stored."""

import json
import math
from typing import Any

from starlette.requests import Request

from spreadlens.errors import InputError, TooLargeError
from spreadlens.schemas.settings import MEGABYTE


async def read_body(request: Request, megabytes: float) -> bytes:
    """The whole body. Stops as soon as it is known to be too large."""
    most = megabytes * MEGABYTE
    too_large = TooLargeError(f"The request's body is larger than the limit of {megabytes:g} MB.")
    if int(request.headers.get("content-length", 0)) > most:
        raise too_large
    chunks, size = [], 0
    async for chunk in request.stream():
        if (size := size + len(chunk)) > most:
            raise too_large
        chunks.append(chunk)
    return b"".join(chunks)


def check_json(body: bytes, most_depth: int) -> None:
    """Refuse broken JSON, deep nesting, a repeated key, NaN or infinity, and text that is not Unicode."""
    too_deep = InputError(f"The JSON is nested more than {most_depth} levels deep.")
    try:
        pending = [(json.loads(body, object_pairs_hook=_without_repeats), "", 0)]
    except RecursionError:
        raise too_deep from None
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"The body is not valid JSON: {error}.") from None
    while pending:
        node, path, depth = pending.pop()
        if isinstance(node, dict | list):
            if depth >= most_depth:
                raise too_deep
            for key, child in node.items() if isinstance(node, dict) else enumerate(node):
                _check_value(key, path)
                pending.append((child, f"{path}.{key}" if path else str(key), depth + 1))
        else:
            _check_value(node, path)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members: dict[str, Any] = {}
    for key, value in pairs:
        if key in members:
            raise InputError(f"The JSON gives {key[:100]!r} twice in one object. Keep one.")
        members[key] = value
    return members


def _check_value(value: Any, path: str) -> None:
    if isinstance(value, float) and not math.isfinite(value):
        raise InputError("NaN and infinity are not allowed: give a finite number.", field=path or None)
    if isinstance(value, str) and ("\0" in value or value.encode(errors="ignore").decode() != value):
        raise InputError("Text may not hold a NUL character or half a surrogate pair.", field=path or None)
