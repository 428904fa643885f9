"""The sections that show a fit: its closeness to the market, its states and its parameters."""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from spreadlens.analysis.summaries import rms
from spreadlens.report.blocks import Plots, Section, Text
from spreadlens.report.colours import INK, MODEL, colour_of
from spreadlens.report.grids import grid
from spreadlens.report.plots import Trace, draw
from spreadlens.report.selection import MOST_PLOTS, featured, left_out, named, rows_of, spaced, spreads_of
from spreadlens.report.words import bp, meaning_of, spread_name

MOST_FITS = 4


def closeness(fitted: pd.DataFrame, source: str) -> Section:
    """The market beside the model, from the `observed_bp` and `fitted_bp` of the table called `source`."""
    quoted = fitted.dropna(subset=["observed_bp", "fitted_bp"])
    if quoted.empty:
        return Section(
            "The fit", [Text("The market quotes none of these tenors, so there is no error to show.")]
        )
    errors = quoted["observed_bp"] - quoted["fitted_bp"]
    if errors.abs().max() < 0.005:
        exact = (
            "This model matches every quote by construction, so its closeness is no evidence for its split."
        )
        return Section("The fit", [Text(exact)])
    spreads, plots = featured(quoted, MOST_FITS), []
    for spread in spreads:
        rows = rows_of(fitted, spread)
        traces = [
            Trace("Model", rows["fitted_bp"], MODEL, "broad"),
            Trace("Market quote", rows["observed_bp"], INK),
        ]
        plots.append(draw(spread_name(*spread), "bp", traces))
    cells = errors.groupby([quoted["series"], quoted["tenor"]], observed=True, sort=False)
    table = cells.agg(
        quotes="size",
        mean_error_bp="mean",
        typical_error_bp=rms,
        largest_error_bp=lambda gaps: gaps.abs().max(),
    )
    how = (
        f"The model misses the market by {bp(rms(errors))} on a typical quote (root mean square). "
        "A close fit is needed, but it does not show that the split is right."
    )
    note = left_out(len(spreads), len(spreads_of(quoted)), source)
    errors_table = grid(named(table.reset_index()), "Errors", "An error is the market less the model.")
    return Section("The fit", [Text(how), Plots(plots, note), errors_table])


def states(table: pd.DataFrame) -> Section:
    """The factors behind the quotes."""
    paths = list(table.set_index("date").groupby("state", observed=True, sort=False))
    drawn = paths if len(paths) <= MOST_PLOTS + 2 else spaced(paths, MOST_PLOTS)
    plots = [
        draw(name, "", [Trace("", rows["value"], colour_of(name), band=(rows["low"], rows["high"]))])
        for name, rows in drawn
    ]
    how = "The model's own factors, which no market quotes, each in its own unit."
    if table["low"].notna().any():
        how += " The shading is a 95% interval."
    return Section("States", [Text(how), Plots(plots, left_out(len(drawn), len(paths), "states"))])


def parameters(table: pd.DataFrame, meanings: Mapping[str, str], *, folded: bool) -> Section:
    """The estimates, each with its meaning."""
    described = table.dropna(axis=1, how="all").assign(
        meaning=[meaning_of(name, meanings) for name in table["name"]]
    )
    note = "A fixed parameter was set, not estimated."
    if (table["std_error"].isna() & ~table["fixed"]).any():
        note += " A free one with no standard error is derived, on a bound, or not determined by the data."
    return Section(
        "Parameters", [replace(grid(described, "Estimates", note, mixed_units=True), folded=folded)]
    )
