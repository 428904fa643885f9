"""The sections on why a split moved: events and regressions."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from spreadlens.report.blocks import Block, Cell, Heading, Section, Table, Text
from spreadlens.report.grids import grid
from spreadlens.report.selection import featured, left_out, named, only, spreads_of
from spreadlens.report.words import MISSING, PERIODS, counted, day, heading, number

UNUSUAL_PERCENTILE = 5
SIGNIFICANT = 0.05
MOST_MARKS = 12
_FEW_SPREADS = 4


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
    unusual = round(min(percentile, 100 - percentile)) <= UNUSUAL_PERCENTILE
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
            blocks.append(replace(_effects(f"In {form}", terms), folded=form == "levels"))
    tests = pd.concat([only(unit_roots, spreads), unit_roots[unit_roots["variable"] == "driver"]])
    note = "Stationary means that the augmented Dickey-Fuller test rejects a unit root at 5%."
    blocks.append(replace(grid(named(tests), "Unit-root tests", note, {"spread": "Series"}), folded=True))
    yield Section("What the split moves with", blocks)


def _effects(title: str, rows: pd.DataFrame) -> Table:
    terms = list(dict.fromkeys(rows.sort_values("squares", kind="stable")["term"]))
    lines = []
    for (spread, risk, squares), fit in rows.groupby(
        ["spread", "risk", "squares"], observed=True, sort=False
    ):
        effects = {
            row.term: Cell(
                number(row.effect_bp, 2, signed=True), tone="caution" if row.p_value < SIGNIFICANT else None
            )
            for row in fit.itertuples()
        }
        share = Cell(number(fit["r_squared"].iloc[0], 2))
        labels = [Cell(spread), Cell(risk), Cell("with squares" if squares else "linear")]
        lines.append([*labels, *(effects.get(term, Cell()) for term in terms), share])
    headings = [
        *map(Heading, ("Spread", "Risk", "Regression")),
        *(Heading(term, numeric=True) for term in [*terms, "R²"]),
    ]
    return Table(headings, lines, title)
