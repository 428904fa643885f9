"""The sections of a stress test: the instant effect, the losses that may follow, and the curves."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from spreadlens.report.blocks import Block, Card, Cards, Plots, Section, Text
from spreadlens.report.colours import colour_of, line_styles
from spreadlens.report.grids import grid, text_table, value_bars
from spreadlens.report.picks import MOST_PLOTS, left_out, named, spaced
from spreadlens.report.plots import Trace, draw
from spreadlens.report.words import bp, counted, day, joined, number, per_cent

MOST_CARDS = 4
_MOST_NAMED = 6
_SIZES = {"sd": "standard deviation", "jumps": "jump"}


def instant(portfolio: pd.DataFrame, summary: Mapping[str, Any], request: Mapping[str, Any]) -> Section:
    """What each scenario is, and what it does to each book at once."""
    worst = portfolio.loc[portfolio.groupby("portfolio", observed=True, sort=False)["return_pct"].idxmin()]
    cards = [
        Card(row.portfolio, per_cent(row.return_pct, 2, signed=True), [f"Worst scenario: {row.scenario}"])
        for row in worst.nsmallest(MOST_CARDS, "return_pct").itertuples()
    ]
    how = (
        f"Each scenario shocks the market of {day(summary['date'])}, and each book is priced again at once. "
        "Returns are per cent of the book's gross value (longs plus shorts); a negative one is a loss."
    )
    if not request["portfolios"]:
        how += " The request gave no portfolio, so these are the model's own example books."
    books = _by_book(portfolio)
    table = books[["portfolio", "scenario", "base_value", "stressed_value", "return_pct"]].assign(
        bar=value_bars(books["return_pct"], [colour_of(name) for name in books["scenario"]])
    )
    headings = {"base_value": "Value before", "stressed_value": "Value after", "bar": ""}
    scenarios = text_table(
        ["Scenario", "Shock"], list(_scenarios(request["scenarios"], portfolio)), "Scenarios"
    )
    return Section("Instant effect", [Cards(cards), Text(how), scenarios, grid(table, "Books", "", headings)])


def tail(table: pd.DataFrame, summary: Mapping[str, Any]) -> Section:
    """Value at risk and expected shortfall."""
    level = table["level"].max()
    how = (
        f"The {counted(summary['horizon_days'], 'business day')} after the shock are simulated "
        f"{summary['paths']:,} times. Value at risk (VaR) at {number(100 * level)}% is the loss that only "
        f"{number(100 * (1 - level))}% of them pass, and expected shortfall (ES) is their mean loss. "
        "Losses are positive here, and come on top of the instant effect. `base` has no shock."
    )
    rows = _by_book(table).drop(columns="horizon_days")
    if rows["variant"].nunique() == 1:
        rows = rows.drop(columns="variant")
    else:
        how += " The variant `full` is the model as fitted; the others show what its parts contribute."
    rows = rows[["portfolio", *rows.columns.drop("portfolio")]].assign(
        level=100 * rows["level"],
        bar=value_bars(rows["var_pct"], [colour_of(name) for name in rows["scenario"]]),
    )
    headings = {"level": "Level (%)", "std_error_pct": "VaR's simulation error (%)", "bar": "VaR"}
    return Section("Losses that may follow", [Text(how), grid(rows, "Tail losses", "", headings)])


def impact(table: pd.DataFrame) -> Section:
    """How far each scenario moves each curve."""
    reach = table["change_bp"].abs().groupby(table["scenario"], observed=True, sort=False).max()
    names = reach.index[reach.index.isin(reach.nlargest(_MOST_NAMED).index)].tolist()
    styles = dict(zip(names, line_styles(names), strict=True))
    curves = [
        (series, rows.sort_values("years").astype({"tenor": str}).set_index("tenor"))
        for series, rows in table.groupby("series", observed=True, sort=False)
        if rows["tenor"].nunique() > 1
    ]
    plots = [
        draw(
            f"{series}: change by tenor",
            "bp",
            [Trace(name, rows["change_bp"][rows["scenario"] == name], *styles[name]) for name in names],
            from_zero=True,
        )
        for series, rows in spaced(curves, MOST_PLOTS)
    ]
    largest = table.loc[table["change_bp"].abs().idxmax()]
    how = (
        f"The largest move is {bp(largest['change_bp'], signed=True)}, in {largest['series']} "
        f"{largest['tenor']} under {largest['scenario']}."
    )
    note = left_out(len(plots), len(curves), "impact")
    if len(names) < len(reach):
        note += f" Only the {len(names)} scenarios that move the curves most are drawn."
    figures = named(table).assign(bar=value_bars(table["change_bp"], [*map(colour_of, table["scenario"])]))
    blocks: list[Block] = [Text(how), *([Plots(plots, note)] if plots else [])]
    return Section("Curves", [*blocks, grid(figures, "Every move", headings={"bar": ""})])


def books(portfolios: Sequence[Mapping[str, Any]]) -> Iterator[Section]:
    """The positions, as the request gave them."""
    positions = [{"portfolio": book["name"], **held} for book in portfolios for held in book["positions"]]
    if positions:
        headings = {"coupon": "Coupon (%)", "value": "Market value", "years": "Years to maturity"}
        table = pd.DataFrame(positions).dropna(axis=1, how="all")
        yield Section("Positions", [grid(table, "Bonds held", headings=headings)])


def _by_book(table: pd.DataFrame) -> pd.DataFrame:
    return table.iloc[pd.factorize(table["portfolio"])[0].argsort(kind="stable")]


def _scenarios(requested: Sequence[Mapping[str, Any]], portfolio: pd.DataFrame) -> Iterator[list[str]]:
    for scenario in requested:
        yield [scenario["name"], "; ".join(map(_shock, scenario["shocks"])) or "None"]
    for name in () if requested else portfolio["scenario"].unique():
        yield [name, "Both shocks together" if name == "combined" else _shock({"risk": name, "sd": 1})]


def _shock(shock: Mapping[str, Any]) -> str:
    """A shock in words: `Credit up 2 standard deviations, in IT at 10Y`."""
    size = next(size for size in ("sd", "bp", "jumps", "quantile") if shock.get(size) is not None)
    amount = shock[size]
    unit = _SIZES[size] + ("" if abs(amount) == 1 else "s") if size in _SIZES else size
    text = f"{'down' if amount < 0 else 'up'} {number(abs(amount))} {unit}"
    if size == "quantile":
        text = f"moves by the {number(100 * amount)}% quantile of its past changes"
    where = [
        f"{word} {joined(shock[key])}" for word, key in (("in", "series"), ("at", "tenors")) if shock.get(key)
    ]
    return " ".join([shock["risk"].capitalize(), text, *where])
