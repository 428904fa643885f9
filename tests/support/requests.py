"""Requests on simulated data, for tests of everything but the models."""

from spreadlens.schemas.registry import contract

INPUTS = contract("quadratic").examples["fit"]["inputs"]
FIT = {"model": "quadratic", "inputs": INPUTS}
SMALL_FIT = {**FIT, "options": {"starts": 1}}
_PREMIA = contract("cds_premium").examples["fit"]["inputs"]
QUICK_FIT = {
    "model": "cds_premium",
    "end": "2015-12-31",
    "inputs": {
        role: {**_PREMIA[role], "columns": ["issuer_1 1Y"]} for role in ("cds", "default_probability")
    },
}
"""Milliseconds, with no kernel to load."""
LONG_FIT = {**FIT, "frequency": "daily", "options": {"starts": 1000}}
"""Minutes inside a compiled kernel."""


def with_spreads(**changes):
    """The fit with other fields in its `spreads` input. None leaves a field out."""
    spreads = {name: value for name, value in {**INPUTS["spreads"], **changes}.items() if value is not None}
    return {**FIT, "inputs": {**INPUTS, "spreads": spreads}}


def bonds(count, series):
    """A stress's `portfolios`: that many coupon bonds of one to ten years."""
    held = [{"series": series, "years": 1 + 9 * i / count, "coupon": 3, "value": 1} for i in range(count)]
    return {"portfolios": [{"name": "book", "positions": held}]}


def centuries(names):
    """A small file whose 42 rows span 300 years."""
    header = ",".join(["date", *(f"n{number} 1Y" for number in range(names))])
    days = [f"{year}-01-{day:02}" for year in (1900, 2199) for day in range(2, 23)]
    return "\n".join([header, *(day + f",{1 + row / 50}" * names for row, day in enumerate(days))])


def centuries_fit(**fields):
    """A daily fit of that file, uploaded as `centuries`."""
    given = {"dataset": "centuries", "unit": "percent", **fields}
    return {
        "model": "cds_premium",
        "frequency": "daily",
        "inputs": {"cds": given, "default_probability": given},
    }
