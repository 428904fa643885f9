"""Stress results that cannot be true of any market, whatever the model says."""

from collections.abc import Mapping

import pandas as pd

from spreadlens.risk.scenarios import BASE

MOST_PCT = 500.0
"""No book of bonds gains or loses this much of its gross value."""
SURE_LOSS = {True: 0.95, False: 0.99}
"""From these levels on a VaR is a loss: of the market as it stands, and of one that a shock has moved."""


def implausible_results(tables: Mapping[str, pd.DataFrame]) -> list[str]:
    """Why a stress's `portfolio` and `tail` tables must not be trusted. Empty if there is no such reason."""
    tail, reasons = tables["tail"][tables["tail"]["variant"] == "full"], []
    sure = tail["level"] >= (tail["scenario"] == BASE.name).map(SURE_LOSS)
    if len(gains := tail[sure & (tail["var_pct"] < -1e-6)]):
        row = gains.iloc[0]
        reasons.append(
            f"The {row.level:.4g} VaR of {row.portfolio!r} in {row.scenario!r} is {row.var_pct:.3g}%, a "
            "gain: the model is sure that the market will return to its fitted mean. Fit again on newer "
            "data, or use a shorter horizon or a smaller shock."
        )
    for table, column in ((tables["portfolio"], "return_pct"), (tail, "es_pct")):
        if len(wild := table[~(table[column].abs() <= MOST_PCT)]):
            row = wild.iloc[0]
            reasons.append(
                f"`{column}` of {row.portfolio!r} in {row.scenario!r} is {row[column]:.3g}%, which no market "
                "gives. Check the inputs' units and the size of the shocks."
            )
    return reasons
