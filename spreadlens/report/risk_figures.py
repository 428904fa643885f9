"""The sections of a risk report."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from spreadlens.report.blocks import (
    Block,
    Card,
    Cards,
    Cell,
    Heading,
    Plots,
    Section,
    Segment,
    Table,
    Text,
    Tone,
)
from spreadlens.report.colours import INK, NEUTRAL, RISKS
from spreadlens.report.plots import Trace, draw
from spreadlens.report.words import MISSING, counted, day, number, per_cent

MOST_ROWS, MOST_PLOTS = 12, 6
COLOURS = {**RISKS, "rates": NEUTRAL[0], "fx": NEUTRAL[1], "carry": NEUTRAL[3], "specific": NEUTRAL[2]}
_BREACH = "#a01a2c"
_NAMES = {"fx": "FX", "other": "Other spread", "var": "VaR", "es": "ES", "pv01": "PV01", "cs01": "CS01"}
_ZONES: dict[str, Tone] = {"green": "good", "amber": "caution", "red": "bad"}


@dataclass(frozen=True)
class Book:
    """A risk job's result."""

    summary: Mapping[str, Any]
    tables: Mapping[str, pd.DataFrame]
    by: Sequence[str]

    def rows(self, name: str, by: str = "book") -> pd.DataFrame:
        """One grouping's rows of a table, at the first level."""
        table = self.tables[name]
        rows = table[table["by"] == by]
        return rows[rows["level"] == self.summary["level"]] if "level" in rows else rows

    def by_risk(self, name: str, figure: str, by: str = "book", index: str = "group") -> pd.DataFrame:
        """A figure by group and risk, with the total first, and without the risks that the book lacks."""
        rows = self.rows(name, by)
        risks = [str(risk) for risk in rows["risk"].unique()]
        labels = rows[index].iloc[:: max(len(risks), 1)].astype(str)
        table = pd.DataFrame(rows[figure].to_numpy().reshape(len(labels), len(risks)), labels, risks)
        sizes = table.abs().max()
        return table.loc[:, (sizes > 1e-9 * sizes.max()) | (table.columns == "total")]

    def money(self, amount: float, *, signed: bool = False) -> str:
        """To three or four figures, as in `EUR 12.3m`."""
        return f"{self.summary['currency'] or ''} {_short(amount, signed=signed)}".strip()

    @property
    def var_name(self) -> str:
        return f"{self.summary['horizon_days']}-day {number(100 * self.summary['level'])}% VaR"


def headlines(book: Book) -> Cards:
    """The value, the P&L, the VaR and the worst scenario."""
    summary = book.summary
    left_out = [f"{summary['unpriced']:,} more are unpriced"] if summary["unpriced"] else []
    causes, shares = (
        book.by_risk(name, figure).iloc[0].drop("total")
        for name, figure in (("attribution", "pnl"), ("contributions", "var"))
    )
    largest = causes[causes.abs().nlargest(2).index]
    main = [f"{_name(risk)} {_short(pnl, signed=True)}" for risk, pnl in largest.items()]
    carried = [
        f"{_name(risk)} {per_cent(100 * var / summary['var'])}"
        for risk, var in shares.nlargest(3).items()
        if summary["var"] > 0
    ]
    cards = [
        Card(
            "Value",
            book.money(summary["value"]),
            [f"{counted(summary['positions'], 'position')}, with accrued interest", *left_out],
        ),
        Card(f"P&L since {day(summary['since'])}", book.money(summary["pnl"], signed=True), main),
        Card(
            book.var_name,
            book.money(summary["var"]),
            [", ".join(carried), f"Expected shortfall {book.money(summary['es'])}"],
        ),
    ]
    if "worst_scenario" in summary:
        cards.append(
            Card(
                "Worst scenario",
                book.money(summary["worst_scenario_pnl"], signed=True),
                [f"In “{summary['worst_scenario']}”"],
            )
        )
    return Cards(cards)


