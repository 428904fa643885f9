"""HTTP with retries. Every POST carries an idempotency key, so a retry never does the work twice."""

import random
import time
import uuid
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from typing import Any

import httpx
import pydantic_core

from spreadlens import __version__
from spreadlens.client.errors import ClientError, UnreachableError, error_of

FIRST_PAUSE_SECONDS = 0.25
LONGEST_PAUSE_SECONDS = 60.0
_RETRIED = (429, 502, 503, 504)
_LOOPBACK = ("127.0.0.1", "localhost", "::1")


class Connection:
    """Requests to one service."""

    def __init__(
        self, url: str, key: str | None, timeout: float, retries: int, transport: httpx.BaseTransport | None
    ) -> None:
        base = _base(url)
        headers = {"User-Agent": f"spreadlens/{__version__}"}
        if key := (key or "").strip():
            if not (key.isascii() and key.isprintable()):
                raise ClientError("That is not a key: give it as `spreadlens keys create` printed it.")
            headers["Authorization"] = f"Bearer {key}"
        self.url = str(base.copy_with(userinfo=b"")).rstrip("/")
        self._retries = retries
        self._http = httpx.Client(
            base_url=base,
            headers=headers,
            timeout=httpx.Timeout(timeout, connect=min(timeout, 10)),
            transport=transport,
            trust_env=base.host not in _LOOPBACK,  # a company's proxy cannot reach this machine's loopback
        )

    def close(self) -> None:
        self._http.close()

    def send(
        self,
        method: str,
        path: str,
        query: Mapping[str, Any] | None = None,
        body: Mapping[str, Any] | bytes | None = None,
        idempotency_key: str | None = None,
    ) -> httpx.Response:
        """The successful answer to one request. Query values that are None are left out."""
        headers = {"Idempotency-Key": idempotency_key or uuid.uuid4().hex} if method == "POST" else {}
        if isinstance(body, Mapping):
            body, headers["Content-Type"] = _json(body), "application/json"
        params = {name: value for name, value in (query or {}).items() if value is not None}
        request = self._http.build_request(method, path, params=params, content=body, headers=headers)
        for attempt in range(self._retries + 1):
            last, response = attempt == self._retries, None
            try:
                response = self._http.send(request)
            except httpx.TransportError as error:
                if last:
                    raise UnreachableError(
                        f"No answer from {self.url} ({error or type(error).__name__}). "
                        "Start the service with `spreadlens serve`, or check the URL."
                    ) from error
            else:
                already_deleted = method == "DELETE" and attempt > 0 and response.status_code == 404
                if response.is_success or already_deleted:
                    return response
                if last or response.status_code not in _RETRIED:
                    raise error_of(response)
            time.sleep(_pause(attempt, response))
        raise ValueError("`retries` cannot be negative.")

    def json(self, method: str, path: str, *args: Any, **kwargs: Any) -> Any:
        """The same, decoded."""
        response = self.send(method, path, *args, **kwargs)
        try:
            return pydantic_core.from_json(response.content)
        except ValueError:
            raise UnreachableError(
                f"{self.url} answered, but not as spreadlens does. Check the URL."
            ) from None

    def rows(self, path: str, query: Mapping[str, Any] | None = None) -> Iterator[Any]:
        """Every row of a list, fetching each page when it is reached."""
        cursor = None
        while True:
            page = self.json("GET", path, {**(query or {}), "cursor": cursor})
            yield from page["rows"]
            if not (cursor := page.get("next_cursor")):
                return


def _base(url: str) -> httpx.URL:
    try:
        base = httpx.URL(url)
    except httpx.InvalidURL:
        base = httpx.URL()
    if base.scheme not in ("http", "https") or not base.host:
        raise ClientError(f"{url!r} is not a service's URL. Write it like 'http://127.0.0.1:8000'.")
    return base


def _json(body: Mapping[str, Any]) -> bytes:
    """JSON that also takes dates, NumPy's numbers and arrays, and a DataFrame as a list of its rows."""

    def plain(value: Any) -> Any:
        if hasattr(value, "columns"):
            return plain(value.to_dict("records"))
        if isinstance(value, Mapping):
            return {key: plain(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [plain(item) for item in value]
        return plain(value.tolist()) if hasattr(value, "tolist") else value

    return pydantic_core.to_json(plain(body))


def _pause(attempt: int, response: httpx.Response | None) -> float:
    """As long as Retry-After asks; otherwise doubling, with jitter so that clients do not return together."""
    asked = "" if response is None else response.headers.get("Retry-After", "")
    try:
        seconds = (
            float(asked)
            if asked.isdigit()
            else (parsedate_to_datetime(asked) - datetime.now(UTC)).total_seconds()
        )
    except (ValueError, TypeError):
        seconds = FIRST_PAUSE_SECONDS * 2**attempt * random.uniform(0.75, 1.25)
    return min(max(seconds, 0.0), LONGEST_PAUSE_SECONDS)
