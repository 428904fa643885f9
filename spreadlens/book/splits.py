"""Shares the market's moves among risks. The total is the market's; only a spread's split is its fit's."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from spreadlens.arrays import Array, Indices
from spreadlens.book.curves import Curve
from spreadlens.book.market import Market
from spreadlens.book.pricer import Pricer
from spreadlens.errors import InputError, listing
from spreadlens.instruments.quoted import linear_weights
from spreadlens.intake.names import folded
from spreadlens.markets.units import BP
from spreadlens.results import Caution

RISKS = ("rates", "credit", "liquidity", "other", "fx")
RATES, CREDIT, LIQUIDITY, OTHER, FX = range(len(RISKS))
FRESH_DAYS = 92
"""A fit that ends longer ago than this no longer says how today's moves divide."""
_LEAST_CHANGES = 10
_SAME_SPREAD, _RELATED_SPREAD = 0.9, 0.5
"""Correlations of a fit's changes with the curve's, above which its parts, or its shares, suit the curve."""


@dataclass(frozen=True)
class SpreadFit:
    """What the risk job takes from a fit."""

    totals: pd.DataFrame
    """Its `totals` table."""
    converged: bool
    identified: bool
    end: pd.Timestamp
    """The last date that its parameters were estimated from."""
    of_yields: bool = False
    """Its series are whole yields, as `sovereign`'s are, so a spread's parts are the difference of two."""


@dataclass(frozen=True)
class Split:
    """How one spread's moves divide. Whatever is neither credit nor liquidity is `other`."""

    series: str
    shares: Array
    """Of credit and of liquidity, by tenor: cov(part, total) / var(total) of the fit's changes."""
    paths: Array
    """The running sums of credit's and liquidity's moves, by date and tenor."""
    doubts: list[Caution]
    """Any reasons not to trust it."""


def series_of(curve: Curve, offered: list[str]) -> str | None:
    """The one of a fit's series that a curve names, or that it is named after."""
    names = [curve.given.series] if curve.given.series else [curve.name, *curve.quotes.series]
    found = [series for name in names for series in offered if folded(series) == folded(name)]
    return found[0] if found else None


def fitted_series(curve: Curve, offered: list[str]) -> str:
    """A curve's series in its fit. Raises `InputError` where that is not plain."""
    if (found := series_of(curve, offered)) or (len(offered) == 1 and not curve.given.series):
        return found or offered[0]
    message = f"The fit of curve {curve.name!r} has the series {listing(offered)}. Name one in `series`."
    raise InputError(message, field=f"curves.{curve.name}.series")


def split_of(market: Market, place: int, fit: SpreadFit) -> Split:
    """One curve's split. Where the fit has a date's own parts they are used, and elsewhere its shares."""
    curve, last = market.curves[place], market.dates[-1]
    series = fitted_series(curve, list(fit.totals["series"].unique()))
    levels = market.at_tenors(place, market.history)
    moves = np.diff(levels, axis=0)
    tenors = _parts_by_tenor(fit, series, last)
    if fit.of_yields:
        tenors = _over_the_curve_beneath(tenors, market, place, fit)
    tenors = {
        years: parts
        for years, parts in tenors.items()
        if (parts["total"].diff().abs() > 0).sum() >= _LEAST_CHANGES
    }
    shares, steps = np.zeros((2, len(curve.years))), np.zeros((2, len(levels), len(curve.years)))
    correlations = []
    for column, years in enumerate(curve.years if tenors else ()):
        nearest = min(tenors, key=lambda fitted: abs(fitted - years))
        parts = tenors[nearest]
        covariances = parts.diff().cov()["total"]
        shares[:, column] = covariances[["credit", "liquidity"]] / covariances["total"]
        steps[:, 1:, column] = np.outer(shares[:, column], moves[:, column])
        quoted = pd.Series(levels[:, column], market.dates).reindex(parts.index, method="ffill").diff()
        with np.errstate(all="ignore"):
            correlations.append(
                parts["total"].diff().corr(quoted) if quoted.count() > _LEAST_CHANGES else np.nan
            )
        if np.isclose(nearest, years) and correlations[-1] > _SAME_SPREAD:
            daily = parts[["credit", "liquidity"]].reindex(market.dates).diff().to_numpy().T
            steps[..., column] = np.where(np.isnan(daily), steps[..., column], daily)
    doubts = list(_doubts(curve.name, fit, last, correlations))
    return Split(series, shares, steps.cumsum(axis=1), doubts)


def declared_split(market: Market, place: int) -> Split:
    """The split of a curve whose whole spread is said to be one risk."""
    curve = market.curves[place]
    shares = np.outer(
        [curve.given.risk == risk for risk in ("credit", "liquidity")], np.ones(len(curve.years))
    )
    return Split("", shares, shares[:, None] * market.at_tenors(place, market.history), [])


