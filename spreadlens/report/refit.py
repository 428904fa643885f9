"""The section on what a refit changed."""

from collections.abc import Iterator

import pandas as pd

from spreadlens.report.blocks import Block, Plot, Plots, Section, Stroke, Text
from spreadlens.report.colours import INK, SHADES
from spreadlens.report.grids import grid
from spreadlens.report.picks import featured, named, only, rows_of
from spreadlens.report.plots import Trace, draw
from spreadlens.report.words import bp, day, spread_name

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
    risks = drawn.set_axis(labels).groupby("risk", observed=True)
    yield Plots([_by_cause(f"Change in {risk} {span}", risk, rows, "dots") for risk, rows in risks])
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
        f"Dates that both fits cover were revised by {bp((past['change_bp'] ** 2).mean() ** 0.5)} "
        f"(root mean square). The largest revision is {bp(worst['change_bp'], signed=True)}, to the "
        f"{worst['risk']} part of {spread_name(*spread)} on {day(worst['date'])}."
    )
    plots = [
        _by_cause(f"{spread_name(*spread)}: revision to past {risk}", risk, rows, "line")
        for risk, rows in rows_of(past, spread).groupby("risk", observed=True)
    ]
    yield Plots(plots, "The `revisions` table has every series and tenor.")


def _by_cause(title: str, risk: str, rows: pd.DataFrame, whole: Stroke) -> Plot:
    causes = [
        Trace(cause, rows[column], colour, "area")
        for (column, cause), colour in zip(_CAUSES.items(), SHADES[risk], strict=False)
        if rows[column].notna().any()
    ]
    return draw(title, "bp", [*causes, Trace("Whole change", rows["change_bp"], INK, whole)], from_zero=True)
