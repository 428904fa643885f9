"""Calls webhooks, signed as Standard Webhooks specifies, until they answer or the retries run out."""

import asyncio
import json
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from http import HTTPStatus

import httpx
import structlog
from standardwebhooks import Webhook

from spreadlens.errors import InputError
from spreadlens.schemas.settings import Settings
from spreadlens.store import webhooks
from spreadlens.store.database import Database
from spreadlens.store.webhooks import Call

RETRY_SECONDS = (1, 2, 5, 15, 60, 300, 1800, 7200, 18_000, 36_000)
TIMEOUT_SECONDS = 10
"""For the whole call, however slowly the answer drips in."""
LONGEST_RETRY_AFTER = 86_400
LOOK_SECONDS = 0.5
AT_ONCE_FOR_A_PATH, AT_ONCE_FOR_A_HOST = 4, 32

log = structlog.get_logger()


@dataclass(frozen=True)
class Failure:
    """Why a call was not taken. The URL is never quoted: it may hold a token."""

    reason: str
    retry_after: float | None = 0
    """The least wait in seconds that the receiver asked for, or None if it wants no more calls."""


def deliver_due(database: Database, settings: Settings) -> None:
    """Make every call that is due, and those that fall due meanwhile."""
    if webhooks.due(database):
        asyncio.run(_Sender(database, settings).drain())


class _Sender:
    """Calls queue by receiver, so a slow one holds up only its own."""

    def __init__(self, database: Database, settings: Settings) -> None:
        assert settings.webhook_secret is not None
        self._database, self._settings = database, settings
        self._signer = Webhook(settings.webhook_secret.get_secret_value())
        self._paths: dict[str, asyncio.Semaphore] = defaultdict(lambda: asyncio.Semaphore(AT_ONCE_FOR_A_PATH))
        self._hosts: dict[str, asyncio.Semaphore] = defaultdict(lambda: asyncio.Semaphore(AT_ONCE_FOR_A_HOST))
        self._http = httpx.AsyncClient(timeout=None, limits=httpx.Limits(), follow_redirects=False)

    async def drain(self) -> None:
        calls: dict[str, asyncio.Task[None]] = {}
        async with self._http, asyncio.TaskGroup() as group:
            while True:
                calls = {job_id: call for job_id, call in calls.items() if not call.done()}
                for job_id, url in webhooks.due(self._database).items():
                    if job_id not in calls:
                        calls[job_id] = group.create_task(self._deliver(job_id, url))
                if not calls:
                    return
                await asyncio.wait(calls.values(), timeout=LOOK_SECONDS)

    async def _deliver(self, job_id: str, url: str) -> None:
        async with self._paths[url.partition("?")[0]], self._hosts[url.split("/")[2].partition("?")[0]]:
            if not (call := webhooks.take(self._database, job_id, hold_seconds=6 * TIMEOUT_SECONDS)):
                return
            failure = await self._post(call)
        retry_in = None
        if failure and failure.retry_after is not None and call.attempt <= len(RETRY_SECONDS):
            retry_in = max(RETRY_SECONDS[call.attempt - 1], failure.retry_after)
        error = failure.reason if failure else None
        webhooks.record(self._database, call, error, retry_in)
        log.info("webhook called", job_id=job_id, attempt=call.attempt, error=error)

    async def _post(self, call: Call) -> Failure | None:
        job, sent_at = call.job.model_dump(mode="json") | call.limits, datetime.now(UTC)
        body = json.dumps({"type": f"job.{job['status']}", "timestamp": job["finished_at"], "data": job})
        message_id = f"msg_{job['id']}"
        headers = {
            "content-type": "application/json",
            "webhook-id": message_id,
            "webhook-timestamp": str(int(sent_at.timestamp())),
            "webhook-signature": self._signer.sign(message_id, sent_at, body),
        }
        try:
            self._settings.check_webhook(call.url)  # the list may have changed since the job was accepted
            async with (
                asyncio.timeout(TIMEOUT_SECONDS),
                self._http.stream("POST", call.url, content=body, headers=headers) as reply,
            ):
                self._http.cookies.clear()  # one receiver's must not reach another on the same host
                return None if reply.is_success else _refusal(reply)
        except InputError as refusal:
            return Failure(str(refusal))
        except TimeoutError:
            return Failure(f"The receiver did not answer within {TIMEOUT_SECONDS:g} seconds.")
        except httpx.HTTPError as error:
            return Failure(f"The receiver could not be reached ({type(error).__name__}).")


def _refusal(reply: httpx.Response) -> Failure:
    reason = f"The receiver answered {reply.status_code}."
    if reply.status_code == HTTPStatus.GONE:
        return Failure(reason, None)
    asked, seconds = reply.headers.get("retry-after", "").strip(), 0.0
    with suppress(ValueError, TypeError, OverflowError):
        is_number = asked.isdecimal()
        seconds = (
            float(asked) if is_number else (parsedate_to_datetime(asked) - datetime.now(UTC)).total_seconds()
        )
    return Failure(reason, min(seconds, LONGEST_RETRY_AFTER))
