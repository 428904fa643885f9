"""The tests of a split that reads credit off a price, one for one, and calls the rest liquidity.

Such a split fits exactly whatever the price is. So it is the spread that must vouch for it: by moving with
that credit, by moving about as far, and by being large enough to hold it.
"""

import pandas as pd

from spreadlens.arrays import Array
from spreadlens.inference.pass_through import CHANGE_WEEKS, change_periods, pass_through
from spreadlens.inference.placebo import FEWEST_CHANGES, placebo_test
from spreadlens.inference.verdicts import size_reasons
from spreadlens.intake.panel import Panel
from spreadlens.tables import Band

PLACEBO_WEEKS = 4
LEAST_BETA = 0.75
"""A pass-through fails if it is under this, and its whole interval is under 1."""


def link_reasons(
    spreads: Array, credit: Array, periods_a_year: int, what: str, given: Array | None = None
) -> list[str]:
    """Why a price is not the credit in these spreads, if they ignore it or follow only part of its moves.

    Args:
        spreads: Decimals by date and tenor.
        credit: What the price alone implies, in decimals by date and any tenors.
        periods_a_year: Of the dates.
        what: The price's name in a message, such as "The prime banks' CDS".
        given: Rates that were taken off both, and so would link them.
    """
    spread, price = _level(spreads), _level(credit)
    placebo = placebo_test(spread, price, periods_a_year, given, weeks=PLACEBO_WEEKS)
    if not placebo.passed:
        cure = "Give the borrowers that set the rate, or see what share the `pass_through` model finds."
        return placebo.reasons(what, cure)
    lag = min(change_periods(CHANGE_WEEKS, periods_a_year), max(2 * len(spread) // FEWEST_CHANGES, 1))
    beta = pass_through(spread, price, lag).alone
    if not (beta.value < LEAST_BETA and beta.high < 1):
        return []
    return [
        f"{what} fails the pass-through test: the spread follows {beta.value:.0%} of its moves (95% interval "
        f"{beta.low:.0%} to {beta.high:.0%}), where this model counts them in full. So credit is overstated, "
        "and liquidity mirrors it. Use the `pass_through` model, which measures that share."
    ]


def tenor_reasons(spreads: Panel, credit: Band, liquidity: Band, cure: str) -> list[str]:
    """`size_reasons` at the first tenor that has any. The parts are decimals in the shape of `spreads`."""
    parts = {"credit": credit.stacked(), "liquidity": liquidity.stacked()}
    for i, column in enumerate(spreads.columns):
        bands = {name: Band(*part[..., i]) for name, part in parts.items()}
        if reasons := size_reasons(bands, spreads.values[:, i], cure, str(column)):
            return reasons
    return []


def _level(values: Array) -> Array:
    """The mean over tenors of each one's distance from its own mean, which hardly steps at a gap."""
    table = pd.DataFrame(values)
    return (table - table.mean()).mean(axis=1).to_numpy()
