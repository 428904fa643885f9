"""One curve over another, where both are inputs of a model."""

from dataclasses import replace

import numpy as np

from spreadlens.arrays import Array
from spreadlens.errors import InputError, listing
from spreadlens.intake.panel import Column, Panel
from spreadlens.markets.units import BP

LOWEST_SPREAD = -20 * BP
"""Unsecured rates can sit a few bp under secured ones for years, but not this far."""
OFTEN_NEGATIVE = 0.2
"""A spread that is negative on this share of its dates is not so by a stale or noisy quote."""


def require_same_dates(*panels: Panel) -> None:
    """Refuse panels whose rows would be paired by position when their dates differ."""
    if not all(panel.dates.equals(panels[0].dates) for panel in panels):
        raise InputError("The inputs must be on the same dates. Align each with `panel.on(dates)`.")


def require_one_curve(panel: Panel, role: str) -> None:
    """Refuse an input that should be one curve and holds several."""
    if len(panel.series) > 1:
        raise InputError(
            f"`{role}` must be one curve, but it has the series {listing(panel.series)}. Pick one with "
            "`columns`, or rename them to one name with their tenors.",
            field=f"inputs.{role}",
        )


def require_shared_tenors(upper: Panel, lower: Panel, roles: tuple[str, str]) -> None:
    """Refuse a tenor of `upper` at which `lower` gives nothing to subtract."""
    offered = [column.tenor for column in lower.columns]
    if alone := [column.tenor for column in upper.columns if column.tenor not in offered]:
        raise InputError(
            f"`{roles[0]}` has the tenor {listing(alone)}, which `{roles[1]}` lacks: it has "
            f"{listing(offered)}. Pick shared tenors with `columns`.",
            field=f"inputs.{roles[0]}",
        )


def swapped_reasons(spread: Array, roles: tuple[str, str]) -> list[str]:
    """Why a spread of the first role over the second cannot be what it is said to be."""
    known = spread[~np.isnan(spread)]
    if not known.size or (quartile := float(np.quantile(known, 0.25))) > LOWEST_SPREAD:
        return []
    return [
        f"`{roles[0]}` is {-quartile / BP:.0f} bp or more below `{roles[1]}` a quarter of the time, though "
        "it bears more risk. Check that the inputs are not swapped, that both are rates and not spreads, "
        "and that they share a currency."
    ]


def at_tenors(curve: Panel, years: Array) -> Array:
    """One curve's quotes by date at `years`, and NaN where it has no such tenor."""
    places = {column.years: i for i, column in enumerate(curve.columns)}
    padded = np.column_stack([curve.values, np.full(len(curve.dates), np.nan)])
    return padded[:, [places.get(each, -1) for each in years]]


def spread_over(upper: Panel, lower: Panel, series: str) -> Panel:
    """`upper` less `lower` at the tenors of `upper`, under the name `series`. Both are on the same dates."""
    columns = tuple(Column(series, column.tenor) for column in upper.columns)
    return replace(upper, columns=columns, values=upper.values - at_tenors(lower, upper.years))