def limits(book: Book) -> Section:
    """The fullest first."""
    table = book.tables["limits"]
    shown = table.nlargest(2 * MOST_ROWS, "use")
    reach = max(shown["use"].max(), 1)
    rows = [
        [
            Cell("Whole book" if row.by == "book" else f"{row.by}: {row.group}"),
            Cell(("" if pd.isna(row.level) else f"{number(100 * row.level)}% ") + _name(row.measure)),
            *(Cell(number(amount, 0)) for amount in (row.value, row.max)),
            Cell(
                per_cent(100 * row.use), tone="bad" if row.breach else "caution" if row.use > 0.9 else "good"
            ),
            Cell(
                bar=[
                    Segment(0, 100 / reach, "#e9ecf0"),
                    Segment(0, 100 * max(row.use, 0) / reach, _BREACH if row.breach else INK),
                ]
            ),
        ]
        for row in shown.itertuples()
    ]
    headings = [
        Heading("Of"),
        Heading("Measure"),
        *(Heading(text, True) for text in ("Now", "Limit", "Used")),
        Heading(""),
    ]
    return Section(
        "Limits", [Table(headings, rows, note=_rest(len(table), len(shown), "limits"))] if rows else []
    )


def pnl(book: Book) -> Section:
    """By cause, for the book and each grouping."""
    how = (
        f"The change in value from {day(book.summary['since'])} to {day(book.summary['date'])} of today's "
        "positions, with the cash that they paid. Carry is what time alone would have earned."
    )
    causes = book.by_risk("attribution", "pnl").iloc[0]
    blocks: list[Block] = [Text(how), _by_cause(pd.DataFrame({"P&L": causes}), "Cause", "P&L")]
    for by in _groupings(book):
        table = book.by_risk("attribution", "pnl", by)
        values = pd.DataFrame({"Value": book.rows("values", by)["value"].to_numpy()}, table.index)
        order = table["total"].abs().nlargest(MOST_ROWS).index
        blocks.append(_stacked(table, values, order, by, "P&L", f"By {by}", "attribution"))
    return Section("P&L by cause", blocks)


def value_at_risk(book: Book) -> Section:
    """Who and what carries it."""
    summary = book.summary
    horizon = ", and scaled to the horizon" if summary["horizon_days"] > 1 else ""
    how = (
        f"The book is revalued under each of the last {summary['window_days']:,} daily moves, rescaled to "
        f"today's volatility{horizon}. Contributions add up to the book's {book.var_name}, and a hedge's is "
        "negative. Figures for a part alone do not add up, since parts offset each other."
    )
    columns = {
        "Contribution to VaR": ("contributions", "var"),
        "VaR alone": ("tail", "var"),
        "Contribution to ES": ("contributions", "es"),
    }
    risks = pd.DataFrame({title: book.by_risk(*source).iloc[0] for title, source in columns.items()})
    risks = risks.loc[[risk for risk in book.rows("tail")["risk"] if risk in risks.index]].fillna(0)
    blocks: list[Block] = [Text(how), _by_cause(risks, "Risk", "Contribution to VaR")]
    for by in _groupings(book):
        table = book.by_risk("contributions", "var", by)
        alone = pd.DataFrame({"VaR alone": book.by_risk("tail", "var", by)["total"]})
        largest = table["total"].abs().nlargest(MOST_ROWS).index
        order = table["total"][largest].sort_values(ascending=False).index
        blocks.append(_stacked(table, alone, order, by, "Contribution", f"By {by}", "contributions"))
    return Section("VaR, and who carries it", blocks)


def scenarios(book: Book) -> Section:
    """The worst first."""
    if not len(book.tables["scenarios"]):
        return Section("Scenarios", [])
    table = book.by_risk("scenarios", "pnl", index="scenario")
    order = table["total"].nsmallest(MOST_ROWS).index
    blocks: list[Block] = [
        Text(
            "The instant P&L of each scenario, by full revaluation, worst first. The table `moves` has "
            "what each one does."
        ),
        _stacked(table, table[[]], order, "Scenario", "P&L", "", "scenarios"),
    ]
    moves = book.tables["moves"]
    for found in book.summary.get("reverse", ()):
        own = moves[moves["scenario"] == found["scenario"]]
        largest = (
            own.loc[own["bp"].abs().groupby(own["curve"]).idxmax()]
            .sort_values("bp", key=np.abs)
            .tail(4)[::-1]
        )
        sizes = ", ".join(
            f"{row.curve} {row.tenor} {number(row.bp, 0, signed=True)} bp"
            if row.tenor
            else f"{row.curve} {per_cent(row.bp / 100, 1, signed=True)}"
            for row in largest.itertuples()
        )
        seen = (
            f"{found['share_as_bad']:.1%} of the simulated moves lose"
            if found["share_as_bad"]
            else "No simulated move loses"
        )
        blocks.append(
            Text(
                f"{found['scenario']}: the most plausible way to lose {book.money(found['loses'])} lies "
                f"{found['distance_sd']:.1f} standard deviations out. {seen} as much. Its largest moves are "
                f"{sizes}."
            )
        )
    return Section("Scenarios", blocks)


