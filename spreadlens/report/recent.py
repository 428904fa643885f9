"""How a split has changed lately."""

from collections.abc import Iterator

import pandas as pd

from spreadlens.report.blocks import Section, Text
from spreadlens.report.grids import grid
from spreadlens.report.selection import named

_SPANS = {
    "a week": pd.DateOffset(weeks=1),
    "a month": pd.DateOffset(months=1),
    "a year": pd.DateOffset(years=1),
}
_PARTS = ["model_bp", "credit_bp", "liquidity_bp", "other_bp"]


def changes(totals: pd.DataFrame) -> Iterator[Section]:
    """Each spread's change up to its last date, from the last one a week, a month or a year before."""
    rows = []
    for (series, tenor), cells in totals.dropna(subset="model_bp").groupby(
        ["series", "tenor"], observed=True, sort=False
    ):
        history = cells.set_index("date")[_PARTS]
        end = history.index[-1]
        for words, span in _SPANS.items():
            earlier = history[: end - span]
            if len(earlier) and earlier.index[-1] > end - span - span:  # monthly data have no week
                dates = {"over": words, "from": earlier.index[-1], "to": end}
                rows.append(
                    {"series": series, "tenor": tenor, **dates, **(history.iloc[-1] - earlier.iloc[-1])}
                )
    if rows:
        table = named(pd.DataFrame(rows))
        table = table if table["other_bp"].any() else table.drop(columns="other_bp")
        how = (
            "The change in the model's spread and in each of its parts, in basis points. A rise is positive."
        )
        yield Section(
            "Recent changes",
            [Text(how), grid(table, "Over a week, a month and a year", headings={"model_bp": "Change (bp)"})],
        )
