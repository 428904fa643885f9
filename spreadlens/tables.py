"""The fit and decompose tables that every model returns. Rates come in as decimals and go out in bp."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from spreadlens.arrays import Array
from spreadlens.intake.panel import Column, Panel
from spreadlens.markets.units import BP
from spreadlens.results import Risk

Z_95 = 1.959963984540054
"""A 95% interval reaches this many standard errors either side."""


@dataclass(frozen=True)
class Band:
    """Values with their 95% interval, where the model has one."""

    value: Array
    low: Array | None = None
    high: Array | None = None

    @classmethod
    def normal(cls, value: Array, std_error: Array) -> "Band":
        return cls(value, value - Z_95 * std_error, value + Z_95 * std_error)

    def stacked(self) -> Array:
        """Value, low and high along a new first axis; NaN where there is no interval."""
        blank = np.full(np.shape(self.value), np.nan)
        return np.stack([blank if part is None else part for part in (self.value, self.low, self.high)])


@dataclass(frozen=True)
class Component:
    """One named part of a spread, by date and column."""

    name: str
    risk: Risk
    band: Band


def parameters_table(
    names: Sequence[str], estimates: Band, std_errors: Array, fixed: Collection[str]
) -> pd.DataFrame:
    """`parameters`: name, value, std_error, low, high, fixed."""
    value, low, high = estimates.stacked()
    pinned = [name in fixed for name in names]
    return pd.DataFrame(
        {
            "name": list(names),
            "value": value,
            "std_error": std_errors,
            "low": low,
            "high": high,
            "fixed": pinned,
        }
    )


def states_table(dates: pd.DatetimeIndex, names: Sequence[str], states: Band) -> pd.DataFrame:
    """`states`, from arrays by date and state."""
    value, low, high = states.stacked().reshape(3, -1)
    keys = {"date": dates.repeat(len(names)), "state": _labels(names, before=len(dates))}
    return pd.DataFrame({**keys, "value": value, "low": low, "high": high})


def fitted_table(observed: Panel, fitted: Array) -> pd.DataFrame:
    """`fitted`: what was quoted beside what the model gives."""
    keys = cell_keys(observed.dates, observed.columns)
    return pd.DataFrame(
        {**keys, "observed_bp": observed.values.ravel() / BP, "fitted_bp": fitted.ravel() / BP}
    )


def rmse_bp(observed: Array, fitted: Array) -> float:
    """Root mean square error over the cells that were observed."""
    return float(np.sqrt(np.nanmean((observed - fitted) ** 2)) / BP)


def split_tables(
    observed: Panel,
    components: Sequence[Component],
    columns: Sequence[Column] | None = None,
    risk_bands: Mapping[str, Band] | None = None,
) -> dict[str, pd.DataFrame]:
    """`components` and `totals`, from components by date and column.

    `columns` default to the observed ones; any other has no `observed_bp`. `risk_bands` bound the
    credit and liquidity totals, since the components' own intervals do not add up.
    """
    columns = observed.columns if columns is None else columns
    cells = len(observed.dates) * len(columns)
    value, low, high = (
        np.stack([part.band.stacked() for part in components], axis=-1).reshape(3, cells, -1) / BP
    )
    parts = {
        **cell_keys(observed.dates, columns, each=len(components)),
        "risk": _labels([part.risk for part in components], before=cells),
        "component": _labels([part.name for part in components], before=cells),
        "value_bp": value.ravel(),
        "low_bp": low.ravel(),
        "high_bp": high.ravel(),
    }
    quoted = np.column_stack([observed.values, np.full(len(observed.dates), np.nan)])
    places = [observed.columns.index(column) if column in observed.columns else -1 for column in columns]
    observed_bp, model_bp = quoted[:, places].ravel() / BP, value.sum(axis=1)
    totals = {**cell_keys(observed.dates, columns), "observed_bp": observed_bp, "model_bp": model_bp}
    for risk in ("credit", "liquidity", "other"):
        totals[f"{risk}_bp"] = value[:, [part.risk == risk for part in components]].sum(axis=1)
    totals["residual_bp"] = observed_bp - model_bp
    for risk in ("credit", "liquidity"):
        band = (risk_bands or {}).get(risk) or Band(model_bp)
        _, totals[f"{risk}_low_bp"], totals[f"{risk}_high_bp"] = band.stacked().reshape(3, -1) / BP
    return {"components": pd.DataFrame(parts), "totals": pd.DataFrame(totals)}


def cell_keys(dates: pd.DatetimeIndex, columns: Sequence[Column], each: int = 1) -> dict[str, object]:
    """date, series, tenor and years for an array laid out by date, column, and `each` more."""
    return {"date": dates.repeat(len(columns) * each), **column_keys(columns, len(dates), each)}


def column_keys(columns: Sequence[Column], before: int = 1, each: int = 1) -> dict[str, object]:
    """series, tenor and years for an array of shape (`before`, columns, `each`)."""
    return {
        "series": _labels([column.series for column in columns], before, each),
        "tenor": _labels([str(column.tenor or "") for column in columns], before, each),
        "years": np.tile(np.repeat([column.years for column in columns], each), before),
    }


def _labels(labels: Sequence[str], before: int = 1, each: int = 1) -> pd.Categorical:
    codes, distinct = pd.factorize(np.array(labels, dtype=object))
    return pd.Categorical.from_codes(np.tile(np.repeat(codes, each), before), distinct)
