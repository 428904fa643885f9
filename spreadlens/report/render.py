"""A `Page` as HTML that needs no script and no network."""

import base64
import codecs
import re
from functools import cache

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined, Template
from markupsafe import Markup, escape

from spreadlens import __version__
from spreadlens.export import to_csv
from spreadlens.report.blocks import Page, Table
from spreadlens.report.words import MISSING

LONG_TABLE = 24
"""Rows past which a table starts folded."""
_FIGURE = re.compile(r"[+\N{MINUS SIGN}]?[\d,]*\.?\d+(e[+\N{MINUS SIGN}]?\d+)?")


def render(page: Page) -> str:
    """The page as one HTML document."""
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
    environment.filters |= {"prose": _prose, "as_csv": _as_csv}
    return environment.get_template("page.html")


def _prose(text: str) -> Markup:
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(text))))


def _as_csv(table: Table) -> str:
    """A table's rows as a `data:` address, which works in a saved page too. Figures are numbers again."""
    columns = {}
    for place, top in enumerate(table.headings):
        texts = [row[place].text for row in table.rows]
        if top.numeric and all(text in ("", MISSING) or _FIGURE.fullmatch(text) for text in texts):
            plain = (text.replace(",", "").replace("\N{MINUS SIGN}", "-") for text in texts)
            columns[place] = pd.to_numeric(pd.Series(plain), errors="coerce").astype(float)
        elif any(texts):
            columns[place] = pd.Series(texts).replace(MISSING, "")
    frame = pd.DataFrame(columns).set_axis([table.headings[place].text for place in columns], axis=1)
    return f"data:text/csv;base64,{base64.b64encode(codecs.BOM_UTF8 + to_csv(frame)).decode()}"