def backtest(book: Book) -> Section:
    """Each day's P&L against the VaR that was forecast for it."""
    table, tests = book.tables["backtest"], book.tables["backtest_tests"]
    if not len(table):
        return Section("Backtest", [])
    size, unit = _unit(book, table[["var", "pnl"]])
    plots = []
    for (horizon, level), rows in list(table.groupby(["horizon_days", "level"], sort=False))[:MOST_PLOTS]:
        rows = rows.set_index("date")
        traces = [
            Trace("P&L", rows["pnl"] / size, RISKS["other"]),
            Trace("Minus VaR, as forecast", -rows["var"] / size, INK),
            Trace("Breach", rows["pnl"][rows["breach"]] / size, _BREACH, "dots"),
        ]
        plots.append(
            draw(
                f"{horizon}-day {number(100 * level)}% VaR",
                unit,
                [trace for trace in traces if len(trace.values)],
            )
        )
    cells = [
        [
            Cell(f"{test.horizon_days}-day {number(100 * test.level)}%"),
            *(Cell(number(count, 0)) for count in (test.days, test.breaches)),
            Cell(number(test.expected, 1)),
            *(Cell("<0.001" if p < 0.001 else number(p, 3)) for p in (test.kupiec_p, test.christoffersen_p)),
            Cell(test.zone, tone=_ZONES[test.zone]),
        ]
        for test in tests.itertuples()
    ]
    counts = ("Periods", "Breaches", "Expected", "Kupiec p", "Christoffersen p")
    headings = [Heading("VaR"), *(Heading(text, True) for text in counts), Heading("Basel zone")]
    note = (
        "Kupiec tests how often breaches came, and Christoffersen also whether they bunched. Below 0.01 "
        "rejects."
    )
    how = (
        "Today's book on past dates, with its cash flows the same number of days ahead. Each forecast uses "
        "only earlier quotes."
    )
    return Section("Backtest", [Text(how), Plots(plots), Table(headings, cells, note=note)])


def sensitivities(book: Book) -> Section:
    """The book's, by curve and tenor."""
    rows = book.rows("sensitivities").astype({"curve": str, "tenor": str})
    tenors = rows.drop_duplicates("years").sort_values("years").set_index("years")["tenor"]
    table = rows.pivot_table("pv01", "curve", "years", sort=False)[tenors.index]
    size, unit = _unit(book, table / 1e3)  # so that a row of many tenors fits the page
    table /= size
    shown = table.loc[table.index.isin(table.abs().sum(axis=1).nlargest(2 * MOST_ROWS).index)]
    places = _places(table)
    cells = [
        [Cell(curve), *(Cell(number(pv01, places)) for pv01 in (row.sum(), *row))]
        for curve, row in shown.iterrows()
    ]
    headings = [
        Heading(f"Curve ({unit})" if size > 1 else "Curve"),
        *(Heading(text, True) for text in ("All", *tenors)),
    ]
    how = (
        "The change in value for a rise of 1 bp in one zero rate or spread. A base curve takes the curves "
        "over it along."
    )
    return Section(
        "Sensitivities",
        [Text(how), Table(headings, cells, note=_rest(len(table), len(shown), "sensitivities"))],
    )


