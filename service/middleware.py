"""What every request passes through: its id, access, limits, errors and one line of log."""

import asyncio
import random
import re
import time

import structlog
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect, Request
from starlette.responses import RedirectResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from spreadlens.schemas.settings import Settings
from spreadlens.service.access import Access, RateLimit, is_signing, unauthorised
from spreadlens.service.bodies import check_json, limited
from spreadlens.service.links import settle_prefix
from spreadlens.service.pages.errors import for_caller
from spreadlens.service.problems import RETRY_AFTER, explain, problem
from spreadlens.service.transfers import Pace
from spreadlens.store import jobs
from spreadlens.store.database import Database
from spreadlens.store.errors import UnavailableError

_REQUEST_ID = re.compile(r"[\w.-]{1,100}", re.ASCII)
_LARGE_JSON_BYTES = 100_000
_PAGES = re.compile(r"/(login|logout|run|compare|jobs|fits|datasets|schedules)?(/.*)?")
_SHORT_ID = re.compile(r"(/v1)?/jobs/([0-9a-f]{8,31})(/|$)")
_HEADERS = [(b"x-content-type-options", b"nosniff"), (b"cache-control", b"no-store")]

log = structlog.get_logger()


class Gate:
    """Plain ASGI, since it sits on the path of every poll."""

    def __init__(self, app: ASGIApp, database: Database, settings: Settings) -> None:
        self._app, self._database, self._settings = app, database, settings
        self._access, self._rate = Access(database), RateLimit(settings.max_requests_per_second)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        receive = Pace(self._settings.max_stall_seconds).receiving(receive)
        request, started, status = Request(scope, receive), time.perf_counter(), 0
        given = request.headers.get("x-request-id", "")
        request_id = given if _REQUEST_ID.fullmatch(given) else f"{random.getrandbits(64):016x}"
        notes = scope.setdefault("state", {})["log"] = {"request_id": request_id}
        prefix = scope["state"]["prefix"] = settle_prefix(request, self._settings.root_path)

        async def send_marked(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                headers = [
                    (name, prefix.encode() + value if (name, value[:1]) == (b"location", b"/") else value)
                    for name, value in message["headers"]
                ]
                message["headers"] = [*headers, (b"x-request-id", request_id.encode()), *_HEADERS]
            await send(message)

        try:
            app = self._app if scope["path"] else RedirectResponse("/")  # the prefix alone
            await app(scope, await self._admit(request, receive), send_marked)
        except ClientDisconnect:
            status = 499
        except asyncio.CancelledError:  # by the server, once its grace for a shutdown has run out
            if not status:
                stopping = problem(503, "The service is stopping. Send this again.", headers=RETRY_AFTER)
                await stopping(scope, receive, send_marked)
        except Exception as error:
            reply = explain(error)
            if reply is None or isinstance(error, UnavailableError):
                log.error("request failed", **notes, exc_info=error.__cause__ or error)
            if not status:
                fault = (
                    f"Something went wrong in spreadlens itself. The log has it under request {request_id}."
                )
                await (await for_caller(request, reply or problem(500, fault)))(scope, receive, send_marked)
        if job_id := scope.get("path_params", {}).get("job_id"):
            notes["job_id"] = job_id
        milliseconds = round(1000 * (time.perf_counter() - started), 1)
        log.info(
            "request", method=scope["method"], path=scope["path"], status=status, ms=milliseconds, **notes
        )

    async def _admit(self, request: Request, receive: Receive) -> Receive:
        """Check the caller and the body. Returns the channel that the route should read from."""
        path, state = request.scope["path"], request.scope["state"]
        if not path.startswith("/v1") and not _PAGES.fullmatch(path):
            await self._access.admit_keyless(request)
            return receive
        caller = state["caller"] = state["log"]["caller"] = await self._access.identify(request)
        self._rate.admit(caller)
        if caller is None and path != "/" and not is_signing(request):
            raise unauthorised(request)
        if short := _SHORT_ID.match(path):
            whole = await run_in_threadpool(jobs.full_id, self._database, short[2])
            request.scope["path"] = path.replace(short[2], whole, 1)
        if request.method not in ("POST", "PUT") or path == "/v1/datasets" or not path.startswith("/v1"):
            return receive
        body = await limited(request, self._settings.max_request_mb).body()
        if len(body) > _LARGE_JSON_BYTES:
            check = "spreadlens.service.bodies:check_json", body, self._settings.max_json_depth
            await request.app.state.gateway.checks.in_turn(lambda run: run(*check))
        elif body:
            await run_in_threadpool(check_json, body, self._settings.max_json_depth)
        # It is JSON whatever it was labelled, so that a bare `curl -d` works.
        others = [header for header in request.scope["headers"] if header[0] != b"content-type"]
        request.scope["headers"] = [*others, (b"content-type", b"application/json")]
        unread: list[Message] = [{"type": "http.request", "body": body, "more_body": False}]

        async def replay() -> Message:
            return unread.pop() if unread else await receive()

        return replay
