"""The section on what a refit changed."""

from collections.abc import Callable, Iterator

import pandas as pd

from spreadlens.analysis.summaries import rms
from spreadlens.report.blocks import Block, Plot, Plots, Section, Stroke, Text
from spreadlens.report.colours import INK, SHADES
from spreadlens.report.grids import grid
from spreadlens.report.plots import Trace, draw
from spreadlens.report.selection import featured, named, only, rows_of
from spreadlens.report.words import day, number, spread_name

_CAUSES = {"data_bp": "From new data", "parameters_bp": "From new parameters"}
_VISIBLE_BP = 0.005


def revisions(table: pd.DataFrame) -> Iterator[Section]:
    """The move since the previous fit's last date, and how the past moved."""
    if table.empty:
        return
    how = (
        "The previous fit's parameters are run over the new data. What that changes is due to the data; "
        "the rest is due to the new parameters."
        if table["data_bp"].notna().any()
        else "The previous fit's parameters cannot run on the new data, so the change is not split by cause."
    )
    latest, past = table[table["date"] == table["date"].max()], table[table["date"] == table["before_date"]]
    yield Section("Since the previous fit", [Text(how), *_news(latest), *_history(past)])


def _news(latest: pd.DataFrame) -> Iterator[Block]:
    since, until = day(latest["before_date"].iloc[0]), day(latest["date"].iloc[0])
    span = f"on {until}" if since == until else f"from {since} to {until}"
    drawn = only(latest, featured(latest))
    labels = drawn["tenor"].astype(str) if drawn["series"].nunique() == 1 else named(drawn)["spread"]
    yield Plots(_by_cause(lambda risk: f"Change in {risk} {span}", drawn.set_axis(labels), "dots"))
    moves = named(latest.drop(columns=["date", "before_date"]).dropna(axis=1, how="all"))
    yield grid(
        moves, f"The change {span}", headings={name: f"{cause} (bp)" for name, cause in _CAUSES.items()}
    )


def _history(past: pd.DataFrame) -> Iterator[Block]:
    if past.empty:
        return
    worst = past.loc[past["change_bp"].abs().idxmax()]
    spread = (worst["series"], worst["tenor"])
    if abs(worst["change_bp"]) < _VISIBLE_BP:
        yield Text("Dates that both fits cover were not revised.")
        return
    yield Text(
        f"Dates that both fits cover were revised by {number(rms(past['change_bp']), 2)} bp "
        f"(root mean square). The largest revision is {number(worst['change_bp'], 2, signed=True)} bp, "
        f"to the {worst['risk']} part of {spread_name(*spread)} on {day(worst['date'])}."
    )
    plots = _by_cause(
        lambda risk: f"{spread_name(*spread)}: revision to past {risk}", rows_of(past, spread), "line"
    )
    yield Plots(plots, "The `revisions` table has every series and tenor.")


def _by_cause(title: Callable[[str], str], rows: pd.DataFrame, whole: Stroke) -> list[Plot]:
    """Credit and liquidity on one scale, of a basis point or more, so that a small change looks small."""
    moves = rows[["change_bp", *_CAUSES]]
    reach = [min(moves.min(axis=None), -0.5), max(moves.max(axis=None), 0.5)]
    plots = []
    for risk, own in rows.groupby("risk", observed=True):
        causes = [
            Trace(cause, own[column], colour, "area")
            for (column, cause), colour in zip(_CAUSES.items(), SHADES[risk], strict=False)
            if own[column].notna().any()
        ]
        total = Trace("Whole change", own["change_bp"], INK, whole)
        plots.append(draw(title(risk), "bp", [*causes, total], reach=reach))
    return plots
