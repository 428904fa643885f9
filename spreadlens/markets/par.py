"""Par yields and swap rates as zero rates, and the signs that they have been taken for zero rates."""

import re
from collections.abc import Mapping
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from spreadlens.arrays import Array, Indices
from spreadlens.errors import InputError, listing
from spreadlens.intake.panel import Column, Panel
from spreadlens.markets.units import BP, PAYMENTS_A_YEAR, Quote
from spreadlens.results import Caution

_LONGEST_GAP = np.timedelta64(35, "D")
_MATERIAL = 5 * BP
_SAYS_PAR = re.compile(
    r"\b(?:par|swaps?|irs|cmt|constant maturity|benchmarks?|ytm|dgs|riflgfc|svenpy|usgg|gdbr|gbtpgr)\b"
)
_SAYS_OTHER = re.compile(r"\b(?:zeros?|zc|spot|strips?|sveny|spreads?|basis|cds)\b")
_AUCTIONED = {2.0, 3.0, 5.0, 7.0, 10.0, 20.0, 30.0}


def par_to_zero(quoted: Panel, payments: Mapping[Column, int], start: date | None = None) -> Panel:
    """Zero rates at which a bond or swap that pays each par rate is worth par, series by series.

    Zero rates are linear in time between tenors, and flat before the first. Coupons roll back from the
    tenor, so an odd period is a short first one. A missing quote stays missing.

    Args:
        quoted: Continuously compounded decimals, each column with a tenor.
        payments: Coupons a year of the columns that hold par rates. The others are zero rates already.
        start: Before this date, quotes that no discount curve fits become missing and are not refused.
    """
    values = quoted.values.copy()
    for series in dict.fromkeys(column.series for column in payments):
        places = [i for i, column in enumerate(quoted.columns) if column.series == series and column.tenor]
        counts = np.array([payments.get(quoted.columns[i], 0) for i in places])
        rates = _bridged(quoted.dates, quoted.years[places], values[:, places])
        values[:, places] = _bootstrap(quoted.years[places], rates, counts)
    values[np.isnan(quoted.values)] = np.nan
    failed = np.isnan(values) & ~np.isnan(quoted.values)
    if len(found := np.argwhere(failed & (quoted.dates >= pd.Timestamp(start or date.min))[:, None])):
        row, place = found[0]
        raise InputError(
            f"No discount curve fits the par rate of {str(quoted.columns[place])!r} on "
            f"{quoted.dates[row]:%Y-%m-%d}. Correct that date's quotes, or try "
            '"suspect_values": "missing".'
        )
    return replace(quoted, values=values)


def par_doubts(rates: Panel, quote: Quote, dataset: str) -> list[Caution]:
    """A caution where rates that are taken as zero rates look like par rates.

    A label may say so. Otherwise the quote or the tenors must be those of coupon bonds or swaps, and the
    curve so steep that the difference matters.

    Args:
        rates: Continuously compounded decimals.
        quote: The convention that they were given in.
        dataset: Their dataset's name.
    """
    suspects, widest = [], 0.0
    for series in rates.where(lambda column: column.years > 1).series:
        words = re.sub(r"[\W\d_]+", " ", f"{dataset} {series}".lower())
        curve = rates.only(series).where(lambda column: column.years > 0)
        named, long = bool(_SAYS_PAR.search(words)), set(curve.years[curve.years > 1])
        if _SAYS_OTHER.search(words) or not (named or quote != "continuous" or long == _AUCTIONED):
            continue
        gap = _gap(curve, PAYMENTS_A_YEAR.get(quote, 1))
        if named or gap > _MATERIAL:
            suspects.append(series)
            widest = max(widest, gap)
    if not suspects:
        return []
    size = f" Their zero rates would differ by up to {widest / BP:.0f} bp." if widest > BP else ""
    also = " with their `quote`" if quote == "continuous" else ""
    message = (
        f"In dataset {dataset!r}, {listing(suspects)} may be par yields or swap rates, but were taken as "
        f'zero rates.{size} Set "par": true{also} to bootstrap them, or "par": false if they are zero rates.'
    )
    return [Caution("par_as_zero", message)]


def _gap(curve: Panel, payments: int) -> float:
    """How far bootstrapping would move the tenor that it moves most, leaving aside a few odd dates."""
    if not len(curve.dates):
        return 0.0
    rates = curve.values[:: max(len(curve.dates) // 200, 1)]
    gaps = np.abs(_bootstrap(curve.years, rates, np.full(len(curve.columns), payments)) - rates)
    return float(np.quantile(np.nan_to_num(gaps[:, curve.years > 1]).max(axis=1), 0.95))


def _bridged(dates: pd.DatetimeIndex, tenors: Array, rates: Array) -> Array:
    """With short gaps filled by the neighbouring tenors' moves, so that a gap does not jolt longer zeros."""
    seen, days = ~np.isnan(rates), dates.to_numpy()
    last = np.maximum.accumulate(np.where(seen, np.arange(len(rates))[:, None], -1), axis=0)
    gaps = ~seen & (last >= 0) & (days[:, None] - days[last] <= _LONGEST_GAP)
    filled = rates.copy()
    for row in np.flatnonzero(gaps.any(axis=1)):
        moves, gap = filled[row] - filled[row - 1], gaps[row]
        known = ~np.isnan(moves)
        shift = np.interp(tenors[gap], tenors[known], moves[known]) if known.any() else 0.0
        filled[row, gap] = filled[row - 1, gap] + shift
    return filled


def _bootstrap(tenors: Array, rates: Array, payments: Indices) -> Array:
    """By date and rising tenor, each date from the tenors that it has. NaN where no zero rate fits."""
    zeros = rates.copy()
    patterns, which = np.unique(~np.isnan(rates), axis=0, return_inverse=True)
    for number, seen in enumerate(patterns):
        cells = np.ix_(which == number, seen)
        curve = zeros[cells]
        for last in np.flatnonzero(payments[seen]):
            curve[:, last] = _last_zero(tenors[seen][: last + 1], curve[:, : last + 1], payments[seen][last])
        zeros[cells] = curve
    return zeros


def _last_zero(tenors: Array, curve: Array, payments: int) -> Array:
    """Newton's method for the last tenor, whose column of `curve` is a par rate and the others zero rates."""
    times = tenors[-1] - np.arange(np.ceil(tenors[-1] * payments - 1e-9))[::-1] / payments
    amounts = np.outer(payments * np.expm1(curve[:, -1] / payments), np.diff(times, prepend=0.0))
    amounts[:, -1] += 1
    exposure = np.array([np.interp(times, tenors, unit) for unit in np.eye(len(tenors))]) * times
    zero = curve[:, -1].copy()
    with np.errstate(all="ignore"):
        amounts *= np.exp(-np.einsum("dt,tf->df", curve[:, :-1], exposure[:-1]))
        for _ in range(30):
            worth = amounts * np.exp(-np.outer(zero, exposure[-1]))
            excess = worth.sum(axis=1) - 1
            # A date that has settled is left alone, so that no other date can change its last digit.
            if not (moving := np.abs(excess) > 1e-14).any():
                break
            zero[moving] += (excess / (worth * exposure[-1]).sum(axis=1))[moving]
    return np.where(np.abs(excess) < 1e-12, zero, np.nan)
