"""What a refit changed, and whether the new data or the new parameters did it."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from spreadlens.analysis.summaries import rms
from spreadlens.results import Caution, Outcome

REWRITE_SHARE = 0.10
REWRITE_BP = 1.0
"""History is rewritten when a total's root mean square revision passes both this and that share of the
mean size of credit and liquidity together."""

_SPREAD = ["series", "years"]
_MOVES = ["before_bp", "after_bp", "change_bp", "data_bp", "parameters_bp"]
_COLUMNS = ["date", "before_date", "series", "tenor", "years", "risk", *_MOVES]


def revisions(before: pd.DataFrame, carried: pd.DataFrame | None, after: pd.DataFrame) -> Outcome:
    """`revisions`, from the `totals` of the old fit, of its parameters on the new data, and of the new fit.

    A date that both fits cover is set against itself, which shows how the past moved. A later date is set
    against the old fit's last, which shows the news; `before_date` tells the two apart. `data_bp` and
    `parameters_bp` add up to `change_bp`, and are missing without `carried`.
    """
    before, after = before.dropna(subset="model_bp"), after.dropna(subset="model_bp")
    old_end, end = before["date"].max(), after["date"].max()
    table = _by_risk(after, "after_bp").assign(before_date=lambda rows: rows["date"].clip(upper=old_end))
    old = _by_risk(before, "before_bp").drop(columns="tenor").rename(columns={"date": "before_date"})
    table = table.merge(old, on=["before_date", *_SPREAD, "risk"])
    if carried is None:
        table["carried_bp"] = np.nan
    else:
        between = _by_risk(carried, "carried_bp").drop(columns="tenor")
        table = table.merge(between, on=["date", *_SPREAD, "risk"], how="left")
    table = table.assign(
        change_bp=table["after_bp"] - table["before_bp"],
        data_bp=table["carried_bp"] - table["before_bp"],
        parameters_bp=table["after_bp"] - table["carried_bp"],
    )
    table = table[_COLUMNS].sort_values("date", kind="stable", ignore_index=True)
    past = table[table["date"] == table["before_date"]]
    summary = {
        "previous_end": old_end,
        "end": end,
        "new_dates": after["date"][after["date"] > old_end].nunique(),
        "history": _history(past),
        "latest": table[table["date"] == end][["series", "tenor", "risk", *_MOVES]].to_dict("records"),
    }
    cautions = [*_rewritten(past), *_not_advanced(before, after), *_unmatched(table)]
    labelled = table.astype(dict.fromkeys(("series", "tenor", "risk"), "category"))
    return Outcome({"revisions": labelled}, {"revisions": summary}, cautions=cautions)


def _by_risk(totals: pd.DataFrame, name: str) -> pd.DataFrame:
    keys = totals[["date", "series", "tenor", "years"]].astype({"series": str, "tenor": str})
    parts = [keys.assign(risk=risk, **{name: totals[f"{risk}_bp"]}) for risk in ("credit", "liquidity")]
    return pd.concat(parts).sort_index(kind="stable")


def _history(past: pd.DataFrame) -> dict[str, Any] | None:
    """How far the dates that both fits cover have moved."""
    if past.empty:
        return None
    largest = past.loc[past["change_bp"].abs().idxmax()]
    return {
        "rms_bp": rms(past["change_bp"]),
        "data_rms_bp": rms(past["data_bp"]),
        "parameters_rms_bp": rms(past["parameters_bp"]),
        "largest": largest[["date", "series", "tenor", "risk", "change_bp"]].to_dict(),
    }


def _rewritten(past: pd.DataFrame) -> Iterator[Caution]:
    found = []
    for (series, tenor), rows in past.groupby(["series", "tenor"], sort=False):
        size = rows["before_bp"].abs().sum() / rows["date"].nunique()
        for risk, moves in rows.groupby("risk"):
            moved = rms(moves["change_bp"])
            if moved > max(REWRITE_BP, REWRITE_SHARE * size):
                found.append((moved, f"{series} {tenor}".strip(), risk, size, _cause(moves)))
    if found:
        moved, spread, risk, size, cause = max(found)
        yield Caution(
            "history_rewritten",
            f"This refit tells the past differently. The {risk} part of {spread} moved by {moved:.1f} bp "
            f"(root mean square), where credit and liquidity together averaged {size:.1f} bp{cause}. "
            "Read the `revisions` table before comparing with figures reported earlier.",
        )


def _cause(moves: pd.DataFrame) -> str:
    if moves["data_bp"].isna().all():
        return ""
    by_data = rms(moves["data_bp"]) > rms(moves["parameters_bp"])
    return f"; most of that came from the new {'data' if by_data else 'parameters'}"


def _not_advanced(before: pd.DataFrame, after: pd.DataFrame) -> Iterator[Caution]:
    """A week or a month keeps its date while its quotes come in, so new quotes on the last date count."""
    old_end, end = before["date"].max(), after["date"].max()
    last = before[before["date"] == end].merge(after[after["date"] == end], on=_SPREAD)
    same_quotes = np.allclose(last["observed_bp_x"], last["observed_bp_y"], rtol=0, atol=1e-9, equal_nan=True)
    if end < old_end or (end == old_end and same_quotes):
        yield Caution(
            "data_not_advanced",
            f"The data have not advanced: they end on {end:%Y-%m-%d}, and the previous fit's ended on "
            f"{old_end:%Y-%m-%d}. Check that the newest quotes were appended and that no `end` cuts them.",
        )


def _unmatched(table: pd.DataFrame) -> Iterator[Caution]:
    if table.empty:
        yield Caution(
            "revisions_unmatched",
            "This fit shares no series, tenor and date with the previous one, so `revisions` is empty.",
        )