def unpriced(book: Book) -> Section:
    """The rows that are in no figure, by reason."""
    table = book.tables["unpriced"].fillna({"currency": ""})
    reasons = table.groupby(["reason", "currency"], observed=True).agg(
        rows=("row", "size"), notional=("notional", lambda each: each.abs().sum()), first=("id", "first")
    )
    shown = reasons.nlargest(MOST_ROWS, "rows")
    cells = [
        [
            Cell(f"{reason[0].upper()}{reason[1:]}."),
            Cell(f"{row.rows:,}"),
            Cell(f"{currency} {number(row.notional, 0)}" if row.notional else MISSING),
            Cell(row["first"]),
        ]
        for (reason, currency), row in shown.iterrows()
    ]
    headings = [Heading("Reason"), Heading("Rows", True), Heading("Notional", True), Heading("For example")]
    return Section(
        "Not priced",
        [Table(headings, cells, note=_rest(len(reasons), len(shown), "unpriced"))] if cells else [],
    )


def _groupings(book: Book) -> list[str]:
    return [by for by in dict.fromkeys(book.by) if by != "book"]


def _by_cause(table: pd.DataFrame, subject: str, barred: str) -> Table:
    """Risks down the side, with the total last and a bar for one column."""
    parts, places = table.drop("total"), _places(table)
    bars = _bars(pd.DataFrame(np.diag(parts[barred]), parts.index, parts.index))
    rows = [
        [Cell(_name(risk)), *(Cell(number(each, places)) for each in row), bar]
        for (risk, row), bar in zip(parts.iterrows(), bars, strict=True)
    ]
    total = [Cell("Total"), *(Cell(number(each, places)) for each in table.loc["total"]), Cell()]
    return Table([Heading(subject), *(Heading(title, True) for title in table), Heading("")], [*rows, total])


def _stacked(
    table: pd.DataFrame,
    beside: pd.DataFrame,
    order: pd.Index,
    subject: str,
    total: str,
    title: str,
    source: str,
) -> Table:
    """The rows in `order`: the figures `beside`, then a total, its risks, and those as a bar."""
    shown, places = table.loc[order], _places(table)
    figures = pd.concat([beside.loc[order], shown], axis=1)
    rows = [
        [Cell(label), *(Cell(number(each, places)) for each in row), bar]
        for (label, row), bar in zip(figures.iterrows(), _bars(shown.drop(columns="total")), strict=True)
    ]
    titles = [*beside, total, *map(_name, shown.columns[1:])]
    headings = [Heading(subject), *(Heading(text, True) for text in titles), Heading("")]
    block = Table(headings, rows, title, _rest(len(table), len(order), source))
    return (
        replace(block, folded=True) if title and len(table) > MOST_ROWS and source == "attribution" else block
    )


def _bars(parts: pd.DataFrame) -> Iterator[Cell]:
    """Each row's gains to the right of one zero and its losses to the left, in the colours of their risks."""
    low, high = -parts.clip(upper=0).sum(axis=1).min(), parts.clip(lower=0).sum(axis=1).max()
    scale = 100 / (low + high) if low + high > 0 else 0
    for _, row in parts.iterrows():
        edges, segments = {False: low, True: low}, []
        for risk, amount in row[row != 0].items():
            start = edges[amount > 0]
            edges[amount > 0] += amount
            segments.append(Segment(min(start, start + amount) * scale, abs(amount) * scale, COLOURS[risk]))
        yield Cell(bar=segments)


def _rest(count: int, shown: int, table: str) -> str:
    return f"{shown} of {count:,}. The table `{table}` has them all." if count > shown else ""


def _name(risk: str) -> str:
    return _NAMES.get(risk, risk.replace("_", " ").capitalize())


def _places(amounts: pd.DataFrame) -> int:
    return 0 if amounts.abs().max().max() >= 100 else 2


def _short(amount: float, *, signed: bool) -> str:
    size, suffix = _scale(abs(amount))
    return (
        number(amount / size, 2 if abs(amount) < 10 * size else 1 if size > 1 else 0, signed=signed) + suffix
    )


def _scale(amount: float) -> tuple[float, str]:
    return next(
        (
            (size, suffix)
            for size, suffix in ((1e12, "tn"), (1e9, "bn"), (1e6, "m"), (1e3, "k"))
            if amount >= size
        ),
        (1, ""),
    )


def _unit(book: Book, amounts: pd.DataFrame) -> tuple[float, str]:
    size, suffix = _scale(amounts.abs().max().max())
    words = {"tn": "trillions", "bn": "billions", "m": "millions", "k": "thousands"}.get(suffix, "")
    return size, f"{book.summary['currency'] or ''} {words}".strip()
