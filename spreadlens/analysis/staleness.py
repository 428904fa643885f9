"""Whether the market has left the range that a fit was estimated on."""

import pandas as pd

from spreadlens.results import Caution

MARGIN = 0.5
"""How far past the fitted range, as a share of that range, a quote must be. A trend passes it by a little."""
LEAST_BP = 5.0
_KEYS = ["series", "tenor"]


def stale_fit(fitted: pd.DataFrame, newer: pd.DataFrame) -> list[Caution]:
    """A caution if a latest quote after the fit's last date lies well outside all that the fit has seen.

    Args:
        fitted: The fit's own `totals` table.
        newer: The `totals` of the data that it is now run over.
    """
    fitted, newer = (table.astype(dict.fromkeys(_KEYS, str)) for table in (fitted, newer))
    later = newer[newer["date"] > fitted["date"].max()].dropna(subset="observed_bp")
    seen = fitted.groupby(_KEYS)["observed_bp"].agg(low="min", high="max")
    both = seen.join(later.groupby(_KEYS)[["date", "observed_bp"]].last(), how="inner")
    beyond = (both["observed_bp"] - both["observed_bp"].clip(both["low"], both["high"])).abs()
    excess = beyond / (MARGIN * (both["high"] - both["low"])).clip(lower=LEAST_BP)
    if not (excess > 1).any():
        return []
    worst, count = both.loc[excess.idxmax()], int((excess > 1).sum())
    message = (
        f"The market has left the range of this fit, whose data end on {fitted['date'].max():%Y-%m-%d}. "
        f"{' '.join(worst.name).strip()!r} is {worst['observed_bp']:,.0f} bp on {worst['date']:%Y-%m-%d}, "
        f"where the fit saw {worst['low']:,.0f} to {worst['high']:,.0f}"
        f"{f', and {count - 1} more quotes are far outside theirs' if count > 1 else ''}. Fit again."
    )
    return [Caution("stale_fit", message)]
