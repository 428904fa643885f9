"""Signing in and out. A browser keeps its key in a cookie that no script can read."""

import re

from fastapi import APIRouter, Request, Response
from fastapi.responses import HTMLResponse

from spreadlens.report.blocks import Block, Code, Field, Form, Section, Site, Text
from spreadlens.service.access import COOKIE, SIGNED_OUT
from spreadlens.service.gateway import GatewayDep
from spreadlens.service.pages.layout import FormDep, SiteDep, go_to, refusal, show
from spreadlens.store import keys

router = APIRouter()

_OWN_PATH = re.compile(r"(/[\w.@-]+)+", re.ASCII)


def sign_in_page(site: Site, back_to: str = "/", status: int = 200, refused: str = "") -> HTMLResponse:
    """It shows none of the service's data."""
    query = f"?next={back_to}" if _OWN_PATH.fullmatch(back_to) and back_to != "/login" else ""
    blocks: list[Block] = [
        Form(
            f"{site.prefix}/login{query}", "Sign in", {"": [Field("key", "Key", "password", required=True)]}
        ),
        Text(
            "Whoever runs the service makes a key. A read key can look, and a write key can upload and run."
        ),
        Code("spreadlens keys create NAME --role read"),
    ]
    banner = refusal(refused) if refused else None
    return show(
        Site(site.prefix),
        "This service needs a key",
        [Section("Sign in", blocks)],
        banner=banner,
        status=status,
    )


@router.get("/login")
def log_in() -> Response:
    """Reached only with a key: the 401 on the way here is what makes a browser ask for one."""
    return go_to("/")


@router.post("/login")
def sign_in(gateway: GatewayDep, request: Request, site: SiteDep, form: FormDep, next: str = "/") -> Response:
    key = keys.ring(gateway.database).get(keys.fingerprint(form.get("key", "")))
    if key is None or key.revoked_at:
        return sign_in_page(site, next, 401, "That key is not valid, or has been revoked.")
    return _with_cookie(request, site, go_to(next if _OWN_PATH.fullmatch(next) else "/"), form["key"])


@router.post("/logout")
def sign_out(request: Request, site: SiteDep) -> Response:
    """The cookie is replaced, not removed, so that it overrides a password that the browser resends."""
    return _with_cookie(request, site, go_to("/"), SIGNED_OUT)


def _with_cookie(request: Request, site: Site, reply: Response, value: str) -> Response:
    secure = request.headers.get("origin", "").startswith("https:")
    reply.set_cookie(COOKIE, value, path=site.prefix or "/", secure=secure, httponly=True, samesite="lax")
    return reply
