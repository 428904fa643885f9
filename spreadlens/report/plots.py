"""Small plots as inline SVG. Titles and legends are left to the page, where they can wrap."""

import io
import re
import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import matplotlib
import numpy as np
import pandas as pd
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from spreadlens.arrays import Array, Indices
from spreadlens.report.blocks import Key, Plot, Stroke
from spreadlens.report.colours import INK
from spreadlens.report.words import number

MOST_POINTS = 320
_MOST_TICKS = 9
_MARKED_POINTS = 15

_STYLE = {
    "svg.fonttype": "none",
    "svg.hashsalt": "spreadlens",
    "text.parse_math": False,
    "text.usetex": False,
    "font.size": 9,
    "axes.edgecolor": "#9aa3ad",
    "axes.labelcolor": "#55606c",
    "axes.linewidth": 0.6,
    "axes.axisbelow": True,
    "axes.xmargin": 0.01,
    **{f"axes.spines.{side}": False for side in ("top", "right", "left")},
    "xtick.color": "#9aa3ad",
    "xtick.labelcolor": "#55606c",
    "ytick.labelcolor": "#55606c",
    "ytick.left": False,
}
_STROKES: dict[Stroke, dict[str, object]] = {
    "line": {"linewidth": 1.1},
    "broad": {"linewidth": 2.4},
    "dashed": {"linewidth": 1.1, "linestyle": (0, (4, 2))},
    "faint": {"linewidth": 0.6, "zorder": 1.5},
    "dots": {"linestyle": "none", "marker": "o", "markersize": 3.5},
}
_DRAWING = threading.Lock()
"""matplotlib keeps its settings in one global."""


@dataclass(frozen=True)
class Trace:
    """Values against their index: dates, numbers or labels. Areas stack, and over labels they are bars."""

    label: str
    values: pd.Series
    colour: str
    stroke: Stroke = "line"
    band: tuple[pd.Series, pd.Series] | None = None


def draw(
    title: str,
    unit: str,
    traces: Sequence[Trace],
    *,
    across: str = "",
    reach: Sequence[float] = (),
    marks: Mapping[str, pd.Timestamp] | None = None,
) -> Plot:
    """One plot, whose vertical axis takes in `reach` as well as the traces.

    `across` names the horizontal axis, and each of `marks` is a short label on a dated line.
    """
    with _DRAWING, matplotlib.rc_context(_STYLE):
        figure = Figure(figsize=(5.2, 2.6))
        bottom = 0.18 if across else 0.11
        axes = figure.add_axes((0.115, bottom, 0.85, 0.91 - bottom))
        labels = _labels(traces)
        _stack(axes, [trace for trace in traces if trace.stroke == "area"], labels)
        for trace in traces:
            if trace.stroke != "area":
                _line(axes, trace, labels)
        for label, when in (marks or {}).items():
            axes.axvline(when, color=INK, linewidth=0.7, linestyle=(0, (2, 2)))
            axes.text(when, 1.02, label, transform=axes.get_xaxis_transform(), ha="center", weight="bold")
        for value in reach:
            axes.axhline(value, linewidth=0)
        _dress(axes, traces[0].values.index, labels, unit, across)
        svg = _inline(figure)
    keys = (Key(trace.label, trace.colour, trace.stroke) for trace in traces if trace.label)
    return Plot(title, svg, list(dict.fromkeys(keys)))


