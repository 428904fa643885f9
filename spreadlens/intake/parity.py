"""The deviation from covered interest parity, from spot and forward exchange rates and two curves."""

from dataclasses import replace

import numpy as np

from spreadlens.arrays import Array
from spreadlens.errors import InputError, listing
from spreadlens.intake.columns import require_tenors
from spreadlens.intake.panel import Column, Panel
from spreadlens.markets.units import BP
from spreadlens.results import Caution

_WIDEST_PREMIUM = 1.0
"""A forward that typically drifts from spot faster than this a year is not quoted in spot's terms."""
_NEAR_SPOT = 0.25


def parity_deviation(
    spot: Panel, forward: Panel, domestic: Panel, foreign: Panel, *, name: str, points: float | None = None
) -> tuple[Panel, list[Caution]]:
    """`domestic - foreign - ln(forward / spot) / years` at each forward's tenor, as the series `name`.

    Exchange rates are the price of one foreign unit in the domestic currency, and interest rates are
    continuous decimals. The result is the cross-currency basis: negative when borrowing the domestic currency
    through the swap costs more than borrowing it outright. With `points`, `forward` is quoted as its gap to
    spot, in that many points to the unit.
    """
    require_tenors(forward)
    if len(spot.columns) != 1:
        raise InputError(
            f"`spot` must be one column, but is {listing(spot.columns)}. Pick it with `columns`."
        )
    if len(forward.series) != 1:
        raise InputError(f"`forward` must be one currency pair, but is {listing(forward.series)}.")
    spots = spot.on(forward.dates).values
    premium = _premium(spots, forward, points)
    gap = _at_tenors(domestic, forward, "domestic") - _at_tenors(foreign, forward, "foreign")
    if np.isnan(gap - premium).all():
        raise InputError("`spot`, `forward`, `domestic` and `foreign` are never all quoted on one date.")
    cautions = _inverted(gap, premium, name)
    if points is not None and np.nanmax(np.abs(forward.values / spots - 1)) < _NEAR_SPOT:
        message = (
            f"The forwards of {name!r} all lie near spot, as outright ones do. If so, leave out `points`."
        )
        cautions.append(Caution("parity_points", message))
    columns = tuple(Column(name, column.tenor) for column in forward.columns)
    return replace(forward, columns=columns, values=gap - premium), cautions


def _premium(spot: Array, forward: Panel, points: float | None) -> Array:
    """The forward premium, a year."""
    outright = forward.values if points is None else spot + forward.values / points
    cure = (
        "If it is in forward points, set `points` to their number in one unit, such as 10000."
        if points is None
        else "Check `points`, or leave it out if the forwards are outright."
    )
    for role, rates, advice in (("spot", spot, ""), ("forward", outright, f" {cure}")):
        if (rates <= 0).any():
            day = forward.dates[np.argmax((rates <= 0).any(axis=1))]
            raise InputError(
                f"`{role}` is not above zero on {day:%Y-%m-%d}, so it is no exchange rate.{advice}"
            )
    premium = np.log(outright / spot) / forward.years
    seen = premium[~np.isnan(premium)]
    if seen.size and np.median(np.abs(seen)) > _WIDEST_PREMIUM:
        raise InputError(f"`forward` is too far from `spot` to be the same exchange rate. {cure}")
    return np.asarray(premium)


def _at_tenors(rates: Panel, forward: Panel, role: str) -> Array:
    places = []
    for column in forward.columns:
        matches = [i for i, rate in enumerate(rates.columns) if rate.tenor == column.tenor]
        if len(matches) != 1:
            raise InputError(
                f"`{role}` needs exactly one rate at {column.tenor}, the tenor of {str(column)!r}, but "
                f"offers {listing(rates.columns)}. Pick matching tenors with `columns`."
            )
        places += matches
    return rates.on(forward.dates).values[:, places]


def _inverted(gap: Array, premium: Array, name: str) -> list[Caution]:
    """Parity nearly holds in any market, so it shows which way round the exchange rate is quoted."""
    as_given, swapped = (float(np.nanmedian(np.abs(gap + sign * premium))) for sign in (-1, 1))
    if as_given < 3 * swapped + 20 * BP:
        return []
    message = (
        f"The deviation {name!r} is typically {as_given / BP:.0f} bp, but would be {swapped / BP:.0f} bp "
        "with `domestic` and `foreign` swapped. `spot` must be the price of one foreign unit in the domestic "
        "currency."
    )
    return [Caution("parity_inverted", message)]
