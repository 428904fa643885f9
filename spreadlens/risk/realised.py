"""What a book of bonds would have gained as its quoted curves moved, and the VaR that follows from that."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd

from spreadlens.arrays import Array
from spreadlens.intake.dates import PERIODS_A_YEAR, natural_frequency
from spreadlens.intake.panel import Panel
from spreadlens.results import Caution, Outcome
from spreadlens.risk.historical import filtered_tail
from spreadlens.risk.portfolios import Portfolio, Position
from spreadlens.risk.scenarios import BASE

HOLIDAYS = 4
"""A change is counted across a gap of up to this many dates."""
FEWEST_CHANGES = 30
FAR = 2.0
"""A model's VaR is doubtful beyond this multiple of the historical one, either way."""


def realised_pnl(book: Portfolio, history: Panel) -> Array:
    """The book's gain from each date's move in its curves, in per cent of its gross value.

    Args:
        book: It keeps its values and maturities on every date.
        history: Quoted zero curves or spreads, in decimals. A move is linear between tenors and flat beyond.

    Returns:
        One figure a date. It is NaN where a series that the book holds has no move, as on the first.
    """
    held = defaultdict(list)
    for position in book.positions:
        held[position.series].append(position)
    gains = sum(_gains(positions, history.only(series)) for series, positions in held.items())
    return np.asarray(100 * gains / np.abs(book.values).sum())


def days_a_period(history: Panel) -> float:
    """The business days between two dates of `history`."""
    return PERIODS_A_YEAR["daily"] / PERIODS_A_YEAR[natural_frequency(history.dates)]


def beside_history(tail: pd.DataFrame, books: Sequence[Portfolio], history: Panel | None) -> Outcome:
    """`tail` with filtered historical simulation on its `base` rows, and a caution if that is far off."""
    tail, far = tail.assign(historical_var_pct=np.nan, historical_es_pct=np.nan), []
    for book in books:
        if history is None or np.isfinite(pnl := realised_pnl(book, history)).sum() < FEWEST_CHANGES:
            continue
        days = days_a_period(history)
        for row in tail[(tail["scenario"] == BASE.name) & (tail["portfolio"] == book.name)].itertuples():
            found = filtered_tail(pnl, row.horizon_days, row.level, days)
            tail.loc[row.Index, ["historical_var_pct", "historical_es_pct"]] = (
                found.value_at_risk,
                found.expected_shortfall,
            )
            fair = found.value_at_risk * np.array([1.0, _persistence(pnl, round(row.horizon_days / days))])
            if (
                row.variant == "full"
                and row.level >= 0.9
                and not fair.min() / FAR <= row.var_pct <= fair.max() * FAR
            ):
                far.append(
                    f"{book.name!r} {row.var_pct:.3g}% against {found.value_at_risk:.3g}% at {row.level:g}"
                )
    message = (
        f"The model's VaR is under half or over twice that of filtered historical simulation: "
        f"{'; '.join(far[:4])}{f' and {len(far) - 4} more' if len(far) > 4 else ''}. Go by "
        "`historical_var_pct` unless a `validate` job shows that the model's holds."
    )
    return Outcome({"tail": tail}, cautions=[Caution("model_var_doubtful", message)] if far else [])


def _gains(positions: Sequence[Position], curve: Panel) -> Array:
    if not curve.columns or np.isnan(curve.values).all():
        return np.full(len(curve.dates), np.nan)
    quotes = pd.DataFrame(curve.values, columns=np.nan_to_num(curve.years)).dropna(axis=1, how="all")
    tenors, latest = quotes.columns.to_numpy(), quotes.ffill().to_numpy()[-1]
    moves = quotes - quotes.ffill(limit=HOLIDAYS).shift()
    for row in np.flatnonzero(moves.isna().any(axis=1) & moves.notna().any(axis=1)):
        known = moves.iloc[row].dropna()
        moves.iloc[row] = np.interp(tenors, known.index, known)
    worth = []
    for position in positions:
        flows = position.flows
        discounted = flows.amounts * np.exp(-np.interp(flows.years, tenors, latest) * flows.years)
        worth.append(position.value * discounted / discounted.sum())
    times = np.concatenate([position.flows.years for position in positions])
    years, which = np.unique(times.round(3), return_inverse=True)  # to under half a day
    exposure = np.array([np.interp(years, tenors, one) for one in np.eye(len(tenors))]) * years
    return np.asarray(np.expm1(-moves.to_numpy() @ exposure) @ np.bincount(which, np.concatenate(worth)))


def _persistence(pnl: Array, periods: int) -> float:
    """The spread of sums over `periods`, against the root of time's. Noise in the quotes takes it under 1."""
    known = pd.Series(pnl).dropna()
    if periods < 2 or len(known) < 5 * periods or not known.std():
        return 1.0
    return float(known.rolling(periods).sum().std() / (known.std() * np.sqrt(periods)))
