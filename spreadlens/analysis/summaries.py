"""The headline figures of a split and of a stress."""

from typing import Any

import pandas as pd

_PARTS = ["model_bp", "credit_bp", "liquidity_bp", "other_bp"]


def split_summary(totals: pd.DataFrame) -> dict[str, Any]:
    """The mean split and the latest one, for each series and tenor."""
    cells = totals.dropna(subset="model_bp").groupby(["series", "tenor"], observed=True, sort=False)[_PARTS]
    return {"mean": _with_shares(cells.mean()), "latest": _with_shares(cells.last())}


def component_summary(components: pd.DataFrame) -> dict[str, Any]:
    """Each component's mean and latest value, for each series and tenor."""
    cells = components.groupby(["series", "tenor", "component"], observed=True, sort=False)["value_bp"]
    return {"components": cells.agg(mean_bp="mean", latest_bp="last").reset_index().to_dict("records")}


def stress_summary(portfolio: pd.DataFrame) -> dict[str, Any]:
    """Each portfolio's worst scenario."""
    worst = portfolio.loc[portfolio.groupby("portfolio", observed=True, sort=False)["return_pct"].idxmin()]
    return {"worst": worst[["portfolio", "scenario", "return_pct"]].to_dict("records")}


def _with_shares(parts: pd.DataFrame) -> list[dict[str, Any]]:
    shares = {f"{risk}_share": parts[f"{risk}_bp"] / parts["model_bp"] for risk in ("credit", "liquidity")}
    rows: list[dict[str, Any]] = parts.assign(**shares).reset_index().to_dict("records")
    return rows


def rms(values: pd.Series) -> float:
    """The root mean square of the values that are known."""
    return float((values**2).mean() ** 0.5)
