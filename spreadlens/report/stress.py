"""The sections of a stress test: the instant effect, the losses that may follow, and the curves."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from spreadlens.report.blocks import Block, Card, Cards, Cell, Plots, Section, Table, Text
from spreadlens.report.colours import RISKS, Styles, line_styles
from spreadlens.report.grids import grid, text_table, value_bars
from spreadlens.report.plots import Trace, draw
from spreadlens.report.selection import MOST_PLOTS, left_out, named, spaced
from spreadlens.report.words import bp, counted, day, joined, number, per_cent

MOST_CARDS = 4
_MOST_NAMED = 6
_LEAST_MOVE_BP = 1e-6
_SIZES = {"sd": "standard deviation", "jumps": "jump"}

_VALUES = {"base_value": "Value before", "stressed_value": "Value after"}

Json = Mapping[str, Any]


def scenario_styles(tables: Mapping[str, pd.DataFrame], request: Json) -> Styles:
    """One colour for each scenario, throughout the page."""
    shocks = _shocks(tables, request)
    risks = ["+".join(sorted({shock["risk"] for shock in listed})) for listed in shocks.values()]
    return {"base": (RISKS["other"], "line"), **dict(zip(shocks, line_styles(risks), strict=True))}


def _shocks(tables: Mapping[str, pd.DataFrame], request: Json) -> Mapping[str, list[Json]]:
    names = tables["portfolio"]["scenario"].unique()
    return {scenario["name"]: scenario["shocks"] for scenario in request["scenarios"]} or {
        name: [{"risk": risk, "sd": 1} for risk in names if risk != "combined" and name in (risk, "combined")]
        for name in names
    }


def sections(tables: Mapping[str, pd.DataFrame], summary: Json, request: Json) -> Iterator[Section]:
    """`request` is the resolved one."""
    shocks, styles = _shocks(tables, request), scenario_styles(tables, request)
    described = [[name, "; ".join(map(_shock, listed)) or "None"] for name, listed in shocks.items()]
    how = (
        f"Each scenario shocks the market of {day(summary['date'])}, and each book is priced again at once. "
        "Returns are per cent of the book's gross value (longs plus shorts); a negative one is a loss."
    )
    if not request["portfolios"]:
        how += " The request gave no portfolio, so these are the model's own example books."
    blocks: list[Block] = [
        _worst(tables["portfolio"], tables["tail"]),
        Text(how),
        text_table(["Scenario", "Shock"], described, "Scenarios"),
        _instant(tables["portfolio"], styles),
    ]
    yield Section("Instant effect", blocks)
    if "adverse_scenarios" in tables:
        yield _adverse(tables["adverse_scenarios"])
    yield _tail(tables["tail"], summary, styles)
    yield _impact(tables["impact"], styles)
    yield from _positions(request["portfolios"])


def _worst(portfolio: pd.DataFrame, tail: pd.DataFrame) -> Cards:
    """The books that lose most, each in its worst scenario."""
    worst = portfolio.loc[portfolio.groupby("portfolio", observed=True, sort=False)["return_pct"].idxmin()]
    after = tail.sort_values("level", ascending=False, kind="stable").drop_duplicates(
        ["portfolio", "scenario"]
    )
    cards = []
    for row in worst.nsmallest(MOST_CARDS, "return_pct").merge(after).itertuples():
        then = f"Then {row.horizon_days}-day {number(100 * row.level)}% VaR {per_cent(row.var_pct, 2)}"
        money = f"{number(row.stressed_value - row.base_value, signed=True)} in money"
        lines = [f"Worst scenario: {row.scenario}", money, then]
        cards.append(Card(row.portfolio, per_cent(row.return_pct, 2, signed=True), lines))
    return Cards(cards)


def _instant(portfolio: pd.DataFrame, styles: Styles) -> Table:
    books = _by_book(portfolio)
    table = books[["portfolio", "scenario", "base_value", "stressed_value"]].assign(
        change=books["stressed_value"] - books["base_value"],
        return_pct=books["return_pct"],
        bar=_bars(books, "return_pct", styles),
    )
    return grid(table, "Books", "", {**_VALUES, "change": "Gain (money)", "bar": ""})


def _adverse(table: pd.DataFrame) -> Section:
    """The standard shocks under which each book loses."""
    how = (
        "Each risk is moved up and down by one standard deviation, whatever the request's own scenarios. "
        "These are the moves under which a book loses, alone and all together, worst first."
    )
    rows = (
        grid(table, "Losses", "", {**_VALUES, "pnl": "Gain (money)"}) if len(table) else Text("No book does.")
    )
    return Section("Scenarios that hurt", [Text(how), rows])


def _tail(table: pd.DataFrame, summary: Json, styles: Styles) -> Section:
    """Value at risk and expected shortfall."""
    level = table["level"].max()
    how = (
        f"The {counted(summary['horizon_days'], 'business day')} after the shock are simulated "
        f"{summary['paths']:,} times. Value at risk (VaR) at {number(100 * level)}% is the loss that only "
        f"{number(100 * (1 - level))}% of them pass, and expected shortfall (ES) is their mean loss. "
        "Losses are positive here, and come on top of the instant effect. `base` has no shock."
    )
    rows = _by_book(table).drop(columns="horizon_days")
    if "gross_value" in rows:
        gross = rows.pop("gross_value") / 100
        rows.insert(rows.columns.get_loc("var_pct"), "var", rows["var_pct"] * gross)
        rows.insert(rows.columns.get_loc("es_pct"), "es", rows["es_pct"] * gross)
    if "historical_var_pct" in rows and rows["historical_var_pct"].notna().any():
        how += " The historical figures replay the market's own past moves, scaled to today's volatility."
    rows = rows.dropna(axis=1, how="all")
    if rows["variant"].nunique() == 1:
        rows = rows.drop(columns="variant")
    else:
        how += " The variant `full` is the model as fitted; the others show what its parts contribute."
    rows = rows[["portfolio", *rows.columns.drop("portfolio")]].assign(
        level=100 * rows["level"],
        bar=_bars(rows, "var_pct", styles),
    )
    headings = {"level": "Level (%)", "std_error_pct": "VaR's simulation error (%)", "bar": "VaR"}
    headings |= {"var": "VaR (money)", "es": "ES (money)", "historical_var_pct": "Historical VaR (%)"}
    return Section("Losses that may follow", [Text(how), grid(rows, "Tail losses", "", headings)])


def _impact(table: pd.DataFrame, styles: Styles) -> Section:
    """How far each scenario moves each curve."""
    reach = table["change_bp"].abs().groupby(table["scenario"], observed=True, sort=False).max()
    names = reach.index[reach.index.isin(reach.nlargest(_MOST_NAMED).index)].tolist()
    curves = [
        (series, rows.sort_values("years").astype({"tenor": str}).set_index("tenor"))
        for series, rows in table.groupby("series", observed=True, sort=False)
        if rows["tenor"].nunique() > 1
    ]
    still = [series for series, rows in curves if rows["change_bp"].abs().max() < _LEAST_MOVE_BP]
    moved = [(series, rows) for series, rows in curves if series not in still]
    plots = [
        draw(
            f"{series}: change by tenor",
            "bp",
            [Trace(name, rows["change_bp"][rows["scenario"] == name], *styles[name]) for name in names],
            reach=[0],
        )
        for series, rows in spaced(moved, MOST_PLOTS)
    ]
    largest = table.loc[table["change_bp"].abs().idxmax()]
    how = (
        f"The largest move is {bp(largest['change_bp'], signed=True)}, in {largest['series']} "
        f"{largest['tenor']} under {largest['scenario']}."
    )
    if still:
        which = joined(map(str, still)) if len(still) <= _MOST_NAMED else f"{len(still)} of the curves"
        how += f" No scenario moves {which}."
    note = left_out(len(plots), len(moved), "impact")
    if len(names) < len(reach):
        note += f" Only the {len(names)} scenarios that move the curves most are drawn."
    figures = named(table).assign(bar=_bars(table, "change_bp", styles))
    blocks: list[Block] = [Text(how), *([Plots(plots, note)] if plots else [])]
    return Section("Curves", [*blocks, grid(figures, "Every move", headings={"bar": ""})])


def _positions(portfolios: Sequence[Json]) -> Iterator[Section]:
    """The positions, as the request gave them."""
    positions = [{"portfolio": book["name"], **held} for book in portfolios for held in book["positions"]]
    if positions:
        headings = {"coupon": "Coupon (%)", "value": "Market value", "years": "Years to maturity"}
        table = pd.DataFrame(positions).dropna(axis=1, how="all")
        yield Section("Positions", [grid(table, "Bonds held", headings=headings)])


def _by_book(table: pd.DataFrame) -> pd.DataFrame:
    return table.iloc[pd.factorize(table["portfolio"])[0].argsort(kind="stable")]


def _bars(rows: pd.DataFrame, column: str, styles: Styles) -> list[Cell]:
    return value_bars(rows[column], [styles[name][0] for name in rows["scenario"]])


def _shock(shock: Json) -> str:
    """A shock in words: `Credit up 2 standard deviations in IT at 10Y`."""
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
