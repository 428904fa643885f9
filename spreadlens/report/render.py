"""A `Page` as HTML that needs no script and no network."""

import re
from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined, Template
from markupsafe import Markup, escape

from spreadlens import __version__
from spreadlens.report.blocks import Page

LONG_TABLE = 24
"""Rows past which a table starts folded."""


def render(page: Page) -> str:
    return _template().render(page=page, version=__version__, long_table=LONG_TABLE)


@cache
def _template() -> Template:
    environment = Environment(
        loader=PackageLoader("spreadlens.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["prose"] = _prose
    return environment.get_template("page.html")


def _prose(text: str) -> Markup:
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(text))))
