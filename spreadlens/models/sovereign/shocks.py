"""What a scenario does to the drivers. It loads no kernel, so that a gateway can check a shock."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from spreadlens.arrays import Array, Mask
from spreadlens.errors import InputError, listing
from spreadlens.markets.units import BP
from spreadlens.models.sovereign.estimate import Estimate
from spreadlens.models.sovereign.sample import Sample, nearest
from spreadlens.risk.scenarios import Scenario, Shock, ShockRisk


@dataclass(frozen=True)
class Move:
    """A scenario in the model's terms."""

    drivers: Array
    """Each driver's change."""
    shocked: Mask
    """The drivers that a shock names. One that is shocked by zero is held still."""
    levels: Array
    """Each country's parallel shift, from shocks to `other`."""
    doubt: Array
    """The covariance of the changes that were estimated rather than given."""


@dataclass(frozen=True)
class Sizer:
    """Turns shocks into moves. A `quantile` is of the changes over `periods` dates."""

    estimate: Estimate
    sample: Sample
    periods: int
    driver_sds: Array
    level_sds: Array
    """What one `sd` is: of each driver, and of each country's level factor."""

    @classmethod
    def of(cls, estimate: Estimate, sample: Sample, periods: int, levels: Sequence[Array]) -> "Sizer":
        """An `sd` is the fit's, unless that saw dates after `sample`. `levels` are the countries' factors."""
        if estimate.end and estimate.end <= f"{sample.yields.dates[-1]:%Y-%m-%d}":
            sds = estimate.driver_sds, np.array([curve.level_sd for curve in estimate.curves])
            return cls(estimate, sample, periods, *sds)
        ddof = min(len(sample.levels) - 1, 1)
        return cls(estimate, sample, periods, sample.levels.std(0, ddof=ddof), np.std(levels, 1, ddof=ddof))

    def move(self, scenario: Scenario) -> Move:
        """Only what the shocks name moves. Shocks to one driver add up."""
        count, curves = len(self.sample.drivers), self.estimate.curves
        drivers, shocked, levels = np.zeros(count), np.zeros(count, dtype=bool), np.zeros(len(curves))
        for shock in scenario.shocks:
            check_shock(self.sample, shock)
            if shock.risk == "other":
                named = [not shock.series or curve.country in shock.series for curve in curves]
                levels += shock.amount * np.where(shock.size == "bp", BP, self.level_sds) * named
            else:
                places = struck(self.sample, shock)
                drivers[places] += self.sizes(shock)[places]
                shocked[places] = True
        return Move(drivers, shocked, levels, np.zeros((count, count)))

    def sizes(self, shock: Shock) -> Array:
        """The change that `shock` would make in each driver."""
        if shock.size != "quantile":
            return shock.amount * np.where(shock.size == "bp", BP, self.driver_sds)
        levels = self.sample.levels
        if len(levels) <= self.periods:
            message = "A `quantile` shock needs a sample longer than the horizon. Shorten `horizon_days`."
            raise InputError(message, field="horizon_days")
        changes: Array = np.quantile(levels[self.periods :] - levels[: -self.periods], shock.amount, axis=0)
        return changes


def propagated(estimate: Estimate, move: Move) -> Move:
    """With each other driver at its expected change, by regression on the changes of the shocked ones."""
    given, covariance = move.shocked, estimate.change_covariance
    if not given.any():
        return move
    scales = np.outer(*[np.sqrt(np.diag(covariance))[given]] * 2)
    precision = np.linalg.pinv(covariance[given][:, given] / scales, 1e-8, hermitian=True) / scales
    slopes, named = covariance[:, given] @ precision, move.drivers[given]
    unexplained = (covariance - slopes @ covariance[given]) * np.outer(~given, ~given)
    doubt = unexplained * (named @ precision @ named) / estimate.periods
    return Move(np.where(given, move.drivers, slopes @ named), given, move.levels, doubt)


def by_tenor(sample: Sample, scenario: Scenario) -> list[tuple[Mask, Scenario]]:
    """The quoted yields in groups, each with the shocks that reach it, as shocks to whole curves.

    A shock with `tenors` is a key-rate shock: it reaches each country's nearest quoted tenors and no others.
    """
    yields = sample.yields
    reached = np.array([[not shock.tenors for shock in scenario.shocks]] * len(yields.columns), dtype=bool)
    for country in yields.series:
        places = np.flatnonzero([column.series == country for column in yields.columns])
        for number, shock in enumerate(scenario.shocks):
            for tenor in shock.tenors:
                reached[places[np.abs(yields.years[places] - tenor.years).argmin()], number] = True
    whole = [replace(shock, tenors=()) for shock in scenario.shocks]
    return [
        ((reached == kept).all(axis=1), replace(scenario, shocks=tuple(compress(whole, kept))))
        for kept in dict.fromkeys(map(tuple, reached))
    ]


def shockable(sample: Sample) -> dict[ShockRisk, list[str]]:
    """The risks that can be shocked, each with the series that a shock may name."""
    found: dict[ShockRisk, list[str]] = {}
    for risk, series in dict.fromkeys((driver.risk, driver.column.series) for driver in sample.drivers):
        found.setdefault(risk, []).append(series)
    return {**found, "other": list(sample.yields.series)}


def struck(sample: Sample, shock: Shock) -> list[int]:
    """The drivers that a shock names. For a tenor that a series lacks, its nearest one serves."""
    by_series: dict[str, list[int]] = {}
    for place, driver in enumerate(sample.drivers):
        if driver.risk == shock.risk and (not shock.series or driver.column.series in shock.series):
            by_series.setdefault(driver.column.series, []).append(place)
    if not shock.tenors:
        return [place for places in by_series.values() for place in places]
    return sorted(
        {nearest(sample.drivers, places, tenor) for places in by_series.values() for tenor in shock.tenors}
    )


def check_shock(sample: Sample, shock: Shock) -> None:
    """Refuse a shock that names nothing in `sample`, or whose size means nothing for what it names."""
    known = shockable(sample)
    if shock.risk not in known:
        raise InputError(f"This fit has no risk {shock.risk!r}. It has {listing(known)}.")
    if unknown := [name for name in shock.series if name not in known[shock.risk]]:
        raise InputError(
            f"This fit has no {shock.risk} series {listing(unknown)}. It has {listing(known[shock.risk])}."
        )
    if shock.size == "jumps" or (shock.size, shock.risk) == ("quantile", "other"):
        raise InputError(f"A shock to {shock.risk!r} cannot be sized by `{shock.size}`. Use `sd` or `bp`.")
    drivers = [sample.drivers[place] for place in struck(sample, shock)]
    if shock.size == "bp" and (bare := [driver for driver in drivers if not driver.is_rate]):
        raise InputError(
            f"Driver {listing(bare)} was given no `unit`, so it cannot move in `bp`. Size the shock by `sd`, "
            "name other `series`, or fit again with a `unit`."
        )
