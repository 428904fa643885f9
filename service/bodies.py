"""Request bodies: read within a limit, and JSON held to what can be validated and stored."""

import json
import math
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from mmap import mmap
from typing import Any

from starlette.datastructures import UploadFile
from starlette.requests import Request
from starlette.types import Message

from spreadlens.errors import InputError, TooLargeError
from spreadlens.schemas.settings import MEGABYTE
from spreadlens.service.transfers import contents, spool


def limited(request: Request, megabytes: float) -> Request:
    """The same request, whose body is refused as soon as it is known to be too large."""
    left = megabytes * MEGABYTE
    too_large = TooLargeError(f"The request's body is larger than the limit of {megabytes:g} MB.")
    if int(request.headers.get("content-length", 0)) > left:
        raise too_large

    async def receive() -> Message:
        nonlocal left
        message = await request.receive()
        if (left := left - len(message.get("body", b""))) < 0:
            raise too_large
        return message

    return Request(request.scope, receive)


@asynccontextmanager
async def uploaded_file(request: Request, megabytes: float) -> AsyncIterator[bytes | mmap]:
    """The body, or its multipart `file`. A large one waits on disk, not in memory."""
    request = limited(request, megabytes)
    if request.headers.get("content-type", "").lower().startswith("multipart/form-data"):
        async with request.form(max_files=1, max_part_size=int(megabytes * MEGABYTE)) as form:
            if (part := form.get("file")) is None:
                raise InputError("A multipart upload needs the file in a part called `file`.", field="file")
            yield contents(part.file) if isinstance(part, UploadFile) else part.encode()
    else:
        with spool() as file:
            async for chunk in request.stream():
                await UploadFile(file).write(chunk)  # type: ignore[arg-type]
            yield contents(file)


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
