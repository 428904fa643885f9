"""The sections that show a split: now, over time, and along the curve."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from spreadlens.report.blocks import Block, Card, Cards, Cell, Plot, Plots, Section, Stroke, Table, Text
from spreadlens.report.colours import INK, RISKS, shades
from spreadlens.report.grids import grid, share_bar, shares, text_table
from spreadlens.report.plots import Trace, draw
from spreadlens.report.selection import (
    MOST_PLOTS,
    Spread,
    featured,
    left_out,
    named,
    rows_of,
    spaced,
    spreads_of,
)
from spreadlens.report.words import bp, day, heading, meaning_of, number, per_cent, spread_name

MOST_CARDS = 4


@dataclass(frozen=True)
class Part:
    """A risk or a component, and the column that holds it."""

    name: str
    risk: str
    column: str
    colour: str


@dataclass(frozen=True)
class Split:
    """`totals` with a column for each component, if they are known."""

    table: pd.DataFrame
    risks: Sequence[Part]
    components: Sequence[Part] = ()

    @classmethod
    def of(cls, totals: pd.DataFrame, components: pd.DataFrame | None) -> "Split":
        every = [Part(risk, risk, f"{risk}_bp", colour) for risk, colour in RISKS.items()]
        risks = [part for part in every if totals[part.column].abs().max() > 0] or every
        if components is None:
            return cls(totals, risks)
        kinds = components[["component", "risk"]].drop_duplicates().to_numpy().tolist()
        kinds.sort(key=lambda kind: list(RISKS).index(kind[1]))
        colours = shades([risk for _, risk in kinds])
        parts = [
            Part(name, risk, f"part_{name}_bp", colour)
            for (name, risk), colour in zip(kinds, colours, strict=True)
        ]
        keys = ["date", "series", "tenor"]
        wide = components.pivot(index=keys, columns="component", values="value_bp")
        return cls(
            totals.join(wide.rename(columns={part.name: part.column for part in parts}), keys), risks, parts
        )

    @property
    def quoted(self) -> Sequence[Part]:
        """The parts to give in figures: the risks, unless there is only one and it has components."""
        return self.components if len(self.risks) == 1 and self.components else self.risks


def over_time(split: Split, meanings: Mapping[str, str], marks: Mapping[str, pd.Timestamp]) -> Section:
    """The latest split in figures, then its history stacked, and what each component means."""
    table, spreads = split.table, featured(split.table)
    end = table["date"][table["model_bp"].notna()].max()
    cards = [
        _card(spread, rows_of(table, spread), split.quoted, end) for spread in featured(table, MOST_CARDS)
    ]
    plots = [
        draw(
            spread_name(*spread),
            "bp",
            _stack(rows_of(table, spread), split.components or split.risks),
            marks=marks,
        )
        for spread in spreads
    ]
    how = (
        "The coloured parts add up to the model's value, in basis points (bp, hundredths of a per cent). "
        "A part below zero pulls the total down."
    )
    note = left_out(len(spreads), len(spreads_of(table)), "totals")
    if marks:
        note = f"Numbered lines mark the events listed further down. {note}"
    blocks: list[Block] = [Cards(cards, f"On {day(end)}"), Text(how), Plots(plots, note)]
    if split.components:
        rows = [[heading(part.name), part.risk, meaning_of(part.name, meanings)] for part in split.components]
        blocks.append(text_table(["Part", "Counts as", "Meaning"], rows))
    return Section("The split", blocks)


def uncertainty(split: Split) -> Iterator[Section]:
    """The credit and liquidity totals with their intervals, where the job has any."""
    banded = [part for part in split.risks if _interval(split.table, part)]
    if not banded:
        return
    plots = []
    for spread in featured(split.table, MOST_CARDS):
        rows = rows_of(split.table, spread)
        traces = [
            Trace(heading(part.name), rows[part.column], part.colour, band=_interval(rows, part))
            for part in banded
        ]
        plots.append(draw(spread_name(*spread), "bp", traces))
    how = (
        "The shading is each part's 95% interval. It takes the model as right: another model can put the "
        "split outside it."
    )
    yield Section("How sure the split is", [Text(how), Plots(plots)])


def by_tenor(split: Split) -> Section:
    """The term structure, and the figures of every series and tenor."""
    known = split.table.dropna(subset="model_bp")
    figures = ["years", "observed_bp", "model_bp", *(part.column for part in split.quoted)]
    means = known.groupby(["series", "tenor"], observed=True, sort=False)[figures].mean().reset_index()
    end = known["date"].max()
    views = {f"on {day(end)}": known[known["date"] == end], "on average": means}
    tenors = means.groupby("series", observed=True, sort=False).size()
    curves = tenors.index[tenors > 1].tolist()
    drawn = spaced(curves, MOST_PLOTS)
    whens = list(views) if 2 * len(drawn) <= MOST_PLOTS else list(views)[:1]
    plots = [
        _curve(f"{series} {when}", rows, split.quoted)
        for series in drawn
        for when in whens
        if len(rows := views[when][views[when]["series"] == series])
    ]
    blocks: list[Block] = [Plots(plots, left_out(len(drawn), len(curves), "totals"))] if plots else []
    blocks += [_figures(f"The split {when}", rows, split.quoted) for when, rows in views.items()]
    return Section("Term structure" if plots else "The split in figures", blocks)


def _interval(rows: pd.DataFrame, part: Part) -> tuple[pd.Series, pd.Series] | None:
    low, high = (rows.get(part.column.replace("_bp", f"_{end}_bp")) for end in ("low", "high"))
    return (low, high) if low is not None and (high > low).any() else None


def _card(spread: Spread, rows: pd.DataFrame, parts: Sequence[Part], end: pd.Timestamp) -> Card:
    when = rows["model_bp"].last_valid_index() or rows.index[-1]
    last = rows.loc[when]
    values = [last[part.column] for part in parts]
    brackets = [f" ({per_cent(share)})" for share in shares(values)] or [""] * len(parts)
    lines = [
        f"{heading(part.name)} {bp(last[part.column])}{share}"
        for part, share in zip(parts, brackets, strict=True)
    ]
    if pd.notna(last["observed_bp"]):
        lines.append(f"Market quote {bp(last['observed_bp'])}")
    title = spread_name(*spread) + ("" if when == end else f", on {day(when)}")
    return Card(title, bp(last["model_bp"]), lines, share_bar(values, [part.colour for part in parts]))


def _stack(rows: pd.DataFrame, parts: Sequence[Part], market: Stroke = "line") -> list[Trace]:
    traces = [Trace(heading(part.name), rows[part.column], part.colour, "area") for part in parts]
    if rows["observed_bp"].notna().any():
        traces.append(Trace("Market quote", rows["observed_bp"], INK, market))
    return traces


def _curve(title: str, rows: pd.DataFrame, parts: Sequence[Part]) -> Plot:
    curve = rows.sort_values("years").astype({"tenor": str}).set_index("tenor")
    return draw(title, "bp", _stack(curve, parts, "dots"))


def _figures(title: str, rows: pd.DataFrame, parts: Sequence[Part]) -> Table:
    table = named(rows[["series", "tenor", "observed_bp", "model_bp"]]).dropna(axis=1, how="all")
    headings = {"observed_bp": "Market (bp)", "bar": "Shares"}
    for part in parts:
        table[part.column], headings[part.column] = rows[part.column], f"{heading(part.name)} (bp)"
        if ends := _interval(rows, part):
            table[f"{part.name}_ends"] = [
                f"{number(low, 1)} to {number(high, 1)}" for low, high in zip(*ends, strict=True)
            ]
            headings[f"{part.name}_ends"] = "95% interval"
    colours = [part.colour for part in parts]
    bars = [Cell(bar=share_bar(row, colours)) for row in rows[[part.column for part in parts]].to_numpy()]
    if len(parts) > 1 and any(cell.bar for cell in bars):
        table["bar"] = bars
    return grid(table, title, headings=headings)
