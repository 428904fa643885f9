"""Calls webhooks, signed as Standard Webhooks specifies, until they answer or the retries run out."""

import json
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime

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
_AT_ONCE = 8

log = structlog.get_logger()


def deliver_due(database: Database, settings: Settings) -> None:
    """Make every call that is due."""
    assert settings.webhook_secret is not None
    signer = Webhook(settings.webhook_secret.get_secret_value())

    def deliver(call: Call) -> None:
        error = _post(call, settings, signer)
        retry_in = RETRY_SECONDS[call.attempt - 1] if call.attempt <= len(RETRY_SECONDS) else None
        webhooks.record(database, call, error, retry_in)
        log.info("webhook called", job_id=call.job.id, attempt=call.attempt, error=error)

    while calls := webhooks.take_due(database, _AT_ONCE, hold_seconds=6 * TIMEOUT_SECONDS):
        with ThreadPoolExecutor(_AT_ONCE) as senders:
            list(senders.map(deliver, calls))


def _post(call: Call, settings: Settings, signer: Webhook) -> str | None:
    """What went wrong, or None if the receiver took it. The URL is never quoted: it may hold a token."""
    job, sent_at = call.job.model_dump(mode="json"), datetime.now(UTC)
    body = json.dumps({"type": f"job.{job['status']}", "timestamp": job["finished_at"], "data": job})
    message_id = f"msg_{job['id']}"
    headers = {
        "content-type": "application/json",
        "webhook-id": message_id,
        "webhook-timestamp": str(int(sent_at.timestamp())),
        "webhook-signature": signer.sign(message_id, sent_at, body),
    }
    try:
        settings.check_webhook(call.url)  # the list may have changed since the job was accepted
        with httpx.stream(
            "POST", call.url, content=body, headers=headers, timeout=TIMEOUT_SECONDS, follow_redirects=False
        ) as response:
            return None if response.is_success else f"The receiver answered {response.status_code}."
    except InputError as refusal:
        return str(refusal)
    except httpx.HTTPError as error:
        return f"The receiver could not be reached ({type(error).__name__})."
