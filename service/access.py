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

COOKIE, SIGNED_OUT = "spreadlens_key", "-"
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
        request.state.may_write, request.state.has_keys = not ring, bool(ring)
        if not ring:
            if not _is_local(request):
                raise HTTPException(403, _FOREIGN)
            return "local"
        self._has_keys = True  # for good, since a revoked key stays on the ring
        if is_signing(request) and not _is_own_form(request):
            raise HTTPException(403, "Sign in and out on the service's own pages.")
        key = ring.get(keys.fingerprint(_secret(request)))
        if key is None or key.revoked_at:
            return None
        request.state.caller, request.state.may_write = key.name, key.role == "write"
        if key.role != "write" and request.method not in _READS and not is_signing(request):
            raise HTTPException(
                403, f"The key {key.name!r} may only read. This needs a key with the write role."
            )
        return key.name


def is_signing(request: Request) -> bool:
    """Whether this is the form that signs in or out, which needs no key beforehand."""
    return request.method == "POST" and request.scope["path"] in ("/login", "/logout")


def unauthorised(request: Request) -> HTTPException:
    """A browser that has never used the pages' form is asked for a password at the API's own addresses."""
    asks = "text/html" in request.headers.get("accept", "") and COOKIE not in request.cookies
    basic = asks and request.scope["path"].startswith(("/v1", "/login"))
    challenge = _BASIC_CHALLENGE if basic else {"WWW-Authenticate": "Bearer"}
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
    if scheme.lower() == "bearer":
        return credential.strip()
    # A browser resends a cookie or a password by itself, whichever site asks. So they may only read, except
    # through the pages' own forms.
    if request.method not in _READS and not _is_own_form(request):
        return ""
    if COOKIE in request.cookies:
        return request.cookies[COOKIE]
    with suppress(ValueError):
        return base64.b64decode(credential).decode().partition(":")[2] if scheme.lower() == "basic" else ""
    return ""


def _is_own_form(request: Request) -> bool:
    """Whether the browser vouches that one of the service's own pages sent this."""
    if request.scope["path"].startswith("/v1"):
        return False
    if "sec-fetch-site" in request.headers:
        return request.headers["sec-fetch-site"] == "same-origin"
    hosts = {request.headers.get(name) for name in ("host", "x-forwarded-host")}
    return request.headers.get("origin", "").partition("://")[2] in hosts - {""}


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
