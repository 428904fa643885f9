"""The sections that show a split: now, over time, and along the curve."""

from collections.abc import Iterator, Mapping

import pandas as pd

from spreadlens.report.blocks import Block, Card, Cards, Cell, Plot, Plots, Section, Stroke, Text
from spreadlens.report.colours import INK, RISKS, shades
from spreadlens.report.grids import grid, share_bar, shares
from spreadlens.report.picks import MOST_PLOTS, Spread, featured, left_out, named, rows_of, spaced, spreads_of
from spreadlens.report.plots import Trace, draw
from spreadlens.report.words import bp, day, heading, number, per_cent, spread_name

MOST_CARDS = 4
_PARTS = ["observed_bp", "model_bp", "credit_bp", "liquidity_bp", "other_bp"]


def over_time(
    totals: pd.DataFrame, components: pd.DataFrame | None, marks: Mapping[str, pd.Timestamp]
) -> Section:
    """The latest split in figures, then its history stacked: by component if they are given, else by risk."""
    risks, spreads = _risks(totals), featured(totals)
    cards = [_card(spread, rows_of(totals, spread), risks) for spread in featured(totals, MOST_CARDS)]
    plots = []
    for spread in spreads:
        rows = rows_of(totals, spread)
        areas = _risk_areas(rows, risks) if components is None else _areas(rows_of(components, spread))
        traces = [*areas, *_observed(rows, "line")]
        plots.append(draw(spread_name(*spread), "bp", traces, marks=marks))
    how = (
        "The coloured parts add up to the model's value, in basis points (bp, hundredths of a per cent). "
        "A part below zero pulls the total down. The black line is what the market quoted."
    )
    note = left_out(len(spreads), len(spreads_of(totals)), "totals")
    if marks:
        note = f"Numbered lines mark the events listed further down. {note}"
    return Section("The split", [Cards(cards), Text(how), Plots(plots, note)])


def uncertainty(totals: pd.DataFrame) -> Iterator[Section]:
    """The credit and liquidity totals with their intervals, where the job has any."""
    if "credit_low_bp" not in totals or totals[["credit_low_bp", "liquidity_low_bp"]].isna().all(axis=None):
        return
    plots = []
    for spread in featured(totals, MOST_CARDS):
        rows = rows_of(totals, spread)
        traces = [
            Trace(
                heading(risk),
                rows[f"{risk}_bp"],
                RISKS[risk],
                band=(rows[f"{risk}_low_bp"], rows[f"{risk}_high_bp"]),
            )
            for risk in ("credit", "liquidity")
        ]
        plots.append(draw(spread_name(*spread), "bp", traces))
    how = (
        "The shading is each part's 95% interval. It takes the model as right: another model can put the "
        "split outside it."
    )
    yield Section("How sure the split is", [Text(how), Plots(plots)])


def by_tenor(totals: pd.DataFrame) -> Section:
    """The term structure, and the figures of every series and tenor."""
    risks = _risks(totals)
    known = totals.dropna(subset="model_bp")
    cells = known.groupby(["series", "tenor"], observed=True, sort=False)
    end = known["date"].max()
    views = {
        f"on {day(end)}": known[known["date"] == end],
        "on average": cells[["years", *_PARTS]].mean().reset_index(),
    }
    tenors = spreads_of(known).groupby("series", observed=True, sort=False).size()
    curves = tenors.index[tenors > 1].tolist()
    drawn = spaced(curves, MOST_PLOTS)
    whens = list(views) if 2 * len(drawn) <= MOST_PLOTS else list(views)[:1]
    plots = [
        _curve(f"{series} {when}", rows, risks)
        for series in drawn
        for when in whens
        if len(rows := views[when][views[when]["series"] == series])
    ]
    blocks: list[Block] = [Plots(plots, left_out(len(drawn), len(curves), "totals"))] if plots else []
    for when, rows in views.items():
        blocks.append(grid(_figures(rows, risks), f"The split {when}", headings={"bar": "Shares"}))
    return Section("Term structure" if plots else "The split in figures", blocks)


def _risks(totals: pd.DataFrame) -> list[str]:
    """The risks that this model has."""
    return [risk for risk in RISKS if totals[f"{risk}_bp"].abs().max() > 0] or ["other"]


def _card(spread: Spread, rows: pd.DataFrame, risks: list[str]) -> Card:
    when = rows["model_bp"].last_valid_index() or rows.index[-1]
    last = rows.loc[when]
    share = {risk: f" ({per_cent(value)})" for risk, value in shares(last).items()}
    lines = [f"{heading(risk)} {bp(last[f'{risk}_bp'])}{share.get(risk, '')}" for risk in risks]
    if pd.notna(last["observed_bp"]):
        lines.append(f"Market quote {bp(last['observed_bp'])}")
    return Card(f"{spread_name(*spread)} on {day(when)}", bp(last["model_bp"]), lines, share_bar(last))


def _risk_areas(rows: pd.DataFrame, risks: list[str]) -> list[Trace]:
    return [Trace(heading(risk), rows[f"{risk}_bp"], RISKS[risk], "area") for risk in risks]


def _areas(rows: pd.DataFrame) -> list[Trace]:
    parts = list(rows.groupby(["risk", "component"], observed=True, sort=False)["value_bp"])
    parts.sort(key=lambda part: list(RISKS).index(part[0][0]))
    colours = shades([risk for (risk, _), _ in parts])
    return [
        Trace(heading(name), values, colour, "area")
        for ((_, name), values), colour in zip(parts, colours, strict=True)
    ]


def _observed(rows: pd.DataFrame, stroke: Stroke) -> list[Trace]:
    quoted = rows["observed_bp"]
    return [Trace("Market quote", quoted, INK, stroke)] if quoted.notna().any() else []


def _curve(title: str, rows: pd.DataFrame, risks: list[str]) -> Plot:
    curve = rows.sort_values("years").astype({"tenor": str}).set_index("tenor")
    return draw(title, "bp", [*_risk_areas(curve, risks), *_observed(curve, "dots")])


def _figures(rows: pd.DataFrame, risks: list[str]) -> pd.DataFrame:
    parts = rows.to_dict("records")
    columns = ["series", "tenor", "observed_bp", "model_bp", *(f"{risk}_bp" for risk in risks)]
    table = named(rows[columns]).dropna(axis=1, how="all").rename(columns={"observed_bp": "market_bp"})
    for risk in risks:
        if f"{risk}_low_bp" in rows and rows[f"{risk}_low_bp"].notna().any():
            ends = zip(rows[f"{risk}_low_bp"], rows[f"{risk}_high_bp"], strict=True)
            intervals = [f"{number(low, 1)} to {number(high, 1)}" for low, high in ends]
            table.insert(table.columns.get_loc(f"{risk}_bp") + 1, f"{risk}_95%_interval", intervals)
    if len(risks) == 1 or not any(map(shares, parts)):
        return table
    return table.assign(bar=[Cell(bar=share_bar(part)) for part in parts])
