"""How a model describes its own tables, so that the report can show them without knowing the model."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Chart:
    """Lines of `y` against `x`: one line for each value of the `lines` columns, one plot for each `panel`."""

    x: str
    y: tuple[str, ...]
    unit: str
    lines: tuple[str, ...] = ()
    panel: str | None = None
    band: tuple[str, str] | None = None
    """The columns that bound the first `y`."""
    scale: float = 1.0
    """Multiplies the values, to show a probability in per cent."""


@dataclass(frozen=True)
class TableGuide:
    """A table's heading, a caption that says how to read it, and its chart if it has one."""

    title: str
    caption: str
    chart: Chart | None = None


@dataclass(frozen=True, kw_only=True)
class ModelGuide:
    """What a report says about a model: each mapping gives a name's meaning in words."""

    title: str
    description: str
    """Two or three sentences for a risk manager: which market, and how credit is told from liquidity."""
    paper: str
    parameters: Mapping[str, str]
    """Each parameter, or a pattern such as `<bank>.alpha`, with its meaning and unit."""
    components: Mapping[str, str]
    diagnostics: Mapping[str, str] = field(default_factory=dict)
    """The model's own diagnostics."""
    tables: Mapping[str, TableGuide] = field(default_factory=dict)
    """The model's own tables, beyond those that every model returns."""
