"""Query parameters that a route does not take. Ignoring one would answer another question than was asked."""

import re
from collections.abc import Collection, Iterator

from fastapi import Request
from fastapi.dependencies.models import Dependant

from spreadlens.errors import InputError, listing, nearest

_HARMLESS = re.compile(
    r"_.*|utm_.*|.*(?:cache|bust).*|[a-z]|cb|ts|timestamp|now|nonce|rand|random|rnd|ver|fbclid|gclid"
    r"|(?:request|trace|correlation)[-_]?id|pretty",
    re.IGNORECASE,
)
_NONCE = re.compile(r"[0-9]{9,}(?:\.[0-9]+)?|0\.[0-9]{8,}|[0-9a-f-]{32,36}")
_DATA_WORDS = re.compile(r"id|job|fit|date|time|since|until|after|before|from|^to$|start|end|limit|dataset")


async def check_query(request: Request) -> None:
    """Refuse a parameter that the route would ignore, and one that is given twice with different values.

    A route whose dependency has the attribute `takes_any_query` judges unknown names itself.
    """
    if not request.scope["query_string"] or not request.url.path.startswith("/v1"):
        return
    route = request.scope["route"]
    dependants = list(_dependants(route.dependant))
    known = [field.alias for dependant in dependants for field in dependant.query_params]
    is_open = any(hasattr(dependant.call, "takes_any_query") for dependant in dependants)
    served = getattr(route.response_class, "media_type", "application/json").partition("/")[2]
    for name, value in request.query_params.multi_items():
        if name in known:
            if value != request.query_params[name]:
                raise InputError("This parameter is given twice, with different values.", field=name)
        elif not (is_open or is_harmless(name, value, known) or (name, value) == ("format", served)):
            raise unknown_parameter(name, known)


def is_harmless(name: str, value: str, known: Collection[str]) -> bool:
    """Whether a parameter that the route does not take asks for nothing, as a cache-buster does."""
    if not name or _HARMLESS.fullmatch(name) or (not value and name.replace(".", "").isdigit()):
        return True
    return bool(_NONCE.fullmatch(value)) and not _DATA_WORDS.search(name) and not nearest(name, known)


def unknown_parameter(name: str, known: Collection[str]) -> InputError:
    """The refusal of `name`, with the nearest of the `known` names."""
    guess = f" Did you mean `{near}`?" if (near := nearest(name, known)) else ""
    takes = f"It takes {listing(known)}." if known else "It takes none."
    return InputError(f"This route has no such query parameter.{guess} {takes}", field=name[:100])


def _dependants(dependant: Dependant) -> Iterator[Dependant]:
    yield dependant
    for inner in dependant.dependencies:
        yield from _dependants(inner)
