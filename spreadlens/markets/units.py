"""Units and quoting conventions. Inside the library a rate is a continuously compounded decimal."""

from typing import Literal

import numpy as np

from spreadlens.arrays import Array
from spreadlens.errors import InputError
from spreadlens.results import Caution

Unit = Literal["percent", "bp", "decimal"]
Quote = Literal["continuous", "act360", "act365", "annual", "semiannual", "quarterly", "discount"]

PAYMENTS_A_YEAR: dict[Quote, int] = {"act360": 1, "act365": 1, "annual": 1, "semiannual": 2, "quarterly": 4}
"""How often a bond or swap that is quoted so pays. A money-market quote past a year is an OIS rate."""

BP = 1e-4
PERCENT = 1e-2
SIZE_OF: dict[Unit, float] = {"decimal": 1.0, "percent": PERCENT, "bp": BP}

# A typical value above these is more likely a wrong unit than a real market. Distressed CDS come in bp.
_HIGHEST: dict[Unit, float] = {"decimal": 0.35, "percent": 0.35, "bp": 5.0}


def to_decimal(values: Array, unit: Unit, label: str) -> Array:
    """One column's values as decimals, refusing those that are implausible in `unit`."""
    seen = np.abs(values[~np.isnan(values)])
    typical = float(np.median(seen)) if seen.size else 0.0
    if typical * SIZE_OF[unit] > _HIGHEST[unit]:
        likely = "percent" if unit == "decimal" and typical * PERCENT <= _HIGHEST["percent"] else "bp"
        cure = f"Its unit is probably '{likely}'. If rates really are this high, give them in bp."
        if unit == "bp":
            cure = "Is it a rate at all? If not, leave it out with `columns`."
        raise InputError(
            f"Column {label!r} is typically {typical:.4g}, which as '{unit}' is "
            f"{typical * SIZE_OF[unit]:,.0%} a year. {cure}"
        )
    return values * SIZE_OF[unit]


def unit_doubts(values: Array, unit: Unit, dataset: str) -> list[Caution]:
    """A caution where a whole input is possible in `unit`, but more usual in another.

    Bills have yielded a few basis points for years, and some markets 20%, so neither can be refused.
    """
    seen = np.abs(values[~np.isnan(values)])
    if not seen.any():
        return []
    typical, high = np.quantile(seen, [0.5, 0.99])
    if unit != "decimal" and high * SIZE_OF[unit] < 10 * BP:
        likely = "percent" if unit == "bp" and high > 0.15 else "decimal"
        size = f"hardly ever above {high:.3g}, which as '{unit}' is only {high * SIZE_OF[unit] / BP:.2g} bp"
    elif unit != "bp" and typical * SIZE_OF[unit] > 0.15:
        likely = "percent" if unit == "decimal" else "bp"
        size = f"typically {typical:.3g}, which as '{unit}' is {typical * SIZE_OF[unit]:.0%} a year"
    else:
        return []
    return [
        Caution("doubtful_unit", f"Dataset {dataset!r} is {size}. Check that its unit is not '{likely}'.")
    ]


def to_continuous(rates: Array, quote: Quote, years: float) -> Array:
    """Decimal rates for a term of `years`, from their quoting convention to continuous compounding.

    `act360` and `act365` are simple interest up to a year, and are paid yearly beyond. `discount` is a
    Treasury bill's discount from its face value, ACT/360.
    """
    if quote == "continuous":
        return rates
    if quote == "discount":
        return -np.log1p(-rates * years * 365 / 360) / years
    period = min(years, 1.0) if quote in ("act360", "act365") else 1 / PAYMENTS_A_YEAR[quote]
    accrual = period * 365 / 360 if quote == "act360" else period
    return np.log1p(rates * accrual) / period