def thin(values: Array, most: int = MOST_POINTS) -> Indices:
    """About `most` rows to draw: the ends, and each stretch's lowest and highest, so no spike is lost."""
    if len(values) <= most:
        return np.arange(len(values))
    width = -(-2 * len(values) // most)
    stretches = np.append(values, np.full(-len(values) % width, np.nan)).reshape(-1, width)
    starts = np.arange(0, len(values), width)
    lowest = starts + np.nan_to_num(stretches, nan=np.inf).argmin(axis=1)
    highest = starts + np.nan_to_num(stretches, nan=-np.inf).argmax(axis=1)
    return np.unique(np.concatenate([[0, len(values) - 1], lowest, highest]))


def _labels(traces: Sequence[Trace]) -> pd.Index | None:
    """The labels along the horizontal axis, unless it holds dates or numbers."""
    if traces[0].values.index.dtype.kind in "Mfiu":
        return None
    return pd.Index(dict.fromkeys(label for trace in traces for label in trace.values.index))


def _places(values: pd.Series, labels: pd.Index | None) -> Array:
    return np.asarray(values.index if labels is None else labels.get_indexer(values.index))


def _stack(axes: Axes, areas: Sequence[Trace], labels: pd.Index | None) -> None:
    """Positive parts pile up from zero and negative ones down, so none hides another."""
    if not areas:
        return
    values = np.array([area.values.to_numpy(dtype=float) for area in areas])
    rows = thin(np.abs(values).sum(axis=0))
    places, values = _places(areas[0].values, labels)[rows], values[:, rows]
    for side in (np.maximum(values, 0), np.minimum(values, 0)):
        layers = list(zip(areas, side, side.cumsum(axis=0), strict=True))
        for area, height, reach in reversed(layers):  # each is drawn from zero, over the one beyond it
            if not np.nan_to_num(height).any():
                continue
            if labels is not None:
                axes.bar(places, height, 0.62, reach - height, color=area.colour)
                continue
            for run in np.ma.clump_unmasked(np.ma.masked_invalid(reach)):
                edge = places[run]
                axes.fill(np.r_[edge[:1], edge, edge[-1:]], np.r_[0, reach[run], 0], area.colour, linewidth=0)
    axes.use_sticky_edges = False


def _line(axes: Axes, trace: Trace, labels: pd.Index | None) -> None:
    values = trace.values.to_numpy(dtype=float)
    rows = thin(values, MOST_POINTS // 4 if trace.stroke == "faint" else MOST_POINTS)
    places, values = _places(trace.values, labels)[rows], values[rows]
    known = np.isfinite(values)
    joined = np.convolve(known, [1, 0, 1], "full")[1:-1] > 0
    marked = known if len(rows) <= _MARKED_POINTS else known & ~joined
    dots = {"marker": "o", "markersize": 2.5, "markevery": marked} if marked.any() else {}
    style = {**dots, **_STROKES[trace.stroke], **({"linewidth": 0.8} if trace.colour == INK else {})}
    axes.plot(places, values, color=trace.colour, **style)
    if trace.band is not None:
        low, high = (edge.to_numpy(dtype=float)[rows] for edge in trace.band)
        axes.fill_between(places, low, high, color=trace.colour, alpha=0.2, linewidth=0)


def _dress(axes: Axes, index: pd.Index, labels: pd.Index | None, unit: str, across: str) -> None:
    axes.grid(axis="y", color="#e6e9ed", linewidth=0.6)
    axes.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 2.5, 5, 10]))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: number(round(value, 12))))
    axes.figure.text(0.01, 0.945, unit, color="#55606c")
    axes.set_xlabel(across, labelpad=2)
    low, high = axes.get_ylim()
    if low < 0 < high:
        axes.axhline(0, color="#9aa3ad", linewidth=0.6, zorder=1.2)
    if labels is not None:
        ticks = range(0, len(labels), -(-len(labels) // _MOST_TICKS))
        room = 60 // len(ticks)
        axes.set_xticks(ticks, [_tick(str(labels[place]), room) for place in ticks])
        axes.set_xlim(-0.6, len(labels) - 0.4)
    elif index.dtype.kind == "M":
        locator = AutoDateLocator(minticks=3, maxticks=8)
        formats = ["%Y", "%b", "%d %b", "%H:%M", "%H:%M", "%S"]
        zeros = ["", "%Y", "%d %b", "%d %b", "%H:%M", "%H:%M"]
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(ConciseDateFormatter(locator, formats=formats, zero_formats=zeros))
        axes.xaxis.get_offset_text().set_visible(False)
    else:
        axes.xaxis.set_major_locator(MaxNLocator(8, steps=[1, 2, 5, 10], integer=index.dtype.kind != "f"))


def _tick(label: str, room: int) -> str:
    """Short enough for the axis, and in characters that matplotlib can measure."""
    plain = re.sub(r"[^ -~\xa1-\u017f]", "?", label)
    return plain if len(plain) <= room else plain[: room - 1] + "…"


def _inline(figure: Figure) -> Markup:
    """The SVG without its prologue, sizes, fonts and repeated ids, and with paths to a tenth of a point."""
    buffer = io.StringIO()
    FigureCanvasSVG(figure).print_svg(buffer, metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    box, body = re.findall(r'<svg [^>]*?(viewBox="[^"]*")[^>]*>(.*)', buffer.getvalue(), flags=re.DOTALL)[0]
    body = re.sub(
        r"<style.*?</style>|(?<=<g) id=\"[^\"]*\"|font-family: [^;\"<>]*;? ?", "", body, flags=re.DOTALL
    )
    body = re.sub(
        r'(?<= d=")[^"<>]*', lambda path: re.sub(r"(?<=\.\d)\d+|(?<=[ML]) | ?\n", "", path[0]), body
    )
    return Markup(f'<svg {box} aria-hidden="true">' + re.sub(r">\s+<", "><", body))
