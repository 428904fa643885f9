"""The sections on why a split moved: a refit's revisions, events, and regressions."""

from collections.abc import Iterator

import pandas as pd

from spreadlens.report.blocks import Block, Cell, Heading, Plot, Plots, Section, Table, Text
from spreadlens.report.colours import INK, SHADES
from spreadlens.report.grids import grid
from spreadlens.report.picks import featured, left_out, named, only, rows_of, spreads_of
from spreadlens.report.plots import Trace, draw
from spreadlens.report.words import MISSING, PERIODS, bp, counted, day, heading, number, spread_name

UNUSUAL_PERCENTILE = 5
SIGNIFICANT = 0.05
MOST_MARKS = 12
_FEW_SPREADS = 4


def revisions(table: pd.DataFrame) -> Iterator[Section]:
    """The move since the previous fit's last date, and how the past moved."""
    if table.empty:
        return
    latest = table[table["date"] == table["date"].max()]
    since, until = day(latest["before_date"].iloc[0]), day(latest["date"].iloc[0])
    span = f"on {until}" if since == until else f"from {since} to {until}"
    how = (
        "The previous fit's parameters are run over the new data. What that changes is due to the data; "
        "the rest is due to the new parameters."
        if table["data_bp"].notna().any()
        else "The previous fit's parameters cannot run on the new data, so the change is not split by cause."
    )
    causes = {"data_bp": "From new data (bp)", "parameters_bp": "From new parameters (bp)"}
    moves = named(latest.drop(columns=["date", "before_date"]).dropna(axis=1, how="all"))
    blocks: list[Block] = [Text(how), grid(moves, f"The change {span}", headings=causes)]
    past = table[table["date"] == table["before_date"]]
    if len(past):
        worst = past.loc[past["change_bp"].abs().idxmax()]
        size = (
            f"Dates that both fits cover were revised by {bp((past['change_bp'] ** 2).mean() ** 0.5)} "
            f"(root mean square). The largest revision is {bp(worst['change_bp'], signed=True)}, to the "
            f"{worst['risk']} part of {spread_name(worst['series'], worst['tenor'])} on {day(worst['date'])}."
        )
        spreads = list(dict.fromkeys([(worst["series"], worst["tenor"]), *featured(past, 2)]))[:2]
        plots = [
            _revised(spread_name(*spread), risk, rows)
            for spread in spreads
            for risk, rows in rows_of(past, spread).groupby("risk", observed=True)
        ]
        blocks += [Text(size), Plots(plots, left_out(len(spreads), len(spreads_of(past)), "revisions"))]
    yield Section("Since the previous fit", blocks)


def _revised(name: str, risk: str, rows: pd.DataFrame) -> Plot:
    causes = [
        Trace("From new data", rows["data_bp"], SHADES[risk][0], "area"),
        Trace("From new parameters", rows["parameters_bp"], SHADES[risk][1], "area"),
    ]
    known = causes if rows["data_bp"].notna().any() else []
    return draw(
        f"{name}: revision to {risk}", "bp", [*known, Trace("Whole revision", rows["change_bp"], INK)]
    )


def event_marks(table: pd.DataFrame) -> dict[str, pd.Timestamp]:
    """The first events' dates, by the numbers that `events` gives them."""
    dates = table[["event", "date"]].drop_duplicates()["date"].head(MOST_MARKS)
    return {str(place): when for place, when in enumerate(dates, 1)}


def events(table: pd.DataFrame, frequency: str) -> Section:
    """A table for each event: spreads and windows down, components across."""
    how = (
        "Each component's change in bp, from the last date before the event. In brackets is its percentile "
        "among all windows of that length: near 0 is one of the sample's largest falls, near 100 one of its "
        f"largest rises. The outer {UNUSUAL_PERCENTILE}% at either end are highlighted. A move after an "
        "event need not be caused by it."
    )
    spreads = featured(table, _FEW_SPREADS)
    blocks: list[Block] = [Text(f"{how} {left_out(len(spreads), len(spreads_of(table)), 'events')}")]
    happenings = list(only(table, spreads).groupby(["event", "date"], observed=True, sort=False))
    for place, ((name, when), rows) in enumerate(happenings[:MOST_MARKS], 1):
        blocks.append(_event(f"{place}. {name}, {day(when)}", named(rows), PERIODS[frequency]))
    if rest := left_out(MOST_MARKS, len(happenings), "events"):
        blocks.append(Text(f"Of the events, {rest}"))
    return Section("Events", blocks)


def _event(title: str, rows: pd.DataFrame, period: str) -> Table:
    rows = rows.drop_duplicates(["spread", "window", "component"])
    headings = [Heading(heading(name), numeric=True) for name in rows["component"].unique()]
    lines = [
        [Cell(spread), Cell(counted(window, period)), *map(_move, parts["change_bp"], parts["percentile"])]
        for spread, windows in rows.groupby("spread", sort=False)
        for window, parts in windows.groupby("window")
    ]
    note = "A dash is a window that the sample does not cover." if rows["change_bp"].isna().any() else ""
    return Table([Heading("Spread"), Heading("Window"), *headings], lines, title, note)


def _move(change: float, percentile: float) -> Cell:
    if pd.isna(change):
        return Cell(MISSING)
    unusual = min(percentile, 100 - percentile) <= UNUSUAL_PERCENTILE
    text = f"{number(change, 1, signed=True)} ({number(percentile, 0)})"
    return Cell(text, tone="caution" if unusual else None)


def explained(regressions: pd.DataFrame, unit_roots: pd.DataFrame) -> Iterator[Section]:
    """The regressions as effects of one standard deviation, and the unit-root tests."""
    if regressions.empty:
        return
    spreads = featured(regressions, _FEW_SPREADS)
    how = (
        "Each risk's total is regressed on the series that the request named. A figure is the move in bp "
        "that goes with one standard deviation of that term. Highlighted ones are significant at 5% by "
        "Newey-West errors, and R² is the share of the variance explained. Series that wander can seem "
        "related in levels by chance, so changes come first. "
        + left_out(len(spreads), len(spreads_of(regressions)), "regressions")
    )
    rows = named(only(regressions, spreads))
    blocks: list[Block] = [Text(how)]
    for form in ("changes", "levels"):
        if len(terms := rows[(rows["form"] == form) & rows["effect_bp"].notna()]):
            blocks.append(_effects(f"In {form}", terms))
    tests = pd.concat([only(unit_roots, spreads), unit_roots[unit_roots["variable"] == "driver"]])
    note = "Stationary means that the augmented Dickey-Fuller test rejects a unit root at 5%."
    blocks.append(grid(named(tests), "Unit-root tests", note, {"spread": "Series"}))
    yield Section("What the split moves with", blocks)


def _effects(title: str, rows: pd.DataFrame) -> Table:
    terms = list(dict.fromkeys(rows.sort_values("squares", kind="stable")["term"]))
    lines = []
    for (spread, risk, _), fit in rows.groupby(["spread", "risk", "squares"], observed=True, sort=False):
        effects = {
            row.term: Cell(
                number(row.effect_bp, 2, signed=True), tone="caution" if row.p_value < SIGNIFICANT else None
            )
            for row in fit.itertuples()
        }
        share = Cell(number(fit["r_squared"].iloc[0], 2))
        lines.append([Cell(spread), Cell(risk), *(effects.get(term, Cell()) for term in terms), share])
    headings = [Heading("Spread"), Heading("Risk"), *(Heading(term, numeric=True) for term in [*terms, "R²"])]
    return Table(headings, lines, title)
