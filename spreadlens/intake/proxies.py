"""One proxy from several columns: their first principal component."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from spreadlens.arrays import Array
from spreadlens.errors import InputError, listing
from spreadlens.intake.panel import Column, Panel
from spreadlens.results import Caution

FEWEST_VALUES = 8
REVISED = 0.25
"""A proxy whose past has moved by this many standard deviations is no longer the one that was fitted."""


@dataclass(frozen=True)
class Proxy:
    """The standardised first principal component of standardised columns, signed to rise with them.

    It keeps its weights, so that it can be extended over newer data, and the `values` that it had.
    """

    columns: tuple[Column, ...]
    first_seen: pd.DatetimeIndex
    means: Array
    deviations: Array
    weights: Array
    explained: float
    """The component's share of the columns' variance."""
    dates: pd.DatetimeIndex
    values: Array
    centre: float = 0.0
    spread: float = 1.0

    def of(self, panel: Panel) -> Array:
        """The proxy by date. Where some columns are missing, it is the least-squares score of the rest."""
        due = [
            column
            for column, day in zip(self.columns, self.first_seen, strict=True)
            if day <= panel.dates[-1]
        ]
        if lost := [column for column in due if column not in panel.columns]:
            raise InputError(
                f"The fitted proxy weighs {listing(lost)}, which these data lack. They have "
                f"{listing(panel.columns)}. Give the same columns, or fit again."
            )
        places = [panel.columns.index(column) if column in panel.columns else -1 for column in self.columns]
        quoted = np.column_stack([panel.values, np.full(len(panel.dates), np.nan)])[:, places]
        scores = (quoted - self.means) / self.deviations
        reach = ~np.isnan(scores) @ self.weights**2
        # A date with only columns that barely belong to the component says nothing about it.
        reach[reach < 0.25 / len(self.columns)] = np.nan
        return (np.nan_to_num(scores) @ self.weights / reach - self.centre) / self.spread


def varying(panel: Panel) -> Panel:
    """The columns that can carry a signal: they have enough values, and move."""

    def moves(column: Column) -> bool:
        values = panel.values[:, panel.columns.index(column)]
        seen = values[~np.isnan(values)]
        return len(seen) >= FEWEST_VALUES and bool(np.ptp(seen) > 1e-12 * np.abs(seen).max())

    kept = panel.where(moves)
    if not kept.columns:
        raise InputError(
            f"A proxy needs a column that moves and has at least {FEWEST_VALUES} values in the sample, and "
            f"{listing(panel.columns)} has none such. Give another series, or widen the sample."
        )
    return kept


def principal_proxy(panel: Panel) -> Proxy:
    """The proxy that a panel's varying columns make. Each correlation uses the dates that its pair shares."""
    panel = varying(panel)
    means, deviations = np.nanmean(panel.values, axis=0), np.nanstd(panel.values, axis=0)
    correlations = pd.DataFrame(panel.values).corr(min_periods=FEWEST_VALUES).fillna(0.0).to_numpy()
    variances, axes = np.linalg.eigh(correlations)
    # Columns that never overlap, or are uncorrelated, tie for first: weigh them alike.
    leading = axes[:, variances > variances[-1] - 1e-9]
    weights = leading @ leading.sum(axis=0)
    if np.linalg.norm(weights) < 1e-9:  # as many fall as rise, so the first column settles the sign
        weights = axes[:, -1] * np.copysign(1.0, axes[0, -1])
    first_seen = panel.dates[(~np.isnan(panel.values)).argmax(axis=0)]
    explained = float(variances[-1]) / len(weights)
    unit = weights / np.linalg.norm(weights)
    raw = Proxy(panel.columns, first_seen, means, deviations, unit, explained, panel.dates, np.empty(0))
    scores = raw.of(panel)
    centre, spread = float(np.nanmean(scores)), float(np.nanstd(scores))
    return replace(raw, values=(scores - centre) / spread, centre=centre, spread=spread)


def proxy_cautions(proxy: Proxy, panel: Panel, name: str) -> list[Caution]:
    """What a reader should know of the proxy called `name`, as it is computed from `panel`."""
    cautions = []
    if unused := [column for column in panel.columns if column not in proxy.columns]:
        message = f"The {name} leaves out {listing(unused)}: it was too sparse or too flat when fitted."
        cautions.append(Caution("proxy_column_unused", message))
    if against := [column for column, weight in zip(proxy.columns, proxy.weights, strict=True) if weight < 0]:
        message = (
            f"The {name} falls when {listing(against)} rises, since its columns move against each other. "
            "Check that each one rises with the risk."
        )
        cautions.append(Caution("proxy_columns_disagree", message))
    change = (pd.Series(proxy.of(panel), panel.dates) - pd.Series(proxy.values, proxy.dates)).abs().mean()
    if change > REVISED:
        message = (
            f"On the fitted dates the {name} now differs by {change:.2g} standard deviations from the one "
            "that was fitted. Check that its columns are in the same unit as before, or fit again."
        )
        cautions.append(Caution("proxy_changed", message))
    return cautions
