"""The sections of a validation's report."""

from collections.abc import Iterator, Mapping

import pandas as pd

from spreadlens.report.blocks import Cell, Plot, Plots, Section, Text
from spreadlens.report.colours import FAINT, line_styles
from spreadlens.report.grids import grid, text_table
from spreadlens.report.plots import Trace, draw
from spreadlens.report.selection import MOST_PLOTS, spaced
from spreadlens.report.words import number

_CHECKS = {
    "placebo": (
        "Placebo",
        "Do unrelated series with the proxy's persistence fit as well, or give the same split?",
    ),
    "sub_samples": ("Sub-samples", "Does a fit on part of the dates tell the same story about those dates?"),
    "leave_one_out": ("Leave one out", "Does one proxy column, bank or bond decide the answer?"),
    "challenger": ("Challenger", "Does a model that reads credit from the price of CDS agree?"),
    "out_of_sample": ("Out of sample", "Refitted on a rolling origin, does the model's VaR hold?"),
}
_STANDINGS = {True: Cell("passed", tone="good"), False: Cell("failed", tone="bad")}
_FIT, _REFITS, _PLACEBOS = (colour for colour, _ in line_styles(["fit", "refits", "placebos"]))


def sections(tables: Mapping[str, pd.DataFrame]) -> Iterator[Section]:
    """The fit's band against its alternatives, each check's finding, and the backtest."""
    fitted, alternatives = tables["fitted_split"], tables["alternatives"]
    plots = [
        _against_alternatives(str(series), risk, rows, alternatives[alternatives["series"] == series])
        for series, rows in spaced(list(fitted.groupby("series", observed=True, sort=False)), MOST_PLOTS // 2)
        for risk in ("credit", "liquidity")
    ]
    note = (
        "Means over each fit's own dates, so a refit on another period can differ for good reason. The fit's "
        "shading is its 95% band, and the others' is their range. Placebos should differ from the fit."
    )
    yield Section("The fit against its alternatives", [Plots(plots, note)])
    rows: list[list[str | Cell]] = [
        [
            _CHECKS[row.check][0],
            Cell("does not apply", tone="quiet") if pd.isna(row.passed) else _STANDINGS[bool(row.passed)],
            f"{_CHECKS[row.check][1]} {row.detail}".replace("`", ""),
            "" if pd.isna(row.value) else f"{number(row.value, 3)} against {row.limit:g}",
        ]
        for row in tables["checks"].itertuples()
    ]
    yield Section("Checks", [text_table(["Check", "Result", "Finding", "Value and limit"], rows)])
    if "backtest" in tables:
        yield _backtest(tables["backtest"])
    if len(alternatives):
        yield Section("Every refit", [grid(alternatives.drop(columns="years"), "Mean splits")])


def _against_alternatives(series: str, risk: str, fitted: pd.DataFrame, others: pd.DataFrame) -> Plot:
    """By tenor. A lone tenor is drawn across the plot, so that its bands have a width."""

    def across(values: pd.Series) -> pd.Series:
        return (
            values
            if len(fitted) > 1
            else pd.Series(values.iloc[0], [values.index[0] * x for x in (0.9, 1.1)])
        )

    ours, part = fitted.set_index("years"), f"{risk}_bp"
    band = across(ours[f"{risk}_low_bp"]), across(ours[f"{risk}_high_bp"])
    traces = [Trace("This fit", across(ours[part]), _FIT, "line", band)]
    placebo = others["alternative"].astype(str).str.fullmatch(r"\w+ placebo \d+")
    for label, colour, rows in (
        ("Refits", _REFITS, others[~placebo]),
        ("Placebos", _PLACEBOS, others[placebo]),
    ):
        if len(rows):
            values = rows.groupby("years")[part]
            traces.append(
                Trace(
                    label,
                    across(values.median()),
                    colour,
                    "dashed",
                    (across(values.min()), across(values.max())),
                )
            )
    return draw(f"{series}: mean {risk}", "bp", traces, across="Years")


def _backtest(table: pd.DataFrame) -> Section:
    rows = table[table["level"] == table["level"].max()].set_index("date")
    traces = [
        Trace("Loss", rows["loss_pct"], FAINT, "dots"),
        Trace("The model's VaR", rows["var_pct"], _FIT),
        Trace("Filtered historical VaR", rows["historical_var_pct"], _REFITS, "dashed"),
    ]
    caption = (
        f"The {rows['level'].iloc[0]:.0%} VaR of {rows['portfolio'].iloc[0]!r} over one period, made with "
        "earlier data alone, and the loss that followed. A dot above a line is a breach."
    )
    return Section("VaR out of sample", [Text(caption), Plots([draw("", "%", traces)])])
