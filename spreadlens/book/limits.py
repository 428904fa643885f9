"""Limits: how much of each is used, and which are breached."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from spreadlens.arrays import Array
from spreadlens.book.plan import Plan
from spreadlens.book.valuation import Valuation
from spreadlens.markets.units import BP
from spreadlens.results import Caution, Outcome

_KINDS = {"by": "str", "group": "str", "measure": "str", "level": float, "max": float, "value": float}
_WORDS = {"var": "VaR", "es": "ES", "pv01": "PV01", "cs01": "CS01", "scenario_loss": "worst scenario loss"}
_MOST_LISTED = 50


def check_limits(
    plan: Plan, valuation: Valuation, tails: Mapping[float, Array], scenarios: pd.DataFrame
) -> Outcome:
    """The table `limits`, a warning for each breach, and the breaches in the summary.

    Args:
        plan: Has the request's limits.
        valuation: The book, valued.
        tails: For each level, each group's own VaR and ES, by figure and group.
        scenarios: The table of that name.
    """
    groups, rows = plan.book.groups, []
    for limit in plan.request.limits:
        chosen = groups.by == limit.by
        which = np.flatnonzero(chosen if limit.group is None else chosen & (groups.names == limit.group))
        level = (limit.level or plan.levels[0]) if limit.measure in ("var", "es") else None
        if level is not None:
            values = tails[level][int(limit.measure == "es"), which]
        elif limit.measure == "scenario_loss":
            totals = scenarios.loc[scenarios["risk"] == "total", "pnl"].to_numpy().reshape(len(groups), -1)
            values = -totals[which].min(axis=1, initial=0)
        else:
            bump = _parallel(plan, spreads=limit.measure == "cs01")
            values = np.abs(valuation.condensed.rows(which).pnl(valuation.changes(bump))[:, 0])
        names = groups.names[which]
        rows += [
            (limit.by, name, limit.measure, level, limit.max, value)
            for name, value in zip(names, values, strict=True)
        ]
    table = pd.DataFrame(rows, columns=list(_KINDS)).astype(_KINDS)
    table = table.assign(use=table["value"] / table["max"], breach=table["value"] > table["max"])
    breached = (
        table[table["breach"]].drop(columns="breach").sort_values("use", ascending=False, kind="stable")
    )
    listed = breached.head(_MOST_LISTED).to_dict("records")
    cautions = [Caution("limit_breach", _sentence(row, plan.book.currency)) for row in listed]
    return Outcome({"limits": table}, {"limits_breached": len(breached), "breaches": listed}, {}, cautions)


def _parallel(plan: Plan, *, spreads: bool) -> Array:
    """One basis point on every base curve, or on every spread."""
    market = plan.market
    bump = np.zeros((1, market.width))
    for place, chain in enumerate(market.chains):
        bump[0, market.span(place)] = BP * ((len(chain) > 1) == spreads)
    return bump


def _sentence(row: Mapping[str, object], currency: str) -> str:
    whose = "The book's" if row["by"] == "book" else f"For {row['by']} {row['group']!r}, the"
    level = "" if pd.isna(row["level"]) else f"{100 * float(str(row['level'])):g}% "
    amount = f"{row['value']:,.0f} {currency}".strip()
    return (
        f"{whose} {level}{_WORDS[str(row['measure'])]} is {amount}: {row['use']:.0%} of its limit, "
        f"{row['max']:,.0f}."
    )
