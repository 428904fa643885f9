"""A shortcut for the busiest request. Routing a poll and parsing its arguments costs more than its query."""

import re

from starlette.responses import Response
from starlette.types import ASGIApp, Receive, Scope, Send

from spreadlens.schemas.base import NAME_PATTERN
from spreadlens.service.watcher import Watcher

_NAME = re.compile(NAME_PATTERN)


class Polls:
    """Answers a valid `GET /v1/jobs/{job_id}` with no query, as its route would. It sits inside `Gate`."""

    def __init__(self, app: ASGIApp, watcher: Watcher) -> None:
        self._app, self._watcher = app, watcher

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        folder, _, job_id = scope.get("path", "").rpartition("/")
        is_poll = folder == "/v1/jobs" and scope.get("method") == "GET" and not scope["query_string"]
        if not (is_poll and _NAME.fullmatch(job_id)):
            await self._app(scope, receive, send)
            return
        scope["path_params"] = {"job_id": job_id}
        job = await self._watcher.job(job_id)
        await Response(job.model_dump_json(), media_type="application/json")(scope, receive, send)
