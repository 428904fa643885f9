"""A request's inputs as panels: from the wire's description of some data to dated columns of decimals."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from spreadlens.errors import InputError, at_field
from spreadlens.intake.columns import as_rates, counterparts, require_tenors, subtract, to_records
from spreadlens.intake.panel import Column, Panel, join
from spreadlens.intake.parity import parity_deviation
from spreadlens.intake.source import Source
from spreadlens.markets.units import unit_doubts
from spreadlens.schemas.inputs import Parity, Premia, Records, Series
from spreadlens.schemas.requests import FitRequest

Input = Series | Parity


def parts_of(given: Input | Sequence[Input]) -> Sequence[Input]:
    """An input that may be one part or a list of them, as a list."""
    return given if isinstance(given, Sequence) else [given]


def panel_of(given: Input | Sequence[Input], source: Source) -> Panel:
    """One input, or a list of them joined by date.

    Args:
        given: The request's description of the data.
        source: Reads the datasets, and gathers the cautions that their values deserve.

    Returns:
        Continuous decimals where the input has a `unit`, and otherwise the values as they were given.
    """
    return join(
        [
            _parity(part, source) if isinstance(part, Parity) else _series(part, source)
            for part in parts_of(given)
        ]
    )


def records_of(given: Records, source: Source) -> pd.DataFrame:
    """A table of records, such as bonds or trades. Renaming some of its columns keeps the others."""
    return to_records(source.table(given.dataset), given.dataset, given.columns)


def lead(request: FitRequest, role: str, source: Source) -> Panel:
    """The curve that sets a sample's dates: the input named `role`, on a regular grid inside the window."""
    with at_field(f"inputs.{role}"):
        panel = panel_of(getattr(request.inputs, role), source)
        return require_tenors(source.lead(panel, request.usual_frequency))


def follow(request: FitRequest, role: str, source: Source, dates: pd.DatetimeIndex) -> Panel:
    """The input named `role`, on the sample's `dates`."""
    with at_field(f"inputs.{role}"):
        return source.follow(panel_of(getattr(request.inputs, role), source), dates)


def _series(given: Series, source: Source, taken_from: Sequence[Column] | None = None) -> Panel:
    """As a `minus`, only the columns that are subtracted from those of `taken_from`."""
    is_premium = isinstance(given, Premia)
    panel = source.quoted(given.dataset, given.columns)
    if taken_from is not None:
        panel = panel.where(counterparts(taken_from, panel.columns).__contains__)
    panel = source.screened(panel, given.dataset)
    if given.unit:
        source.warn(unit_doubts(panel.values, given.unit, given.dataset.partition("@")[0]))
        panel = as_rates(panel, given.unit, "continuous" if is_premium else given.quote)
    elif given.quote != "continuous":
        raise InputError(f"Dataset {given.dataset!r} has a `quote`, so it needs a `unit` too.")
    if given.minus is not None:
        if (given.unit is None) != (given.minus.unit is None):
            raise InputError("Both sides of `minus` need a `unit`: 'percent', 'bp' or 'decimal'.")
        panel = subtract(panel, _series(given.minus, source, panel.columns))
    if is_premium and given.quote == "act360":
        return replace(panel, values=panel.values * (365 / 360))
    return panel


def _parity(given: Parity, source: Source) -> Panel:
    prices = (source.panel(part.dataset, part.columns) for part in (given.spot, given.forward))
    rates = (_series(part, source) for part in (given.domestic, given.foreign))
    deviation, cautions = parity_deviation(*prices, *rates, name=given.name, points=given.points)
    source.warn(cautions)
    return deviation
