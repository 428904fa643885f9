"""Who may call: loopback only until a key has been created, and keys from then on."""

import base64
import ipaddress
import time
from contextlib import suppress
from functools import lru_cache
from urllib.parse import urlsplit

from starlette.exceptions import HTTPException
from starlette.requests import Request

from spreadlens.service.batching import Batcher
from spreadlens.store import keys
from spreadlens.store.database import Database
from spreadlens.store.errors import UnavailableError
from spreadlens.store.keys import Key

_READS = ("GET", "HEAD")
_FOREIGN = (
    "With no API key, the service refuses a foreign Host, Origin or client. "
    "To serve others, create one with `spreadlens keys create`."
)
_BASIC_CHALLENGE = {"WWW-Authenticate": 'Basic realm="spreadlens: any name, and your key as the password"'}


class Access:
    def __init__(self, database: Database) -> None:
        self._ring: Batcher[None, dict[str, Key]] = Batcher(lambda _: keys.ring(database))
        self._has_keys = False

    async def admit_keyless(self, request: Request) -> None:
        """For the routes that need no key. Until one exists, they too are for local callers only."""
        if not self._has_keys and not _is_local(request):
            with suppress(UnavailableError):
                await self.identify(request)

    async def identify(self, request: Request) -> str | None:
        """The caller's name, or None if keys exist and the request has no valid one."""
        ring = await self._ring.ask(None)
        request.state.may_write = not ring
        if not ring:
            if not _is_local(request):
                raise HTTPException(403, _FOREIGN)
            return "local"
        self._has_keys = True  # for good, since a revoked key stays on the ring
        key = ring.get(keys.fingerprint(_secret(request)))
        if key is None or key.revoked_at:
            return None
        request.state.may_write = key.role == "write"
        if key.role != "write" and request.method not in _READS:
            raise HTTPException(
                403, f"The key {key.name!r} may only read. This needs a key with the write role."
            )
        return key.name


def unauthorised(request: Request) -> HTTPException:
    challenge = (
        _BASIC_CHALLENGE
        if "text/html" in request.headers.get("accept", "")
        else {"WWW-Authenticate": "Bearer"}
    )
    return HTTPException(401, "Send a valid API key as `Authorization: Bearer KEY`.", challenge)


@lru_cache(256)
def is_loopback(host: str) -> bool:
    """Whether a host name or address, with no port, is this machine's own."""
    with suppress(ValueError):
        return host.lower() == "localhost" or ipaddress.ip_address(host).is_loopback
    return False


def _is_local(request: Request) -> bool:
    """A web page can make a browser call loopback, but not forge these two headers."""
    places = [f"//{request.headers.get('host', '')}", *request.headers.getlist("origin")]
    with suppress(ValueError):
        hosts = [urlsplit(place).hostname or "" for place in places]
        return all(map(is_loopback, [*hosts, request.client.host if request.client else ""]))
    return False


def _secret(request: Request) -> str:
    scheme, _, credential = request.headers.get("authorization", "").partition(" ")
    # A browser resends Basic credentials by itself, whichever site asks, so they may only read.
    if scheme.lower() == "basic" and request.method in _READS:
        with suppress(ValueError):
            return base64.b64decode(credential).decode().partition(":")[2]
    return credential.strip() if scheme.lower() == "bearer" else ""


class RateLimit:
    """A token bucket for each caller, holding one second's worth. Callers with no valid key share one."""

    def __init__(self, per_second: float) -> None:
        self._rate, self._burst = per_second, max(per_second, 1.0)
        self._buckets: dict[str | None, tuple[float, float]] = {}

    def admit(self, caller: str | None) -> None:
        now = time.monotonic()
        tokens, then = self._buckets.get(caller, (self._burst, now))
        tokens = min(self._burst, tokens + (now - then) * self._rate)
        if tokens < 1:
            wait = {"Retry-After": str(int((1 - tokens) / self._rate) + 1)}
            raise HTTPException(
                429, f"The limit is {self._rate:g} requests a second. Poll with ?wait=30.", wait
            )
        self._buckets[caller] = (tokens - 1, now)