def _over_the_curve_beneath(
    tenors: dict[float, pd.DataFrame], market: Market, place: int, fit: SpreadFit
) -> dict[float, pd.DataFrame]:
    """A yield's parts less its benchmark's. One that the fit lacks has no credit or liquidity of its own."""
    beneath = market.chains[place][1]
    if benchmark := series_of(market.curves[beneath], list(fit.totals["series"].unique())):
        lower = _parts_by_tenor(fit, benchmark, market.dates[-1])
        return {years: (parts - lower[years]).dropna() for years, parts in tenors.items() if years in lower}
    weights = linear_weights(market.knots, np.array(list(tenors)))
    spreads = pd.DataFrame(market.history[:, market.span(place)] @ weights, market.dates, list(tenors))
    return {years: parts.assign(total=spreads[years]).dropna() for years, parts in tenors.items()}


def _parts_by_tenor(fit: SpreadFit, series: str, last: pd.Timestamp) -> dict[float, pd.DataFrame]:
    own = fit.totals[(fit.totals["series"] == series) & (fit.totals["date"] <= last)]
    return {years: _parts(rows) for years, rows in own.groupby("years", dropna=False)}


def _parts(rows: pd.DataFrame) -> pd.DataFrame:
    """Decimals by date, where the spread was observed, or everywhere at a tenor that never was."""
    rows = rows.set_index("date").sort_index()
    total = rows["observed_bp"] if rows["observed_bp"].notna().any() else rows["model_bp"]
    return (
        pd.DataFrame({"total": total, "credit": rows["credit_bp"], "liquidity": rows["liquidity_bp"]}) * BP
    ).dropna()


def _doubts(name: str, fit: SpreadFit, last: pd.Timestamp, correlations: list[float]) -> Iterator[Caution]:
    subject = f"The fit of curve {name!r}"
    for verdict in ("converged", "identified"):
        if not getattr(fit, verdict):
            yield Caution(
                f"not_{verdict}", f"{subject} is not {verdict}, so its split may be wrong. See its report."
            )
    if (last - fit.end).days > FRESH_DAYS:
        yield Caution(
            "stale_fit", f"{subject} ends on {fit.end:%Y-%m-%d}, over {FRESH_DAYS} days ago. Fit again."
        )
    if not correlations:
        yield Caution(
            "no_fit", f"{subject} has too few dates up to {last:%Y-%m-%d}, so its spread is all `other`."
        )
    elif (best := pd.Series(correlations).max()) < _RELATED_SPREAD:
        message = f"{subject} seems to be of another spread: their changes have a correlation of {best:.2f}."
        yield Caution("fit_mismatch", f"{message} Check `fit`, `series` and `over`.")


@dataclass(frozen=True)
class Splitter:
    """Divides moves of the quotes among `RISKS`."""

    market: Market
    splits: Mapping[int, Split]
    """By the curve's place."""

    def shared(self, moves: Array) -> Array:
        """By risk and row, any moves divided by the fits' shares."""
        market = self.market
        fitted = {
            place: split.shares[:, None] * market.at_tenors(place, moves)
            for place, split in self.splits.items()
        }
        return self._divided(moves, fitted)

    def between(self, start: Indices, end: Indices, moves: Array | None = None) -> Array:
        """By risk and row, the market's moves between pairs of its dates. `moves` overrides their totals."""
        moves = self.market.history[end] - self.market.history[start] if moves is None else moves
        fitted = {place: split.paths[:, end] - split.paths[:, start] for place, split in self.splits.items()}
        return self._divided(moves, fitted)

    def _divided(self, moves: Array, fitted: Mapping[int, Array]) -> Array:
        market, parts = self.market, np.zeros((len(RISKS), *moves.shape))
        for place, curve in enumerate(market.curves):
            span = market.span(place)
            if place in fitted:
                parts[CREDIT : LIQUIDITY + 1, :, span] = market.at_knots(place, fitted[place])
            parts[OTHER if curve.given.over else RATES, :, span] = moves[:, span] - parts[:, :, span].sum(
                axis=0
            )
        parts[OTHER, np.abs(parts[OTHER]) < 1e-16] = 0  # what rounding leaves of a spread that is all split
        parts[FX, :, market.fx_start :] = moves[:, market.fx_start :]
        return parts


def state_changes(pricer: Pricer, quotes: Array, parts: Array) -> Array:
    """The changes of the state, by risk and row, that add up to that of moving `quotes` by all of `parts`.

    Hazard rates are not quite linear in the quotes. Base curves and spreads share what they do together
    equally, and the spread's risks share theirs by size.
    """

    def moved(by: Array) -> Array:
        return pricer.state(quotes + by)

    start = pricer.state(quotes[None])
    changes = np.array(
        [moved(part) - start if part.any() else 0 * start.repeat(len(part), 0) for part in parts]
    )
    if pricer.contracts:
        hazards, spreads = slice(pricer.market.width, None), slice(CREDIT, OTHER + 1)
        alone = moved(parts[spreads].sum(axis=0)) - start
        joint = (moved(parts.sum(axis=0)) - start - alone - changes[RATES])[:, hazards]
        changes[RATES, :, hazards] += joint / 2
        own = changes[spreads, :, hazards]
        sizes = np.abs(own)
        sizes[-1] += sizes.sum(axis=0) == 0
        own += (alone[:, hazards] + joint / 2 - own.sum(axis=0)) * sizes / sizes.sum(axis=0)
    return changes
