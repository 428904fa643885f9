"""The scenarios that hurt a book. The usual ones, which raise credit and liquidity, can all be gains."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache

import pandas as pd

from spreadlens.errors import InputError
from spreadlens.risk.portfolios import Holding, Market, Portfolio
from spreadlens.risk.scenarios import Scenario, Shock, ShockRisk

_LEAST_LOSS_PCT = 1e-9
_COLUMNS = ["portfolio", "scenario", "base_value", "stressed_value", "pnl", "return_pct"]


def adverse_scenarios(
    market_in: Callable[[Scenario], Market],
    base: Market,
    books: Sequence[Portfolio],
    risks: Sequence[ShockRisk],
) -> pd.DataFrame:
    """For each book, each risk's move of one standard deviation that loses, and then all those together.

    Args:
        market_in: The market straight after a scenario.
        base: The market with no shock.
        books: Their values are those in `base`.
        risks: Those that the model can shock.
    """
    market_after, rows = cache(lambda shocks: market_in(Scenario(_name(shocks), shocks))), []

    def losing(book: Portfolio, *candidates: tuple[Shock, ...]) -> dict[tuple[Shock, ...], Holding]:
        """The worst of the candidates, if it loses."""
        found = {}
        for shocks in candidates:
            with suppress(InputError):  # a move that this fit cannot make
                found[shocks] = Holding.of(book, base, market_after(shocks), _name(shocks))
        worst = sorted(found.items(), key=lambda item: item[1].return_pct)[:1]
        return {shocks: held for shocks, held in worst if held.return_pct < -_LEAST_LOSS_PCT}

    for book in books:
        found: dict[tuple[Shock, ...], Holding] = {}
        for risk in risks:
            found |= losing(book, (Shock(risk, 1.0),), (Shock(risk, -1.0),))
        if len(found) > 1:
            found |= losing(book, tuple(shock for (shock,) in found))
        for shocks, held in sorted(found.items(), key=lambda item: item[1].return_pct):
            before, after = book.values.sum(), held.values.sum()
            rows.append((book.name, _name(shocks), before, after, after - before, held.return_pct))
    return pd.DataFrame(rows, columns=_COLUMNS).astype(dict.fromkeys(_COLUMNS[2:], float))


def _name(shocks: Sequence[Shock]) -> str:
    return ", ".join(f"{shock.risk} {'up' if shock.amount > 0 else 'down'}" for shock in shocks)
