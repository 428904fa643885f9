"""One colour for credit and one for liquidity on every page, apart under any colour blindness."""

from collections.abc import Mapping, Sequence

from spreadlens.report.blocks import Stroke

SHADES = {
    "credit": ("#e2711d", "#f6be92", "#8a3d00"),
    "liquidity": ("#2b8cca", "#a3d0ee", "#00446b"),
    "other": ("#9aa3ad", "#d3d8de", "#68717b"),
}
RISKS = {risk: shades[0] for risk, shades in SHADES.items()}
INK = "#1b2430"
MODEL = "#7fd0bd"
FAINT = "#c3c9d0"
NEUTRAL = ("#332288", "#3aa591", "#aa4499", "#c2b044", "#117733", "#68717b")
"""For whatever is neither credit nor liquidity."""

Styles = Mapping[str, tuple[str, Stroke]]
"""A colour and a stroke, by name."""


def shades(risks: Sequence[str]) -> list[str]:
    """A different shade of its risk's colour for each component."""
    return [SHADES[risk][risks[:place].count(risk) % 3] for place, risk in enumerate(risks)]


def risk_named(name: str) -> str | None:
    """The risk that a name such as `liquidity_jump` begins with."""
    first = name.lower().replace("_", " ").partition(" ")[0]
    return first if first in ("credit", "liquidity") else None


def colour_of(name: str) -> str:
    """The colour of a scenario, a state or a line that stands alone."""
    return RISKS.get(risk_named(name) or "", NEUTRAL[0])


def line_styles(names: Sequence[str]) -> list[tuple[str, Stroke]]:
    """A colour and a stroke for each line of one plot. A line named after a risk takes that risk's colour."""
    risks = [risk_named(name) for name in names]
    styles: list[tuple[str, Stroke]] = []
    for place, risk in enumerate(risks):
        palette, turn = SHADES[risk] if risk else NEUTRAL, risks[:place].count(risk)
        styles.append((palette[turn % len(palette)], "dashed" if turn // len(palette) % 2 else "line"))
    return styles
