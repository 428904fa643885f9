"""What a page is made of. Every string here is plain text, which the templates escape."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal

from markupsafe import Markup

Tone = Literal["good", "caution", "bad", "quiet"]
Stroke = Literal["area", "line", "broad", "dashed", "dots", "faint"]


@dataclass(frozen=True)
class Segment:
    """Part of a bar, placed in per cent of the bar's width."""

    left: float
    width: float
    colour: str


@dataclass(frozen=True)
class Cell:
    """One cell of a table: text, a link, a toned badge or a bar."""

    text: str = ""
    href: str | None = None
    tone: Tone | None = None
    bar: Sequence[Segment] = ()


@dataclass(frozen=True)
class Heading:
    text: str
    numeric: bool = False


@dataclass(frozen=True)
class Table:
    """Rows under headings. One with a `title` starts folded under it, if it is long or `folded`."""

    kind: ClassVar[str] = "table"
    headings: Sequence[Heading]
    rows: Sequence[Sequence[Cell]]
    title: str = ""
    note: str = ""
    folded: bool = False


@dataclass(frozen=True)
class Key:
    """One entry of a legend."""

    label: str
    colour: str
    stroke: Stroke


@dataclass(frozen=True)
class Plot:
    title: str
    svg: Markup
    keys: Sequence[Key]


@dataclass(frozen=True)
class Plots:
    """Plots in a grid, under one legend."""

    kind: ClassVar[str] = "plots"
    plots: Sequence[Plot]
    note: str = ""

    @property
    def legend(self) -> list[Key]:
        """Empty where the plots do not agree on what a colour means, and so need a legend each."""
        keys = list(dict.fromkeys(key for plot in self.plots for key in plot.keys))
        looks, labels = {(key.colour, key.stroke) for key in keys}, {key.label for key in keys}
        return keys if len(looks) == len(labels) == len(keys) else []


@dataclass(frozen=True)
class Card:
    """A headline figure."""

    title: str
    figure: str
    lines: Sequence[str] = ()
    bar: Sequence[Segment] = ()


@dataclass(frozen=True)
class Cards:
    kind: ClassVar[str] = "cards"
    cards: Sequence[Card]
    title: str = ""


@dataclass(frozen=True)
class Text:
    """A paragraph. Words between backticks are set as code."""

    kind: ClassVar[str] = "text"
    text: str


@dataclass(frozen=True)
class Code:
    """Text shown as it is, folded under `title` if it has one."""

    kind: ClassVar[str] = "code"
    text: str
    title: str = ""


@dataclass(frozen=True)
class Links:
    """A row of links."""

    kind: ClassVar[str] = "links"
    links: Sequence[Cell]
    label: str


@dataclass(frozen=True)
class Field:
    """One control of a form. With `choices`, each a value and its words, it is a menu or a set of boxes."""

    name: str
    label: str
    control: Literal["text", "password", "date", "file", "checkbox", "select", "checkboxes", "textarea"] = (
        "text"
    )
    value: str = ""
    choices: Sequence[tuple[str, str]] = ()
    hint: str = ""
    required: bool = False


@dataclass(frozen=True)
class Form:
    """Controls in titled groups, and a button. A group whose title ends in `(optional)` starts folded."""

    kind: ClassVar[str] = "form"
    action: str
    button: str
    groups: Mapping[str, Sequence[Field]]
    method: Literal["get", "post"] = "post"

    @property
    def has_file(self) -> bool:
        return any(each.control == "file" for group in self.groups.values() for each in group)


@dataclass(frozen=True)
class Meter:
    """How far a job has come, from 0 to 1."""

    kind: ClassVar[str] = "meter"
    fraction: float
    stage: str


Block = Table | Plots | Cards | Text | Code | Links | Form | Meter


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Check:
    """One judgement within a banner, with the reasons when it went badly."""

    label: str
    tone: Tone
    text: str
    reasons: Sequence[str] = ()


@dataclass(frozen=True)
class Banner:
    """What the reader must know before any figure. Each group of `warnings` is of one kind."""

    tone: Tone
    headline: str
    checks: Sequence[Check] = ()
    warnings: Sequence[Sequence[str]] = ()


@dataclass(frozen=True)
class Site:
    """The service that shows a page. A saved page has none, and so no link that would lead nowhere."""

    prefix: str = ""
    """What a proxy puts before every path."""
    key: str | None = None
    """The name of the key that the reader has signed in with."""

    def link(self, text: str, path: str) -> Cell:
        return Cell(text, href=f"{self.prefix}{path}")


@dataclass(frozen=True)
class Page:
    kicker: str
    title: str
    facts: Sequence[str]
    banner: Banner | None
    sections: Sequence[Section]
    site: Site | None = None
    related: Sequence[Cell] = ()
    """Links to what belongs with this page."""
    downloads: bool = True
    """Whether each table has its rows as CSV beside it."""
    refresh_seconds: int = 0
