"""A request's inputs as panels: from the wire's description of some data to dated columns of decimals."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from spreadlens.errors import InputError, at_field
from spreadlens.intake.columns import as_rates, counterparts, require_tenors, subtract, to_records
from spreadlens.intake.panel import Column, Panel, join
from spreadlens.intake.parity import parity_deviation
from spreadlens.intake.source import Source
from spreadlens.markets.par import par_doubts, par_to_zero
from spreadlens.markets.units import PAYMENTS_A_YEAR, unit_doubts
from spreadlens.results import Caution
from spreadlens.schemas.inputs import Parity, Premia, Rates, Records, Series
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
        Those with `par` are zero rates.
    """
    plain = [part for part in parts_of(given) if isinstance(part, Series) and part.minus is None]
    panels = [_curves(plain, source)] if plain else []
    for part in parts_of(given):
        if part not in plain:
            panels.append(_parity(part, source) if isinstance(part, Parity) else _series(part, source))
    return join(panels)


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


def _curves(parts: Sequence[Series], source: Source) -> Panel:
    """Joined before the bootstrap, so that one part's deposits discount the coupons of another's swaps."""
    panels = [_converted(part, source) for part in parts]
    payments = {
        column: _payments(part)
        for part, panel in zip(parts, panels, strict=True)
        if _is_par(part)
        for column in require_tenors(panel).columns
        if column.years > 1 or part.quote not in ("act360", "act365")
    }
    return par_to_zero(join(panels), payments, source.start) if payments else join(panels)


def _series(given: Series, source: Source, taken_from: Sequence[Column] | None = None) -> Panel:
    """As a `minus`, only the columns that are subtracted from those of `taken_from`."""
    panel = _curves([given], source) if _is_par(given) else _converted(given, source, taken_from)
    if taken_from is not None:
        panel = panel.where(counterparts(taken_from, panel.columns).__contains__)
    if given.minus is None:
        return panel
    if (given.unit is None) != (given.minus.unit is None):
        raise InputError("Both sides of `minus` need a `unit`: 'percent', 'bp' or 'decimal'.")
    other = _series(given.minus, source, panel.columns)
    if given.par and given.minus.par is None and not isinstance(given, Premia) and other.years.max() > 1:
        message = (
            f"Dataset {_name(given)!r} was bootstrapped, but {_name(given.minus)!r}, which is taken from it, "
            "was not. Set `par` inside `minus` too: true for par rates, false for zero rates."
        )
        source.warn([Caution("par_as_zero", message)])
    return subtract(panel, replace(other, values=other.values * _premium_scale(given)))


def _converted(given: Series, source: Source, taken_from: Sequence[Column] | None = None) -> Panel:
    """Screened, and in continuous decimals if it has a unit."""
    panel = source.quoted(given.dataset, given.columns)
    if taken_from is not None:
        panel = panel.where(counterparts(taken_from, panel.columns).__contains__)
    panel = source.screened(panel, given.dataset)
    if not given.unit:
        if given.quote != "continuous" or given.par:
            field = "a `quote`" if given.quote != "continuous" else "`par`"
            raise InputError(f"Dataset {given.dataset!r} has {field}, so it needs a `unit` too.")
        return panel
    source.warn(unit_doubts(panel.values, given.unit, _name(given)))
    if isinstance(given, Premia):
        return replace(panel, values=as_rates(panel, given.unit).values * _premium_scale(given))
    panel = as_rates(panel, given.unit, given.quote)
    if given.par is None and (isinstance(given, Rates) or taken_from is not None):
        source.warn(par_doubts(panel.between(source.start, None), given.quote, _name(given)))
    return panel


def _is_par(given: Series) -> bool:
    """A bill has no coupon to strip, and a CDS premium is never discounted here."""
    return bool(given.par) and given.quote != "discount" and not isinstance(given, Premia)


def _payments(given: Series) -> int:
    if given.quote not in PAYMENTS_A_YEAR:
        raise InputError(
            f"Dataset {given.dataset!r} has `par`, so it needs a `quote` that says how often it pays: "
            "'annual' (euro bonds and swaps), 'semiannual' (Treasuries, gilts), 'quarterly', or 'act360' or "
            "'act365' (OIS)."
        )
    return PAYMENTS_A_YEAR[given.quote]


def _premium_scale(given: Series) -> float:
    return 365 / 360 if isinstance(given, Premia) and given.quote == "act360" else 1.0


def _name(given: Series) -> str:
    return given.dataset.partition("@")[0]


def _parity(given: Parity, source: Source) -> Panel:
    prices = (source.panel(part.dataset, part.columns) for part in (given.spot, given.forward))
    rates = (_series(part, source) for part in (given.domestic, given.foreign))
    deviation, cautions = parity_deviation(*prices, *rates, name=given.name, points=given.points)
    source.warn(cautions)
    return deviation
