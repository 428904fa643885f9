"""Links that work behind a proxy.

They are paths, with no scheme or host, so they are right whatever the proxy forwards. A prefix comes from
SPREADLENS_ROOT_PATH, or from the proxy's `X-Forwarded-Prefix`.
"""

import re

from starlette.requests import Request

from spreadlens.schemas.settings import PREFIX_PATTERN

_PREFIX = re.compile(PREFIX_PATTERN)


def link(request: Request, path: str) -> str:
    """Where this caller finds one of the service's paths, such as `/v1/jobs`. For pages and reply bodies.

    A `Location` header needs no call: `Gate` adds the prefix to each.
    """
    return f"{request.state.prefix}{path}"


def settle_prefix(request: Request, configured: str) -> str:
    """The caller's prefix. If the proxy has left it on the request's path, it is taken off."""
    forwarded = request.headers.get("x-forwarded-prefix", "").rstrip("/")
    prefix = configured or (forwarded if _PREFIX.fullmatch(forwarded) else "")
    if prefix and f"{request.scope['path']}/".startswith(f"{prefix}/"):
        request.scope["path"] = request.scope["path"].removeprefix(prefix)
    return prefix
