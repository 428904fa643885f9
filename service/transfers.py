"""Slow and vanished callers: none may hold memory, a connection or a child process for ever."""

import asyncio
import mmap
import tempfile
import time
from typing import IO

from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from starlette.responses import Response, StreamingResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

IN_MEMORY_BYTES = 2**20
"""A larger upload or download waits in a temporary file."""
SLOWEST_BYTES_A_SECOND = 1024


class Pace:
    """How long one transfer may still wait: it may neither stall, nor go on at a trickle."""

    def __init__(self, stall_seconds: float) -> None:
        self._most = self._left = stall_seconds

    def receiving(self, receive: Receive) -> Receive:
        """`receive`, giving 408 for a body that stops coming."""
        complete = False

        async def paced() -> Message:
            nonlocal complete
            if complete:
                return await receive()
            started = time.monotonic()
            try:
                async with asyncio.timeout(self._left):
                    message = await receive()
            except TimeoutError:
                detail = f"The body stalled or trickled for {self._most:g} seconds. Send it again."
                raise HTTPException(408, detail, {"Connection": "close"}) from None
            self._moved(message, started)
            complete = not message.get("more_body")
            return message

        return paced

    def sending(self, send: Send) -> Send:
        """`send`, giving up on a caller who stops reading."""

        async def paced(message: Message) -> None:
            started = time.monotonic()
            try:
                async with asyncio.timeout(self._left):
                    await send(message)
            except TimeoutError:
                raise ClientDisconnect from None
            self._moved(message, started)

        return paced

    def _moved(self, message: Message, started: float) -> None:
        earned = len(message.get("body", b"")) / SLOWEST_BYTES_A_SECOND
        self._left = min(self._most, self._left - (time.monotonic() - started) + earned)


class Transfers:
    """Paces replies, and stops work on a GET as soon as its caller hangs up. A write is seen through."""

    def __init__(self, app: ASGIApp, stall_seconds: float) -> None:
        self._app, self._stall_seconds = app, stall_seconds

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope.get("method") != "GET":
            await self._app(scope, receive, send)
            return
        answered, paced = False, Pace(self._stall_seconds).sending(send)

        async def noting(message: Message) -> None:
            nonlocal answered
            await paced(message)
            answered = message["type"] == "http.response.body" and not message.get("more_body")

        async def hang_up() -> None:
            while (await receive())["type"] != "http.disconnect":
                pass

        work = asyncio.ensure_future(self._app(scope, asyncio.Future, noting))
        gone = asyncio.ensure_future(hang_up())
        try:
            await asyncio.wait([work, gone], return_when=asyncio.FIRST_COMPLETED)
            if not (answered or work.done()):
                raise ClientDisconnect
            await work
        finally:
            work.cancel()
            gone.cancel()


def download(body: bytes, media_type: str, headers: dict[str, str]) -> Response:
    """A reply that, if it is large, is sent from disk at the caller's pace."""
    if len(body) <= IN_MEMORY_BYTES:
        return Response(body, headers=headers, media_type=media_type)
    file = tempfile.TemporaryFile()  # noqa: SIM115 (closed with its last reference, sent or not)
    file.write(body)
    file.seek(0)
    sized = {**headers, "Content-Length": str(len(body))}
    return StreamingResponse(iter(lambda: file.read(2**18), b""), headers=sized, media_type=media_type)


def spool() -> IO[bytes]:
    """A file that has no name, so nothing is left of it if the process is killed."""
    return tempfile.SpooledTemporaryFile(IN_MEMORY_BYTES)


def contents(file: IO[bytes]) -> bytes | mmap.mmap:
    """A spooled file's bytes. A large one is mapped, so that it is never copied into this process."""
    size = file.seek(0, 2)
    file.seek(0)
    return file.read() if size <= IN_MEMORY_BYTES else mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
