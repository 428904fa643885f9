"""Several splits of the same spread, side by side."""

from collections.abc import Mapping
from functools import reduce

import numpy as np
import pandas as pd

from spreadlens.errors import InputError, listing

_PLACE = ["date", "years"]
_FIGURES = [
    *("observed_bp", "model_bp", "credit_bp", "liquidity_bp", "other_bp"),
    *("credit_low_bp", "credit_high_bp", "liquidity_low_bp", "liquidity_high_bp"),
]
_COLUMNS = ["date", "spread", "tenor", "years", "job", "model", "series", *_FIGURES]


def compare(totals: Mapping[str, pd.DataFrame], models: Mapping[str, str]) -> pd.DataFrame:
    """One row for each job at each date, spread and tenor that all of them cover.

    Tenors are matched by length, and series by name. Models that share no name are taken to call the same
    spread different things, and the series with the nearest values are paired: `spread` names the pair, and
    `series` keeps each job's own name. `credit_gap_bp` and `liquidity_gap_bp` are the range across the jobs.
    """
    if len(totals) < 2:
        raise InputError("A comparison needs two or more different jobs.", field="jobs")
    tables = {job: _labelled(table, job, models[job]) for job, table in totals.items()}
    common = reduce(pd.merge, (table[_PLACE].drop_duplicates() for table in tables.values()))
    if common.empty:
        raise InputError(_nothing_common(tables), field="jobs")
    rows = pd.concat(_paired([table.merge(common) for table in tables.values()]), ignore_index=True)
    keys = ["date", "spread", "years"]
    rows = rows[rows.groupby(keys, dropna=False)["job"].transform("size") == len(tables)]
    if rows.empty:
        raise InputError(_nothing_common(tables), field="jobs")
    rows = rows.sort_values(keys, kind="stable", ignore_index=True)
    rows["tenor"] = rows.groupby("years", dropna=False)["tenor"].transform("first")
    places = rows.groupby(keys, dropna=False)
    gaps = {
        f"{risk}_gap_bp": places[f"{risk}_bp"].transform("max") - places[f"{risk}_bp"].transform("min")
        for risk in ("credit", "liquidity")
    }
    return rows.reindex(columns=_COLUMNS).assign(**gaps)


def _labelled(totals: pd.DataFrame, job: str, model: str) -> pd.DataFrame:
    known = totals.dropna(subset="model_bp").astype({"series": str, "tenor": str})
    return known.assign(job=job, model=model, years=known["years"].round(6))


def _paired(tables: list[pd.DataFrame]) -> list[pd.DataFrame]:
    """The rows to compare, each with the name of its `spread`."""
    if shared := set.intersection(*(set(table["series"]) for table in tables)):
        return [table[table["series"].isin(shared)].assign(spread=table["series"]) for table in tables]
    fewest = min(tables, key=lambda table: table["series"].nunique())
    return [
        (lead if table is fewest else _nearest(table, lead)).assign(spread=name)
        for name, lead in fewest.groupby("series", sort=False)
        for table in tables
    ]


def _nearest(table: pd.DataFrame, lead: pd.DataFrame) -> pd.DataFrame:
    both = table.merge(lead[[*_PLACE, "model_bp"]], on=_PLACE, suffixes=("", "_lead"))
    gaps = np.abs(both["model_bp"] - both["model_bp_lead"]).groupby(both["series"]).mean()
    return table[table["series"].isin(gaps.nsmallest(1).index)]


def _nothing_common(tables: Mapping[str, pd.DataFrame]) -> str:
    spans = (
        f"{job} runs from {table['date'].min():%Y-%m-%d} to {table['date'].max():%Y-%m-%d} "
        f"at {listing(table['tenor'].unique())}"
        for job, table in tables.items()
    )
    return (
        f"These jobs have no date and tenor in common: {'; '.join(spans)}. "
        "Decompose them at the same `tenors` and frequency, over dates that overlap."
    )
